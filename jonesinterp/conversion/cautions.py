"""Name all that will not be applied as the inputs would have been, and all that is lost."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from jonesinterp.averaging.field_scales import field_levels, mixture_warning, most_unlike
from jonesinterp.consumers.lookups import ABSENT, applied_cells, own_slots
from jonesinterp.consumers.rules import Consumer, Lookup
from jonesinterp.consumers.windows import Serving
from jonesinterp.conversion.inputs.factors import Factor, is_chromatic, leading_factor
from jonesinterp.conversion.output_grid.arranging import interpolates_as_before
from jonesinterp.conversion.output_grid.needs import Needs, served_channels
from jonesinterp.conversion.output_grid.planning import TIE_MARGIN
from jonesinterp.formats.declaration import Format
from jonesinterp.geometry.arrays import Reals
from jonesinterp.model.axes import Axis
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.errors import some_of
from jonesinterp.model.grids import Grid, joined_grid
from jonesinterp.model.layout import Layout

DAY = 86400  # seconds


class _Weights:
    """What a pass over a factor's weights shows."""

    def __init__(self, factor: Factor) -> None:
        self.are_uneven = self.have_flags = self.have_partial_flags = False
        for solutions in factor.solutions:
            seen: set[float] = set()
            for block in solutions.layout.blocks():
                weights = solutions.read(*block)[1]
                valid = weights > 0
                seen |= {weights.max(), weights.min(where=valid, initial=np.inf)} - {0, np.inf}
                self.have_flags |= not valid.all()
                self.have_partial_flags |= bool((valid.any(0) != valid.all(0)).any())
            self.are_uneven |= len(seen) > 1


def _span(factor: Factor) -> tuple[float, float]:
    """Return the start of a factor's first slot, and the end of its last."""
    starts, ends = np.transpose([layout.time_axis.span for layout in factor.windows])
    return starts.min(), ends.max()


def _other_periods(factors: Sequence[Factor], data: Grid) -> Iterator[str]:
    dated = [factor for factor in factors if factor.layout.has_dates]
    if data.times is not None:
        for start, end in map(_span, dated):
            if max(start - data.times[-1], data.times[0] - end) > DAY:
                yield "the solutions are more than a day from the --like file's times."
    for a, b in combinations(dated, 2):
        (a_start, a_end), (b_start, b_end) = _span(a), _span(b)
        gap = max(a_start - b_end, b_start - a_end)
        # A single slot, such as a calibrator's bandpass, is meant to be held for a while.
        both_vary = all(len(factor.layout.times) > 1 for factor in (a, b))
        if gap > DAY or (both_vary and gap >= 0):
            yield (
                f"{a.label} and {b.label} have no time in common, so each is multiplied with the "
                "other's first or last solution; without --combine, periods are joined into one "
                "series."
            )


def _mixed_flux_scales(factor: Factor) -> Iterator[str]:
    mismatches = []
    for series in factor.series[0]:
        if series.layout.parameters or len(set(series.fields)) == 1:
            continue
        levels: dict[int, Reals] = {}
        for place, part in enumerate(series.parts):
            levels |= field_levels(part.solutions, series.fields[series.part_of_slot == place])
        if unlike := most_unlike(levels):
            mismatches.append(unlike)
    if mismatches:
        yield mixture_warning(mismatches)


def _other_times(factor: Factor, data: Grid) -> Iterator[str]:
    """Warn if the factor's consumer would not give each time of the data its own solution."""
    if data.times is None or not factor.layout.has_dates:
        return
    consumer = factor.consumer
    differs = np.zeros(len(data.times), bool)
    for layout in factor.windows:
        own = own_slots(layout.time_axis, data.times)
        for cells in applied_cells(consumer.time, layout.time_axis, data.times):
            differs |= cells != own
    instead = {
        Lookup.LINE: "a line between two solutions",
        Lookup.HOLDING_BLOCK: "the first solution, since they are in no solution's interval",
    }.get(consumer.time, "solutions by their count")
    if differs.any():
        yield (
            f"from {factor.label}, {consumer.name} would give {differs.sum()} times of the data "
            f"{instead}. The output gives them the nearest; to interpolate, use 'regrid --like' "
            "first."
        )


