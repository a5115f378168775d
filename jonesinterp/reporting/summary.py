"""Sum up a run in a few lines, below its verdict: what was done, and to which stations."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import get_args

from jonesinterp.amplitudes.odd_stations import DeadPolarisation
from jonesinterp.estimation.findings import UNCHANGED
from jonesinterp.estimation.interface import Findings, LeftAlone
from jonesinterp.estimation.noise_shapes import ShapeName
from jonesinterp.geometry.kind import Kind
from jonesinterp.jobs.reports import Entry
from jonesinterp.model.errors import some_of
from jonesinterp.reporting.totals import FitFigure, Totals
from jonesinterp.reporting.wrapping import counted, percent, wrapped
from jonesinterp.verbs.adjust import AdjustResult
from jonesinterp.verbs.average import AverageResult
from jonesinterp.verbs.shared.fitting import FitResult
from jonesinterp.verbs.shared.rules import RuleEffect, RuleResult
from jonesinterp.verbs.shared.settings import Result
from jonesinterp.verbs.smooth import CAUSES, SmoothResult

SEPARATE_ENTRIES = 3  # more are summed up together
# A station is named if a figure is over so many times the median station's. It is a choice, and
# affects only the wording.
UNUSUAL = 2
NAMED_STATIONS = 4  # in one sentence; the others are only counted
IN_PART = " (in part of the file)"
# For each reason: what was not smoothed, and what the user can do about it.
LEFT_ALONE: dict[LeftAlone, tuple[str, str]] = {
    "few samples": ("Not smoothed", "Several inputs can be smoothed as one series."),
    "clean": ("Hardly smoothed", ""),
    "narrow widths": ("Hardly smoothed", "Give wider ones, or none."),
    "phase": ("Smoothing the phase in time gains little", "Solve on shorter intervals."),
    "no signal": ("The phase stays noisy", "Solve on longer intervals, or flag them."),
}
SHAPES: dict[ShapeName, str] = {
    "hanning": "Hanning smoothing",
    "averaged hanning": "Hanning smoothing and then averaging",
    "smoothness constraint": "a solver's smoothness constraint",
}
KINDS = {
    Kind.FULL: "full-Jones",
    Kind.DIAGONAL: "diagonal",
    Kind.SCALAR: "scalar",
    Kind.UNALIGNED: "without a frame",
}


def dead_polarisation_lines(dead: Sequence[DeadPolarisation], most_named: int) -> Iterator[str]:
    """Yield a sentence that names these polarisations, if there are any."""
    if names := list(dict.fromkeys(f"{each.polarisation} of {each.station}" for each in dead)):
        yield (
            f"Probably dead, with under a tenth of the other polarisation's gain: "
            f"{some_of(names, most_named)}. 'flag' flags them."
        )


def _standing_out(fits: Sequence[Findings]) -> list[str]:
    """Name the stations whose figures are furthest above their peers', each with the worst one."""
    candidates = []
    for fit in (fit for fit in fits if fit.noise is not None):
        for name in get_args(FitFigure):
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
    appearances = Counter(figures.station for figures in all_figures)
    for reason, (what, advice) in LEFT_ALONE.items():
        cases = Counter(figures.station for figures in all_figures if figures.left_alone == reason)
        if not cases:
            continue
        is_everyone = len(cases) == len(appearances)
        listed = "all stations" if is_everyone else some_of(list(cases), NAMED_STATIONS)
        if any(count < appearances[station] for station, count in cases.items()):
            listed += IN_PART
        yield f"{what}, since {CAUSES[reason]}: {listed}. {advice}".strip()


def _correlated_noise(fits: Sequence[Findings]) -> Iterator[str]:
    """Yield a sentence for each shape of the noise that is not white."""
    found = Counter(("time", fit.noise_in_time) for fit in fits)
    found += Counter(("frequency", fit.noise_in_freq) for fit in fits)
    for (axis, shape), count in found.items():
        if shape in SHAPES:
            where = IN_PART if count < len(fits) else ""
            yield f"The noise is correlated along {axis}{where}, as it is after {SHAPES[shape]}."


