"""Several files, each a subband or a period of one series, read and written as one."""

from collections.abc import Iterator, Sequence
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


@dataclass(frozen=True, eq=False)
class _Share:
    """The places of one file's stations, slots and channels in the joined set."""

    stations: Indices
    slots: Indices
    channels: Indices

    def within(self, times: slice) -> tuple[slice, tuple[Any, ...]] | None:
        """Return the file's slots in a range of the series, and their index in its block."""
        start, stop = self.slots.searchsorted([times.start or 0, times.stop or np.inf]).tolist()
        slots = self.slots[start:stop] - (times.start or 0)
        index = ALL, ALL, *np.ix_(self.stations, slots, self.channels)
        return (slice(start, stop), index) if stop > start else None


def _difference(first: Source, other: Source) -> str | None:
    if first.format != other.format:
        return f"its format is {other.format.name}, not {first.format.name}"
    if (labels := [s.label for s in other.sets]) != (expected := [s.label for s in first.sets]):
        return f"it holds {', '.join(labels)}, not {', '.join(expected)}"
    for ours, theirs in zip(first.sets, other.sets, strict=True):
        if ours.directions != theirs.directions:
            found, wanted = (", ".join(s.directions[:6]) for s in (theirs, ours))
            count = len(theirs.directions)
            expected_count = len(ours.directions)
            return f"it has {count} directions ({found}), not {expected_count} ({wanted})"
        a, b = ours.layout, theirs.layout
        by_name = all(own.named and len(set(own.stations)) == len(own.stations) for own in (a, b))
        if by_name and set(a.stations).isdisjoint(b.stations):
            return "they have no station in common"
        b = replace(b, stations=a.stations) if by_name else b
        b = replace(b, times=a.times) if a.has_dates and b.has_dates else b
        # A window is known by its number, so it must be the same in every file.
        if found_difference := layout_difference(a, b if a.window else replace(b, freqs=a.freqs)):
            return found_difference
    return None


def _joined_axis(axes: Sequence[Coordinates]) -> Coordinates:
    """Merge axes. A sample within a twentieth of a step of an earlier file's is that one."""
    step = min((np.diff(x).min() for x in axes if len(x) > 1), default=20.0)
    joined = axes[0]
    for x in axes[1:]:
        joined = np.union1d(joined, x[np.abs(joined[nearest(joined, x)] - x) > 0.05 * step])
    return joined


def _joined_layout(layouts: Sequence[Layout]) -> tuple[Layout, list[_Share]]:
    first = layouts[0]
    stations = first.stations
    if is_mixed := any(own.stations != stations for own in layouts):
        names = dict.fromkeys(name for own in layouts for name in own.stations)
        stations = tuple(sorted(names, key=lambda name: name.endswith(SECOND_ROW)))
    times = _joined_axis([own.times for own in layouts])
    freqs = _joined_axis([own.freqs for own in layouts])
    check_size(stations=len(stations), slots=len(times), channels=len(freqs))
    places = {name: p for p, name in enumerate(stations)}
    shares = [
        _Share(
            np.array([places[n] for n in own.stations]) if is_mixed else np.arange(len(stations)),
            nearest(times, own.times),
            nearest(freqs, own.freqs),
        )
        for own in layouts
    ]
    positions = None
    if all(own.positions is not None for own in layouts):
        positions = np.zeros((len(stations), 3))
        for own, share in zip(layouts, shares, strict=True):
            positions[share.stations] = own.positions
    window = first.window
    if window:
        marks = [own.window.interruptions for own in layouts if own.window]
        window = replace(window, interruptions=np.unique(np.concatenate(marks)))
    layout = replace(
        first,
        stations=stations,
        times=times,
        freqs=freqs,
        positions=positions,
        window=window,
        has_errors=all(own.has_errors for own in layouts),
    )
    return layout, shares


def _clashes(layout: Layout, shares: Sequence[_Share]) -> Iterator[tuple[int, int, str]]:
    """Yield the files that have a cell in common, and which."""
    for (i, a), (k, b) in combinations(enumerate(shares), 2):
        apart = [a.slots[-1] < b.slots[0], b.slots[-1] < a.slots[0]]
        apart += [a.channels[-1] < b.channels[0], b.channels[-1] < a.channels[0]]
        if any(apart) or not len(channels := np.intersect1d(a.channels, b.channels)):
            continue
        if np.isin(a.slots, b.slots).any():
            yield i, k, f"the frequency {layout.freqs[channels[0]] / 1e6:.6f} MHz at the same time"


def _joined_labels(
    labels: Sequence[Indices | None], shares: Sequence[_Share], slots: int
) -> Indices | None:
    joined = np.zeros(slots, int)
    for own, share in zip(labels, shares, strict=True):
        if own is None:
            return None
        joined[share.slots] = own
    return joined


class JoinedSource:
    """Joins sources along time and frequency. A cell that none of them has is flagged."""

    def __init__(self, paths: Sequence[Path], sources: Sequence[Source]) -> None:
        self.sources = sources
        first = sources[0]
        self.format = first.format
        self.notices = list(
            dict.fromkeys(notice for source in sources for notice in source.notices)
        )
        for path, source in zip(paths, sources, strict=True):
            if any(found.layout.indexed[1] for found in source.sets):
                raise DataError("has no frequencies, so it cannot be joined with others", path)
            if difference := _difference(first, source):
                raise DataError(f"does not fit with {paths[0]}: {difference}", path)
        self.sets: list[SolutionSet] = []
        self.shares: list[list[_Share]] = []  # for each set and source
        for parts in zip(*(source.sets for source in sources), strict=True):
            layout, shares = _joined_layout([part.layout for part in parts])
            for one, other, what in _clashes(layout, shares):
                raise DataError(f"does not fit with {paths[one]}: both have {what}", paths[other])
            fields, scans = (
                _joined_labels([getattr(part, name) for part in parts], shares, len(layout.times))
                for name in ("fields", "scans")
            )
            self.sets.append(replace(parts[0], layout=layout, fields=fields, scans=scans))
            self.shares.append(shares)

    def read(self, index: int, directions: slice, times: slice, dtype: DTypeLike) -> Block:
        found = self.sets[index]
        layout = found.layout
        plane = len(layout.times[times]), len(layout.freqs)
        shape = len(found.directions[directions]), len(layout.stations), *plane
        values = np.zeros((layout.elements, *shape), dtype)
        weights = np.zeros((layout.groups, *shape), np.float32)
        for source, share in zip(self.sources, self.shares[index], strict=True):
            if here := share.within(times):
                block = source.read(index, directions, here[0], dtype)
                values[here[1]] = block.values
                weights[here[1]] = block.weights
        return Block(values, weights)

    def create(self, paths: Sequence[Path]) -> Writer:
        return _JoinedWriter(self, paths)

    def close(self) -> None:
        for source in self.sources:
            source.close()


class _JoinedWriter:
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
            raise DataError("several files can be written only on their own grids")
        for source, writer in zip(self._joined.sources, self._writers, strict=True):
            writer.begin(index, replace(change, layout=source.sets[index].layout))

    def write(self, index: int, directions: slice, times: slice, block: Block) -> None:
        for share, writer in zip(self._joined.shares[index], self._writers, strict=True):
            if here := share.within(times):
                writer.write(index, directions, here[0], block.part(here[1]))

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
