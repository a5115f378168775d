"""Never move a solution further than its noise allows.

What a fit takes away must look like noise: in each cell, along each line, and in runs of samples.
Where it does not, the model has failed, and James and Stein's share of the residual goes back.
"""

import numpy as np

from jonesinterp.estimation.noise import ANISOTROPY, excess_limit
from jonesinterp.estimation.planes import Planes, Surface
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Reals

CELL_SURPRISE = 9.0  # the bound is loose for one cell: this is 5 sigma
RUNS = 1, 8, 64  # samples


def _removable(power: Reals, count: Reals, surprise: float = CELL_SURPRISE) -> Reals:
    """Return the share of a residual to remove, given its mean square over `count` cells."""
    limit = (excess_limit(count, surprise) + 2 * ANISOTROPY).astype(power.dtype)
    inverse = 1 / np.maximum(power, 1)
    return np.asarray(np.clip(np.square(np.square(limit * inverse)), inverse, 1))


def _by_runs(
    sums: Reals, expected: Reals, counts: Reals, independent: Reals
) -> tuple[Reals, Reals]:
    """Judge each sample's sums, (station, component, sample), in runs of every length.

    Returns the share to remove, and the excess that is too small to give back but may be signal.
    """
    samples = sums.shape[2]
    removed = np.ones_like(sums)
    for length in *RUNS, samples:
        starts = np.arange(0, samples, length)
        total, due, count = (
            np.add.reduceat(own, starts, 2) if length > 1 else own
            for own in (sums, expected, counts)
        )
        power, count = divide(total, due), count * independent
        np.minimum(removed, _removable(power, count).repeat(length, 2)[..., :samples], out=removed)
    doubt = np.hypot(ANISOTROPY, np.sqrt(8 / np.maximum(count, 1)))
    return removed, np.maximum(power - 1 - doubt, 0).astype(sums.dtype)


def restrain(planes: Planes, surface: Surface) -> Surface:
    """Move the surface back towards the data wherever they are not noise, in place."""
    dtype = planes.values.dtype
    valid = planes.weights > 0
    precision = planes.weights / np.maximum(surface.noise, 1e-16).astype(dtype)[:, None, None]
    spike = float(excess_limit(1, CELL_SURPRISE))
    # Station by station, so that the arrays stay in the cache.
    sums, expected = np.empty((2, *planes.values.shape[:3]), dtype)
    by_line = np.empty((*planes.values.shape[:2], 1, len(planes.y)), dtype)
    squares = np.subtract(planes.values, surface.mean)
    for p, own in enumerate(squares):
        np.square(own, out=own)
        own *= precision[p]
        # A spike is given back on its own, and must not count against its neighbours.
        clipped = np.minimum(own, spike)
        # The share of a cell's noise that the fit claims to remove: 1 less its leverage.
        claimed = np.maximum(1 - surface.variance[p] * precision[p], 0.02) * valid[p]
        along, across = (np.ones(length, dtype) for length in own.shape[1:])
        sums[p], expected[p] = clipped @ across, claimed @ across
        by_line[p, :, 0] = divide(along @ clipped, along @ claimed)
    by_line = _removable(by_line, valid.sum(1)[:, None, None])
    counts = valid.sum(2, dtype=dtype)[:, None]
    by_run, missed = _by_runs(sums, expected, counts, surface.independent[:, None, None])

    for p, own in enumerate(squares):
        cell = divide(np.ones((), dtype), precision[p])
        doubts = missed[p, :, :, None]
        variance = surface.variance[p] + doubts * cell
        # A value is no further from the truth than its input was, plus its move.
        bound = (1 + own) * cell
        least = np.minimum(by_line[p].min((1, 2)), by_run[p].min(1))
        if len(held := np.flatnonzero((least < 1) | (own.max((1, 2)) > spike))):
            removed = np.minimum(by_line[p, held], by_run[p, held, :, None])
            far = np.nonzero(own[held] > spike)
            removed[far] = np.minimum(removed[far], _removable(own[held][far], np.ones(())))
            kept = (1 - removed) * valid[p]
            surface.mean[p, held] += kept * (planes.values[p, held] - surface.mean[p, held])
            variance[held] = (
                removed * surface.variance[p, held] + (kept + doubts[held] * removed**2) * cell
            )
            bound[held] = (1 + own[held] * removed**2) * cell
        np.copyto(surface.variance[p], np.minimum(variance, bound), where=valid[p])
    return surface
