"""Share out the new grid among the tiles of the old, so that resampling needs bounded memory."""

from collections.abc import Iterator
from typing import NamedTuple

from jonesinterp.geometry.arrays import Coordinates, Indices
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.layout import Layout, Region
from jonesinterp.model.tiles import TILE_CELLS, Tile, tiles_of
from jonesinterp.resampling.axis_move import AxisMove, averaging_width
from jonesinterp.resampling.plane_move import PlaneMove
from jonesinterp.runtime.workspace import split

# The samples that a tile looks ahead for data, where it must draw a line across a gap. It is a
# choice between the longest gap whose far side is seen and the cost of reading the margins.
LOOK_AHEAD = 256


class TileMove(NamedTuple):
    """One piece of the work."""

    tile: Tile  # of the old grid: what is read
    block: Region  # of the new grid: what is written
    move: PlaneMove


def tile_moves(
    padded: Layout,
    source: Layout,
    times: Coordinates,
    freqs: Coordinates,
    steps: tuple[float, float],
) -> Iterator[TileMove]:
    """Yield pieces whose blocks cover the new grid of `times` and `freqs` once.

    padded: the layout to read, which is `source` with the samples that `padding` added.
    steps: the source's spacings in time and frequency.

    A target goes to the tile whose core holds its nearest sample. A tile that gets more than
    TILE_CELLS targets has several pieces.
    """
    time_step, freq_step = steps
    time_width = averaging_width(source.times, times, time_step)
    freq_width = averaging_width(source.freqs, freqs, freq_step)
    nearest_slots = nearest(padded.times, times)
    nearest_channels = nearest(padded.freqs, freqs)
    # A mean also needs the half of its cell that may lie outside the core.
    margins = LOOK_AHEAD + time_width / time_step / 2, LOOK_AHEAD + freq_width / freq_step / 2
    for tile in tiles_of(padded, margins):
        slots = _targets_in(tile.times.core, nearest_slots)
        channels = _targets_in(tile.freqs.core, nearest_channels)
        if slots.start == slots.stop or channels.start == channels.stop:
            continue
        old_times, old_freqs = tile.axes(padded)
        in_freq = AxisMove(
            old_freqs, freqs[channels], freq_step, freq_width, is_lone=len(source.freqs) == 1
        )
        most_channels = max(len(in_freq.targets), len(old_freqs))
        for run in split(slots.stop - slots.start, TILE_CELLS // most_channels):
            period = slice(slots.start + run.start, slots.start + run.stop)
            in_time = AxisMove(
                old_times, times[period], time_step, time_width, is_lone=len(source.times) == 1
            )
            yield TileMove(tile, (period, channels), PlaneMove(in_time, in_freq, padded.leakage))


def _targets_in(core: slice, nearest_samples: Indices) -> slice:
    """Return the targets whose nearest samples, which ascend, lie in a tile's core."""
    return slice(*nearest_samples.searchsorted([core.start, core.stop]))