def _facts(totals: Totals) -> Iterator[str]:
    """Yield the short facts of one line: flags, frames, outliers, steps and iterations."""
    if flags := totals.flags:
        yield f"Flagged {flags.flagged_before:.1%} → {flags.flagged_after:.1%}"
    if frames := dict.fromkeys(result.frame for result in totals.results(Result)):
        yield f"frame: {' or '.join(frames)}"
    if fits := totals.fits:
        yield counted(sum(fit.outliers for fit in fits), "outlier")
        yield counted(sum(fit.steps for fit in fits), "step")
    averages = totals.results(AverageResult)
    if left_out := [average.outliers for average in averages if average.outliers is not None]:
        yield f"{counted(sum(left_out), 'outlier')} left out"
    smoothed = totals.results(SmoothResult)
    means: list[SmoothResult | AverageResult] = [*smoothed, *averages]
    if iterations := [mean.iterations for mean in means if mean.iterations is not None]:
        yield counted(max(iterations), "iteration")
    if any(result.borrowed for result in smoothed):
        yield "neighbouring directions helped"


def _rules(results: Sequence[Result]) -> Iterator[str]:
    """Yield a sentence for each rule: the share of the solutions that it took, and whose."""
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
            named = some_of(stations, NAMED_STATIONS)
            yield f"Rule '{rule}': {overall} of the solutions, in {named}."
    if idle:
        yield f"Rules that applied to no solution: {', '.join(map(repr, idle))}."
    adjusted = [result for result in results if isinstance(result, AdjustResult)]
    if divisors := [
        d.divisor for result in adjusted for d in result.divisors or () if d.divisor != 1
    ]:
        ends = dict.fromkeys(f"{divisor:.4g}" for divisor in (min(divisors), max(divisors)))
        yield f"The gains were divided by {' to '.join(ends)}."


def _sentences(totals: Totals) -> Iterator[str]:
    """Sum up some entries together."""
    fits = totals.fits
    if totals.rms("noise") is not None:
        noise, change, error = (percent(totals.rms(name)) for name in get_args(FitFigure))
        yield f"Noise {noise}, change {change}, expected error {error} (rms, relative to the gain)."
    yield from _correlated_noise(fits)
    if facts := list(_facts(totals)):
        yield f"{'; '.join(facts)}."
    yield from _rules(totals.results(Result))
    dead = [each for result in totals.results(FitResult) for each in result.dead_polarisations]
    yield from dead_polarisation_lines(dead, NAMED_STATIONS)
    if unusual := _standing_out(fits):
        yield f"More than twice the median station's: {some_of(unusual, NAMED_STATIONS)}."
    yield from _left_alone([result.findings for result in totals.results(SmoothResult)])


def _heading(entries: Sequence[Entry[object]]) -> str:
    """Name the first of some entries and its shape, and mention any others."""
    name = entries[0].title
    if len(entries) > 1:
        name += f" and {len(entries) - 1} more"
    outlines = [entry.outline for entry in entries if entry.outline]
    shapes = [
        f"{KINDS[outline.kind]}, "
        f"{counted(outline.slots, 'slot')} x {counted(outline.channels, 'channel')}"
        for outline in outlines
    ]
    others = ", and other shapes" if len(set(shapes)) > 1 else ""
    return f"{name}: {shapes[0]}{others}"


def summary(entries: Sequence[Entry[object]]) -> Iterator[tuple[str, list[str]]]:
    """Yield a heading and its sentences for each entry, or for many together."""
    sections = [[entry] for entry in entries] if len(entries) <= SEPARATE_ENTRIES else [entries]
    for section in sections:
        yield _heading(section), list(_sentences(Totals(section)))


def summary_lines(entries: Sequence[Entry[object]]) -> Iterator[str]:
    """Yield the summary as wrapped lines, with the sentences indented under their headings."""
    for heading, sentences in summary(entries):
        yield from wrapped(heading)
        for sentence in sentences:
            yield from wrapped(sentence, 2)
