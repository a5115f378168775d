"""Fit the modes after the leading ones, by octave, wherever they hold more than noise."""

import numpy as np

from jonesinterp.estimation.noise.level import ANISOTROPY, excess_limit
from jonesinterp.estimation.plane.modes import LEADING, bands_of, mode_series
from jonesinterp.estimation.planes import Planes
from jonesinterp.estimation.process.posterior import fit_series
from jonesinterp.estimation.process.series import Series
from jonesinterp.geometry.algebra import divide, matmul
from jonesinterp.geometry.arrays import Indices, Mask, Reals, Weights
from jonesinterp.model.tiles import CACHED_CELLS
from jonesinterp.runtime.workspace import split
from jonesinterp.series.masks import padded


def _in_fours(values: Reals) -> Reals:
    """Add up each four samples of the last axis."""
    whole = padded(values, 0, spare) if (spare := -values.shape[-1] % 4) else values
    sums = whole.reshape(-1, 4) @ np.ones(4, values.dtype)
    return sums.reshape(*values.shape[:-1], -1)


def _stands_out(values: Reals, weights: Weights, noise: Reals) -> Mask:
    """Mark the (station, component, band) whose block means, of any length, hold more than noise.

    values: (station, component, mode, sample). weights: (station, sample). noise: (station, band).
    """
    starts = [band.start for band in bands_of(values.shape[2])]
    sums: Reals = values * weights[:, None, None]
    powers = np.vecdot(sums, values)
    members = np.add.reduceat(powers > 0, starts, 2, int)
    found = np.zeros(members.shape, bool)
    while weights.shape[1] > 1:
        count = members * np.maximum((weights > 0).sum(1) - 1, 0)[:, None, None]
        limit = count * noise[:, None] * (excess_limit(count) + 2 * ANISOTROPY)
        found |= np.add.reduceat(powers, starts, 2) > limit
        sums, weights = _in_fours(sums), _in_fours(weights)
        spreads = divide(np.ones_like(weights), weights)[:, :, None]
        squares = np.square(sums).reshape(len(sums), -1, weights.shape[1])
        powers = matmul(squares, spreads).reshape(powers.shape)
    return found & (members > 0)


def _as_planes(
    planes: Planes, rest: Reals, basis: Reals, p: Indices, smooth: Reals, kept: Reals
) -> Reals:
    """Turn the coefficients (plane, mode, sample) of stations p into (plane, sample, line)."""
    modes = basis[p]
    mean: Reals = smooth.swapaxes(1, 2) @ modes
    if kept.any():
        # Jitter is known only where there are data, so it is not scaled up for the flags.
        weights = planes.weights[p]
        by_line = weights.sum(1, keepdims=True)
        shares = np.sqrt(divide(by_line, by_line.sum(2, keepdims=True)))
        root = np.sqrt(weights)
        jitter = ((rest - mean) * root * shares) @ modes.swapaxes(1, 2)
        mean += (jitter * kept.swapaxes(1, 2)) @ modes * divide(shares, root)
    return mean


def fit_bands(
    planes: Planes, rest: Reals, basis: Reals, noise: Reals, breaks: Mask
) -> tuple[Reals, Reals, Reals] | None:
    """rest: what the other terms leave, like `planes.values`. noise: (station, band).

    Returns the mean and the variance, (plane, sample, line), of the planes that have such modes,
    and the degrees of freedom across the lines, (station, component), which are 0 for the others.
    """
    if len(planes.y) <= LEADING:
        return None
    total = planes.weights.sum(2)
    values = mode_series(rest, planes.weights, basis)
    few = split(len(values), CACHED_CELLS // planes.weights[0].size)
    wanted = np.concatenate([_stands_out(values[k], total[k], noise[k]) for k in few])
    stations, components = np.nonzero(wanted.any(2))
    if not len(stations):
        return None
    values, wanted = values[stations, components], wanted[stations, components]
    smooth, variance = np.zeros((2, *values.shape), values.dtype)
    kept = np.zeros((*values.shape[:2], 1), values.dtype)
    freedom = np.zeros(rest.shape[:2])
    alive = np.asarray(basis.any(2))
    leverage = np.zeros(len(values))  # the mean over these modes
    for band, own_noise, own in zip(bands_of(len(planes.y)), noise.T, wanted.T, strict=True):
        if not len(p := stations[own]):
            continue
        members = values[own, band][:, None, None]
        series = Series(planes.x, members, total[p, None], own_noise[p, None], breaks[p, None])
        fit = fit_series(series, np.ones((len(p), 1), bool))
        smooth[own, band] = fit.smooth[:, 0, 0]
        kept[own, band] = fit.kept[:, 0, 0]
        level_variance = divide(own_noise[p], total[p].sum(1))[:, None, None]
        variance[own, band] = np.maximum(fit.variance[:, 0, 0] - level_variance, 0)
        freedom[p, components[own]] = alive[p, : band.stop].sum(1)
        share = alive[p, band].sum(1) / alive[p, LEADING:].sum(1)
        leverage[own] += share * fit.freedom[:, 0, 0] / (total[p] > 0).sum(1)
    mean = _as_planes(planes, rest[stations, components], basis, stations, smooth, kept)
    # The modes' variances hold for a sample as a whole. A cell that it lacks is known less well.
    holes = (planes.weights[stations] == 0) & (total[stations] > 0)[:, :, None]
    unseen = noise.mean(1)[stations] * leverage**2 / np.maximum(1 - leverage, 1e-9)
    variance = variance.swapaxes(1, 2) @ np.square(basis[stations])
    variance += unseen.astype(variance.dtype)[:, None, None] * holes
    return mean, variance, freedom
