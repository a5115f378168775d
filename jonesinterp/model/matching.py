"""Give each layout of a file its share of another file's grids, for `regrid --like`."""

from collections.abc import Sequence

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Reals
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.errors import DataError
from jonesinterp.model.grids import Grid, Labels, Target
from jonesinterp.model.layout import Layout


def _union(axes: Sequence[Coordinates | None]) -> Coordinates | None:
    present = [axis for axis in axes if axis is not None]
    return np.unique(np.concatenate(present)) if present else None


def _distance(x: Coordinates, targets: Coordinates) -> Reals:
    return np.asarray(np.abs(x[nearest(x, targets)] - targets))


def _covering_grid(freqs: Coordinates, spw: int, grids: Sequence[Grid]) -> Grid:
    """Find the grid that covers a spectral window: the nearest, or of equals its namesake."""

    def misfit(grid: Grid) -> tuple[float, bool]:
        theirs = freqs if grid.freqs is None else grid.freqs
        outside = np.abs(freqs - freqs.clip(theirs[0], theirs[-1])).mean()
        return float(outside), not (grid.labels and grid.labels.spw == spw)

    return min(grids, key=misfit)


def _own_times(
    own: Layout, spw: int, layouts: Sequence[Layout], labels: Labels | None, times: Coordinates
) -> Coordinates:
    """Each time goes to one layout of its spw: that of the same field if any, else the nearest."""
    rivals = {other: other.window for other in layouts if other.window and other.window.spw == spw}
    costs = np.array([_distance(rival.times, times) for rival in rivals])
    if labels:
        costs += 1e12 * np.array([labels.fields != window.field for window in rivals.values()])
    return np.asarray(times[costs.argmin(0) == list(rivals).index(own)])


def _own_freqs(own: Layout, layouts: Sequence[Layout], freqs: Coordinates) -> Coordinates:
    """A grid without windows is shared out: each channel goes to the nearest spw."""
    least = np.min([_distance(other.freqs, freqs) for other in layouts], axis=0)
    return np.asarray(freqs[_distance(own.freqs, freqs) <= least])


def match_grid(own: Layout, layouts: Sequence[Layout], grids: Sequence[Grid]) -> Target:
    """Return the target for one of a file's layouts."""
    if own.tiled:
        raise DataError("has no start time, so it cannot follow another file; use --time-step")
    if own.window:
        grid = _covering_grid(own.freqs, own.window.spw, grids)
    else:
        grid = Grid(_union([g.times for g in grids]), _union([g.freqs for g in grids]))
    times = own.times
    if grid.times is not None and own.has_axes[0]:
        times = grid.times
        if own.window:
            times = _own_times(own, own.window.spw, layouts, grid.labels, times)
    freqs = own.freqs
    if grid.freqs is not None and own.has_axes[1]:
        must_share = own.window and not grid.labels
        shared = _own_freqs(own, layouts, grid.freqs) if must_share else grid.freqs
        freqs = shared if len(shared) else freqs
    return Target(times, freqs, grid)
