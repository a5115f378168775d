"""Krige phases that are known only up to whole turns.

The neighbours are taken in one at a time, the nearest first. Each one's phase is compared with what
the earlier ones predict for it. That difference x, the *innovation*, is far smaller than the
difference between two directions, and so seldom wraps. It then corrects the predictions of the
later neighbours and of the target, as in a Kalman filter. Without wraps this is ordinary kriging.

A Gaussian x of the variance σ² that does wrap tells less. The best linear estimate of it is then
wrap(x) c σ² / W, which explains the share c² σ² / W of its variance, with

    c = E[x wrap(x)] / σ² = -2 Σ_m (-1)^m exp(-m² σ² / 2),
    W = E[wrap(x)²] = π²/3 + 4 Σ_m (-1)^m exp(-m² σ² / 2) / m²

So as the sky gets rougher, the prediction tends to the nearest neighbour's phase.
"""

import numpy as np

from jonesinterp.directions.kriging import (
    LARGEST_VARIANCE,
    LEAST_VARIANCE,
    MODELS,
    StructureFunctions,
    Surroundings,
)
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Mask, Reals
from jonesinterp.model.layout import Layout

# Below this σ², half a turn is over 5.7 σ, so x does not wrap. Above it, so many terms of the sums
# give double precision.
NEVER_WRAPS = 0.3
TERMS = 16


def phases_about(values: Gains, base: Gains, layout: Layout) -> tuple[Reals, Gains]:
    """Return the phase φ = arg tr(Bᴴ G) of each group of gains G about a base B, and G exp(-iφ).

    Leakage has no phase to follow, so its φ is 0.
    """
    overlaps = algebra.inner(base, values, layout.kind)
    phasors = algebra.unit(overlaps * (not layout.leakage))
    return algebra.angle(phasors), values * phasors.conj()


def _effects_of_wrapping(variances: Reals) -> tuple[Reals, Reals]:
    """Return the module's factor c σ² / W, and the share c² σ² / W."""
    orders = np.arange(1, TERMS + 1)
    safe = np.maximum(variances, NEVER_WRAPS)
    terms = (-1.0) ** orders * np.exp(-np.multiply.outer(safe, orders**2) / 2)
    slope = -2 * terms.sum(-1)
    factor = slope * safe / (np.pi**2 / 3 + 4 * (terms / orders**2).sum(-1))
    return factor, factor * slope


def _design_filter(
    around: Surroundings, patterns: Mask, models: Reals, wrapping_scales: Reals
) -> tuple[Reals, Reals]:
    """Return how far each innovation moves each point, and the target's variance at s = 1.

    They are (neighbour, point, case) and (case). The *points* are the neighbours and then the
    target. A *case* is a station with a pattern of flags, and has one row in the other arguments.
    Two points differ by D_ij = r_ijᵅ plus their nuggets in the mean square. Relative to the first
    valid neighbour a, their phases have the covariance (D_ia + D_ja - D_ij) / 2.

    wrapping_scales: the scale s in radians², or 0 if the phases are unwrapped.
    """
    count = len(around.neighbours)
    distances = np.zeros((count + 1, count + 1))
    distances[:-1, :-1] = around.between
    distances[-1, :-1] = distances[:-1, -1] = around.to_target
    exponents, nuggets = models.T[:, :, None, None]
    is_noisy = 1.0 * (np.arange(count + 1) < count)  # the target stands for the truth
    noise = nuggets * np.add.outer(is_noisy, is_noisy) * (1 - np.eye(count + 1))
    differences = distances**exponents + noise  # (case, point, point)
    to_first = differences[np.arange(len(patterns)), patterns.argmax(1)]
    covariance = (to_first[:, :, None] + to_first[:, None] - differences) / 2

    corrections = np.zeros((count, count + 1, len(patterns)))
    for k in range(1, count):
        variance = np.maximum(covariance[:, k, k], 0)
        factor, share = _effects_of_wrapping(variance * wrapping_scales)
        regression = algebra.divide(covariance[:, k], variance[:, None]) * patterns[:, k, None]
        corrections[k] = regression.T * factor
        covariance -= share[:, None, None] * regression[:, :, None] * covariance[:, None, k]
    return corrections, np.maximum(covariance[:, -1, -1], LEAST_VARIANCE)


def krige_phases(
    phases: Reals, around: Surroundings, functions: StructureFunctions, is_unwrapped: Mask
) -> tuple[Reals, Reals]:
    """Return the target's phase and its variance, each (group, station, time, frequency).

    phases: the neighbours', along one more axis in front. They and the result are relative to the
    first valid neighbour. is_unwrapped: (station), those whose whole turns are known.
    """
    stations = len(is_unwrapped)
    codes = around.pattern_of_cell * stations + np.arange(stations)[:, None, None]
    is_used = np.bincount(codes.ravel()) > 0
    pattern, station = np.divmod(np.flatnonzero(is_used), stations)
    case_of_cell = (np.cumsum(is_used) - 1)[codes]
    scales = functions.scales[station]
    corrections, variance = _design_filter(
        around,
        around.patterns[pattern],
        MODELS[functions.models[station]],
        np.minimum(scales, LARGEST_VARIANCE) * ~is_unwrapped[station],
    )
    corrections = corrections.astype(phases.dtype)
    predicted = np.zeros((len(phases) + 1, *phases.shape[1:]), phases.dtype)
    for k in range(1, len(phases)):
        innovation = phases[k] - predicted[k]
        innovation = np.where(is_unwrapped[:, None, None], innovation, algebra.wrap(innovation))
        predicted[k + 1 :] += corrections[k, k + 1 :].take(case_of_cell, 1) * innovation
    return predicted[-1], (variance * scales)[case_of_cell]
