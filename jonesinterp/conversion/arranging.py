"""Lay solutions out as another format can hold them, and name what it cannot hold."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from jonesinterp.conversion.placing import ABSENT, Placed, common_axis, joined_axis, places_in
from jonesinterp.formats.declaration import Format
from jonesinterp.formats.protocol import SolutionSet
from jonesinterp.geometry.arrays import Coordinates, Indices, Mask
from jonesinterp.model.coordinates import nearest, typical_step
from jonesinterp.model.errors import DataError, some_of
from jonesinterp.model.grids import Grid, covering_grid
from jonesinterp.model.layout import Direction, Layout, Roster, Window
from jonesinterp.model.solutions import Solutions
from jonesinterp.series.phases import LONG_STEP


@dataclass(frozen=True, eq=False)
class NewSet:
    """A set of the output, and for each of its directions the pieces that make it up."""

    described: SolutionSet
    pieces: list[list[Placed]]


def station_order(
    layout: Layout, roster: Roster | None, target: Format
) -> tuple[Layout, Indices, list[str]]:
    """Return the layout with the output's stations, each one's place in the input, and warnings."""
    stations = layout.stations
    if not roster or roster.names == stations:
        warning = (
            f"{target.noun} is applied by the stations' numbers, which are here the input's order; "
            "--like puts them into that of the data."
        )
        unsure = not roster and target.numbered and not layout.numbered
        positions = roster.positions if roster and roster.positions.any() else layout.positions
        return replace(layout, positions=positions), np.arange(len(stations)), [warning] * unsure
    if set(stations).isdisjoint(roster.names):
        raise DataError(
            f"none of its stations ({some_of(stations)}) is in the --like file "
            f"({some_of(roster.names)})"
        )
    if len(set(stations)) < len(stations) or len(set(roster.names)) < len(roster.names):
        raise DataError("its stations cannot be matched with the --like file's, since names repeat")
    known = {name: p for p, name in enumerate(stations)}
    warnings = []
    if added := [name for name in roster.names if name not in known]:
        warnings.append(f"stations without solutions are added flagged: {some_of(added, 8)}.")
    if dropped := [name for name in stations if name not in set(roster.names)]:
        warnings.append(f"stations that the --like file lacks are left out: {some_of(dropped, 8)}.")
    places = np.array([known.get(name, ABSENT) for name in roster.names])
    return replace(layout, stations=roster.names, positions=roster.positions), places, warnings


def _covered(x: Coordinates, targets: Coordinates) -> Mask:
    """Mark the targets within a cell of a sample. One channel alone holds everywhere."""
    return (len(x) == 1) | (np.abs(x[nearest(x, targets)] - targets) <= typical_step(x))


def _joined_axes(layouts: Sequence[Layout]) -> tuple[Coordinates, Coordinates]:
    """Return the times and frequencies of one grid for all the fields and windows of a
    direction."""
    bands = {layout.freqs.tobytes(): layout for layout in layouts}
    for below, above in pairwise(sorted(bands.values(), key=lambda layout: layout.freqs[0])):
        if above.freqs[0] <= below.freqs[-1]:
            raise DataError("its windows overlap, so they cannot be joined; choose with --spw")
    by_band = []
    for key in bands:
        times = np.sort(
            np.concatenate([layout.times for layout in layouts if layout.freqs.tobytes() == key])
        )
        if not np.diff(times).all():
            raise DataError("several of its sets have the same time and channels; choose one")
        by_band.append(times)
    freqs = np.sort(np.concatenate([layout.freqs for layout in bands.values()]))
    return joined_axis(by_band), freqs


def _for_counting(freqs: Coordinates, like: Grid | None) -> Coordinates:
    """A format without frequencies needs channels that split the data's evenly."""
    if not like or like.freqs is None:
        return freqs
    if like.descending and len(freqs) > 1:
        raise DataError("the channels of the --like file descend, and the output could not say so")
    if not _covered(freqs, like.freqs).any():
        raise DataError("none of its channels is in the band of the --like file")
    even = np.arange(len(like.freqs)) * len(freqs) // len(like.freqs)
    fits = not len(like.freqs) % len(freqs) and np.array_equal(nearest(freqs, like.freqs), even)
    return freqs if fits else like.freqs


def _on_data_channels(layouts: Sequence[Layout], grids: Sequence[Grid]) -> list[Layout]:
    """Widen windows of one channel, since halfway between their centres need not be their
    border."""
    windows = [grid for grid in grids if grid.labels and grid.freqs is not None]
    if not windows or len({layout.window.spw for layout in layouts if layout.window}) < 2:
        return list(layouts)
    return [
        replace(
            layout, freqs=np.asarray(covering_grid(layout.freqs, layout.window.spw, windows).freqs)
        )
        if layout.window and len(layout.freqs) == 1
        else layout
        for layout in layouts
    ]


