"""Weigh the candidate kernels of each series by their likelihood, and bound its noise by that."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.estimation.noise.level import (
    ANISOTROPY,
    ROUNDING,
    SURPRISE,
    Level,
    pooled,
    towards_peers,
    white_level,
    witnesses,
)
from jonesinterp.estimation.process import kalman
from jonesinterp.estimation.process.kernels import Kernels
from jonesinterp.estimation.process.series import Series
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Indices, Mask, Reals

AVERAGED = 3  # of the likeliest kernels
SAMPLED_MEMBERS = 128  # samples, at least, on which kernels are chosen for pooled series
PRIOR_ROUNDS = 3
EXCEPTIONS = 0.2  # the prior odds that a station is unlike the others
OWN_PRIOR = 1.0  # stations' worth of a flat prior, so that none is forced to follow the others
LOG_RANGE = 2.5  # of the prior odds against a white level other than the noise
NEGLIGIBLE = 1e-3  # a share of jitter that is not worth a pass over the data
HOPELESS = -40.0  # a log likelihood ratio; lower ones only give slow, subnormal numbers
UNLIKELY = 2.0  # a log likelihood ratio: two standard deviations


@dataclass(frozen=True)
class Evidence:
    """For each (station, mode, component, kernel), with the white level at its likeliest."""

    white: Reals
    log_likelihood: Reals
    count: Reals  # (station, mode, 1, 1): the samples, less the levels
    precision: np.dtype[Any]  # of the series


@dataclass(frozen=True)
class Mixture:
    """The kernels to average over, as (station, mode, component, kernel)."""

    kernels: Indices
    shares: Reals
    white: Reals  # their white levels
    jitter: Reals  # the shares of those that are signal


def evidence_for(series: Series, kernels: Kernels) -> Evidence:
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
    return Evidence(
        white, -(count * np.log(white) + log_determinant) / 2, count, series.values.dtype
    )


def _relative(logs: Reals, dtype: DTypeLike) -> Reals:
    relative = (logs - logs.max(-1, keepdims=True)).astype(dtype, copy=False)
    return np.exp(np.maximum(relative, HOPELESS, out=relative), out=relative)


def _largest(shares: Reals, count: int) -> Indices:
    """Return the places of the largest along the last axis, faster than a sort would."""
    left = shares.copy()
    places = []
    for _ in range(count):
        places.append(left.argmax(-1, keepdims=True))
        np.put_along_axis(left, places[-1], -1, -1)
    return np.concatenate(places, -1)


def _posterior(log_likelihood: Reals, flat: Reals) -> Reals:
    """Weigh the models on the last axis, with the other stations' weights as the prior.

    They start from the model that suits all stations but a few, which finds what none shows alone.
    The result has the precision of the `flat` prior.
    """
    flat = flat / flat.sum()
    likelihood = _relative(log_likelihood, flat.dtype)
    support = np.log(likelihood + EXCEPTIONS * (likelihood @ flat)[..., None]).sum(0, float)
    together = _relative(support, flat.dtype) * flat
    others = (len(likelihood) - 1) * together / together.sum(-1, keepdims=True)
    for _ in range(PRIOR_ROUNDS):
        prior = OWN_PRIOR * flat + others
        shares = likelihood * prior
        shares *= 1 / np.vecdot(likelihood, prior)[..., None]
        others = shares.sum(0) - shares
    return shares


def _flat_prior(kernels: Kernels) -> Reals:
    """A constant is as likely as all processes together."""
    return np.where(kernels.variances > 0, 1.0, len(kernels))


def noise_by_likelihood(series: Series, found: Evidence, kernels: Kernels, usable: Mask) -> Reals:
    """Return the white level that the calmest components demand, (station, mode).

    It is a geometric mean over kernels, some of which have next to none, so doubt lowers it.
    """
    # What forgets itself from one sample to the next cannot be told from noise.
    lasting = (kernels.lengths > 1) | (kernels.variances == 0)
    shares = _posterior(found.log_likelihood - 1e3 * ~lasting, lasting.astype(found.precision))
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


def _noise_of_all(series: Series, found: Evidence, kernels: Mask, usable: Mask) -> Reals:
    """Return the least noise that the stations demand together, where each allows that much.

    With one component, white noise on a smooth signal can pass for a random walk in one station.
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
    return trials[modes, least] * (least > 0) * (profile[:, modes, least] > -UNLIKELY)


def likeliest_kernels(
    found: Evidence, kernels: Kernels, noise: Reals, *, correlated: bool
) -> Mixture:
    """Each kernel stands twice: with the noise as its white level, and with a level of its own."""
    ratio = found.white / noise[:, :, None, None]
    slack = 1 + found.count * ANISOTROPY**2 / 2
    strict = found.count / 2 * (ratio - 1 - np.log(ratio))
    misfit = strict / slack + np.log(slack) / 2
    occam = LOG_RANGE + np.log1p(found.count / 2) / 2
    if correlated:  # the missing fast noise must not pass for a lower level
        misfit = np.where(ratio < 1, strict, misfit)
        occam = np.where(ratio < 1, np.inf, occam)
        ratio = np.maximum(ratio, 1)
    both = np.concatenate([found.log_likelihood - misfit, found.log_likelihood - occam], 3)
    at_noise, own = np.split(
        _posterior(both, np.tile(_flat_prior(kernels), 2).astype(found.precision)), 2, 3
    )
    shares = at_noise + own
    order = _largest(shares, AVERAGED + 1)
    best = np.take_along_axis(shares, order, 3).astype(float)
    chosen = order[..., :-1]
    own_level = divide(np.take_along_axis(own, chosen, 3), best[..., :-1])
    ratio = np.take_along_axis(ratio, chosen, 3)
    white = noise[:, :, None, None] * ratio ** (1 - (1 - own_level) / slack)
    jitter = np.maximum(own_level * (1 - 1 / ratio) - NEGLIGIBLE, 0) / (1 - NEGLIGIBLE)
    # Less the next one's share, the result does not jump when kernels change places.
    best = best[..., :-1] - best[..., -1:] + 1e-12 * best[..., :-1]
    return Mixture(chosen, best / best.sum(3, keepdims=True), white, jitter)
