"""Several files, one for each subband, read and written as one."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.formats.protocol import Block, Change, SolutionSet, Source, Writer
from jonesinterp.formats.registry import open_file
from jonesinterp.formats.selection import Selection
from jonesinterp.geometry.arrays import Indices
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import layout_difference
from jonesinterp.model.limits import check_size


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
        if found_difference := layout_difference(
            ours.layout, replace(theirs.layout, freqs=ours.layout.freqs)
        ):
            return found_difference
    return None


class BandSource:
    """Joins sources along frequency. They must agree in everything else."""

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
            if source.format.holds.spectral_windows:
                raise DataError(
                    f"{source.format.name}s cannot be joined into a band; give one at a time", path
                )
        self.sets: list[SolutionSet] = []
        self.channels: list[list[Indices]] = []  # for each set and source, its places in the band
        for index, own in enumerate(first.sets):
            parts = [source.sets[index].layout.freqs for source in sources]
            freqs = np.concatenate(parts)
            order = np.argsort(freqs, kind="stable")
            if len(same := np.flatnonzero(np.diff(freqs[order]) == 0)):
                owners = np.repeat(np.arange(len(parts)), [len(part) for part in parts])[order]
                one, other = (paths[owners[same[0] + k]] for k in (0, 1))
                raise DataError(
                    f"does not fit with {one}: both have the frequency "
                    f"{freqs[order][same[0]] / 1e6:.6f} MHz",
                    other,
                )
            layout = replace(own.layout, freqs=freqs[order])
            check_size(stations=len(layout.stations), slots=len(layout.times), channels=len(freqs))
            self.sets.append(replace(own, layout=layout))
            self.channels.append([layout.freqs.searchsorted(part) for part in parts])

    def read(self, index: int, directions: slice, times: slice, dtype: DTypeLike) -> Block:
        blocks = [source.read(index, directions, times, dtype) for source in self.sources]
        order = np.argsort(np.concatenate(self.channels[index]))
        values = np.concatenate([block.values for block in blocks], -1)[..., order]
        return Block(values, np.concatenate([block.weights for block in blocks], -1)[..., order])

    def create(self, paths: Sequence[Path]) -> Writer:
        return _BandWriter(self, paths)

    def close(self) -> None:
        for source in self.sources:
            source.close()


class _BandWriter:
    def __init__(self, band: BandSource, paths: Sequence[Path]) -> None:
        self.warnings: list[str] = []
        self._band = band
        self._writers = []
        with ExitStack() as opened:
            for source, path in zip(band.sources, paths, strict=True):
                self._writers.append(source.create([path]))
                opened.callback(self._writers[-1].close)
            self._opened = opened.pop_all()

    def begin(self, index: int, change: Change) -> None:
        if not change.in_place:
            raise DataError("several files can be written only on their own grids")
        for source, writer in zip(self._band.sources, self._writers, strict=True):
            writer.begin(index, replace(change, layout=source.sets[index].layout))

    def write(self, index: int, directions: slice, times: slice, block: Block) -> None:
        for own, writer in zip(self._band.channels[index], self._writers, strict=True):
            writer.write(index, directions, times, block.channels(own))

    def finish(self, command: str, notes: dict[int, list[str]]) -> None:
        for writer in self._writers:
            writer.finish(command, notes)
        self.warnings += dict.fromkeys(w for writer in self._writers for w in writer.warnings)

    def close(self) -> None:
        self._opened.close()


def open_band(paths: Sequence[Path], selection: Selection, *, every_factor: bool = False) -> Source:
    """Open one file, or several as one band."""
    if len(paths) == 1:
        return open_file(paths[0], selection, every_factor=every_factor)
    with ExitStack() as opened:
        sources = [
            opened.enter_context(closing(open_file(path, selection, every_factor=every_factor)))
            for path in paths
        ]
        band = BandSource(paths, sources)
        opened.pop_all()
        return band