def on_one_plane(
    directions: Sequence[Sequence[Solutions]],
    model: Layout,
    stations: Indices,
    grids: Sequence[Grid] = (),
    counted: Grid | None = None,
) -> NewSet:
    """Join the fields and windows of each direction, for a format that has one grid.

    grids: the data's windows. counted: all of them, if the format goes by the count of channels.
    """
    layouts = [
        _on_data_channels([solutions.layout for solutions in direction], grids)
        for direction in directions
    ]
    axes = list(map(_joined_axes, layouts))
    times, freqs = (common_axis([pair[k] for pair in axes]) for k in (0, 1))
    freqs = _for_counting(freqs, counted)
    placed = [
        [
            Placed(
                solutions,
                stations,
                places_in(solutions.times, joined_times)[nearest(joined_times, times)],
                np.where(
                    _covered(joined_freqs, freqs) | (not counted),
                    places_in(layout.freqs, joined_freqs)[nearest(joined_freqs, freqs)],
                    ABSENT,
                ).clip(max=len(solutions.freqs) - 1),
            )
            for solutions, layout in zip(direction, direction_layouts, strict=True)
        ]
        for direction, direction_layouts, (joined_times, joined_freqs) in zip(
            directions, layouts, axes, strict=True
        )
    ]
    return _new_set(placed, replace(model, times=times, freqs=freqs, window=None))


def _new_set(placed: list[list[Placed]], layout: Layout) -> NewSet:
    firsts = [pieces[0].solutions for pieces in placed]
    directions = [first.layout.direction or Direction(first.name) for first in firsts]
    names = tuple(
        direction.name or (str(k) if firsts[1:] else "") for k, direction in enumerate(directions)
    )
    sky = np.array([direction.sky or (np.nan, np.nan) for direction in directions])
    selected = tuple(range(len(names)))
    return NewSet(SolutionSet("", layout, names, selected, sky=sky), placed)


def _labelled(new: NewSet, window: Window, grid: Grid | None) -> NewSet:
    """Give each slot the field, scan and observation of the data's nearest time."""
    layout = new.described.layout
    times = layout.times
    fields, observations = np.full(len(times), window.field or 0), np.zeros(len(times), int)
    scans = 1 + np.cumsum(np.diff(times, prepend=times[0]) > LONG_STEP * typical_step(times))
    if grid and grid.labels and grid.times is not None:
        at = nearest(grid.times, times)
        fields, scans, observations = (
            grid.labels.fields[at],
            grid.labels.scans[at],
            grid.labels.observations[at],
        )
        window = replace(window, spw=grid.labels.spw, field=None)
    described = replace(new.described, layout=replace(layout, window=window))
    return replace(
        new, described=replace(described, fields=fields, scans=scans, observations=observations)
    )


def by_window(
    directions: Sequence[Sequence[Solutions]],
    model: Layout,
    stations: Indices,
    grids: Sequence[Grid],
) -> list[NewSet]:
    """Make a set for each field and window, which are the data's windows if the input has none."""
    windows = [grid for grid in grids if grid.labels and grid.freqs is not None]
    sets = []
    if not all(solutions.layout.window for direction in directions for solutions in direction):
        whole = on_one_plane(directions, model, stations)
        blank = Window(0, 0, "", np.zeros(0))
        freqs = whole.described.layout.freqs
        for grid in windows:
            assert grid.freqs is not None
            if len(used := np.unique(nearest(freqs, grid.freqs[_covered(freqs, grid.freqs)]))):
                pieces = [
                    [replace(piece, channels=piece.channels[used]) for piece in direction]
                    for direction in whole.pieces
                ]
                layout = replace(whole.described.layout, freqs=freqs[used])
                sets.append(_labelled(_new_set(pieces, layout), blank, grid))
        if windows and not sets:
            raise DataError("none of its channels is in the band of the --like file")
        return sets or [_labelled(whole, blank, None)]
    taken: dict[int, int] = {}
    for same_window in zip(*directions, strict=True):
        layout = same_window[0].layout
        assert layout.window
        data = covering_grid(layout.freqs, layout.window.spw, windows) if windows else None
        if (
            data
            and data.labels
            and taken.setdefault(data.labels.spw, layout.window.spw) != layout.window.spw
        ):
            raise DataError(
                "several of its windows fall on one of the --like file; choose with --spw"
            )
        slots, channels = (np.arange(length) for length in layout.plane)
        pieces = [[Placed(solutions, stations, slots, channels)] for solutions in same_window]
        new = _new_set(pieces, replace(model, times=layout.times, freqs=layout.freqs))
        sets.append(_labelled(new, layout.window, data))
    return sets


def losses(solutions: Sequence[Solutions], target: Format, *, with_errors: bool) -> Iterator[str]:
    """Name what the format will not hold."""
    holds = target.holds
    uneven = partly = False
    for gains in solutions:
        seen: set[float] = set()
        for block in gains.layout.blocks():
            weights = gains.read(*block)[1]
            valid = weights > 0
            seen |= {weights.max(), weights.min(where=valid, initial=np.inf)} - {0, np.inf}
            partly |= bool((valid.any(0) != valid.all(0)).any())
        uneven |= len(seen) > 1
    if uneven and not (holds.weights or (holds.errors and with_errors)):
        yield f"{target.noun} cannot hold the weights, so they are lost."
    if partly and not holds.partial_flags:
        yield f"{target.noun} cannot flag one polarisation alone, so the other is flagged too."
    if not holds.names and solutions[0].layout.named:
        yield f"{target.noun} holds no names, so the stations are known by their order alone."


def by_direction(solutions: Sequence[Solutions]) -> list[list[Solutions]]:
    """Group the fields and windows of each direction."""
    if len(factors := list(dict.fromkeys(gains.layout.factor for gains in solutions))) > 1:
        raise DataError(f"holds several gains ({some_of(factors)}); write one at a time")
    groups: dict[object, list[Solutions]] = {}
    for place, gains in enumerate(solutions):
        direction = gains.layout.direction
        groups.setdefault(direction.name if direction else place, []).append(gains)
    return list(groups.values())
