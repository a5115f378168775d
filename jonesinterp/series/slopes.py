"""The delays and rates of a batch of stations."""

import math

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Mask, Reals
from jonesinterp.series.masks import median, present, quantiles
from jonesinterp.series.packing import Packing, sampled_lines, take_each

SLOPE_CELLS = 2048  # enough for a slope, whose error the fits absorb
# Standard deviations, for a rate and for a delay. Every cable has a delay, so it takes less.
SURE = 4, 2


def lag_products(values: Gains, axis: int) -> Gains:
    """Sum conj(v[k]) v[k + 1] along time (axis 0) or frequency, over the lines and the elements.

    values: (..., element, station, time, frequency). Returns (..., station, step).
    """
    if axis == 0:
        return algebra.dot(values[..., :-1, :], values[..., 1:, :]).sum(-3)
    products = (values[..., :-1].conj() * values[..., 1:]).sum(-4)
    return np.ones(values.shape[-2], values.dtype) @ products


def _slope_of_uneven(products: Gains, steps: Reals) -> float:
    """Return the slope that explains one row's lag products; a steep alias only on strong
    evidence."""
    step = median(steps)
    trials = np.linspace(-3 * np.pi, 3 * np.pi, 385) / step
    # Flags on a regular grid leave few distinct steps.
    lengths, kinds = np.unique((steps[:512] / step).round(3), return_inverse=True)
    angles = np.outer(trials * step, lengths).astype(np.float32)
    fit = np.cos(angles) @ np.bincount(kinds, products[:512].real)
    fit += np.sin(angles) @ np.bincount(kinds, products[:512].imag)
    misfit = 1.005 - fit / np.abs(products[:512]).sum()  # the trials are 0.05 radians apart
    aliased = np.abs(trials) * step > np.pi
    slope = trials[(min(len(steps), 512) * np.log(misfit) + aliased * max(SURE) ** 2).argmin()]
    misses = np.angle(products * algebra.phasor(-slope * steps))
    return float(slope + (np.abs(products) * steps) @ misses / (np.abs(products) @ steps**2))


def _dominant_slopes(products: Gains, steps: Reals, sure: float) -> Reals:
    """Return the phase slope of each row of lag products, or 0 if a random walk could give it."""
    known = (products != 0) & (steps > 0)
    short = known & (steps <= 3 * quantiles(steps, known, 0.5).T)
    counts = np.count_nonzero(short, 1)
    (step,) = quantiles(steps, short, 0.5)
    regular = short & (np.abs(steps - step[:, None]) < 0.01 * step[:, None])
    slopes = algebra.divide(np.angle((products * regular).sum(1, dtype=complex)), step)
    for row in np.flatnonzero((np.count_nonzero(regular, 1) <= 0.9 * counts) & (counts > 1)):
        slopes[row] = _slope_of_uneven(products[row, short[row]], steps[row, short[row]])
    weights = np.abs(products) * short
    weights = algebra.divide(weights, weights.sum(1, keepdims=True))
    angles = np.angle(products)
    misses = algebra.wrap(angles - slopes[:, None] * steps).astype(angles.dtype)
    # Few samples agree by chance: this is the likelihood ratio of Student's t.
    before, after = (np.vecdot(weights, own**2) + 1e-12 for own in (angles, misses))
    evidence = (counts - 1) * np.log(before / after)
    # A slope within scans must also hold between them.
    against = ((np.cos(angles) - np.cos(misses)) * (known & ~short)).sum(1)
    return np.where((counts > 1) & (evidence > sure**2) & (against < 2), slopes, 0)


def slopes_along(values: Gains, valid: Mask, x: Coordinates, axis: int) -> Reals:
    """Return the phase slopes (..., station) along time (axis 0) or frequency.

    values: (..., element, station, time, frequency). valid: (station, time, frequency).
    """
    if len(x) < 3:
        return np.zeros((*values.shape[:-4], len(valid)))
    if valid[0].size >= 2 * SLOPE_CELLS:
        places = sampled_lines(valid, 1 - axis, math.ceil(SLOPE_CELLS / len(x)))
        values, valid = (take_each(own, places, 1 - axis) for own in (values, valid))
    samples = Packing(present(valid, axis), axis)
    products = lag_products(samples.packed(values), axis)
    rows = math.prod(products.shape[:-1]), -1 if products.size else 0
    steps = np.broadcast_to(samples.steps(x), products.shape).reshape(rows)
    return _dominant_slopes(products.reshape(rows), steps, SURE[axis]).reshape(products.shape[:-1])
