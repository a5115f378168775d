"""The likelihood and the posterior of Gaussian processes, in time linear in the samples.

Series y go in, with their weights w and their kernels K. In units of the white variance, y has the
covariance C = K + 1 / w. A weight of 0 is a hole, and at a step the level is unknown again.

A Kalman filter and smoother do the work. They exist twice: `compiled` calls those in C, and
`portable` has the same in NumPy, for an installation without a compiler.

Other packages import only the package itself.
"""

from dataclasses import dataclass

import numpy as np

from jonesinterp import native
from jonesinterp.estimation.process.kalman import compiled, portable
from jonesinterp.estimation.process.kernels import Kernels
from jonesinterp.geometry.arrays import Coordinates, Mask, Reals, Weights


def _spacings(x: Coordinates) -> Reals:
    """Return the distance to each sample from the last, rounded so that equal ones share work."""
    return np.diff(x, prepend=x[0]).round(4)


def likelihood_terms(
    kernels: Kernels, x: Coordinates, values: Reals, weights: Weights, steps: Mask
) -> tuple[Reals, Reals]:
    """Return yᵀ C⁻¹ y, (row, series, kernel), and log det(w C), (row, kernel), for every kernel.

    values: (row, series, sample). weights, steps: (row, sample), which a row's series share.
    """
    recursion = compiled.likelihood_terms if native.library() else portable.likelihood_terms
    return recursion(kernels, _spacings(x), values, weights, steps)


def terms_of_each(
    kernels: Kernels, x: Coordinates, values: Reals, weights: Weights
) -> tuple[Reals, Reals]:
    """Return yᵀ C⁻¹ y and log det(w C), both (kernel), where each kernel has one series y.

    values, weights: (row, sample), without steps. Kernels share rows as they do in `smooth`.
    """
    recursion = compiled.terms_of_each if native.library() else portable.terms_of_each
    return recursion(kernels, _spacings(x), values[:, None], weights, np.zeros(weights.shape, bool))


@dataclass(frozen=True)
class Smoothed:
    """The posterior under each kernel, in units of the white variance."""

    mean: Reals  # (kernel, series, sample): K C⁻¹ y
    variance: Reals  # (kernel, sample): the diagonal of K - K C⁻¹ K
    # (kernel, sample), of the first series: (hᵀ C⁻¹ y)² / (hᵀ C⁻¹ h), which is the χ² of a feature
    # h. That is a step just before the sample, or a spike on it.
    step_score: Reals
    spike_score: Reals


def smooth(
    kernels: Kernels, x: Coordinates, values: Reals, weights: Weights, steps: Mask
) -> Smoothed:
    """Return each kernel's posterior, by the disturbance smoother of de Jong (1989).

    values: (row, series, sample). weights, steps: (row, sample). If one of these has n times fewer
    rows than there are kernels, n neighbouring kernels share each row.
    """
    recursion = compiled.smooth if native.library() else portable.smooth
    mean, figures = recursion(kernels, _spacings(x), values, weights, steps)
    variance, step_score, spike_score = figures.swapaxes(0, 1)
    return Smoothed(mean, np.maximum(variance, 0, out=variance), step_score, spike_score)
