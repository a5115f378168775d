"""Give each set of a file its share of another file's grids, for `regrid --like`."""

from collections.abc import Sequence

import numpy as np

from jonesinterp.coordinates import nearest
from jonesinterp.errors import DataError
from jonesinterp.formats.protocol import Grid, SolutionSet
from jonesinterp.geometry.kind import Array


def _union(axes: Sequence[Array | None]) -> Array | None:
    present = [axis for axis in axes if axis is not None]
    return np.unique(np.concatenate(present)) if present else None


def _distance(x: Array, targets: Array) -> Array:
    return np.asarray(np.abs(x[nearest(x, targets)] - targets))


def _window(own: SolutionSet, grids: Sequence[Grid]) -> Grid:
    """Find the spectral window that covers a set's: the nearest, or of equals its namesake."""

    def misfit(grid: Grid) -> tuple[float, bool]:
        freqs = own.layout.freqs if grid.freqs is None else grid.freqs
        outside = np.abs(own.layout.freqs - own.layout.freqs.clip(freqs[0], freqs[-1])).mean()
        return float(outside), not (
            grid.labels and own.labels and grid.labels.spw == own.labels.spw
        )

    return min(grids, key=misfit)


def _own_times(own: SolutionSet, sets: Sequence[SolutionSet], window: Grid, times: Array) -> Array:
    """Each time goes to one set of its spw: that of the same field if any, else the nearest."""
    rivals = [
        (s, s.labels) for s in sets if s.labels and own.labels and s.labels.spw == own.labels.spw
    ]
    costs = np.array([_distance(rival.layout.times, times) for rival, _ in rivals])
    if window.labels:
        costs += 1e12 * np.array([window.labels.fields != labels.fields[0] for _, labels in rivals])
    return np.asarray(times[costs.argmin(0) == [rival for rival, _ in rivals].index(own)])


def _own_freqs(own: SolutionSet, sets: Sequence[SolutionSet], window: Grid, freqs: Array) -> Array:
    """A grid without windows is shared out: each channel goes to the nearest spw."""
    if window.labels:
        return freqs
    least = np.min([_distance(other.layout.freqs, freqs) for other in sets], axis=0)
    return np.asarray(freqs[_distance(own.layout.freqs, freqs) <= least])


def match_grid(
    own: SolutionSet, sets: Sequence[SolutionSet], grids: Sequence[Grid]
) -> tuple[Array, Array, Grid]:
    """Return the times and frequencies for one of a file's sets, and the grid they are from."""
    if own.tiled:
        raise DataError("has no start time, so it cannot follow another file; use --time-step")
    if own.labels:
        window = _window(own, grids)
    else:
        window = Grid(_union([g.times for g in grids]), _union([g.freqs for g in grids]))
    times, freqs = own.layout.times, own.layout.freqs
    if window.times is not None and own.has_axes[0]:
        times = _own_times(own, sets, window, window.times) if own.labels else window.times
    if window.freqs is not None and own.has_axes[1]:
        shared = _own_freqs(own, sets, window, window.freqs) if own.labels else window.freqs
        freqs = shared if len(shared) else freqs
    return times, freqs, window
