"""Give solutions the times, frequencies and names that they lack, from the `--like` file."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jonesinterp.geometry.arrays import Coordinates
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.errors import DataError
from jonesinterp.model.grids import Grid, joined_grid
from jonesinterp.model.layout import Layout


def lacks(layout: Layout) -> list[str]:
    known = {"times": layout.has_dates, "frequencies": layout.has_frequencies}
    return [what for what, has in (known | {"station names": layout.named}).items() if not has]


def _times(layout: Layout, times: Coordinates) -> Coordinates:
    if layout.tiled:
        return layout.times + times[0] - typical_step(times) / 2 * (len(times) > 1)
    if (count := len(layout.times)) > len(times):
        raise DataError(f"has {count} slots, but the --like file has only {len(times)}")
    intervals = np.split(times, [len(times) * k // count for k in range(1, count)])
    return np.array([interval.mean() for interval in intervals])


def _frequencies(layout: Layout, grid: Grid, freqs: Coordinates) -> Coordinates:
    count = len(layout.freqs)
    if len(freqs) % count:
        raise DataError(
            f"has {count} channels, and those of the --like file, {len(freqs)}, are no multiple"
        )
    if grid.descending and count > 1:
        raise DataError("has no frequencies, and those of the --like file descend")
    return freqs.reshape(count, -1).mean(1)


def described(layout: Layout, grids: Sequence[Grid]) -> Layout:
    """Fill in what the layout lacks. Slots, channels and stations are matched by their places."""
    grid = joined_grid(grids)
    layout = replace(layout, feeds=layout.feeds or grid.feeds)
    if not layout.has_dates and grid.times is not None:
        layout = replace(
            layout,
            times=_times(layout, grid.times),
            tiled=False,
            has_axes=(True, layout.has_axes[1]),
            indexed=(False, layout.indexed[1]),
        )
    if not layout.has_frequencies and grid.freqs is not None:
        freqs = _frequencies(layout, grid, grid.freqs)
        layout = replace(layout, freqs=freqs, indexed=(layout.indexed[0], False))
    if not layout.named and (roster := grid.roster):
        if (count := len(layout.stations)) != len(roster.names):
            raise DataError(
                f"has {count} stations without names, but the --like file has {len(roster.names)}"
            )
        layout = replace(layout, stations=roster.names, positions=roster.positions, named=True)
    return layout
