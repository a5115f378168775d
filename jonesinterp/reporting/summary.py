"""Sum up a run in a few lines: did it help, and where not?"""

import math
import statistics
from collections.abc import Iterator, Sequence

from jonesinterp.estimation.findings import UNCHANGED
from jonesinterp.estimation.interface import Findings, LeftAlone
from jonesinterp.jobs.reports import Entry
from jonesinterp.model.errors import some_of
from jonesinterp.reporting.wrapping import counted, percent, wrapped
from jonesinterp.verbs.average import AverageResult
from jonesinterp.verbs.shared.fitting import FitResult
from jonesinterp.verbs.shared.settings import Result
from jonesinterp.verbs.smooth import SmoothResult

SEPARATE_ENTRIES = 3  # more are summed up together
UNUSUAL = 2  # times the median station's figure
NAMED_STATIONS = 4
FIGURES = "error", "noise", "change"
REASONS: dict[LeftAlone, str] = {
    "few samples": (
        "Left alone, with too few samples to tell noise from change: {}. A series grows with "
        "--join-fields, or with several inputs."
    ),
    "clean": "Left alone, as cleaner than any smoothing: {}. --time and --freq force a width.",
    "phase": (
        "Phase left alone in time, as it cannot be followed: {}. Solving on shorter intervals "
        "would help; --time forces a width."
    ),
}


def _rms(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return math.sqrt(statistics.fmean(value**2 for value in known)) if known else None


def _standing_out(fits: Sequence[Findings]) -> list[str]:
    """Name the stations whose figures are furthest above their set's, each with the worst one."""
    found = []
    for fit in fits:
        for name in FIGURES:
            known = [(v, own) for own in fit.by_station if (v := getattr(own, name)) is not None]
            usual = statistics.median([value for value, _ in known] or [0])
            # A change is no news while it is only the noise that went.
            usual = max(usual, (fit.noise or 0) * (name == "change"), 10 * UNCHANGED)
            found += [(value / usual, own.station, name, value) for value, own in known]
    worst: dict[str, str] = {}
    for ratio, station, name, value in sorted(found, reverse=True):
        if ratio > UNUSUAL:
            worst.setdefault(station, f"{station} ({name} {percent(value)})")
    return list(worst.values())


def _left_alone(fits: Sequence[Findings]) -> Iterator[str]:
    stations = {own.station for fit in fits for own in fit.by_station}
    for reason, sentence in REASONS.items():
        cases = [own.station for fit in fits for own in fit.by_station if own.left_alone == reason]
        if names := list(dict.fromkeys(cases)):
            listed = "all stations" if set(names) == stations else some_of(names, NAMED_STATIONS)
            partly = " (in some sets)" * (len(cases) < len(names) * len(fits))
            yield sentence.format(listed + partly)


def _sentences(entries: Sequence[Entry[object]]) -> Iterator[str]:
    results = [entry.result for entry in entries if isinstance(entry.result, Result)]
    fits = [result.findings for result in results if isinstance(result, FitResult)]
    facts = []
    if flags := [entry.flags for entry in entries if entry.flags]:
        before = statistics.fmean(own.flagged_before for own in flags)
        facts.append(
            f"Flagged {before:.1%} -> {statistics.fmean(f.flagged_after for f in flags):.1%}"
        )
    if results:
        facts.append(f"frame {' or '.join(dict.fromkeys(result.frame for result in results))}")
    if fits:
        error, noise, change = (percent(_rms([getattr(f, name) for f in fits])) for name in FIGURES)
        yield f"Noise {noise}, change {change}, expected error {error} (rms, of the gain)."
        facts.append(counted(sum(fit.outliers for fit in fits), "outlier"))
        facts.append(counted(sum(fit.steps for fit in fits), "step"))
    means = [result for result in results if isinstance(result, SmoothResult | AverageResult)]
    left_out = [
        r.outliers for r in means if isinstance(r, AverageResult) and r.outliers is not None
    ]
    if left_out:
        facts.append(counted(sum(left_out), "outlier"))
    if iterations := [mean.iterations for mean in means if mean.iterations is not None]:
        facts.append(counted(max(iterations), "iteration"))
    if any(isinstance(result, SmoothResult) and result.borrowed for result in results):
        facts.append("helped by neighbouring directions")
    if facts:
        yield f"{'; '.join(facts)}."
    if unusual := _standing_out(fits):
        yield f"Standing out: {some_of(unusual, NAMED_STATIONS)}."
    yield from _left_alone(
        [result.findings for result in results if isinstance(result, SmoothResult)]
    )


def summary(entries: Sequence[Entry[object]]) -> Iterator[tuple[str, list[str]]]:
    """Yield a heading and its sentences for each entry, or for many together."""
    for group in [[entry] for entry in entries] if len(entries) <= SEPARATE_ENTRIES else [entries]:
        name = group[0].name
        if group[1:]:
            name = f"{name} and {len(group) - 1} more"
        shapes = dict.fromkeys(
            f"{own.kind}, {counted(own.slots, 'slot')} x {counted(own.channels, 'channel')}"
            for entry in group
            if (own := entry.outline)
        )
        yield (
            f"{name}: {next(iter(shapes))}{', and other shapes' * (len(shapes) > 1)}",
            list(_sentences(group)),
        )


def summary_lines(entries: Sequence[Entry[object]]) -> Iterator[str]:
    for heading, sentences in summary(entries):
        yield from wrapped(heading)
        for sentence in sentences:
            yield from wrapped(sentence, 2)
