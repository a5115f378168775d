"""Sum up a run in a few lines: did it help, and where not?"""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from jonesinterp.estimation.findings import UNCHANGED
from jonesinterp.estimation.interface import Findings, LeftAlone
from jonesinterp.estimation.noise_shapes import ShapeName
from jonesinterp.jobs.reports import Entry
from jonesinterp.model.errors import some_of
from jonesinterp.reporting.wrapping import counted, percent, wrapped
from jonesinterp.verbs.adjust import AdjustResult
from jonesinterp.verbs.average import AverageResult
from jonesinterp.verbs.shared.fitting import FitResult
from jonesinterp.verbs.shared.rules import RuleEffect, RuleResult
from jonesinterp.verbs.shared.settings import Result
from jonesinterp.verbs.smooth import SmoothResult

SEPARATE_ENTRIES = 3  # more are summed up together
# A station is named if a figure is over so many times the median station's. It is a choice, and
# affects only the wording.
UNUSUAL = 2
NAMED_STATIONS = 4  # in one sentence; the others are only counted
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
    "no signal": (
        "Phase left alone, as no steady phase shows above the noise: {}. Solve on longer "
        "intervals, or flag those stations."
    ),
}
SHAPES: dict[ShapeName, str] = {
    "hanning": "Hanning smoothing",
    "averaged hanning": "Hanning smoothing and then averaging",
    "smoothness constraint": "a solver's smoothness constraint",
}


