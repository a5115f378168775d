"""Fit series with a random process each, averaged over the kernels by their marginal likelihood.

A series is level + Matérn process + white jitter + noise. The jitter is whatever is white beyond
the noise: it is signal, so it is kept. Stations lend each other their kernels as a prior, which
matters for short series. A step makes the level unknown again, and a spike is a step each way.
"""

import math
from dataclasses import fields, replace

import numpy as np

from jonesinterp.estimation.noise.level import ROUNDING
from jonesinterp.estimation.process import kalman
from jonesinterp.estimation.process.evidence import (
    Mixture,
    evidence_for,
    likeliest_kernels,
    noise_by_likelihood,
)
from jonesinterp.estimation.process.kernels import candidates
from jonesinterp.estimation.process.series import Series, SeriesFit
from jonesinterp.geometry.algebra import divide, masked
from jonesinterp.geometry.arrays import Coordinates, Mask, Reals
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.masks import next_valid, previous_valid

# A prediction's variance is as uncertain as its kernel: Student's t gives 2 for a scale alone, and
# the roughness and the length each count the same.
KERNEL_FREEDOM = 6
BREAK_SCORE = 28.0  # chi-squared of one degree of freedom: a false alarm in 10^7 samples
BREAK_ROUNDS = 4


def _averaged(
    series: Series, result: kalman.Smoothed, mixture: Mixture, count: Reals, hidden: Reals
) -> tuple[Reals, Reals, Reals]:
    """Return the mean without the jitter, its variance and its degrees of freedom.

    hidden: like the shares, the noise that a kernel's white level leaves out.
    """
    dtype = series.values.dtype
    shares, white, jitter = mixture.shares, mixture.white, mixture.jitter
    means = result.mean.reshape(*shares.shape, -1)
    spread = result.variance.reshape(*shares.shape, -1)
    weights = series.weights[:, :, None, None]
    seen = weights > 0

    def mixed(at_samples: Reals, in_holes: Reals, terms: Reals) -> Reals:
        both = np.stack([at_samples, in_holes], 3).astype(dtype) @ terms
        both = both.reshape(*both.shape[:4], -1, seen.shape[-1])
        return np.where(seen, both[:, :, :, 0], both[:, :, :, 1])

    def total(terms: Reals) -> Reals:
        return (shares * terms).sum(3).astype(dtype)[..., None, None]

    # At a sample, a kernel that keeps the residual as jitter has no say in the rest.
    say = shares * (1 - jitter + 1e-12)
    smooth = mixed(say / say.sum(3, keepdims=True), shares, means)
    disagreement = np.square(means[..., : seen.shape[-1]] - smooth[:, :, :, :1])
    in_holes = white * (1 + KERNEL_FREEDOM / np.maximum(count, 1))
    variance = mixed(shares * white * (1 - jitter) ** 2, shares * in_holes, spread)
    variance += mixed(shares * (1 - jitter) ** 2, shares, disagreement)
    unit_noise = divide(np.ones((), dtype), weights)
    variance += total(white * jitter * (1 - jitter)) * unit_noise + total(in_holes * jitter) * ~seen
    if hidden.any():
        kept = jitter.astype(dtype)[..., None]
        leverage = np.square(kept + (1 - kept) * spread * weights)
        variance += (shares * hidden).astype(dtype)[..., None, :] @ leverage * unit_noise
    freedom = jitter * seen.sum(4) + (1 - jitter) * np.vecdot(spread, weights)
    return smooth, variance, (shares * freedom).sum(3)


def _fit(series: Series, floor: Reals | None, usable: Mask) -> tuple[SeriesFit, Reals, Reals]:
    """Fit with the given breaks. Also returns the scores of steps and spikes, as `breaks` is."""
    observed = series.x[series.weights.any((0, 1))]
    # With one component, only the kernel tells signal from noise, so it must fit closely.
    is_alone = floor is not None and usable.sum(1).max() == 1
    kernels = candidates(math.ceil(np.ptp(observed)) if len(observed) else 0, fine=bool(is_alone))
    found = evidence_for(series, kernels)
    noise = series.noise
    if floor is not None:
        noise = np.minimum(
            noise, np.maximum(floor, noise_by_likelihood(series, found, kernels, usable))
        )
    noise = np.maximum(noise, ROUNDING * 1e-3)
    mixture = likeliest_kernels(found, kernels, noise, correlated=series.correlated)
    *_, members, samples = series.values.shape
    result = kalman.smooth(
        kernels[mixture.kernels.ravel()],
        series.x,
        series.values.reshape(-1, members, samples),
        series.weights.reshape(-1, samples),
        series.breaks.reshape(-1, samples),
    )
    dtype = series.values.dtype
    shares = mixture.shares
    counted = usable[:, None, :, None]
    # A rough process can hide the noise from the likelihood, but the noise is there.
    hidden = np.maximum(noise[:, :, None, None] - mixture.white, 0) * counted
    smooth, variance, freedom = _averaged(series, result, mixture, found.count, hidden)
    has_momentum = ((kernels.orders > 1) & (kernels.lengths > 1))[mixture.kernels]
    fit = SeriesFit(
        smooth,
        np.vecdot(shares, mixture.jitter).astype(dtype)[..., None, None],
        variance,
        freedom,
        np.vecdot(shares, has_momentum).astype(dtype)[..., None],
        noise,
        series.breaks,
    )
    per_noise = (shares / mixture.white * counted).astype(dtype)[..., None, :]
    step, spike = (
        (per_noise @ scores.reshape(*shares.shape, -1))[..., 0, :].max(2)
        for scores in (result.step_score, result.spike_score)
    )
    return fit, step, spike


