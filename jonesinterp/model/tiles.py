"""Cut one station's plane into overlapping tiles.

The cut depends on the grid alone, never on the memory or the threads, so neither changes a result.
"""

import math
from dataclasses import dataclass

from jonesinterp.geometry.arrays import Coordinates
from jonesinterp.model.layout import Layout
from jonesinterp.runtime.workspace import split

TILE_CELLS = 2**16
CACHED_CELLS = 2**16  # of the few stations that are handled as one array
MARGIN = 24  # samples; a tile sees at least this far past the cells that it is responsible for


@dataclass(frozen=True)
class Span:
    """A tile's extent along one axis."""

    core: slice  # what it writes
    padded: slice  # what it reads

    @property
    def inner(self) -> slice:
        """The core, counted from the start of what was read."""
        return slice(self.core.start - self.padded.start, self.core.stop - self.padded.start)


@dataclass(frozen=True)
class Tile:
    times: Span
    freqs: Span

    def axes(self, layout: Layout) -> tuple[Coordinates, Coordinates]:
        """Return the times and frequencies of what is read."""
        return layout.times[self.times.padded], layout.freqs[self.freqs.padded]

    @property
    def cells(self) -> int:
        return math.prod(span.padded.stop - span.padded.start for span in (self.times, self.freqs))


def _spans(length: int, size: float, margin: int) -> list[Span]:
    return [
        Span(core, slice(max(core.start - margin, 0), min(core.stop + margin, length)))
        for core in split(length, int(max(size, 6 * margin)))
    ]


def tiles_of(
    layout: Layout, reach: tuple[float, float] = (0, 0), longest: tuple[int, int] | None = None
) -> list[Tile]:
    """Cover the grid, for work that looks `reach` slots and channels away."""
    slots, channels = layout.plane
    most_slots, most_channels = longest or layout.plane
    in_time, in_freq = (MARGIN + int(min(r, n)) for r, n in zip(reach, layout.plane, strict=True))
    bands = _spans(channels, min(TILE_CELLS / min(slots, 8 * in_time), most_channels), in_freq)
    periods = _spans(slots, min(TILE_CELLS * len(bands) / channels, most_slots), in_time)
    return [Tile(times, freqs) for times in periods for freqs in bands]
