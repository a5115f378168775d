"""The model of a component over a plane, for a batch of stations:

    y(x, line) = profile(line) + sum_k a_k(x) mode_k(line) + noise.

The profile and each a_k are random processes. The leading modes have kernels of their own, and the
others share theirs by octave. The axis x is time, unless there are too few slots.
"""

from dataclasses import dataclass, replace

import numpy as np

from jonesinterp.estimation.noise.level import ROUNDING, beyond_doubt
from jonesinterp.estimation.noise.reweighting import shared_steps
from jonesinterp.estimation.plane.bands import fit_bands
from jonesinterp.estimation.plane.common import fit_with_shared_terms
from jonesinterp.estimation.plane.modes import LEADING, bands_of, basis_for
from jonesinterp.estimation.plane.plane_noise import separate_and_measure
from jonesinterp.estimation.planes import Planes, Surface
from jonesinterp.estimation.process.series import Series, SeriesFit
from jonesinterp.geometry.algebra import divide, matmul
from jonesinterp.geometry.arrays import Reals, Weights
from jonesinterp.series.masks import padded

ROUGHER = 1.05  # the most that taking out a shear may raise the power of a mode's steps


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
    rest = np.subtract(planes.values, mean, out=terms.rest)
    profile, across = _fit_profile(
        planes,
        rest,
        noise[:, :count].mean(1) if correlated else cell_noise,
        correlated=correlated,
        find_breaks=find_breaks,
    )
    mean += profile
    rest -= profile
    variance += across.variance[:, 0].astype(dtype)
    freedom = np.stack([leading.freedom, across.freedom[:, 0]], 2)
    # Where the noise falls steeply, a band's first modes have most of it.
    by_band = (
        np.sqrt(noise[:, count - 1 : -1] * noise[:, count:]) if correlated else noise[:, count:]
    )
    if bands := fit_bands(planes, rest, basis, by_band, breaks):
        mean[bands[2] > 0] += bands[0]
        variance[bands[2] > 0] += bands[1]
        freedom[..., 1] = np.maximum(freedom[..., 1], bands[2])
    return Surface(mean, variance, cell_noise, independent, freedom, (breaks, across.breaks[:, 0]))
