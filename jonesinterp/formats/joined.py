"""Read and write several files, each a subband or a period of one series, as if they were one."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.formats.protocol import Block, Change, SolutionSet, Source, Writer
from jonesinterp.formats.registry import open_file
from jonesinterp.formats.selection import Selection
from jonesinterp.geometry.arrays import Coordinates, Indices
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import ALL, SECOND_ROW, Layout, layout_difference
from jonesinterp.model.limits import check_size
from jonesinterp.model.sky import known_positions, pairing

SAME_SAMPLE = 0.05  # of the finest step: two files' samples that are so near are one


@dataclass(frozen=True, eq=False)
class _Placement:
    """The places of one file's stations, slots and channels in the joined set."""

    stations: Indices
    slots: Indices
    channels: Indices

    def within(self, times: slice) -> tuple[slice, tuple[Any, ...]] | None:
        """Return the file's slots within a range of the joined slots, if it has any there.

        With them comes the index of the file's cells in the joined block of that range.
        """
        start, stop = self.slots.searchsorted([times.start or 0, times.stop or np.inf]).tolist()
        slots = self.slots[start:stop] - (times.start or 0)
        index = ALL, ALL, *np.ix_(self.stations, slots, self.channels)
        return (slice(start, stop), index) if stop > start else None


def _has_distinct_names(layout: Layout) -> bool:
    return layout.roster.named and len(set(layout.stations)) == len(layout.stations)


def _layouts_difference(expected: Layout, other: Layout) -> str | None:
    """Return how two layouts differ, apart from what joining them reconciles."""
    if _has_distinct_names(expected) and _has_distinct_names(other):
        if set(expected.stations).isdisjoint(other.stations):
            return "they have no station in common"
        other = other.with_stations(expected.stations)
    if expected.has_dates and other.has_dates:
        other = other.on_grid(expected.times, other.freqs)
    # A window is known by its number, so it must have the same channels in every file.
    if not expected.window:
        other = other.on_grid(other.times, expected.freqs)
    return layout_difference(expected, other)


def _are_elsewhere(ours: SolutionSet, theirs: SolutionSet) -> bool:
    """Tell whether the nearest direction in the other set is, for any, not its namesake."""
    a, b = (
        None if each.sky is None else known_positions(each.sky.tolist()) for each in (ours, theirs)
    )
    return a is not None and b is not None and pairing(a, b) != list(range(len(a)))


def _difference(first: Source, other: Source) -> str | None:
    """Return what keeps another file from being joined with the first, if anything does."""
    if first.format != other.format:
        return f"its format is {other.format.name}, not {first.format.name}"
    labels = [solution_set.label for solution_set in other.sets]
    expected_labels = [solution_set.label for solution_set in first.sets]
    if labels != expected_labels:
        return f"it holds {', '.join(labels)}, not {', '.join(expected_labels)}"
    for ours, theirs in zip(first.sets, other.sets, strict=True):
        if ours.directions != theirs.directions:
            return (
                f"it has {len(theirs.directions)} directions ({', '.join(theirs.directions[:6])}), "
                f"not {len(ours.directions)} ({', '.join(ours.directions[:6])})"
            )
        if _are_elsewhere(ours, theirs):
            return "its directions have the same names, but other places on the sky"
        if difference := _layouts_difference(ours.layout, theirs.layout):
            return difference
    return None


def _joined_axis(axes: Sequence[Coordinates]) -> Coordinates:
    """Merge the files' axes. A sample that is very near to an earlier file's is that one."""
    # If no file has a step, this default makes the tolerance 1 s or 1 Hz.
    step = min((np.diff(x).min() for x in axes if len(x) > 1), default=1 / SAME_SAMPLE)
    joined = axes[0]
    for x in axes[1:]:
        is_new = np.abs(joined[nearest(joined, x)] - x) > SAME_SAMPLE * step
        joined = np.union1d(joined, x[is_new])
    return joined


def _joined_layout(layouts: Sequence[Layout]) -> tuple[Layout, list[_Placement]]:
    """Return the layout that spans those of one set in all files, and each file's place in it."""
    first = layouts[0]
    stations = first.stations
    is_mixed = any(layout.stations != stations for layout in layouts)
    if is_mixed:
        names = dict.fromkeys(name for layout in layouts for name in layout.stations)
        stations = tuple(sorted(names, key=lambda name: name.endswith(SECOND_ROW)))
    times = _joined_axis([layout.times for layout in layouts])
    freqs = _joined_axis([layout.freqs for layout in layouts])
    check_size(stations=len(stations), slots=len(times), channels=len(freqs))
    places = {name: p for p, name in enumerate(stations)}
    placements = [
        _Placement(
            np.array([places[n] for n in layout.stations])
            if is_mixed
            else np.arange(len(stations)),
            nearest(times, layout.times),
            nearest(freqs, layout.freqs),
        )
        for layout in layouts
    ]
    positions = np.zeros((len(stations), 3))
    for layout, placement in zip(layouts, placements, strict=True):
        positions[placement.stations] = layout.roster.positions
    window = first.window
    if window:
        marks = [layout.window.interruptions for layout in layouts if layout.window]
        window = replace(window, interruptions=np.unique(np.concatenate(marks)))
    joined = replace(
        first.on_grid(times, freqs),
        roster=replace(first.roster, names=stations, positions=positions),
        window=window,
        has_errors=all(layout.has_errors for layout in layouts),
    )
    return joined, placements