def _new_breaks(step: Reals, spike: Reals, valid: Mask) -> Mask:
    """Break at each significant peak of the scores, (station, mode, sample)."""
    score = np.maximum(step, spike) * valid
    # A step raises the scores around it, so a peak must stand above its whole run of them.
    significant = score > BREAK_SCORE
    if not significant.any():
        return significant
    quiet = (score < BREAK_SCORE / 4) & valid
    quiet[..., 0] = True
    runs = np.cumsum(quiet).reshape(score.shape) - 1
    peaks = significant & (score == np.maximum.reduceat(score.ravel(), np.flatnonzero(quiet))[runs])
    breaks = peaks.copy()
    for *row, at in np.argwhere(peaks & (spike > step)):
        later = np.flatnonzero(valid[*row, at + 1 :])
        breaks[*row, at + 1 + later[:1]] = True
    return breaks & (np.cumsum(valid, 2) > 1)


def _spread_steps(fit: SeriesFit, valid: Mask) -> None:
    """A step after a hole may lie anywhere in it."""
    for p, mode, at in np.argwhere(fit.breaks[..., 1:] & ~valid[..., :-1]):
        known = np.flatnonzero(valid[p, mode, : at + 1])
        hole = slice(known[-1] + 1 if len(known) else at + 1, at + 1)
        passed = np.linspace(0, 1, hole.stop - hole.start + 2)[1:-1]
        jump = np.diff(fit.smooth[p, mode, ..., at : at + 2])
        fit.smooth[p, mode, ..., hole] += passed * jump
        fit.variance[p, mode, ..., hole] += passed * (1 - passed) * np.square(jump).mean(1)[:, None]


def _hedge(fit: SeriesFit, x: Coordinates, valid: Mask) -> None:
    """In a hole, leave the straight line only as far as the model is sure to know better.

    Kernels are chosen on neighbouring samples, where a slope can seem to last longer than it does.
    """
    stations, modes, at = np.nonzero(~valid & valid.any(2, keepdims=True))
    by_sample = np.moveaxis(valid, 2, 0)
    before = previous_valid(by_sample)[at, stations, modes]
    after = next_valid(by_sample)[at, stations, modes]
    before, after = np.where(before < 0, after, before), np.where(after == len(x), before, after)
    passed = divide(x[at] - x[before], x[after] - x[before])[:, None, None]
    start, end, model = (fit.smooth[stations, modes, :, :, own] for own in (before, after, at))
    departure = model - start - passed * (end - start)
    size = np.square(departure).mean(2, keepdims=True)
    variance = fit.variance[stations, modes, :, :, at]
    doubt = fit.momentum[stations, modes] * divide(variance, variance + size)
    fit.smooth[stations, modes, :, :, at] = model - doubt * departure
    fit.variance[stations, modes, :, :, at] = variance + doubt**2 * size


def fit_series(
    series: Series, usable: Mask, *, floor: Reals | None = None, find_breaks: bool = False
) -> SeriesFit:
    """Fit every series. Given the least that the noise can be, the likelihood may lower it.

    usable: (station, component), those that carry the noise. floor: (station, mode).
    """
    weights = series.weights[:, :, None, None]
    centre = divide(np.vecdot(series.values, weights), weights.sum(4))[..., None]
    # The kernels are laid out for a unit step and a unit weight.
    count = (series.weights > 0).sum(2)
    usual = np.where(count, series.weights.sum(2) / np.maximum(count, 1), 1).astype(weights.dtype)
    floor = None if floor is None else floor / usual
    series = replace(
        series,
        weights=series.weights / usual[:, :, None],
        noise=series.noise / usual,
        x=(series.x - series.x[0]) / typical_step(series.x[(series.weights > 0).any((0, 1))]),
        values=masked(series.values - centre, weights > 0),
    )
    fit, step, spike = _fit(series, floor, usable)
    valid = series.weights > 0
    for _ in range(BREAK_ROUNDS * find_breaks):
        new = _new_breaks(step, spike, valid) & ~series.breaks
        if not (again := np.asarray(new.any((1, 2)))).any():
            break
        series = replace(series, breaks=series.breaks | new)
        part, step[again], spike[again] = _fit(
            series.of_stations(again), None if floor is None else floor[again], usable[again]
        )
        fit = replace(fit, breaks=series.breaks.copy())
        for item in fields(fit):
            getattr(fit, item.name)[again] = getattr(part, item.name)
    _spread_steps(fit, valid)
    _hedge(fit, series.x, valid)
    return replace(fit, smooth=fit.smooth + centre, noise=fit.noise * usual)
