"""Fit series as a common term, plus standing waves, plus a process of each station's own."""

from dataclasses import replace

import numpy as np

from jonesinterp.estimation.containers import Planes
from jonesinterp.estimation.noise.differences import noise_from_differences
from jonesinterp.estimation.plane.subtracted.common_term import common_term
from jonesinterp.estimation.plane.subtracted.ripples import find_ripples
from jonesinterp.estimation.process.fit import fit_series
from jonesinterp.estimation.process.series import Series, SeriesFit
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Mask, Reals
from jonesinterp.series.quantiles import median

RIPPLE_FREEDOM = 4  # two amplitudes and a period, and one more since they are fitted under a taper


def _fast_signal(series: Series, subtracted: Reals, shows_noise: Mask) -> Reals:
    """Return the σ², (station, mode), for which the subtracted terms would pass if they were noise.

    Those terms are real. Where they change from one channel to the next, as across the edges of
    narrow subbands, each station may have as much such structure again that is its own. This is the
    median over the stations, of the component that has the least.
    """
    fast_signal = np.zeros(series.noise.shape)
    for mode in range(fast_signal.shape[1]):
        sizes = noise_from_differences(
            subtracted[:, mode, None], series.weights[:, mode], series.x, shape=series.shape
        ).variance
        least = np.where(shows_noise, sizes, np.inf).min(1)
        fast_signal[:, mode] = median(least[np.isfinite(least)])
    return fast_signal


def fit_with_subtracted_terms(
    series: Series,
    planes: Planes,
    *,
    noise_floor: Reals | None = None,
    with_steps: bool,
    along_frequency: bool,
) -> SeriesFit:
    """Return the posterior of y = common term + ripples + process + noise.

    The first two are estimated and taken out, `fit_series` fits the rest, and they are put back
    with their variances. Only a series along frequency can have ripples.

    planes: those that the series come from.
    """
    shows_noise = planes.shows_noise
    common = common_term(series, planes, with_steps=with_steps, along_frequency=along_frequency)
    subtracted = common.mean
    ripple_counts = np.zeros(series.values.shape[:3])
    if along_frequency:
        ripples = find_ripples(replace(series, values=series.values - subtracted), shows_noise)
        subtracted, ripple_counts = subtracted + ripples.values, ripples.counts
    rest = replace(series, values=series.values - subtracted)
    if along_frequency and noise_floor is not None:
        rest = replace(rest, fast_signal=_fast_signal(series, subtracted, shows_noise))
    fit = fit_series(rest, shows_noise, noise_floor=noise_floor, with_steps=with_steps)
    per_freedom = divide(fit.noise, series.weights.sum(2))[:, :, None]
    # The common term was fitted under the upper limit to the noise, which may since have fallen.
    fallen = np.median(divide(fit.noise, series.noise), 0).clip(0, 1)[:, None, None]
    their_variance = (
        fallen * common.variance + (RIPPLE_FREEDOM * ripple_counts * per_freedom)[..., None]
    )
    return replace(fit, smooth=fit.smooth + subtracted, variance=fit.variance + their_variance)
