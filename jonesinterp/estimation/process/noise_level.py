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
from jonesinterp.estimation.process.kernel_choice import probabilities_with_shared_prior
from jonesinterp.estimation.process.kernels import Kernels
from jonesinterp.estimation.process.likelihood import Likelihoods
from jonesinterp.estimation.process.series import Series
from jonesinterp.geometry.arrays import Mask, Reals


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
    return np.stack(levels, 1)
