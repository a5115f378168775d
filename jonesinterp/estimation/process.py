"""Fit series with a random process each, averaged over the kernels by their marginal likelihood.

A series is level + Matérn process + white jitter + noise. The jitter is whatever is white beyond
the noise: it is signal, so it is kept. Stations lend each other their kernels as a prior, which
matters for short series. A step makes the level unknown again, and a spike is a step each way.
"""

import math
from dataclasses import dataclass, fields, replace

import numpy as np

from jonesinterp.estimation import kalman
from jonesinterp.estimation.kernels import Kernels, candidates
from jonesinterp.estimation.noise import (
    ANISOTROPY,
    ROUNDING,
    SURPRISE,
    Level,
    pooled,
    towards_peers,
    white_level,
    witnesses,
)
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Indices, Mask, Reals, Weights
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.masks import next_valid, previous_valid

AVERAGED = 3  # of the likeliest kernels
SAMPLED_MEMBERS = 128  # samples, at least, on which kernels are chosen for pooled series
PRIOR_ROUNDS = 3
EXCEPTIONS = 0.2  # the prior odds that a station is unlike the others
OWN_PRIOR = 1.0  # stations' worth of a flat prior, so that none is forced to follow the others
LOG_RANGE = 2.5  # of the prior odds against a white level other than the noise
NEGLIGIBLE = 1e-3  # a share of jitter that is not worth a pass over the data
# A prediction's variance is as uncertain as its kernel: Student's t gives 2 for a scale alone, and
# the roughness and the length each count the same.
KERNEL_FREEDOM = 6
BREAK_SCORE = 28.0  # chi-squared of one degree of freedom: a false alarm in 10^7 samples
BREAK_ROUNDS = 4
UNLIKELY = 2.0  # a log likelihood ratio: two standard deviations


@dataclass(frozen=True)
class Series:
    """Stations' series. Components share their weights, and members their kernel too."""

    x: Coordinates  # (sample)
    values: Reals  # (station, mode, component, member, sample)
    weights: Weights  # (station, mode, sample)
    noise: Reals  # (station, mode): the variance at unit weight, at most
    breaks: Mask  # (station, mode, sample): whether the level steps just before
    correlated: bool = False  # the noise is that of slow changes, and fast ones have less

    def of_stations(self, chosen: Mask) -> "Series":
        return Series(
            self.x,
            self.values[chosen],
            self.weights[chosen],
            self.noise[chosen],
            self.breaks[chosen],
        )


@dataclass(frozen=True)
class SeriesFit:
    """The posterior. Arrays start with (station, mode, component)."""

    smooth: Reals  # (..., member, sample): the mean, without the jitter
    kept: Reals  # (..., 1, 1): the share of a sample's residual that is jitter
    variance: Reals  # (..., 1, sample): of `mean`
    freedom: Reals  # (...): the degrees of freedom that `mean` uses
    momentum: Reals  # (..., 1): the share of the kernels that carry a slope into a gap
    noise: Reals  # (station, mode)
    breaks: Mask  # (station, mode, sample)

    def mean(self, series: Series) -> Reals:
        seen = series.weights[:, :, None, None] > 0
        return np.asarray(self.smooth + self.kept * seen * (series.values - self.smooth))


@dataclass(frozen=True)
class _Evidence:
    """For each (station, mode, component, kernel), with the white level at its likeliest."""

    white: Reals
    log_likelihood: Reals
    count: Reals  # (station, mode, 1, 1): the samples, less the levels


