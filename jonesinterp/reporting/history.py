"""Word what an output records of how it was made."""

from jonesinterp.estimation.interface import StationWidths
from jonesinterp.jobs.reports import Entry, History
from jonesinterp.runtime.version import VERSION
from jonesinterp.user_input.lengths import format_length
from jonesinterp.verbs.adjust import AdjustResult
from jonesinterp.verbs.shared.fitting import FitResult
from jonesinterp.verbs.shared.rules import RuleEffect, RuleResult
from jonesinterp.verbs.shared.settings import Result


def _format_widths(widths: StationWidths) -> str:
    """Write a station's widths of phase / amplitude, each as time x frequency."""

    def both(seconds: float, hertz: float) -> str:
        return f"{format_length(seconds, 'time')} x {format_length(hertz, 'freq')}"

    phase = both(widths.phase_time_s, widths.phase_freq_hz)
    amplitude = both(widths.amplitude_time_s, widths.amplitude_freq_hz)
    return f"{widths.station} {phase} / {amplitude}"


def _format_rule(effect: RuleEffect) -> str:
    stations = " ".join(touched.station for touched in effect.stations)
    return f"{effect.rule} {effect.share:.2%}" + (f" ({stations})" if stations else "")


def describe(entry: Entry[Result]) -> str:
    """Put what a verb chose on one line."""
    result = entry.result
    facts = [f"frame {result.frame}"] if result else []
    if isinstance(result, FitResult):
        facts += [f"outliers {result.findings.outliers}", f"steps {result.findings.steps}"]
        stations = [_format_widths(widths) for widths in result.widths]
        if stations:
            facts.append(f"widths of phase / amplitude: {', '.join(stations)}")
    if isinstance(result, RuleResult):
        facts += map(_format_rule, result.rules)
    if isinstance(result, AdjustResult) and result.divisors:
        divisors = " ".join(f"{each.station} {each.divisor:.6g}" for each in result.divisors)
        facts.append(f"divided by: {divisors}")
    return f"{entry.name}: {', '.join(facts)}"


def history_of(command: str) -> History:
    """Return the history of a run: a headline with the command, and a line for each entry."""
    return History(f"jonesinterp {VERSION}: {command}", describe)
