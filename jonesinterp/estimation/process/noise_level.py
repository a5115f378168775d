"""Estimate the noise from the kernels' likelihoods.

Differences between neighbours take all that changes fast for noise. A rough but real signal, such
as a bandpass with ripples, is better told apart by fitting it.
"""

import numpy as np

from jonesinterp.estimation.noise.differences import NoiseEstimate, noise_from_differences
from jonesinterp.estimation.noise.pooling import (
    agreement_with_lowest,
    pooled,
    shrink_towards_peers,
)
from jonesinterp.estimation.noise.significance import LOG_FALSE_ALARM
from jonesinterp.estimation.process.kernel_choice import probabilities_with_shared_prior
from jonesinterp.estimation.process.kernels import Kernels
from jonesinterp.estimation.process.likelihood import Likelihoods
from jonesinterp.estimation.process.series import Series
from jonesinterp.geometry.arrays import Mask, Reals

TWO_SIGMAS = 2.0  # as a log likelihood ratio, 2² / 2
# The levels that are tried for all stations together, as shares of the measured one: 10% apart.
TRIAL_LEVELS = np.geomspace(1e-2, 1, 48)


def has_one_component(shows_noise: Mask) -> bool:
    """Tell whether no station of (station, component) has more than one, as with scalar phases."""
    return bool(shows_noise.sum(1).max() == 1)


def _single_peaked(log_likelihoods: Reals) -> Reals:
    """Fill in the dips of log likelihoods along the last axis, and put their peak at 0.

    A level between those of two kernels on the ladder would fit as well as they do.
    """
    peak = log_likelihoods.max(-1, keepdims=True)
    rising = np.maximum.accumulate(log_likelihoods, -1)
    falling = np.maximum.accumulate(log_likelihoods[..., ::-1], -1)[..., ::-1]
    return rising - peak + (falling - peak)


def least_noise_of_array(
    series: Series, likelihoods: Likelihoods, allowed_kernels: Mask, shows_noise: Mask
) -> Reals:
    """Return the lowest σ² that fits all stations together, or 0 for a station that rules it out.

    With one component, noise on a smooth signal can pass for a random walk in any one station.
    So the stations' profile likelihoods of σ² are multiplied, and the lower 2σ limit is taken.
    Returns (station, mode).
    """
    only_component = np.arange(len(shows_noise)), slice(None), shows_noise.argmax(1)
    white_variance = likelihoods.white_variance[only_component][..., allowed_kernels, None]
    log_likelihood = likelihoods.log_likelihood[only_component][..., allowed_kernels, None]
    trials = np.median(series.noise, 0)[:, None] * TRIAL_LEVELS  # (mode, trial)
    by_kernel = log_likelihood - likelihoods.loss_at(white_variance / trials[:, None])
    log_likelihoods = _single_peaked(by_kernel.max(2))  # (station, mode, trial)
    # Any station may be an exception, so none can rule a level out alone.
    joint = np.logaddexp(log_likelihoods, -LOG_FALSE_ALARM)[shows_noise.any(1)].sum(0)
    lowest = (joint > joint.max(1, keepdims=True) - TWO_SIGMAS).argmax(1)
    modes = np.arange(len(trials))
    return trials[modes, lowest] * (lowest > 0) * (log_likelihoods[:, modes, lowest] > -TWO_SIGMAS)


def noise_by_likelihood(
    series: Series, likelihoods: Likelihoods, kernels: Kernels, shows_noise: Mask
) -> Reals:
    """Return σ², (station, mode), as the white variance v of the quietest components.

    For each component, log σ² = Σ P log v over the kernels, with their probabilities P. Rough
    kernels need next to no white variance, so any doubt about the kernel lowers the result.

    shows_noise: (station, component), those that have the full noise.
    """
    # A process that loses its memory from one sample to the next cannot be told from noise.
    allowed = (kernels.lengths > 1) | (kernels.variances == 0)
    probabilities = probabilities_with_shared_prior(
        likelihoods.log_likelihood - 1e3 * ~allowed, allowed.astype(likelihoods.dtype)
    )
    logs = np.log(likelihoods.white_variance)
    mean_log = (probabilities * logs).sum(3, keepdims=True)
    between_kernels = (probabilities * (logs - mean_log) ** 2).sum(3)
    freedom = 2 / (between_kernels + 2 / likelihoods.freedom[..., 0])
    levels = []
    for mode in range(series.weights.shape[1]):
        scatter = noise_from_differences(
            series.values[:, mode, None], series.weights[:, mode], series.x, shape=series.shape
        )
        estimate = NoiseEstimate(np.exp(mean_log[:, mode, :, 0]), freedom[:, mode])
        levels.append(
            shrink_towards_peers(pooled(estimate, agreement_with_lowest(scatter, shows_noise)))
        )
    noise = np.stack(levels, 1)
    if has_one_component(shows_noise) and len(shows_noise) > 2:
        return np.maximum(noise, least_noise_of_array(series, likelihoods, allowed, shows_noise))
    return noise
