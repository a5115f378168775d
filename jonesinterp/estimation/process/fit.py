"""Fit series, each with a mixture of Gaussian processes. This runs the package's other modules."""

import math
from dataclasses import fields, replace

import numpy as np

from jonesinterp.estimation.noise.significance import LEAST_VARIANCE
from jonesinterp.estimation.process.holes import (
    shrink_towards_straight_line,
    spread_steps_over_holes,
)
from jonesinterp.estimation.process.kernel_choice import (
    choose_kernels,
)
from jonesinterp.estimation.process.kernels import Kernels, candidates
from jonesinterp.estimation.process.likelihood import likelihoods_of
from jonesinterp.estimation.process.noise_level import noise_by_likelihood
from jonesinterp.estimation.process.posterior import Posteriors, StepScores
from jonesinterp.estimation.process.series import Series, SeriesFit
from jonesinterp.estimation.process.steps import find_steps
from jonesinterp.geometry.algebra import divide, masked
from jonesinterp.geometry.arrays import Mask, Reals
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.masks import count_samples

STEP_ROUNDS = 4  # at most; a large step hides smaller ones until it is fitted (tuned)


def candidates_for(series: Series) -> Kernels:
    """Return the candidate kernels for the span of the samples that have data.

    Under a window, a process that forgets itself within the window's length is as good as white.
    That is left to the noise and the jitter.
    """
    observed = series.x[series.weights.max((0, 1)) > 0]
    kernels = candidates(math.ceil(np.ptp(observed)) if len(observed) else 0)
    if series.shape.is_white:
        return kernels
    shortest = min(1 / series.shape.power, kernels.lengths.max())
    return kernels[np.flatnonzero((kernels.lengths >= shortest) | (kernels.variances == 0))]


def _fit_once(
    series: Series, shows_noise: Mask, noise_floor: Reals | None
) -> tuple[SeriesFit, StepScores]:
    """Fit with the steps that the series has so far, and score further ones."""
    kernels = candidates_for(series)
    likelihoods = likelihoods_of(series, kernels)
    noise = series.noise
    if noise_floor is not None:
        likeliest = noise_by_likelihood(series, likelihoods, kernels, shows_noise)
        noise = np.minimum(noise, np.maximum(noise_floor, likeliest))
    noise = np.maximum(noise, LEAST_VARIANCE)
    mixture = choose_kernels(likelihoods, kernels, noise)
    posteriors = Posteriors(series, kernels, mixture)
    return posteriors.averaged(noise, shows_noise, likelihoods.freedom), posteriors.step_scores(
        shows_noise
    )


def _fit_with_steps(series: Series, shows_noise: Mask, noise_floor: Reals | None) -> SeriesFit:
    """Fit, add the steps that the fit shows, and fit again the stations that have new ones."""
    fit, scores = _fit_once(series, shows_noise, noise_floor)
    for _ in range(STEP_ROUNDS):
        new_steps = find_steps(scores, series.weights > 0) & ~series.steps
        stations = new_steps.any((1, 2))
        if not stations.any():
            break
        if series.values.shape[1] == 1:
            # A single mode costs little, and its noise is measured against the other stations.
            stations = np.ones_like(stations)
        series = replace(series, steps=series.steps | new_steps)
        floor = None if noise_floor is None else noise_floor[stations]
        refit, new_scores = _fit_once(series.of_stations(stations), shows_noise[stations], floor)
        scores.step[stations], scores.spike[stations] = new_scores.step, new_scores.spike
        fit = replace(fit, steps=series.steps.copy())
        for field in fields(fit):
            getattr(fit, field.name)[stations] = getattr(refit, field.name)
    return fit


def fit_series(
    series: Series, shows_noise: Mask, *, noise_floor: Reals | None = None, with_steps: bool = False
) -> SeriesFit:
    """Return the posterior of y(x) = level + Matérn process + jitter + noise, for every series.

    shows_noise: (station, component), those that have the full noise.
    noise_floor: (station, mode). If it is given, the likelihood may lower σ², but not below this.
    with_steps: whether to look for steps, beside those that the series already has.
    """
    # The candidates are laid out for a series about 0, with a spacing of 1 and weights of 1.
    weights = series.weights[:, :, None]
    valid = series.weights > 0
    level = divide(np.vecdot(series.values, weights), weights.sum(3))[..., None]
    count = count_samples(valid)
    mean_weight = np.where(count, series.weights.sum(2) / np.maximum(count, 1), 1)
    mean_weight = mean_weight.astype(weights.dtype)
    standardised = replace(
        series,
        x=(series.x - series.x[0]) / typical_step(series.x[valid.any((0, 1))]),
        values=masked(series.values - level, weights > 0),
        weights=series.weights / mean_weight[:, :, None],
        noise=series.noise / mean_weight,
        fast_signal=None if series.fast_signal is None else series.fast_signal / mean_weight,
    )
    floor = None if noise_floor is None else noise_floor / mean_weight

    if with_steps:
        fit = _fit_with_steps(standardised, shows_noise, floor)
    else:
        fit, _ = _fit_once(standardised, shows_noise, floor)
    spread_steps_over_holes(fit, standardised)
    shrink_towards_straight_line(fit, standardised)
    return replace(fit, smooth=fit.smooth + level, noise=fit.noise * mean_weight)