def _other_channels(factor: Factor, needs: Needs, servings: Sequence[Serving]) -> Iterator[str]:
    """Warn if the factor's consumer would not give each channel of the data its own solution."""
    consumer = factor.consumer
    numbers = {layout.window.spw: k for k, layout in enumerate(factor.windows) if layout.window}
    one_axis = Axis(np.unique(np.concatenate([layout.freqs for layout in factor.windows])))
    extended = blended = 0
    renumbered = []
    for grid, serving in zip(needs.data, servings, strict=True):
        ours = served_channels(factor, grid, serving)
        if not consumer.windows_by_number:
            below, above = applied_cells(consumer.freq, one_axis, np.asarray(grid.freqs))
            extended += ((ours == ABSENT) & (below != ABSENT)).sum()
            blended += ((ours != ABSENT) & (below != above)).sum()
        elif grid.spw is not None and not serving.is_shared:
            if (serving.windows != numbers.get(grid.spw, ABSENT)).any():
                renumbered.append(str(grid.spw))
            else:
                extended += (ours != serving.windows).sum()
    if extended:
        yield (
            f"{extended} channels of the data are outside the band of {factor.label}. "
            f"{consumer.name} would give them other channels' gains, but the output flags them."
        )
    if blended:
        yield (
            f"from {factor.label}, {consumer.name} would give {blended} channels of the data a "
            "line between two solutions. The output gives them the nearest in their window; to "
            "interpolate, use 'regrid --like' first."
        )
    if renumbered:
        yield (
            f"{factor.label} numbers its windows differently (spw {some_of(renumbered)}). "
            f"{consumer.name} would go by the numbers, but the output goes by the frequencies."
        )


def _other_stations(factor: Factor, data: Grid) -> Iterator[str]:
    ours, theirs = factor.layout.roster, data.roster
    if not (theirs and theirs.numbered and factor.consumer.stations_by_number):
        return
    if any(a != b for a, b in zip(ours.names, theirs.names, strict=False)):
        yield (
            f"{factor.label} numbers the stations differently from the --like file. "
            f"{factor.consumer.name} would go by the numbers, but the output goes by the names."
        )


def _mirrored_windows(factors: Sequence[Factor], needs: Needs, target: Consumer) -> Iterator[str]:
    """Warn if the data's channels descend, and a consumer would turn the gains round there."""
    consumers = [target, *(factor.consumer for factor in factors)]
    mirroring = [consumer for consumer in consumers if consumer.mirrors_descending_channels]
    varies = any(
        len(series.layout.freqs) > 1 or is_chromatic(series.layout)
        for run in needs.runs
        if run.data.descending
        for series in run.series(factors)
    )
    if mirroring and varies:
        yield (
            f"{mirroring[0].name} takes descending channels, as in the --like file, for ascending "
            "ones, so gains in such windows will be mirrored in frequency. Give it data whose "
            "channels ascend."
        )


def _lines_without_data(factors: Sequence[Factor], needs: Needs, target: Consumer) -> Iterator[str]:
    """Warn if a consumer interpolates, and the data are not there to show what that changes."""
    for factor in factors:
        slots, channels = np.max([layout.plane for layout in factor.windows], 0)
        is_exposed = (slots > 1 and needs.data[0].times is None) or (
            channels > 1 and not needs.has_real_channels
        )
        lines = [c for c in (factor.consumer, target) if c.time is Lookup.LINE]
        if lines and is_exposed:
            yield (
                f"{lines[0].name} interpolates between solutions, so the output gives the same "
                "gains only at the solutions' own times and frequencies; give the data with --like "
                "to have theirs checked."
            )


def _unknown_channels(factors: Sequence[Factor], needs: Needs, target: Consumer) -> Iterator[str]:
    """Warn where the result depends on channels of the data that are not known."""
    data = needs.data
    if target.freq is Lookup.COUNT and not needs.has_real_channels and len(data) > 1:
        yield (
            f"{target.name} shares the channels out equally, so it may give some the gains of "
            "another window; --like makes that exact."
        )
    chromatic = [factor.label for factor in factors if factor.is_chromatic]
    has_single_channels = all(len(np.asarray(grid.freqs)) == 1 for grid in data)
    if chromatic and has_single_channels and not needs.grid and not data[0].is_real_data:
        yield (
            f"the gain of {some_of(chromatic)} is taken at one frequency in each window, since the "
            "--like file has no more; give the data themselves."
        )


