"""Regress the slope and the curvature across the band on its mean, and take that part out.

An ionospheric phase goes with 1 / frequency, so all three leading modes change in proportion.
With that part taken from the others, they are much smoother, and can be averaged for longer.
"""

import numpy as np

from jonesinterp.estimation.noise.significance import ROUNDING_VARIANCE, keep_if_significant
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Reals, Weights
from jonesinterp.series.masks import padded

# Taking out a shear may raise the power of a mode's differences by this factor at most (tuned).
MOST_ROUGHENING = 1.05
FEWEST_DIFFERENCES = 4


def _soft_below(value: Reals, limit: float) -> Reals:
    """Return 1 up to 0.01 below the limit, and 0 above it. The ramp between keeps the rounding of
    the value from switching a result."""
    return np.clip(100 * (limit - value), 0, 1)


def shear_of(coefficients: Reals, weights: Weights) -> Reals:
    """Return the slope sₖ of the regression cₖ(x) = sₖ c₀(x) + a constant, where it is significant.

    coefficients: (station, mode, component, sample). weights: (station, mode, sample).
    Returns (station, mode, component, 1), which is 0 for the first mode.
    """
    first, others = coefficients[:, :1], coefficients[:, 1:]
    weights = weights[:, 1:, None]
    total_weight = weights.sum(3)
    centred = first - divide(np.vecdot(first, weights), total_weight)[..., None]
    spread = np.vecdot(centred**2, weights)
    spread *= spread > ROUNDING_VARIANCE * total_weight  # a constant's slope would overflow
    slope = divide(np.vecdot(centred * weights, others), spread)

    # Any two smooth curves seem related, so the relation must hold from sample to sample too.
    pair_weights = np.minimum(weights[..., 1:], weights[..., :-1])
    pairs = (pair_weights > 0).sum(3)
    roughness_before = np.vecdot(pair_weights, np.diff(others) ** 2)
    roughness_after = np.vecdot(pair_weights, np.diff(others - slope[..., None] * first) ** 2)
    error = np.sqrt(divide(roughness_after, 2 * pairs * spread))
    holds = _soft_below(divide(roughness_after, roughness_before), MOST_ROUGHENING)
    slope = keep_if_significant(slope, error) * holds * (pairs >= FEWEST_DIFFERENCES)
    return padded(slope.astype(coefficients.dtype), 1, 0, axis=1)[..., None]
