"""The Kalman filter and smoother in NumPy, for an installation without a C compiler.

At each sample, the filter carries the state m and its covariance P over the spacing with the
transition A, and then takes in the sample y with its weight w:

    m ← A m                         E ← A E Aᵀ
    c = P[0]                        p = w / (1 + w c[0])
    m ← m + p c (y - m[0])          E ← E - p c cᵀ

E is P less its stationary value, which spares adding the process noise. c is the covariance of the
state with the signal, and p is the precision of the innovation y - m[0].

The loops run along the samples, so in this module those come first and the rows last.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from jonesinterp.estimation.process.kernels import LEVEL_VARIANCE, SCORE_RIDGE, STATE, Kernels
from jonesinterp.geometry.arrays import AnyArray, Mask, Reals, Weights

# What an unknown level adds to P. The level is in the first and the last entry of the state.
_UNKNOWN_LEVEL = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) * LEVEL_VARIANCE


def _samples_first(array: AnyArray) -> AnyArray:
    return np.ascontiguousarray(array.T)


def likelihood_terms(
    kernels: Kernels, spacings: Reals, values: Reals, weights: Weights, steps: Mask
) -> tuple[Reals, Reals]:
    """Return yᵀ C⁻¹ y = Σ p (y - m[0])² and log det(w C) = Σ log(1 + w c[0]), for every kernel.

    values: (row, series, sample). weights, steps: (row, sample).
    Returns (row, series, kernel) and (row, kernel).
    """
    values, weights, steps = map(_samples_first, (values, weights, steps))
    count = len(kernels)
    _, series, rows = values.shape
    dtype = values.dtype
    # Kernels and rows come last, and arrays are reused: short loops and allocation cost the most.
    stationary = np.repeat(kernels.covariance_with_value().T[:, :, None], rows, 2)
    excess = np.tile(_UNKNOWN_LEVEL[:, :, None, None], (count, rows))
    spare = np.empty_like(excess)
    state, change = np.zeros((2, STATE, series, count, rows), dtype)
    squares, innovation = np.zeros((2, series, count, rows), dtype)
    log_determinant = np.zeros((count, rows))

    def by_kernel(matrices: Reals) -> Reals:
        return matrices.reshape(STATE**2, count, rows).swapaxes(0, 1)

    last_spacing = None
    has_step: Mask = steps.any(1)
    for k, (spacing, value, weight) in enumerate(zip(spacings, values, weights, strict=True)):
        if spacing != last_spacing:
            last_spacing = spacing
            matrices = kernels.transition(spacing)
            on_both_sides = np.einsum("cij,ckl->cikjl", matrices, matrices)
            on_both_sides = on_both_sides.reshape(count, STATE**2, -1)
            # The last entry of the state is the level, which stays as it is.
            on_state = np.repeat(
                matrices.transpose(1, 2, 0)[:-1, :, :, None].astype(dtype), rows, 3
            )
        state[:-1] = np.einsum("ijcr,jscr->iscr", on_state, state, out=change[:-1])
        np.matmul(on_both_sides, by_kernel(excess), out=by_kernel(spare))
        excess, spare = spare, excess
        if has_step[k]:
            excess[..., steps[k]] += _UNKNOWN_LEVEL[:, :, None, None]

        covariance = excess[0] + stationary
        inflation = 1 + weight * covariance[0]
        precision = weight / inflation
        kalman_gain = covariance * precision
        excess -= np.multiply(kalman_gain[:, None], covariance, out=spare)
        np.subtract(value[:, None], state[0], out=innovation)
        state += np.multiply(kalman_gain.astype(dtype)[:, None], innovation, out=change)
        innovation *= innovation
        innovation *= precision.astype(dtype)
        squares += innovation
        log_determinant += np.log(inflation)
    return squares.transpose(2, 0, 1).astype(float), log_determinant.T


def _sandwich(outer: Reals, inner: Reals) -> Reals:
    """Return A M Aᵀ, for matrices (state, state, row)."""
    return np.einsum("ilr,klr->ikr", np.einsum("ijr,jlr->ilr", outer, inner), outer)


@dataclass(frozen=True)
class _Filtered:
    """What the filter knew at each sample, before it took that sample in."""

    predictions: Reals  # m[0], (sample, series, row)
    covariances: Reals  # c, (sample, state, row)
    precisions: Reals  # p, (sample, row)


def _row_for_each_kernel(kernels: Kernels, *arrays: AnyArray) -> list[AnyArray]:
    """Repeat the rows that neighbouring kernels share, and put the samples first."""
    return [_samples_first(rows.repeat(len(kernels) // len(rows), 0)) for rows in arrays]


def _transitions(kernels: Kernels) -> Callable[[float], Reals]:
    """Return a function that gives the matrices A, (state, state, kernel), for a spacing."""

    @lru_cache(maxsize=8)
    def transition(spacing: float) -> Reals:
        return np.ascontiguousarray(kernels.transition(spacing).transpose(1, 2, 0))

    return transition


def _filter(
    kernels: Kernels, spacings: Reals, values: Reals, weights: Weights, steps: Mask
) -> _Filtered:
    """Run forwards, with one kernel for each row."""
    stationary, transition = kernels.covariance_with_value().T, _transitions(kernels)
    samples, series, rows = values.shape
    excess = np.tile(_UNKNOWN_LEVEL[:, :, None], rows)
    state = np.zeros((STATE, series, rows))
    filtered = _Filtered(
        np.empty(values.shape), np.empty((samples, STATE, rows)), np.empty((samples, rows))
    )
    has_step: Mask = steps.any(1)
    for k, spacing in enumerate(spacings):
        state = np.einsum("ijr,jmr->imr", transition(spacing), state)
        excess = _sandwich(transition(spacing), excess)
        if has_step[k]:
            excess[..., steps[k]] += _UNKNOWN_LEVEL[:, :, None]
        covariance = filtered.covariances[k] = excess[0] + stationary
        precision = filtered.precisions[k] = weights[k] / (1 + weights[k] * covariance[0])
        kalman_gain = covariance * precision
        excess -= kalman_gain[:, None] * covariance
        filtered.predictions[k] = state[0]
        state += kalman_gain[:, None] * (values[k] - state[0])
    return filtered


def terms_of_each(
    kernels: Kernels, spacings: Reals, values: Reals, weights: Weights, steps: Mask
) -> tuple[Reals, Reals]:
    """Return the sums of `likelihood_terms`, (kernel), with one series for each kernel."""
    values, weights, steps = _row_for_each_kernel(kernels, values, weights, steps)
    filtered = _filter(kernels, spacings, values, weights, steps)
    innovations = (values - filtered.predictions)[:, 0]
    squares = (filtered.precisions * innovations**2).sum(0)
    return squares, np.log1p(weights * filtered.covariances[:, 0]).sum(0)


def smooth(
    kernels: Kernels, spacings: Reals, values: Reals, weights: Weights, steps: Mask
) -> tuple[Reals, Reals]:
    """Return K C⁻¹ y, (kernel, series, sample), and the variance, the step score and the spike
    score, as (kernel, 3, sample).

    After the filter, a backward pass gathers the gradient g and the curvature H of the later
    samples' log likelihood, with respect to the state. The posterior mean is then m[0] + cᵀ g. A
    feature that moves the state by h has the score (hᵀ g)² / (hᵀ H h).
    """
    values, weights, steps = _row_for_each_kernel(kernels, values, weights, steps)
    samples, series, rows = values.shape
    transition = _transitions(kernels)
    filtered = _filter(kernels, spacings, values, weights, steps)
    mean = filtered.predictions
    gradient = np.zeros((STATE, series, rows))
    curvature: Reals = np.zeros((STATE, STATE, rows))
    variance, step_score, spike_score = figures = np.empty((3, samples, rows))
    for k in reversed(range(samples)):
        covariance, precision = filtered.covariances[k], filtered.precisions[k]
        explained_later = np.einsum("ir,imr->mr", covariance * precision, gradient)
        residual = (values[k] - mean[k]) * precision - explained_later  # entry k of C⁻¹ y
        curved = np.einsum("ijr,jr->ir", curvature, covariance)
        learnt_later = np.einsum("ir,ir->r", curved, covariance)
        remaining = 1 / (1 + weights[k] * covariance[0])  # of the variance, after this sample
        variance[k] = remaining * (covariance[0] - remaining * learnt_later)
        residual_variance = precision * (1 + precision * learnt_later)  # entry k, k of C⁻¹
        spike_score[k] = residual[0] ** 2 / (np.abs(residual_variance) + SCORE_RIDGE)

        gradient[0] += residual
        mean[k] += np.einsum("ir,imr->mr", covariance, gradient)
        curved *= precision
        curvature[0] -= curved
        curvature[:, 0] -= curved
        curvature[0, 0] += residual_variance
        # A step moves the level, which is in the first and the last entry of the state.
        level_gradient = gradient[0, 0] + gradient[3, 0]
        level_curvature = curvature[::3, ::3].sum((0, 1))
        step_score[k] = level_gradient**2 / (np.abs(level_curvature) + SCORE_RIDGE)

        backwards = transition(spacings[k]).swapaxes(0, 1)
        gradient = np.einsum("ijr,jmr->imr", backwards, gradient)
        curvature = _sandwich(backwards, curvature)
    return mean.T.astype(values.dtype), figures.transpose(2, 0, 1).astype(values.dtype, order="C")
