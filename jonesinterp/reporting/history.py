"""What an output records of how it was made."""

from jonesinterp.estimation.interface import StationWidths
from jonesinterp.jobs.reports import Entry, History
from jonesinterp.runtime.version import VERSION
from jonesinterp.user_input.lengths import format_length
from jonesinterp.verbs.shared.fitting import FitResult
from jonesinterp.verbs.shared.settings import Result


def _format_widths(widths: StationWidths) -> tuple[str, str]:
    """Write the widths of the phase and of the amplitude, each as time x frequency."""

    def both(seconds: float, hertz: float) -> str:
        return f"{format_length(seconds, 'time')} x {format_length(hertz, 'freq')}"

    phase = both(widths.phase_time_s, widths.phase_freq_hz)
    return phase, both(widths.amplitude_time_s, widths.amplitude_freq_hz)


def describe(entry: Entry[Result]) -> str:
    """Put what a verb chose on one line."""
    result = entry.result
    facts = [f"frame {result.frame}"] if result else []
    if isinstance(result, FitResult):
        facts += [f"outliers {result.findings.outliers}", f"steps {result.findings.steps}"]
        stations = [f"{own.station} {' / '.join(_format_widths(own))}" for own in result.widths]
        if stations:
            facts.append(f"widths of phase / amplitude: {', '.join(stations)}")
    return f"{entry.name}: {', '.join(facts)}"


def history_of(command: str) -> History:
    return History(f"jonesinterp {VERSION}: {command}", describe)
