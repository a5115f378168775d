"""Never move a solution further than its noise allows.

What a fit takes away must look like noise: in each cell, along each line, and in runs of samples.
Where it does not, the model has failed, and James and Stein's share of the residual goes back.
"""

from dataclasses import replace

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


def restrain(planes: Planes, surface: Surface) -> Surface:
    """Return the surface, moved back towards the data wherever they are not noise."""
    residual = planes.values - surface.mean
    valid = (planes.weights > 0)[:, None]
    noise = np.maximum(surface.noise, 1e-16).astype(residual.dtype)[:, None, None]
    precision = (planes.weights / noise)[:, None]
    squares = np.square(residual) * precision
    # The share of a cell's noise that the fit claims to remove: 1 less its leverage.
    expected = np.maximum(1 - surface.variance * precision, 0.02) * valid
    removed = _removable(squares, np.ones(()))

    # A spike has been given back already, and must not count against its neighbours.
    clipped = np.minimum(squares, float(excess_limit(1, CELL_SURPRISE)))
    by_line = divide(clipped.sum(2, keepdims=True), expected.sum(2, keepdims=True))
    np.minimum(removed, _removable(by_line, valid.sum(2, keepdims=True)), out=removed)
    sums = clipped.sum(3, keepdims=True)
    expected = expected.sum(3, keepdims=True)
    counts = valid.sum(3, keepdims=True)
    independent = surface.independent[:, None, None, None]
    by_run = np.ones_like(sums)
    for length in *RUNS, len(planes.x):
        starts = np.arange(0, len(planes.x), length)
        count = np.add.reduceat(counts, starts, 2)
        power = divide(np.add.reduceat(sums, starts, 2), np.add.reduceat(expected, starts, 2))
        share = _removable(power, count * independent)
        np.minimum(by_run, share.take(np.arange(len(planes.x)) // length, 2), out=by_run)
    np.minimum(removed, by_run, out=removed)

    kept = (1 - removed) * valid
    # An excess that is too small to give back may be signal all the same.
    doubt = np.hypot(ANISOTROPY, np.sqrt(8 / np.maximum(count * independent, 1)))
    missed = np.maximum(power - 1 - doubt, 0).astype(kept.dtype)
    variance = removed * surface.variance + divide(kept + missed * removed**2, precision)
    # A value is no further from the truth than its input was, plus its move.
    variance = np.minimum(variance, divide(1 + squares * removed**2, precision))
    return replace(
        surface,
        mean=surface.mean + kept * residual,
        variance=np.where(valid, variance, surface.variance),
    )