def _merged_slots(factor: Factor, data: Grid, target: Consumer) -> Iterator[str]:
    """Warn if windows with different slots must share an axis, and the data cannot check that."""
    if data.times is not None or target.windows_by_number:
        return
    first, *others = (layout.times for layout in factor.windows)
    tolerance = TIE_MARGIN * typical_step(first)
    if len(first) > 1 and any(
        len(times) != len(first) or np.abs(times - first).max() > tolerance for times in others
    ):
        yield (
            f"the windows of {factor.label} differ in their times, so data near the border between "
            "two slots may get the other's gains; --like makes that exact."
        )


def _losses(
    factors: Sequence[Factor], needs: Needs, template: Layout, target: Format
) -> Iterator[str]:
    """Name what the format, or its consumer, will not keep of the weights, flags and names."""
    holds, consumer = target.holds, target.consumer
    weights = [_Weights(factor) for factor in factors]
    keeps_weights = holds.weights or (holds.errors and template.has_errors)
    if any(each.are_uneven for each in weights) and not keeps_weights:
        yield f"{target.noun} cannot hold the weights, so they are lost."
    keeps_partial_flags = holds.partial_flags and template.elements < 4
    if any(each.have_partial_flags for each in weights) and not keeps_partial_flags:
        yield "the output cannot flag one polarisation alone, so the other is flagged too."
    if not holds.names and template.roster.named and not needs.data[0].roster:
        yield f"{target.noun} holds no names, so the stations are known by their order alone."
    if interpolates_as_before(factors, consumer):
        return
    flagged = [factor for factor, each in zip(factors, weights, strict=True) if each.have_flags]
    lacks_some = any(not run.windows for run in needs.runs) or any(
        not set(template.stations) <= set(s.stations)
        for factor in factors
        for s in factor.solutions
    )
    if consumer.bridges_flags and (flagged or lacks_some):
        yield (
            f"{consumer.name} interpolates across flagged solutions, and does not flag their data; "
            "use 'fill' first, or flag the data."
        )
    elif bridged := [factor for factor in flagged if factor.consumer.bridges_flags]:
        yield (
            f"{bridged[0].consumer.name} would interpolate across the flagged solutions of "
            f"{bridged[0].label}, but {consumer.name} will flag their data; use 'fill' first."
        )


def warnings_about(
    factors: Sequence[Factor], needs: Needs, template: Layout, target: Format
) -> Iterator[str]:
    """Yield a warning for each way in which the output does not do what its inputs did."""
    data = joined_grid(needs.data)
    yield from _losses(factors, needs, template, target)
    yield from _other_periods(factors, data)
    yield from _unknown_channels(factors, needs, target.consumer)
    keeps_fields = target.holds.spectral_windows
    for place, (factor, servings) in enumerate(zip(factors, needs.servings, strict=True)):
        yield from _other_stations(factor, data)
        yield from _merged_slots(factor, data, target.consumer)
        if not (keeps_fields and place == leading_factor(factors)):
            yield from _mixed_flux_scales(factor)
        if not interpolates_as_before(factors, target.consumer):
            yield from _other_times(factor, data)
            if needs.has_real_channels:
                yield from _other_channels(factor, needs, servings)
    if not interpolates_as_before(factors, target.consumer):
        yield from _mirrored_windows(factors, needs, target.consumer)
        yield from _lines_without_data(factors, needs, target.consumer)


def notices_about(factors: Sequence[Factor], needs: Needs, target: Format) -> Iterator[str]:
    """Say where the data have no solutions, and which solutions serve several windows."""
    has_windows = needs.data[0].spw is not None or any(f.layout.window for f in factors)
    if target.consumer.windows_by_number and not has_windows:
        yield "all channels go into spw 0; give the data with --like to get their spectral windows"
    if count := sum(len(run.freqs) for run in needs.runs if not run.windows):
        of_what = "the data" if needs.has_real_channels else "the product"
        yield f"{count} channels of {of_what} have no solution"
    for factor, servings in zip(factors, needs.servings, strict=True):
        shared = [
            str(grid.spw)
            for grid, serving in zip(needs.data, servings, strict=True)
            if serving.is_shared
        ]
        if shared:
            yield f"{factor.label} was solved across windows, and serves spw {some_of(shared, 8)}"
