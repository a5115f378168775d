"""The tests by which the estimator tells a real effect from chance."""

import numpy as np

from jonesinterp.geometry.arrays import Reals

# A variance below this is that of a constant: it is (3e-7)², the rounding of single precision.
ROUNDING_VARIANCE = 1e-13
LEAST_VARIANCE = ROUNDING_VARIANCE * 1e-3  # stands in for 0 in a logarithm or a denominator
# The rms of the log ratio between two components' noise variances (tuned). It covers the
# 1 / stations by which phases and amplitudes differ, and matrices that are not quite unitary.
ANISOTROPY = 0.15
SIGNIFICANT_SIGMAS = 3  # an effect of this many standard errors arises by chance in 0.3% of tests
LOG_FALSE_ALARM = 7.0  # a χ² test then has at most exp(-7) = 0.1% of false alarms


def keep_if_significant(effect: Reals, error: Reals | float) -> Reals:
    """Shrink an estimate d with the standard error e to d max(1 - (3 e / d)², 0).

    This is Breiman's garrote. Like a test at 3σ it gives 0 for an insignificant effect, but it is
    continuous, so no result jumps when its input is rounded.
    """
    return effect * np.maximum(1 - (SIGNIFICANT_SIGMAS * error) ** 2 / (effect**2 + 1e-30), 0)


def mean_square_limit(count: Reals | float, log_false_alarm: float = LOG_FALSE_ALARM) -> Reals:
    """Return 1 + 2 √(t / n) + 2 t / n, for a count n and t = `log_false_alarm`.

    The mean square of n standard normal variables exceeds that with a probability of at most
    exp(-t) (Laurent and Massart, 2000).
    """
    ratio = log_false_alarm / np.maximum(count, 1e-9)
    return 1 + 2 * np.sqrt(ratio) + 2 * ratio
