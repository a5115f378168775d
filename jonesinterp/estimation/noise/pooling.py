"""Combine estimates of the noise: over a station's components, and then over the stations.

Signal can only raise an estimate, and only too high an estimate does harm, since it makes the fit
remove signal. Both ways of combining therefore lean towards the lowest.
"""

import numpy as np

from jonesinterp.estimation.noise.differences import NoiseEstimate
from jonesinterp.estimation.noise.significance import ANISOTROPY, ROUNDING_VARIANCE
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Mask, Reals, Weights
from jonesinterp.series.quantiles import MEDIAN_SQUARE


def agreement_with_lowest(estimates: NoiseEstimate, eligible: Mask) -> Weights:
    """Weigh each estimate, from 1 if it agrees with its station's lowest to 0 if it is far above.

    With l = log σ², its error e, and the lowest upper limit L = min(l + 2 e), the weight is
    2 - (l - L) / e, kept between 0 and 1. All arrays are (station, estimate).
    """
    eligible = eligible & (estimates.freedom > 0)
    logs = np.log(np.maximum(estimates.variance, ROUNDING_VARIANCE))
    error = np.hypot(estimates.log_error, ANISOTROPY)
    lowest_limit = np.where(eligible, logs + 2 * error, np.inf).min(1, keepdims=True)
    return np.where(eligible, np.clip(2 - (logs - lowest_limit) / error, 0, 1), 0)


def pooled(estimates: NoiseEstimate, weights: Weights) -> NoiseEstimate:
    """Reduce (station, estimate) to (station), as Σ w n σ² / Σ w n with degrees of freedom n."""
    freedom = weights * estimates.freedom
    total = freedom.sum(1)
    return NoiseEstimate(divide((freedom * estimates.variance).sum(1), total), total)


def pool_quietest(estimates: NoiseEstimate, eligible: Mask) -> NoiseEstimate:
    """Reduce (station, estimate) to (station), by pooling those that agree with the lowest."""
    return pooled(estimates, agreement_with_lowest(estimates, eligible))


def shrink_towards_peers(estimates: NoiseEstimate) -> Reals:
    """Return each station's σ², (station), moved towards the median of all stations.

    Let log σ² have the error e and lie d from the median, and let the stations' true levels have
    the variance s². A level above the median falls by d. One below it rises by d e² / (e² + s²).
    Neither moves by more than 2 e, so a well measured station keeps its own level.
    """
    known = (estimates.freedom > 0) & (estimates.variance > ROUNDING_VARIANCE)
    count = known.sum(0, keepdims=True)

    def median_of_known(values: Reals) -> Reals:
        ordered = np.sort(np.where(known, values, np.inf), 0)
        return np.take_along_axis(ordered, count // 2 % len(values), 0)

    logs = np.log(np.maximum(estimates.variance, ROUNDING_VARIANCE))
    to_median = median_of_known(logs) - logs
    error = estimates.log_error
    observed_spread = median_of_known(to_median**2) / MEDIAN_SQUARE
    true_spread = np.maximum(observed_spread - median_of_known(error**2), ANISOTROPY**2)
    fraction = np.where(to_median < 0, 1, error**2 / (error**2 + true_spread))
    move = np.clip(to_median * fraction, -2 * error, 2 * error)
    return estimates.variance * np.exp(np.where(known & (count > 2), move, 0))