def _rms(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return math.sqrt(statistics.fmean(value**2 for value in known)) if known else None


def _standing_out(fits: Sequence[Findings]) -> list[str]:
    """Name the stations whose figures are furthest above their set's, each with the worst one."""
    candidates = []
    for fit in fits:
        for name in FIGURES:
            values = [(figures.station, getattr(figures, name)) for figures in fit.by_station]
            known = [(station, value) for station, value in values if value is not None]
            usual = statistics.median(value for _, value in known) if known else 0
            if name == "change":  # a change is no news while it is only the noise that went
                usual = max(usual, fit.noise or 0)
            usual = max(usual, 10 * UNCHANGED)  # nor is anything near to rounding
            candidates += [(value / usual, station, name, value) for station, value in known]
    worst: dict[str, str] = {}
    for ratio, station, name, value in sorted(candidates, reverse=True):
        if ratio > UNUSUAL:
            worst.setdefault(station, f"{station} ({name} {percent(value)})")
    return list(worst.values())


def _left_alone(fits: Sequence[Findings]) -> Iterator[str]:
    """Yield a sentence for each reason for which stations were not smoothed."""
    all_figures = [figures for fit in fits for figures in fit.by_station]
    stations = {figures.station for figures in all_figures}
    for reason, sentence in REASONS.items():
        cases = [figures.station for figures in all_figures if figures.left_alone == reason]
        if names := list(dict.fromkeys(cases)):
            listed = "all stations" if set(names) == stations else some_of(names, NAMED_STATIONS)
            if len(cases) < len(names) * len(fits):
                listed += " (in some sets)"
            yield sentence.format(listed)


def _correlated_noise(fits: Sequence[Findings]) -> Iterator[str]:
    """Yield a sentence for each shape of the noise that is not white."""
    found = Counter(("time", fit.noise_in_time) for fit in fits)
    found += Counter(("frequency", fit.noise_in_freq) for fit in fits)
    for (axis, shape), count in found.items():
        if shape in SHAPES:
            where = " in some sets" if count < len(fits) else ""
            yield f"The noise is correlated along {axis}{where}, as by {SHAPES[shape]}."


def _facts(
    entries: Sequence[Entry[object]], results: Sequence[Result], fits: Sequence[Findings]
) -> Iterator[str]:
    """Yield the short facts of one sentence: flags, frames, outliers, steps and iterations."""
    if flags := [entry.flags for entry in entries if entry.flags]:
        before = statistics.fmean(shares.flagged_before for shares in flags)
        after = statistics.fmean(shares.flagged_after for shares in flags)
        yield f"Flagged {before:.1%} -> {after:.1%}"
    if results:
        yield f"frame {' or '.join(dict.fromkeys(result.frame for result in results))}"
    if fits:
        yield counted(sum(fit.outliers for fit in fits), "outlier")
        yield counted(sum(fit.steps for fit in fits), "step")
    averages = [result for result in results if isinstance(result, AverageResult)]
    if left_out := [average.outliers for average in averages if average.outliers is not None]:
        yield counted(sum(left_out), "outlier")
    means = [result for result in results if isinstance(result, SmoothResult | AverageResult)]
    if iterations := [mean.iterations for mean in means if mean.iterations is not None]:
        yield counted(max(iterations), "iteration")
    if any(isinstance(result, SmoothResult) and result.borrowed for result in results):
        yield "helped by neighbouring directions"


def _rules(results: Sequence[Result]) -> Iterator[str]:
    """Yield a sentence for each rule: the share of the cells that it took, and whose they were."""
    by_rule: dict[str, list[RuleEffect]] = {}
    for result in results:
        for effect in result.rules if isinstance(result, RuleResult) else ():
            by_rule.setdefault(effect.rule, []).append(effect)
    idle = [rule for rule, effects in by_rule.items() if not any(e.stations for e in effects)]
    for rule, effects in by_rule.items():
        shares: dict[str, float] = defaultdict(float)
        for touched in (touched for effect in effects for touched in effect.stations):
            shares[touched.station] += touched.share / len(results)
        ranked = sorted(shares, key=lambda station: -shares[station])
        if stations := [f"{station} ({percent(shares[station])})" for station in ranked]:
            overall = percent(sum(effect.share for effect in effects) / len(results))
            yield f"Rule '{rule}': {overall} of the cells, in {some_of(stations, NAMED_STATIONS)}."
    if idle:
        yield f"No cell met the rules {', '.join(map(repr, idle))}."
    adjusted = [result for result in results if isinstance(result, AdjustResult)]
    if divisors := [
        d.divisor for result in adjusted for d in result.divisors or () if d.divisor != 1
    ]:
        ends = dict.fromkeys(f"{divisor:.4g}" for divisor in (min(divisors), max(divisors)))
        yield f"The gains were divided by {' to '.join(ends)}."


def _sentences(entries: Sequence[Entry[object]]) -> Iterator[str]:
    """Sum up some entries together."""
    results = [entry.result for entry in entries if isinstance(entry.result, Result)]
    fits = [result.findings for result in results if isinstance(result, FitResult)]
    if fits:
        error, noise, change = (
            percent(_rms([getattr(fit, name) for fit in fits])) for name in FIGURES
        )
        yield f"Noise {noise}, change {change}, expected error {error} (rms, of the gain)."
    yield from _correlated_noise(fits)
    if facts := list(_facts(entries, results, fits)):
        yield f"{'; '.join(facts)}."
    yield from _rules(results)
    if unusual := _standing_out(fits):
        yield f"Standing out: {some_of(unusual, NAMED_STATIONS)}."
    yield from _left_alone(
        [result.findings for result in results if isinstance(result, SmoothResult)]
    )


def _heading(entries: Sequence[Entry[object]]) -> str:
    """Name the first of some entries and its shape, and mention any others."""
    name = entries[0].name
    if len(entries) > 1:
        name += f" and {len(entries) - 1} more"
    outlines = [entry.outline for entry in entries if entry.outline]
    shapes = [
        f"{outline.kind}, {counted(outline.slots, 'slot')} x {counted(outline.channels, 'channel')}"
        for outline in outlines
    ]
    others = ", and other shapes" if len(set(shapes)) > 1 else ""
    return f"{name}: {shapes[0]}{others}"


def summary(entries: Sequence[Entry[object]]) -> Iterator[tuple[str, list[str]]]:
    """Yield a heading and its sentences for each entry, or for many together."""
    sections = [[entry] for entry in entries] if len(entries) <= SEPARATE_ENTRIES else [entries]
    for section in sections:
        yield _heading(section), list(_sentences(section))


def summary_lines(entries: Sequence[Entry[object]]) -> Iterator[str]:
    """Yield the summary as wrapped lines, with the sentences indented under their headings."""
    for heading, sentences in summary(entries):
        yield from wrapped(heading)
        for sentence in sentences:
            yield from wrapped(sentence, 2)