def _evidence(series: Series, kernels: Kernels) -> _Evidence:
    stations, modes, components, members, samples = series.values.shape
    wanted = min(members, max(2, SAMPLED_MEMBERS // samples))
    picks = np.linspace(0, members, wanted, endpoint=False).astype(int)
    squares, log_determinant = kalman.evidence(
        kernels,
        series.x,
        series.values[:, :, :, picks].reshape(stations * modes, -1, samples),
        series.weights.reshape(-1, samples),
        series.breaks.reshape(-1, samples),
    )
    squares = squares.reshape(stations, modes, components, wanted, -1).sum(3)
    valid = series.weights > 0
    levels = 1 + (series.breaks & valid).sum(2)
    count = wanted * np.maximum(valid.sum(2) - levels, 1e-3)[:, :, None, None]
    white = np.maximum(squares / count, ROUNDING * 1e-3)
    log_determinant = wanted * log_determinant.reshape(stations, modes, 1, -1)
    return _Evidence(white, -(count * np.log(white) + log_determinant) / 2, count)


def _posterior(log_likelihood: Reals, flat: Reals) -> Reals:
    """Weigh the models on the last axis, with the other stations' weights as the prior.

    They start from the model that suits all stations but a few, which finds what none shows alone.
    """
    flat = flat / flat.sum()
    likelihood = np.exp(log_likelihood - log_likelihood.max(-1, keepdims=True))
    support = np.log(likelihood + EXCEPTIONS * (likelihood * flat).sum(-1, keepdims=True)).sum(0)
    together = np.exp(support - support.max(-1, keepdims=True)) * flat
    others = (len(likelihood) - 1) * together / together.sum(-1, keepdims=True)
    for _ in range(PRIOR_ROUNDS):
        shares = likelihood * (OWN_PRIOR * flat + others)
        shares /= shares.sum(-1, keepdims=True)
        others = np.maximum(shares.sum(0) - shares, 0)
    return np.asarray(shares)


def _flat_prior(kernels: Kernels) -> Reals:
    """A constant is as likely as all processes together."""
    return np.where(kernels.variances > 0, 1.0, len(kernels))


def _noise_by_likelihood(series: Series, found: _Evidence, kernels: Kernels, usable: Mask) -> Reals:
    """Return the white level that the calmest components demand, (station, mode).

    It is a geometric mean over kernels, some of which have next to none, so doubt lowers it.
    """
    # What forgets itself from one sample to the next cannot be told from noise.
    lasting = (kernels.lengths > 1) | (kernels.variances == 0)
    shares = _posterior(found.log_likelihood - 1e3 * ~lasting, 1.0 * lasting)
    logs = np.log(found.white)
    centre = (shares * logs).sum(3, keepdims=True)
    freedom = 2 / ((shares * (logs - centre) ** 2).sum(3) + 2 / found.count[..., 0])
    levels = []
    for mode in range(len(freedom[0])):
        scatter = white_level(series.values[:, mode], series.weights[:, mode], series.x)
        level = Level(np.exp(centre[:, mode, :, 0]), freedom[:, mode])
        levels.append(towards_peers(pooled(level, witnesses(scatter, usable))))
    own = np.stack(levels, 1)
    if usable.sum(1).max() == 1 and len(usable) > 2:
        return np.maximum(own, _noise_of_all(series, found, lasting, usable))
    return own


def _noise_of_all(series: Series, found: _Evidence, kernels: Mask, usable: Mask) -> Reals:
    """Return the least noise that the stations demand together, where each allows that much.

    With one component, white noise on a smooth signal can pass for a random walk in any one station.
    """
    stations = np.arange(len(usable))
    white, likelihood = (
        own[stations, :, usable.argmax(1)][..., kernels, None]
        for own in (found.white, found.log_likelihood)
    )
    trials = np.median(series.noise, 0)[:, None] * np.geomspace(1e-2, 1, 48)
    ratio = white / trials[:, None]
    profile = (likelihood - found.count / 2 * (ratio - 1 - np.log(ratio))).max(2)
    # A level between two kernels of the ladder fits as well as they do.
    profile = (
        np.maximum.accumulate(profile, 2)
        - profile.max(2, keepdims=True)
        + (np.maximum.accumulate(profile[..., ::-1], 2)[..., ::-1] - profile.max(2, keepdims=True))
    )
    together = np.logaddexp(profile, -SURPRISE)[usable.any(1)].sum(0)
    least = (together > together.max(1, keepdims=True) - UNLIKELY).argmax(1)
    modes = np.arange(len(trials))
    return np.asarray(trials[modes, least] * (least > 0) * (profile[:, modes, least] > -UNLIKELY))


def _choose(
    found: _Evidence, kernels: Kernels, noise: Reals, *, correlated: bool
) -> tuple[Indices, Reals, Reals, Reals]:
    """Return the likeliest kernels, their shares, white levels and shares of jitter.

    Each kernel stands twice: with the noise as its white level, and with a level of its own.
    """
    ratio = found.white / noise[:, :, None, None]
    slack = 1 + found.count * ANISOTROPY**2 / 2
    misfit = found.count / 2 * (ratio - 1 - np.log(ratio)) / slack + np.log(slack) / 2
    occam = LOG_RANGE + np.log1p(found.count / 2) / 2
    if correlated:  # the missing fast noise must not pass for a lower level
        misfit = np.where(ratio < 1, found.count / 2 * (ratio - 1 - np.log(ratio)), misfit)
        occam = np.where(ratio < 1, np.inf, occam)
        ratio = np.maximum(ratio, 1)
    both = np.concatenate([found.log_likelihood - misfit, found.log_likelihood - occam], 3)
    at_noise, own = np.split(_posterior(both, np.tile(_flat_prior(kernels), 2)), 2, 3)
    shares = at_noise + own
    order = np.argsort(-shares, 3, kind="stable")[..., : AVERAGED + 1]
    best = np.take_along_axis(shares, order, 3)
    # Less the next one's share, the result does not jump when kernels change places.
    best = best[..., :-1] - best[..., -1:] + 1e-12 * best[..., :-1]
    own_level = divide(own, shares)
    white = noise[:, :, None, None] * ratio ** (1 - (1 - own_level) / slack)
    jitter = np.maximum(own_level * (1 - 1 / ratio) - NEGLIGIBLE, 0) / (1 - NEGLIGIBLE)
    white, jitter = (np.take_along_axis(a, order[..., :-1], 3) for a in (white, jitter))
    return order[..., :-1], best / best.sum(3, keepdims=True), white, jitter


def _fit(series: Series, floor: Reals | None, usable: Mask) -> tuple[SeriesFit, Reals, Reals]:
    """Fit with the given breaks. Also returns the scores of steps and spikes, as `breaks` is."""
    observed = series.x[series.weights.any((0, 1))]
    # With one component, only the kernel tells signal from noise, so it must fit closely.
    is_alone = floor is not None and usable.sum(1).max() == 1
    kernels = candidates(math.ceil(np.ptp(observed)) if len(observed) else 0, fine=bool(is_alone))
    found = _evidence(series, kernels)
    noise = series.noise
    if floor is not None:
        noise = np.minimum(
            noise, np.maximum(floor, _noise_by_likelihood(series, found, kernels, usable))
        )
    noise = np.maximum(noise, ROUNDING * 1e-3)
    chosen, shares, white, jitter = _choose(found, kernels, noise, correlated=series.correlated)

    def for_each_kernel(array: AnyArray) -> AnyArray:
        """Turn (station, mode, component or 1, member, sample) into (row, member, sample)."""
        wide = np.broadcast_to(array[:, :, :, None], (*chosen.shape, *array.shape[3:]))
        return wide.reshape(-1, *array.shape[3:])

    weights = series.weights[:, :, None, None]
    result = kalman.smooth(
        kernels[chosen.ravel()],
        series.x,
        for_each_kernel(series.values),
        for_each_kernel(weights)[:, 0],
        for_each_kernel(series.breaks[:, :, None, None])[:, 0],
    )
    means = result.mean.reshape(*chosen.shape, *series.values.shape[3:])
    spread, step, spike = (
        array.reshape(*chosen.shape, -1)
        for array in (result.variance, result.step_score, result.spike_score)
    )
    dtype = series.values.dtype
    shares, white, jitter = (array[..., None].astype(dtype) for array in (shares, white, jitter))
    seen = weights > 0
    variance = white * np.where(
        seen,
        (1 - jitter) ** 2 * spread + divide(jitter * (1 - jitter), weights),
        (spread + jitter)
        * (1 + KERNEL_FREEDOM / np.maximum(found.count[..., None], 1, dtype=dtype)),
    )
    # At a sample, a kernel that keeps the residual as jitter has no say in the rest.
    mixture = shares * np.where(seen, 1 - jitter + 1e-12, 1)
    mixture /= mixture.sum(3, keepdims=True)
    smooth = (mixture[..., None, :] * means).sum(3)
    disagreement = np.square(means[..., :1, :] - smooth[:, :, :, None, :1]).mean(4)
    variance = variance + disagreement * np.where(seen, (1 - jitter) ** 2, 1)
    leverage = jitter * seen + (1 - jitter) * spread * weights
    # A rough process can hide the noise from the likelihood, but the noise is there.
    hidden = np.maximum(noise[:, :, None, None, None].astype(dtype) - white, 0)
    hidden *= usable[:, None, :, None, None]
    variance += hidden * divide(leverage**2, weights)
    fit = SeriesFit(
        smooth,
        (shares * jitter).sum(3, keepdims=True),
        (shares * variance).sum(3, keepdims=True),
        (shares * leverage).sum((3, 4)),
        (shares * ((kernels.orders > 1) & (kernels.lengths > 1))[chosen, None]).sum(3),
        noise,
        series.breaks,
    )
    step, spike = (
        ((shares * score / white).sum(3) * usable[:, None, :, None]).max(2)
        for score in (step, spike)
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
    return np.asarray(breaks & (np.cumsum(valid, 2) > 1))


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
    centre = divide((series.values * weights).sum(4, keepdims=True), weights.sum(4, keepdims=True))
    # The kernels are laid out for a unit step and a unit weight.
    count = (series.weights > 0).sum(2)
    usual = np.where(count, series.weights.sum(2) / np.maximum(count, 1), 1).astype(weights.dtype)
    floor = None if floor is None else floor / usual
    series = replace(
        series,
        weights=series.weights / usual[:, :, None],
        noise=series.noise / usual,
        x=(series.x - series.x[0]) / typical_step(series.x[(series.weights > 0).any((0, 1))]),
        values=np.where(weights > 0, series.values - centre, 0),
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
