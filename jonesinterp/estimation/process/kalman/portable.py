"""The recursions in NumPy, for an installation without a C compiler.

They run along the samples, so inside them those come first and the batch last. They carry the
covariance less its stationary value, which spares the process noise.
"""

from functools import lru_cache

import numpy as np

from jonesinterp.estimation.process.kernels import LEVEL_VARIANCE, SCORE_DOUBT, STATE, Kernels
from jonesinterp.geometry.arrays import AnyArray, Mask, Reals, Weights

_LEVEL = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) * LEVEL_VARIANCE


def _by_sample(array: AnyArray) -> AnyArray:
    return np.ascontiguousarray(array.T)


def evidence(
    kernels: Kernels, steps: Reals, values: Reals, weights: Weights, breaks: Mask
) -> tuple[Reals, Reals]:
    values, weights, breaks = map(_by_sample, (values, weights, breaks))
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
    for k, (step, value, weight) in enumerate(zip(steps, values, weights, strict=True)):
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
    return squares.transpose(2, 0, 1).astype(float), log_determinant.T


def _sandwich(outer: Reals, inner: Reals) -> Reals:
    """Return A M A^T for matrices (state, state, row)."""
    return np.einsum("ilr,klr->ikr", np.einsum("ijr,jlr->ilr", outer, inner), outer)


def smooth(
    kernels: Kernels, steps: Reals, values: Reals, weights: Weights, breaks: Mask
) -> tuple[Reals, Reals]:
    """Return the mean, and (kernel, 3, sample): the variance, the step and the spike score."""
    values, weights, breaks = (
        _by_sample(own.repeat(len(kernels) // len(own), 0)) for own in (values, weights, breaks)
    )
    samples, members, rows = values.shape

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
    variance, step_pull, step_stiffness, pull, stiffness = figures = np.empty((5, samples, rows))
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
    scores = np.square(figures[1::2]) / (np.abs(figures[2::2]) + SCORE_DOUBT)
    found = np.stack([variance.T, *scores.swapaxes(1, 2)], 1)
    return mean.T.astype(values.dtype), found.astype(values.dtype)
