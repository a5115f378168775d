"""Give solutions the times, frequencies and names that they lack, from the `--like` file."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jonesinterp.consumers.lookups import share_starts
from jonesinterp.geometry.arrays import Coordinates
from jonesinterp.model.axes import Axis, Unit
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.errors import DataError
from jonesinterp.model.grids import Grid, joined_grid
from jonesinterp.model.layout import Layout


def lacks(layout: Layout) -> list[str]:
    """Name what the layout does not know, in the words of `Format.needs`."""
    known = {
        "times": layout.has_dates,
        "frequencies": layout.has_frequencies,
        "station names": layout.roster.named,
    }
    return [what for what, is_known in known.items() if not is_known]


def equal_shares(samples: Coordinates, count: int) -> Axis:
    """Return the axis of so many cells, each of which holds an equal share of the samples."""
    shares = np.split(samples, share_starts(len(samples), count)[1:])
    centres = np.array([share.mean() for share in shares])
    return Axis(centres, stated_edges=np.array([share[[0, -1]] for share in shares]))


def _time_axis(layout: Layout, times: Coordinates) -> Axis:
    if layout.time_axis.unit is Unit.ELAPSED:
        return Axis(layout.times + times[0] - typical_step(times) / 2 * (len(times) > 1))
    if (count := len(layout.times)) > len(times):
        raise DataError(f"has {count} slots, but the --like file has only {len(times)}")
    return equal_shares(times, count)


def _freq_axis(layout: Layout, grid: Grid, freqs: Coordinates) -> Axis:
    count = len(layout.freqs)
    if len(freqs) % count:
        raise DataError(
            f"has {count} channels, and those of the --like file, {len(freqs)}, are no multiple"
        )
    if grid.descending and count > 1:
        raise DataError("has no frequencies, and those of the --like file descend")
    return replace(equal_shares(freqs, count), can_be_regridded=layout.freq_axis.can_be_regridded)


def described(layout: Layout, grids: Sequence[Grid]) -> Layout:
    """Fill in what the layout lacks. Slots, channels and stations are matched by their places."""
    grid = joined_grid(grids)
    layout = replace(layout, matrix=replace(layout.matrix, feeds=layout.matrix.feeds or grid.feeds))
    if not layout.has_dates and grid.times is not None:
        layout = replace(layout, time_axis=_time_axis(layout, grid.times))
    if not layout.has_frequencies and grid.freqs is not None:
        layout = replace(layout, freq_axis=_freq_axis(layout, grid, grid.freqs))
    if not layout.roster.named and (roster := grid.roster):
        if (count := len(layout.stations)) != len(roster.names):
            raise DataError(
                f"has {count} stations without names, but the --like file has {len(roster.names)}"
            )
        layout = replace(layout, roster=replace(roster, numbered=layout.roster.numbered))
    return layout
