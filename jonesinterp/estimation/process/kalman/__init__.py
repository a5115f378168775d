"""Likelihoods and posteriors of `Kernels` plus white noise, in time linear in the samples.

A weight of 0 is a hole. At a break, the level is unknown again.
"""

from dataclasses import dataclass

import numpy as np

from jonesinterp import native
from jonesinterp.estimation.process.kalman import compiled, portable
from jonesinterp.estimation.process.kernels import Kernels
from jonesinterp.geometry.arrays import Coordinates, Mask, Reals, Weights


def _steps(x: Coordinates) -> Reals:
    """Return the step before each sample, rounded so that equal ones share their matrices."""
    return np.diff(x, prepend=x[0]).round(4)


def evidence(
    kernels: Kernels, x: Coordinates, values: Reals, weights: Weights, breaks: Mask
) -> tuple[Reals, Reals]:
    """Return y^T C^-1 y and log det(W C), with C = K + 1 / W, for every kernel.

    values: (row, series, sample). weights, breaks: (row, sample), shared by a row's series.
    Returns (row, series, kernel) and (row, kernel).
    """
    recursion = compiled.evidence if native.library() else portable.evidence
    return recursion(kernels, _steps(x), values, weights, breaks)


@dataclass(frozen=True)
class Smoothed:
    """The posterior under each kernel, in units of the white noise."""

    mean: Reals  # (kernel, member, sample)
    variance: Reals  # (kernel, sample)
    # The log likelihood ratios, times 2, for a step before each sample and for a spike on it.
    step_score: Reals  # (kernel, sample), of the first member
    spike_score: Reals


def smooth(
    kernels: Kernels, x: Coordinates, values: Reals, weights: Weights, breaks: Mask
) -> Smoothed:
    """Return K C^-1 y and diag(K - K C^-1 K), by the disturbance smoother of de Jong (1989).

    values: (row, member, sample). weights, breaks: (row, sample). Each kernel has its own row of
    these, or else neighbouring kernels share one.
    """
    recursion = compiled.smooth if native.library() else portable.smooth
    mean, figures = recursion(kernels, _steps(x), values, weights, breaks)
    return Smoothed(mean, np.maximum(figures[:, 0], 0), figures[:, 1], figures[:, 2])
