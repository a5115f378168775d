"""Say in a sentence or two whether a run helped. The summary and the HTML page open with that.

The limits below are choices, which affect only the wording.
"""

from collections.abc import Iterator, Sequence

from jonesinterp.estimation.findings import DROWNING_NOISE, UNCHANGED
from jonesinterp.jobs.reports import Entry, FlagShares
from jonesinterp.reporting.totals import Totals
from jonesinterp.reporting.wrapping import counted, percent
from jonesinterp.verbs.adjust import AdjustResult
from jonesinterp.verbs.align import AlignResult
from jonesinterp.verbs.average import AverageResult
from jonesinterp.verbs.regrid import RegridResult
from jonesinterp.verbs.shared.fitting import FitResult
from jonesinterp.verbs.shared.rules import RuleResult
from jonesinterp.verbs.smooth import HARMFUL_ERROR_RATIO, SmoothResult

HELPFUL_ERROR_RATIO = 0.8  # smoothing has helped if it leaves less than this of the noise's rms
CLEAN_NOISE = 0.02  # solutions with less relative noise than this are called clean


def _gains_little(totals: Totals, noise: float) -> str:
    """Give the reason why smoothing left nearly all of the noise."""
    stations = [station for fit in totals.fits for station in fit.by_station]
    if 2 * sum(station.left_alone == "narrow widths" for station in stations) > len(stations):
        return "Little was gained: the widths that you gave cover too few solutions"
    if noise**2 > DROWNING_NOISE:
        return "Little was gained: the noise is as large as the gains themselves"
    if noise < CLEAN_NOISE:
        return "Little to gain: these solutions are already clean"
    if all(result.is_automatic for result in totals.results(SmoothResult)):
        return "Little was gained: the noise could hardly be told from real changes of the gains"
    return "Little was gained with these settings"


def _of_noise(totals: Totals, *, has_filled: bool) -> str:
    """Compare the input's noise with the error that is expected of the output."""
    noise, error = totals.rms("noise"), totals.rms("error")
    if noise is None or error is None:
        return "There are too few solutions to measure the noise, or to tell if smoothing helps."
    if noise < UNCHANGED and error < 10 * UNCHANGED:
        return "Nothing to gain: these solutions have no noise."
    figures = f"noise {percent(noise)} → {percent(error)}"
    if error < HELPFUL_ERROR_RATIO * noise:
        return f"Smoothing helped: {figures}."
    if has_filled:  # the error then includes that of the new values, which have no noise to lose
        return f"Smoothing and filling: {figures}, with the errors of the filled gaps counted in."
    is_forced = not all(result.is_automatic for result in totals.results(SmoothResult))
    if is_forced and min(error, totals.rms("change") or 0) > HARMFUL_ERROR_RATIO * noise:
        return (
            f"Smoothing probably did harm: {figures}. Try it without --time, --freq and --method."
        )
    return f"{_gains_little(totals, noise)} ({figures})."


def _of_flags(flags: FlagShares) -> str:
    return f"flagged {flags.flagged_before:.1%} → {flags.flagged_after:.1%}"


def _of_smoothing(totals: Totals, flags: FlagShares) -> Iterator[str]:
    has_filled = flags.flagged_after < flags.flagged_before
    yield _of_noise(totals, has_filled=has_filled)
    if any(entry.is_partial for entry in totals.entries):
        yield "That is for the whole fit, of which only the part that you chose was written."
    elif outliers := sum(fit.outliers for fit in totals.fits):
        yield f"It replaced or flagged {counted(outliers, 'outlier')}."
    if has_filled:
        yield f"Gaps were filled: {_of_flags(flags)}."


def _of_new_grid(totals: Totals, verb: str, flags: FlagShares) -> str:
    outlines = [entry.outline for entry in totals.entries if entry.outline]
    grids = {(outline.slots, outline.channels) for outline in outlines}
    grid = "new grids"
    if len(grids) == 1:
        ((slots, channels),) = grids
        grid = f"{counted(slots, 'slot')} x {counted(channels, 'channel')}"
    return f"The solutions were {verb} to {grid}: {_of_flags(flags)}."


def _of_adjusting(totals: Totals) -> str:
    effects = [effect for result in totals.results(RuleResult) for effect in result.rules]
    stations = {touched.station for effect in effects for touched in effect.stations}
    if not stations:
        return "Only the frame was changed."
    return f"The gains of {counted(len(stations), 'station')} were adjusted."


def verdict(entries: Sequence[Entry[object]]) -> str:
    """Return the verdict on a run that wrote solutions. It is empty for any other run."""
    totals = Totals(entries)
    flags = totals.flags
    if not flags:
        return ""
    if flags.flagged_after == 1:
        return f"No usable solution is left: {_of_flags(flags)}."
    if totals.results(SmoothResult):
        return " ".join(_of_smoothing(totals, flags))
    if not any(entry.changed for entry in entries):
        return "Nothing was changed."
    if totals.results(FitResult):
        if flags.flagged_after < flags.flagged_before:
            return f"Gaps were filled: {_of_flags(flags)}."
        return f"No more solutions are usable than before: {_of_flags(flags)}."
    if totals.results(AdjustResult):
        return _of_adjusting(totals)
    if totals.results(RuleResult):
        return f"Flags were added: {_of_flags(flags)}."
    if totals.results(AverageResult):
        return _of_new_grid(totals, "averaged", flags)
    if totals.results(RegridResult):
        return _of_new_grid(totals, "interpolated", flags)
    if totals.results(AlignResult):
        return f"Only the frame of the gains was changed: {_of_flags(flags)}."
    return f"The solutions were written anew: {_of_flags(flags)}."
