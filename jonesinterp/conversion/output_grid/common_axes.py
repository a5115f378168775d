"""Make one axis of time or frequency that can stand for several."""

from collections.abc import Iterator, Sequence

import numpy as np

from jonesinterp.geometry.arrays import Coordinates
from jonesinterp.model.axes import Axis
from jonesinterp.model.coordinates import nearest, typical_step

SAME_PLACE = 1e-3  # of a step
MOST_REFINED = 8  # times; a finer even axis would be far longer than an uneven one


def refinements(x: Coordinates) -> Iterator[Coordinates]:
    """Yield an axis, and then that axis with each cell cut into 2, 3 and more equal parts."""
    steps = np.diff(x, prepend=-np.inf, append=np.inf)
    widths = np.minimum(steps[:-1], steps[1:]).clip(max=typical_step(x) * (len(x) > 1))
    for count in range(1, MOST_REFINED + 1):
        yield np.unique(x[:, None] + widths[:, None] * ((np.arange(count) + 0.5) / count - 0.5))


def joined_axis(axes: Sequence[Coordinates]) -> Coordinates:
    """Merge the samples of several axes that lie within half a step, as windows' slots do."""
    x = np.sort(np.concatenate(axes))
    half = min((np.diff(axis).min() for axis in axes if len(axis) > 1), default=np.inf) / 2
    starts = [0]
    reach = half * (1 - SAME_PLACE)
    while (following := int(x.searchsorted(x[starts[-1]] + reach, "right"))) < len(x):
        starts.append(following)
    counts = np.diff([*starts, len(x)])
    return x[starts] + np.add.reduceat(x - np.repeat(x[starts], counts), starts) / counts


def _keeps_borders(x: Coordinates, axis: Axis) -> bool:
    """Tell whether, at both ends of each cell of an axis, the nearest of x lies in that cell."""
    starts, ends = axis.edges.T
    inset = np.minimum(SAME_PLACE * typical_step(x), (ends - starts) / 2)
    borders = axis.borders
    return all(
        np.array_equal(borders.searchsorted(x[nearest(x, points)]), borders.searchsorted(points))
        for points in (starts + inset, ends - inset)
    )


def common_axis(axes: Sequence[Axis]) -> Coordinates:
    """Return an axis whose nearest sample lies, for any point, in the same cell of every axis.

    That is the finest of them if its cells nest in the others', or else an even refinement of it.
    Failing both, it has a pair of samples around every edge of a cell.
    """
    finest = max((axis.centres for axis in axes), key=len)
    if len(finest) == 1:
        return finest
    for x in refinements(finest):
        if all(_keeps_borders(x, axis) for axis in axes):
            return x
    several = [axis for axis in axes if len(axis.centres) > 1]
    edges = np.unique(np.concatenate([[*axis.borders, *axis.span] for axis in several]))
    edges = edges[np.diff(edges, prepend=-np.inf) > SAME_PLACE * typical_step(finest)]
    near = np.diff(edges).min() / 4
    return np.union1d(edges[1:] - near, edges[:-1] + near)
