"""Cut a station's plane into overlapping tiles, which are fitted one at a time.

The cut depends on the grid alone, never on the memory or the threads, so neither changes a result.
"""

import math
from dataclasses import dataclass

from jonesinterp.geometry.arrays import Coordinates
from jonesinterp.model.layout import Layout
from jonesinterp.runtime.workspace import split

# All of these are choices, not measurements.
# The cells that a tile's core should have. Larger tiles need more memory, and smaller ones give
# each fit less to learn from.
TILE_CELLS = 2**16
# The numbers in an array that holds a few stations: enough to hide Python's overhead, and few
# enough that the temporary arrays take little memory.
CHUNK_NUMBERS = 2**19
# A tile reads at least this many samples past its core, so that its fit has no edge there. A wider
# margin hides the seams better, but more cells are then fitted twice.
MARGIN = 24
# A core is never limited to fewer than this many margins, which bounds the work that is done twice.
CORE_MARGINS = 6
# The channels are cut first, so as to leave room in a tile for a period of this many margins.
PERIOD_MARGINS = 8


@dataclass(frozen=True)
class Span:
    """A tile's extent along one axis."""

    core: slice  # the samples that it writes
    padded: slice  # the samples that it reads: the core and its margins

    @property
    def inner(self) -> slice:
        """The core, counted from the start of what was read."""
        return slice(self.core.start - self.padded.start, self.core.stop - self.padded.start)


@dataclass(frozen=True)
class Tile:
    """A rectangle of the plane that is fitted at once."""

    times: Span
    freqs: Span

    def axes(self, layout: Layout) -> tuple[Coordinates, Coordinates]:
        """Return the times and the frequencies that the tile reads."""
        return layout.times[self.times.padded], layout.freqs[self.freqs.padded]

    @property
    def cells(self) -> int:
        """The number of cells that the tile reads of each station."""
        return math.prod(span.padded.stop - span.padded.start for span in (self.times, self.freqs))


def chunks_of(stations: int, numbers_each: int) -> list[slice]:
    """Split stations, or any other rows, into the few that are handled as one array."""
    return split(stations, CHUNK_NUMBERS // numbers_each)


def _spans(length: int, size: float, margin: int) -> list[Span]:
    """Cut an axis into nearly equal cores of at most `size` samples, if the margin allows that."""
    return [
        Span(core, slice(max(core.start - margin, 0), min(core.stop + margin, length)))
        for core in split(length, int(max(size, CORE_MARGINS * margin)))
    ]


def tiles_of(
    layout: Layout, reach: tuple[float, float] = (0, 0), longest: tuple[int, int] | None = None
) -> list[Tile]:
    """Return tiles whose cores cover the grid, each cell once.

    reach: how many slots and channels away the work looks, which widens the margins.
    longest: the most slots and channels that a core should have.
    """
    slots, channels = layout.plane
    most_slots, most_channels = longest or layout.plane
    slots_reached, channels_reached = reach
    time_margin = MARGIN + int(min(slots_reached, slots))
    freq_margin = MARGIN + int(min(channels_reached, channels))
    band_size = TILE_CELLS / min(slots, PERIOD_MARGINS * time_margin)
    bands = _spans(channels, min(band_size, most_channels), freq_margin)
    period_size = TILE_CELLS * len(bands) / channels
    periods = _spans(slots, min(period_size, most_slots), time_margin)
    return [Tile(times, freqs) for times in periods for freqs in bands]
