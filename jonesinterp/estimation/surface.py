"""The model of a component over a plane, for a batch of stations:

    y(x, line) = profile(line) + sum_k a_k(x) mode_k(line) + noise.

The profile and each a_k are random processes. The leading modes have kernels of their own, and the
others share theirs by octave. The axis x is time, unless there are too few slots.
"""

from dataclasses import dataclass, replace

import numpy as np

from jonesinterp.estimation.common import fit_with_shared_terms
from jonesinterp.estimation.modes import LEADING, bands_of, basis_for, mode_series, project
from jonesinterp.estimation.noise import (
    ANISOTROPY,
    ROUNDING,
    beyond_doubt,
    excess_limit,
)
from jonesinterp.estimation.noise_map import shared_steps
from jonesinterp.estimation.plane_noise import separate_and_measure
from jonesinterp.estimation.planes import Planes, Surface
from jonesinterp.estimation.process import fit_series
from jonesinterp.estimation.series import Series, SeriesFit
from jonesinterp.geometry.algebra import divide, matmul
from jonesinterp.geometry.arrays import Mask, Reals, Weights
from jonesinterp.series.masks import padded

ROUGHER = 1.05  # the most that taking out a shear may raise the power of a mode's steps


def _in_fours(values: Reals) -> Reals:
    """Add up each four samples of the last axis."""
    sums = values[..., ::4].copy()
    for k in range(1, 4):
        sums[..., : (values.shape[-1] - k + 3) // 4] += values[..., k::4]
    return sums


def _stands_out(values: Reals, weights: Weights, noise: Reals) -> Mask:
    """Mark the (station, component) whose block means, of any length, hold more than noise.

    values: (station, component, member, sample). weights: (station, sample). noise: (station).
    """
    sums: Reals = values * weights[:, None, None]
    members = np.count_nonzero(np.vecdot(sums, values), 2)
    found = np.zeros(values.shape[:2], bool)
    while weights.shape[1] > 1:
        count = members * np.maximum((weights > 0).sum(1) - 1, 0)[:, None]
        power = (np.square(sums) @ divide(np.ones_like(weights), weights)[:, None, :, None]).sum(
            (2, 3)
        )
        found |= power > count * noise[:, None] * (excess_limit(count) + 2 * ANISOTROPY)
        sums, weights = _in_fours(sums), _in_fours(weights)
    return np.asarray(found & (members > 0))


def shear_of(values: Reals, weights: Weights) -> Reals:
    """Return how far each mode follows the first, as a phase that goes with 1 / frequency does.

    values: (station, component, mode, sample). Returns (station, component, mode, 1).
    """
    first, others = values[:, :, :1], values[:, :, 1:]
    weights = weights[:, None, 1:]
    total = weights.sum(3)
    centred = first - divide(np.vecdot(first, weights), total)[..., None]
    leverage = np.vecdot(centred**2, weights)
    leverage *= leverage > ROUNDING * total  # a constant has no shear, and would overflow
    slope = divide(np.vecdot(centred * weights, others), leverage)
    # Two smooth curves always seem related, so the relation must also hold from step to step.
    both = np.minimum(weights[..., 1:], weights[..., :-1])
    before, after = (
        np.vecdot(both, np.diff(series) ** 2)
        for series in (others, others - slope[..., None] * first)
    )
    count = (both > 0).sum(3)
    error = np.sqrt(divide(after, 2 * count * leverage))
    holds = np.clip(100 * (ROUGHER - divide(after, before)), 0, 1)  # a soft edge, for rounding
    slope = beyond_doubt(slope, error) * holds * (count > 3)
    return padded(slope.astype(values.dtype), 1, 0)[..., None]


@dataclass(frozen=True)
class _Term:
    """Coefficients of modes, (station, component, mode, sample)."""

    mean: Reals
    variance: Reals
    freedom: Reals  # (station, component): the most that any mode uses


def _fit_leading(
    planes: Planes, series: Series, floor: Reals, *, find_breaks: bool
) -> tuple[_Term, SeriesFit]:
    values = series.values[:, :, :, 0].swapaxes(1, 2)
    shear = shear_of(values, series.weights)
    sheared = replace(
        series, values=(values - shear * values[:, :, :1]).swapaxes(1, 2)[:, :, :, None]
    )
    fit = fit_with_shared_terms(
        sheared, planes.usable, floor=floor, find_breaks=find_breaks, spectra=planes.along_frequency
    )
    mean = fit.mean(sheared)[:, :, :, 0].swapaxes(1, 2)
    variance = fit.variance[:, :, :, 0].swapaxes(1, 2)
    mean = mean + shear * mean[:, :, :1]
    # The levels belong to the profile, and so do their errors.
    weights = series.weights[:, None]
    total = weights.sum(3, keepdims=True)
    mean = mean - divide((mean * weights).sum(3, keepdims=True), total)
    variance = np.maximum(variance - divide(fit.noise[:, None, :, None], total), 0) * (total > 0)
    return _Term(mean * (total > 0), variance, fit.freedom.max(1)), fit


def _fit_profile(
    planes: Planes, rest: Reals, noise: Reals, *, correlated: bool, find_breaks: bool
) -> tuple[Reals, SeriesFit]:
    """Return the profile, (station, component, 1, line), and its fit."""
    weights = planes.weights.sum(1)[:, None]
    values = divide(np.einsum("pctf,ptf->pcf", rest, planes.weights), weights)[:, None, :, None]
    series = Series(
        planes.y, values, weights, noise[:, None], np.zeros(weights.shape, bool), correlated
    )
    fit = fit_with_shared_terms(
        series, planes.usable, find_breaks=find_breaks, spectra=not planes.along_frequency
    )
    return fit.mean(series)[:, 0].astype(rest.dtype), fit


def _fit_bands(
    planes: Planes, rest: Reals, basis: Reals, noise: Reals, breaks: Mask
) -> tuple[Reals, Reals, Reals] | None:
    """Fit the modes after the leading ones, wherever they hold more than noise.

    rest: what the other terms leave, like `planes.values`. noise: (station, band).
    Returns the mean and the variance, (plane, sample, line), of the planes that have such modes,
    and the degrees of freedom across the lines, (station, component), which are 0 for the others.
    """
    if len(planes.y) <= LEADING:
        return None
    total = planes.weights.sum(2)
    values = mode_series(rest, planes.weights, basis)
    smooth, variance = np.zeros((2, *values.shape), values.dtype)
    kept = np.zeros((*values.shape[:3], 1), values.dtype)
    freedom = np.zeros(values.shape[:2])
    alive = np.asarray(basis.any(2))
    leverage = np.zeros(values.shape[:2])  # the mean over these modes
    for band, own_noise in zip(bands_of(len(planes.y)), noise.T, strict=True):
        p, c = np.nonzero(_stands_out(values[:, :, band], total, own_noise))
        if not len(p):
            continue
        series = Series(
            planes.x,
            values[p, c, band][:, None, None],
            total[p, None],
            own_noise[p, None],
            breaks[p, None],
        )
        fit = fit_series(series, np.ones((len(p), 1), bool))
        smooth[p, c, band] = fit.smooth[:, 0, 0]
        kept[p, c, band] = fit.kept[:, 0, 0]
        level_variance = divide(own_noise[p], total[p].sum(1))[:, None, None]
        variance[p, c, band] = np.maximum(fit.variance[:, 0, 0] - level_variance, 0)
        freedom[p, c] = alive[p, : band.stop].sum(1)
        share = alive[p, band].sum(1) / alive[p, LEADING:].sum(1)
        leverage[p, c] += share * fit.freedom[:, 0, 0] / (total[p] > 0).sum(1)
    if not freedom.any():
        return None
    p, c = np.nonzero(freedom)
    modes = basis[p]
    weights = planes.weights[p]
    mean = smooth[p, c].swapaxes(1, 2) @ modes
    if kept.any():
        # Jitter is known only where there are data, so it is not scaled up for the flags.
        shares = np.sqrt(divide(weights.sum(1), total[p].sum(1, keepdims=True)))[:, None]
        root = np.sqrt(weights)
        jitter = project((rest[p, c] - mean)[:, None], root * shares, modes)[:, 0]
        mean += (jitter * kept[p, c].swapaxes(1, 2)) @ modes * divide(shares, root)
    # The modes' variances hold for a sample as a whole. A cell that it lacks is known less well.
    holes = (weights == 0) & (total[p] > 0)[:, :, None]
    unseen = noise.mean(1)[:, None] * leverage**2 / np.maximum(1 - leverage, 1e-9)
    variance = variance[p, c].swapaxes(1, 2) @ np.square(modes)
    variance += unseen.astype(variance.dtype)[p, c, None, None] * holes
    return mean, variance, freedom


def fit_surface(planes: Planes, *, find_breaks: bool = True) -> Surface:
    """Return the posterior in every cell, flagged or not."""
    dtype = planes.values.dtype
    basis = basis_for(planes.y, planes.weights)
    polynomials = basis[:, :LEADING]
    count = polynomials.shape[1]
    shared = shared_steps(planes) & find_breaks
    terms, noise, floor = separate_and_measure(planes, basis, shared)
    series = Series(
        planes.x,
        terms.coefficients.swapaxes(1, 2)[:, :, :, None],
        terms.precision,
        noise[:, :count],
        np.broadcast_to(shared, terms.precision.shape).copy(),
    )
    leading, fit = _fit_leading(planes, series, floor[:, :count], find_breaks=find_breaks)
    noise = np.concatenate([fit.noise, noise[:, count:]], 1)
    starts = [*range(count), *(band.start for band in bands_of(len(planes.y)))]
    sizes = np.add.reduceat(basis.any(2), starts, 1, float)
    cell_noise = np.average(noise, 1, sizes)
    independent = divide(cell_noise**2, np.average(noise**2, 1, sizes))
    breaks = np.asarray(fit.breaks.any(1))

    mean = matmul(leading.mean.astype(dtype).swapaxes(2, 3), polynomials[:, None])
    variance = matmul(leading.variance.astype(dtype).swapaxes(2, 3), polynomials[:, None] ** 2)
    correlated = bool(np.median(independent) < 0.5)
    profile, across = _fit_profile(
        planes,
        planes.values - mean,
        noise[:, :count].mean(1) if correlated else cell_noise,
        correlated=correlated,
        find_breaks=find_breaks,
    )
    mean += profile
    variance += across.variance[:, 0].astype(dtype)
    freedom = np.stack([leading.freedom, across.freedom[:, 0]], 2)
    # Where the noise falls steeply, a band's first modes have most of it.
    by_band = (
        np.sqrt(noise[:, count - 1 : -1] * noise[:, count:]) if correlated else noise[:, count:]
    )
    if bands := _fit_bands(planes, planes.values - mean, basis, by_band, breaks):
        mean[bands[2] > 0] += bands[0]
        variance[bands[2] > 0] += bands[1]
        freedom[..., 1] = np.maximum(freedom[..., 1], bands[2])
    return Surface(mean, variance, cell_noise, independent, freedom, (breaks, across.breaks[:, 0]))
