"""What an output records of how it was made."""

from jonesinterp.pipeline.reports import Entry, History
from jonesinterp.reporting.text import format_widths
from jonesinterp.runtime.version import VERSION
from jonesinterp.verbs.fitting import FitResult
from jonesinterp.verbs.settings import Result


def _describe(entry: Entry[Result]) -> str:
    """Put what a verb chose on one line."""
    result = entry.result
    facts = [f"frame {result.frame}"] if result else []
    if isinstance(result, FitResult):
        if found := result.findings:
            facts += [f"outliers {found.outliers}", f"steps {found.steps}"]
        stations = [f"{own.station} {' / '.join(format_widths(own))}" for own in result.widths]
        if stations:
            facts.append(f"widths of phase / amplitude: {', '.join(stations)}")
    return f"{entry.name}: {', '.join(facts)}"


def history_of(command: str) -> History:
    return History(f"jonesinterp {VERSION}: {command}", _describe)
