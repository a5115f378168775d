"""Likelihoods and posteriors of `Kernels` plus white noise, in time linear in the samples.

The recursions run along the samples, so here those come first and the batch last. They carry the
covariance less its stationary value, which spares the process noise. A weight of 0 is a hole. At a
break, the level is unknown again.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from jonesinterp.estimation.kernels import LEVEL_VARIANCE, STATE, Kernels
from jonesinterp.geometry.arrays import Coordinates, Mask, Reals, Weights

_LEVEL = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) * LEVEL_VARIANCE


def _steps(x: Coordinates) -> Reals:
    """Return the step before each sample, rounded so that equal ones share their matrices."""
    return np.asarray(np.diff(x, prepend=x[0]).round(4))


def evidence(
    kernels: Kernels, x: Coordinates, values: Reals, weights: Weights, breaks: Mask
) -> tuple[Reals, Reals]:
    """Return y^T C^-1 y and log det(W C), with C = K + 1 / W, for every kernel.

    values: (sample, series, row). weights, breaks: (sample, row), shared by a row's series.
    Returns (kernel, series, row) and (kernel, row).
    """
    count = len(kernels)
    _, series, rows = values.shape
    dtype = values.dtype
    # Kernels and rows come last, and arrays are reused: short loops and allocation cost the most.
    stationary = np.repeat(kernels.covariance_with_value().T[:, :, None], rows, 2)
    excess = np.tile(_LEVEL[:, :, None, None], (count, rows))
    spare = np.empty_like(excess)
    state, change = np.zeros((2, STATE, series, count, rows), dtype)
    squares, innovation = np.zeros((2, series, count, rows), dtype)
    log_determinant = np.zeros((count, rows))

    def by_kernel(matrices: Reals) -> Reals:
        return matrices.reshape(STATE**2, count, rows).swapaxes(0, 1)

    last = None
    has_break = np.asarray(breaks.any(1))
    for k, (step, value, weight) in enumerate(zip(_steps(x), values, weights, strict=True)):
        if step != last:
            last = step
            carry = kernels.transition(step)
            carry_both = np.einsum("cij,ckl->cikjl", carry, carry).reshape(count, STATE**2, -1)
            carry = np.repeat(carry.transpose(1, 2, 0)[:-1, :, :, None].astype(dtype), rows, 3)
        state[:-1] = np.einsum("ijcr,jscr->iscr", carry, state, out=change[:-1])  # the level stays
        np.matmul(carry_both, by_kernel(excess), out=by_kernel(spare))
        excess, spare = spare, excess
        if has_break[k]:
            excess[..., breaks[k]] += _LEVEL[:, :, None, None]
        column = excess[0] + stationary
        spread = 1 + weight * column[0]
        precision = weight / spread
        gain = column * precision
        excess -= np.multiply(gain[:, None], column, out=spare)
        np.subtract(value[:, None], state[0], out=innovation)
        state += np.multiply(gain.astype(dtype)[:, None], innovation, out=change)
        innovation *= innovation
        innovation *= precision.astype(dtype)
        squares += innovation
        log_determinant += np.log(spread)
    return squares.swapaxes(0, 1), log_determinant


@dataclass(frozen=True)
class Smoothed:
    """The posterior of each row, in units of the white noise."""

    mean: Reals  # (sample, member, row)
    variance: Reals  # (sample, row)
    # The log likelihood ratios, times 2, for a step before each sample and for a spike on it.
    step_score: Reals  # (sample, row), of the first member
    spike_score: Reals


def _sandwich(outer: Reals, inner: Reals) -> Reals:
    """Return A M A^T for matrices (state, state, row)."""
    return np.asarray(np.einsum("ilr,klr->ikr", np.einsum("ijr,jlr->ilr", outer, inner), outer))


def smooth(
    kernels: Kernels, x: Coordinates, values: Reals, weights: Weights, breaks: Mask
) -> Smoothed:
    """Return K C^-1 y and diag(K - K C^-1 K), by the disturbance smoother of de Jong (1989).

    Each row has its own kernel. values: (sample, member, row). weights, breaks: (sample, row).
    """
    samples, members, rows = values.shape
    steps = _steps(x)

    @lru_cache(maxsize=8)
    def transition(step: float) -> Reals:
        return np.ascontiguousarray(kernels.transition(step).transpose(1, 2, 0))

    stationary = kernels.covariance_with_value().T
    excess = np.tile(_LEVEL[:, :, None], rows)
    state = np.zeros((STATE, members, rows))
    columns = np.empty((samples, STATE, rows))
    precisions = np.empty((samples, rows))
    mean = np.empty(values.shape)
    has_break = np.asarray(breaks.any(1))
    for k, step in enumerate(steps):
        carry = transition(step)
        state = np.einsum("ijr,jmr->imr", carry, state)
        excess = _sandwich(carry, excess)
        if has_break[k]:
            excess[..., breaks[k]] += _LEVEL[:, :, None]
        column = columns[k] = excess[0] + stationary
        precisions[k] = weights[k] / (1 + weights[k] * column[0])
        gain = column * precisions[k]
        excess -= gain[:, None] * column
        mean[k] = state[0]
        state += gain[:, None] * (values[k] - state[0])

    # The gradient and the curvature of the later samples' log likelihood, in the state.
    gradient = np.zeros_like(state)
    curvature = np.zeros_like(excess)
    variance, pull, stiffness, step_pull, step_stiffness = np.empty((5, samples, rows))
    for k in reversed(range(samples)):
        column = columns[k]
        gain = column * precisions[k]
        residual = (values[k] - mean[k]) * precisions[k] - np.einsum("ir,imr->mr", gain, gradient)
        bent = np.einsum("ijr,jr->ir", curvature, column)
        later = np.einsum("ir,ir->r", bent, column)
        unseen = 1 / (1 + weights[k] * column[0])
        variance[k] = unseen * (column[0] - unseen * later)
        pull[k] = residual[0]
        stiffness[k] = precisions[k] * (1 + precisions[k] * later)
        gradient[0] += residual
        mean[k] += np.einsum("ir,imr->mr", column, gradient)
        bent *= precisions[k]
        curvature[0] -= bent
        curvature[:, 0] -= bent
        curvature[0, 0] += stiffness[k]
        step_pull[k] = gradient[0, 0] + gradient[3, 0]
        step_stiffness[k] = curvature[::3, ::3].sum((0, 1))
        back = transition(steps[k]).swapaxes(0, 1)
        gradient = np.einsum("ijr,jmr->imr", back, gradient)
        curvature = _sandwich(back, curvature)
    doubt = 100 / LEVEL_VARIANCE  # where the level is unknown anyway, a score is 0 / 0
    return Smoothed(
        mean,
        np.maximum(variance, 0),
        step_pull**2 / (np.abs(step_stiffness) + doubt),
        pull**2 / (np.abs(stiffness) + doubt),
    )