def _refuse_overlaps(
    paths: Sequence[Path], layout: Layout, placements: Sequence[_Placement]
) -> None:
    """Refuse two files that both have some channel in some slot."""
    for (path, a), (other_path, b) in combinations(zip(paths, placements, strict=True), 2):
        apart_in_time = a.slots[-1] < b.slots[0] or b.slots[-1] < a.slots[0]
        apart_in_freq = a.channels[-1] < b.channels[0] or b.channels[-1] < a.channels[0]
        if apart_in_time or apart_in_freq:
            continue
        channels = np.intersect1d(a.channels, b.channels)
        if len(channels) and np.isin(a.slots, b.slots).any():
            raise DataError(
                f"does not fit with {path}: both have the frequency "
                f"{layout.freqs[channels[0]] / 1e6:.6f} MHz at the same time",
                other_path,
            )


def _joined_labels(
    labels: Sequence[Indices | None], placements: Sequence[_Placement], slots: int
) -> Indices | None:
    """Join the files' ids of fields or scans, (time). Return None unless all files have them."""
    joined = np.zeros(slots, int)
    for ids, placement in zip(labels, placements, strict=True):
        if ids is None:
            return None
        joined[placement.slots] = ids
    return joined


class JoinedSource:
    """A `Source` that joins others along time and frequency. A cell that none has is flagged."""

    def __init__(self, paths: Sequence[Path], sources: Sequence[Source]) -> None:
        self.sources = sources
        first = sources[0]
        self.format = first.format
        self.notices = list(
            dict.fromkeys(notice for source in sources for notice in source.notices)
        )
        for path, source in zip(paths, sources, strict=True):
            if any(solution_set.layout.freq_axis.is_indexed for solution_set in source.sets):
                raise DataError("has no frequencies, so it cannot be joined with others", path)
            if difference := _difference(first, source):
                raise DataError(f"does not fit with {paths[0]}: {difference}", path)
        self.sets: list[SolutionSet] = []
        self.placements: list[list[_Placement]] = []  # for each set and source
        for in_files in zip(*(source.sets for source in sources), strict=True):
            layout, placements = _joined_layout([in_file.layout for in_file in in_files])
            _refuse_overlaps(paths, layout, placements)
            slots = len(layout.times)
            fields = _joined_labels([in_file.fields for in_file in in_files], placements, slots)
            scans = _joined_labels([in_file.scans for in_file in in_files], placements, slots)
            self.sets.append(replace(in_files[0], layout=layout, fields=fields, scans=scans))
            self.placements.append(placements)

    def read(self, index: int, directions: slice, times: slice, dtype: DTypeLike) -> Block:
        """Assemble a block from the files that have slots in its range."""
        solution_set = self.sets[index]
        layout = solution_set.layout
        plane = len(layout.times[times]), len(layout.freqs)
        shape = len(solution_set.directions[directions]), len(layout.stations), *plane
        values = np.zeros((layout.elements, *shape), dtype)
        weights = np.zeros((layout.groups, *shape), np.float32)
        for source, placement in zip(self.sources, self.placements[index], strict=True):
            if overlap := placement.within(times):
                file_slots, cells = overlap
                block = source.read(index, directions, file_slots, dtype)
                values[cells] = block.values
                weights[cells] = block.weights
        return Block(values, weights)

    def create(self, paths: Sequence[Path]) -> Writer:
        """Start an output for each input file."""
        return _JoinedWriter(self, paths)

    def close(self) -> None:
        """Close all the files."""
        for source in self.sources:
            source.close()


class _JoinedWriter:
    """A `Writer` that cuts each block up among the writers of the separate files."""

    def __init__(self, joined: JoinedSource, paths: Sequence[Path]) -> None:
        self.warnings: list[str] = []
        self._joined = joined
        self._writers = []
        with ExitStack() as opened:
            for source, path in zip(joined.sources, paths, strict=True):
                self._writers.append(source.create([path]))
                opened.callback(self._writers[-1].close)
            self._opened = opened.pop_all()

    def begin(self, index: int, change: Change) -> None:
        if not change.in_place:
            raise DataError("several files can be written only on the grids that they came with")
        for source, writer in zip(self._joined.sources, self._writers, strict=True):
            writer.begin(index, replace(change, layout=source.sets[index].layout))

    def write(self, index: int, directions: slice, times: slice, block: Block) -> None:
        for placement, writer in zip(self._joined.placements[index], self._writers, strict=True):
            if overlap := placement.within(times):
                file_slots, cells = overlap
                writer.write(index, directions, file_slots, block.part(cells))

    def finish(self, command: str, notes: dict[int, list[str]]) -> None:
        for writer in self._writers:
            writer.finish(command, notes)
        self.warnings += dict.fromkeys(w for writer in self._writers for w in writer.warnings)

    def close(self) -> None:
        self._opened.close()


def open_joined(
    paths: Sequence[Path], selection: Selection, *, every_factor: bool = False
) -> Source:
    """Open one file, or several as one series."""
    if len(paths) == 1:
        return open_file(paths[0], selection, every_factor=every_factor)
    with ExitStack() as opened:
        sources = [
            opened.enter_context(closing(open_file(path, selection, every_factor=every_factor)))
            for path in paths
        ]
        joined = JoinedSource(paths, sources)
        opened.pop_all()
        return joined
