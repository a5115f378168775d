"""Allow in the errors for jitter that is too weak for the fit to keep.

Let a component have jitter of the variance J in every cell, beside noise of the variance N. No
estimate can then miss by less than J N / (J + N) at a sample, or by less than J in a hole. That can
be far more than the error of a long average, even where J is too small to show in any one series.
"""

import numpy as np

from jonesinterp.estimation.containers import PlaneFit, Planes
from jonesinterp.estimation.noise.differences import noise_along_lines
from jonesinterp.estimation.noise.significance import (
    ANISOTROPY,
    SIGNIFICANT_SIGMAS,
    keep_if_significant,
)
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Reals

SAMPLED_CELLS = 1024  # of a station, which tell J / N to a tenth
# Noise alone can raise one component above the rest by the `ANISOTROPY`, so less never counts.
SYSTEMATIC_ERROR = ANISOTROPY / SIGNIFICANT_SIGMAS


def jitter_ratios(planes: Planes, residuals: Reals, measured_noise: Reals) -> Reals:
    """Return J / N, (station, component), where it is significant in a station or in all together.

    It is the excess of a component's white variance over that of the quieter half of them.

    residuals: (station, component, sample, line), what the leading modes and the profile leave.
    measured_noise: (station), which may include some of the jitter.
    """
    shown = planes.shows_noise
    components = np.flatnonzero(shown.any(0))
    if len(components) < 2 or not (planes.sample_shape.is_white and planes.line_shape.is_white):
        return np.zeros(shown.shape)
    lines = np.s_[..., :: planes.weights[0].size // SAMPLED_CELLS + 1]
    white = noise_along_lines(residuals[lines], planes.weights[lines], planes.x)
    sizes = np.median(white.variance[:, components], 0)
    quieter = components[np.argsort(sizes, kind="stable")[: len(components) // 2]]
    # Where the fit has kept strong jitter, it leaves far less than the noise.
    least_noise = measured_noise / (1 + 2 * ANISOTROPY)
    noise = np.maximum(white.variance[:, quieter].mean(1), least_noise)[:, None]
    excess = (divide(white.variance, noise) - 1) * (shown & (noise > 0))
    error = white.log_error * np.sqrt(1 + 1 / len(quieter))
    # A median has π / 2 times the variance of a mean.
    error_of_all = np.median(error, 0) * np.sqrt(np.pi / 2 / len(error))
    of_each = keep_if_significant(excess, np.hypot(error, SYSTEMATIC_ERROR))
    of_all = keep_if_significant(np.median(excess, 0), np.hypot(error_of_all, SYSTEMATIC_ERROR))
    return np.maximum(np.maximum(of_each, np.minimum(of_all, excess + 2 * error)), 0) * shown


def raise_variances(planes: Planes, fit: PlaneFit, ratios: Reals) -> None:
    """Raise a fit's variances to the least that these `jitter_ratios` allow, in place."""
    stations, components = np.nonzero(ratios)
    jitter = (ratios[stations, components] * fit.noise[stations])[:, None, None]
    precision = divide(planes.weights[stations], fit.noise[stations, None, None])
    least = jitter / (1 + jitter * precision)
    fit.variance[stations, components] = np.maximum(fit.variance[stations, components], least)
