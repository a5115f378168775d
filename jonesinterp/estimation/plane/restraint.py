"""Never move a solution further than its noise allows.

What a fit takes away must look like noise: in each cell, along each line, and in runs of samples.
Where it does not, the model has failed, and James and Stein's share of the residual goes back.
"""

import numpy as np

from jonesinterp.estimation.noise.level import ANISOTROPY, excess_limit
from jonesinterp.estimation.planes import Planes, Surface
from jonesinterp.geometry.algebra import divide, matmul
from jonesinterp.geometry.arrays import Reals, Weights
from jonesinterp.model.tiles import CACHED_CELLS
from jonesinterp.runtime.workspace import split
from jonesinterp.series.masks import clipped
from jonesinterp.series.packing import times_each

CELL_SURPRISE = 9.0  # the bound is loose for one cell: this is 5 sigma
RUNS = 1, 8, 64  # samples


def _removable(power: Reals, count: Reals, surprise: float = CELL_SURPRISE) -> Reals:
    """Return the share of a residual to remove, given its mean square over `count` cells."""
    limit = (excess_limit(count, surprise) + 2 * ANISOTROPY).astype(power.dtype)
    inverse = 1 / np.maximum(power, 1)
    return clipped(np.square(np.square(limit * inverse)), inverse, 1)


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


def _restrain_few(values: Reals, weights: Weights, surface: Surface) -> None:
    dtype = values.dtype
    valid = (weights > 0)[:, None]
    precision = times_each(weights, 1 / np.maximum(surface.noise, 1e-16))[:, None]
    spike = float(excess_limit(1, CELL_SURPRISE))
    residuals = values - surface.mean
    squares = np.square(residuals)
    squares *= precision
    # A spike is given back on its own, and must not count against its neighbours.
    capped = np.minimum(squares, spike)
    # The share of a cell's noise that the fit claims to remove: 1 less its leverage.
    claimed = np.maximum(1 - surface.variance * precision, 0.02)
    claimed *= valid.astype(dtype)
    along, across = (np.ones((length, 1), dtype) for length in values.shape[2:])
    by_line = _removable(divide(along.T @ capped, along.T @ claimed), valid.sum(2, keepdims=True))
    sums, expected, counts = (matmul(own, across)[..., 0] for own in (capped, claimed, valid))
    by_run, missed = _by_runs(sums, expected, counts, surface.independent[:, None, None])

    cell = divide(np.ones((), dtype), precision)
    doubts = missed[..., None]
    variance = surface.variance + doubts * cell
    least = np.minimum(by_line.min((2, 3)), by_run.min(2))
    if (held := (least < 1) | (squares.max((2, 3)) > spike)).any():
        owners = np.nonzero(held)[0]
        own = squares[held]
        removed = np.minimum(by_line[held], by_run[held][..., None])
        far = own > spike
        removed[far] = np.minimum(removed[far], _removable(own[far], np.ones(())))
        kept = (1 - removed) * valid[owners, 0]
        surface.mean[held] += kept * residuals[held]
        added = (kept + doubts[held] * removed**2) * cell[owners, 0]
        variance[held] = removed * surface.variance[held] + added
        squares[held] = own * removed**2
    # A value is no further from the truth than its input was, plus its move.
    squares += 1
    squares *= cell
    np.minimum(variance, squares, out=variance)
    np.copyto(surface.variance, variance, where=valid)


def restrain(planes: Planes, surface: Surface) -> Surface:
    """Move the surface back towards the data wherever they are not noise, in place."""
    for few in split(len(planes.values), CACHED_CELLS // planes.weights[0].size):
        _restrain_few(planes.values[few], planes.weights[few], surface.of_stations(few))
    return surface
