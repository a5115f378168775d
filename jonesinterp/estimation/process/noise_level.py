"""Estimate the noise from the kernels' likelihoods.

Differences between neighbours take all that changes fast for noise. A rough but real signal, such
as a bandpass with ripples, is better told apart by fitting it.
"""

from dataclasses import replace

import numpy as np

from jonesinterp.estimation.noise.differences import NoiseEstimate, noise_from_differences
from jonesinterp.estimation.noise.pooling import (
    agreement_with_lowest,
    pooled,
    shrink_towards_peers,
)
from jonesinterp.estimation.noise.twins import twin_differences
from jonesinterp.estimation.process.kernels import Kernels
from jonesinterp.estimation.process.likelihood import Likelihoods, likelihoods_of
from jonesinterp.estimation.process.series import Series
from jonesinterp.estimation.process.shared_prior import probabilities_with_shared_prior
from jonesinterp.geometry.arrays import Mask, Reals

CAUTION_SIGMAS = 0.5  # how far the estimate lies below the mean, in its errors (tuned)
# However much of the white variance may be signal, this share of it counts as noise. No solution is
# exact, and so small a share causes no noticeable smoothing.
LEAST_NOISE_SHARE = 0.01


def _less_twins(series: Series, shows_noise: Mask) -> Series | None:
    """Return the `twin_differences` of series that have a single mode, if there are any."""
    if series.values.shape[1] > 1:
        return None
    differences = twin_differences(
        series.values[:, 0], series.weights[:, 0], series.noise[:, 0], shows_noise
    )
    if differences is None:
        return None
    return replace(
        series,
        values=differences.values[:, None],
        weights=differences.weights[:, None],
        steps=series.steps | series.steps[differences.twins],
    )


def noise_by_likelihood(
    series: Series, likelihoods: Likelihoods, kernels: Kernels, shows_noise: Mask
) -> Reals:
    """Return σ², (station, mode), as the white variance v of the quietest components.

    Over the kernels, by their probabilities, v has the mean m and the variance s². Too high a level
    removes signal, which is the worse fault. So with the error e = √log(1 + s² / m²) of log v, the
    estimate is m exp(-e / 2): any doubt about the kernel lowers it. So does the series'
    `fast_signal`, which is taken off. A station that has a twin is judged on their difference.

    shows_noise: (station, component), those that have the full noise.
    """
    if differences := _less_twins(series, shows_noise):
        series, likelihoods = differences, likelihoods_of(differences, kernels)
    # A process that loses its memory from one sample to the next cannot be told from noise.
    allowed = (kernels.lengths > 1) | (kernels.variances == 0)
    probabilities = probabilities_with_shared_prior(
        likelihoods.log_likelihood - 1e3 * ~allowed,
        allowed.astype(likelihoods.dtype),
        kernels.families(),
    )
    mean = np.vecdot(probabilities, likelihoods.white_variance)
    departures = likelihoods.white_variance / mean[..., None] - 1
    between_kernels = np.log1p(np.vecdot(probabilities, departures**2))
    lowered = mean * np.exp(-CAUTION_SIGMAS * np.sqrt(between_kernels))
    freedom = 2 / (between_kernels + 2 / likelihoods.freedom[..., 0])
    levels = []
    for mode in range(series.weights.shape[1]):
        scatter = noise_from_differences(
            series.values[:, mode, None], series.weights[:, mode], series.x, shape=series.shape
        )
        estimate = NoiseEstimate(lowered[:, mode], freedom[:, mode])
        levels.append(
            shrink_towards_peers(pooled(estimate, agreement_with_lowest(scatter, shows_noise)))
        )
    noise = np.stack(levels, 1)
    if series.fast_signal is None:
        return noise
    return np.maximum(noise - series.fast_signal, LEAST_NOISE_SHARE * noise)
