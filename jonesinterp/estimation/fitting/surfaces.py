"""Smooth a plane of components, with given widths or with widths of its own choosing."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from jonesinterp.estimation.fitting.components import Plane
from jonesinterp.estimation.fitting.curves import TOLERANCE, fit_curves
from jonesinterp.estimation.fitting.noise import Noise
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Coordinates, Indices, Mask, Reals, Weights
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.interpolation import bridge
from jonesinterp.series.localfit import LocalFit
from jonesinterp.series.masks import present

MODES = 3  # polynomials in frequency, whose coefficients are followed in time
BLOCK_TO_WIDTH = 4  # the best quadratic's width, in lengths of the best block mean

Widths = tuple[float | None, float | None]  # seconds and Hz; 0 is off and None is automatic


@dataclass(frozen=True)
class Surface:
    """A fit to a plane."""

    values: Reals  # (component, time, frequency)
    known: Mask  # (time, frequency): where the values mean something
    widths: Reals  # (component, axis)


def _series(plane: Plane, axis: int) -> tuple[Reals, Weights, Coordinates]:
    """View a plane as series along time (axis 0) or frequency: (sample, component, line)."""
    lines = plane.transposed() if axis else plane
    return lines.values.swapaxes(0, 1), np.ascontiguousarray(lines.weights)[:, None], lines.times


def _from_series(series: Reals, axis: int) -> Reals:
    return series.transpose(1, 2, 0) if axis else series.swapaxes(0, 1)


def _smooth_axis(plane: Plane, axis: int, width: float) -> tuple[Plane, LocalFit]:
    values, weights, x = _series(plane, axis)
    smoother = LocalFit(x, weights, width)
    fit = smoother.smooth(np.multiply(values, weights, order="C"))
    return replace(plane, values=_from_series(fit, axis)), smoother


def _fit_each_axis(plane: Plane, widths: Widths, noise: Noise | None) -> Surface:
    """Smooth along one axis after the other; an automatic one first, while the noise is known."""
    chosen = np.zeros((len(plane.values), 2))
    for axis in sorted((1, 0), key=lambda axis: widths[axis] is not None):
        width = widths[axis]
        if plane.weights.shape[axis] == 1 or width == 0:
            continue
        if width is not None:
            plane, chosen[:, axis] = _smooth_axis(plane, axis, width)[0], width
        elif noise:
            fit, found = fit_curves(*_series(plane, axis), noise.cell[:, None], pooled=True)
            plane, chosen[:, axis] = replace(plane, values=_from_series(fit, axis)), found[:, 0]
    return Surface(plane.values, plane.weights > 0, chosen)


def _block_sums(sums: Reals, factor: int) -> Iterator[tuple[int, Reals]]:
    """Yield block lengths, and the sums of (component, sample, line) over such blocks."""
    length = 1
    while True:
        yield length, sums
        if sums.shape[1] <= factor:
            return
        coarser = sums[:, ::factor].copy()
        for shift in range(1, factor):
            coarser[:, : (sums.shape[1] - shift - 1) // factor + 1] += sums[:, shift::factor]
        sums, length = coarser, factor * length


def _block_gain(sums: Reals, channels: int, noise: Noise) -> Reals:
    """Score block means against 0, per component. The last of `sums` is that of the weights."""
    flat = sums.reshape(len(sums), -1)
    blocks = np.count_nonzero(flat[-1] > 0)
    explained = np.square(flat[:-1]) @ (1 / np.maximum(flat[-1], 1e-20))
    variance = np.minimum(noise.band, channels * noise.cell)
    return np.asarray(explained - variance * (1.5 * blocks + 4 * math.sqrt(2 * blocks)))


def _best_blocks(plane: Plane, noise: Noise) -> Indices:
    """Find, per component, the size of block whose means predict it best: 0 if 0 does better."""
    count = len(plane.values)
    cells = np.empty((count + 1, *plane.weights.shape), plane.values.dtype)
    np.multiply(plane.values, plane.weights, out=cells[:-1])
    cells[-1] = plane.weights

    def search(cells: Reals, noise: Noise, factor: int, skip: int) -> tuple[Mask, Indices]:
        best, sizes = _block_gain(cells, 1, noise), np.ones((len(cells) - 1, 2), int)
        for slots, by_time in islice(_block_sums(cells, factor), skip, None):
            for channels, sums in _block_sums(np.ascontiguousarray(by_time.swapaxes(1, 2)), factor):
                gain = _block_gain(sums, channels, noise)
                sizes[gain > best], best = (slots, channels), np.maximum(best, gain)
        return best > 0, sizes

    # A coarse look first: most components have nothing left.
    active, blocks = search(cells, noise, 4, 1)[0], np.zeros((count, 2), int)
    if active.any():
        own_noise = Noise(noise.cell[active], noise.band[active])
        blocks[active] = search(cells[np.append(active, True)], own_noise, 2, 0)[1]
    return blocks


def _fit_remainder(plane: Plane, block: Indices, noise: Reals) -> tuple[Reals, Reals]:
    """Smooth at the scale of a block, or finer if that would remove more than noise."""
    steps = np.array([typical_step(plane.times), typical_step(plane.freqs)])
    count, samples = np.count_nonzero(plane.weights), BLOCK_TO_WIDTH * np.array(block, float)
    while (samples > 2).any():
        fit, kept = plane, 1.0
        for axis in np.flatnonzero(samples > 2)[::-1]:
            fit, smoother = _smooth_axis(fit, axis, samples[axis] * steps[axis])
            kept *= smoother.degrees_of_freedom().sum() / count
        residual = ((plane.values - fit.values) ** 2 * plane.weights).sum((1, 2))
        if (residual <= TOLERANCE * noise * count * (1 - kept)).all():
            return fit.values, samples * steps * (samples > 2)
        samples /= 2
    return plane.values.copy(), np.zeros(2)


def _complete(series: Reals, valid: Mask, x: Coordinates) -> Reals:
    """Return series (sample, a) as (a, sample), with their gaps bridged."""
    lines = np.ascontiguousarray(series.T)[:, :, None]
    if not valid.all():
        bridge(lines, valid[:, None], x, np.zeros(1))
    return lines[:, :, 0]


def _separate(plane: Plane) -> tuple[Reals, Reals, Reals, Reals]:
    """Fit a polynomial in frequency to each slot, and one spectrum that all slots share.

    Returns the polynomials (mode, frequency), their coefficients (component, time, mode), the
    precision of those (time, mode), and the spectrum (component, frequency).
    """
    weights, by_freq = plane.weights.astype(float), plane.weights.sum(0, dtype=float)
    offset = (plane.freqs - plane.freqs.mean()) / np.ptp(plane.freqs)
    powers = offset[:, None] ** np.arange(min(MODES, int(np.count_nonzero(by_freq))))
    scale = np.linalg.qr(powers * np.sqrt(by_freq / by_freq.sum())[:, None]).R
    modes = (powers @ np.linalg.inv(scale)).T  # orthonormal under the weights
    normal = (weights @ (modes[:, None] * modes).reshape(-1, len(offset)).T).reshape(
        -1, *scale.shape
    )
    ridge = 1e-9 * weights.sum(1) + 1e-30
    inverse = np.linalg.inv(normal + ridge[:, None, None] * np.eye(len(modes)))
    precision = (weights.sum(1) > 0)[:, None] / np.diagonal(inverse, axis1=1, axis2=2)

    weighted = plane.values * plane.weights
    projections = weighted @ modes.T.astype(weighted.dtype)
    sums = (np.ones(len(weights), weighted.dtype) @ weighted).astype(float)
    spectrum = np.zeros_like(sums)
    for _ in range(2):  # flags couple the two terms
        shared = (spectrum[:, None] * modes).reshape(-1, len(offset)) @ weights.T
        rest = projections - shared.reshape(len(sums), len(modes), -1).swapaxes(1, 2)
        coefficients = (inverse @ rest.transpose(1, 2, 0)).transpose(2, 0, 1)
        spectrum = divide(sums - ((coefficients.swapaxes(1, 2) @ weights) * modes).sum(1), by_freq)
    return modes, coefficients, precision, spectrum


def _fit_terms(plane: Plane, noise: Noise) -> Surface:
    """Fit what changes with time, the fixed spectrum and the remainder, each at its own scale."""
    modes, coefficients, precision, spectrum = _separate(plane)
    by_freq, components = plane.weights.sum(0, dtype=float), len(plane.values)
    # A slot with too few channels cannot fix a polynomial.
    slots = precision.min(1) > 0.02 * plane.weights.sum(1)
    dtype = plane.values.dtype
    series, in_time = fit_curves(
        np.ascontiguousarray(coefficients.transpose(1, 2, 0), dtype),
        (precision * slots[:, None])[:, :, None].astype(dtype),
        plane.times,
        noise.band,
    )
    fixed, in_freq = fit_curves(
        spectrum.T[:, None], by_freq[:, None, None], plane.freqs, noise.cell
    )
    series = _complete(series.reshape(len(series), -1), slots, plane.times)
    model = series.reshape(len(modes), components, -1).transpose(1, 2, 0).astype(
        dtype
    ) @ modes.astype(dtype)
    model += _complete(fixed[:, 0], by_freq > 0, plane.freqs).astype(dtype)[:, None]
    widths = np.stack([in_time[0], in_freq[0]], 1)

    remainder = replace(plane, values=plane.values - model)
    blocks = _best_blocks(remainder, noise)
    for block in np.unique(blocks[blocks.any(1)], axis=0):
        chosen = (blocks == block).all(1)
        part = replace(remainder, values=remainder.values[chosen])
        fit, found = _fit_remainder(part, block, noise.cell[chosen])
        bridge(fit, plane.weights > 0, plane.times, plane.freqs)
        model[chosen] += fit
        widths[chosen] = np.minimum(widths[chosen], found)
    rows = np.flatnonzero(by_slot := present(plane.weights > 0, 0))
    by_slot[rows[0] : rows[-1]] = True
    return Surface(model, np.broadcast_to(by_slot[:, None], plane.weights.shape), widths)


def fit_surface(plane: Plane, widths: Widths, noise: Noise | None) -> Surface:
    """Smooth a plane that has some data. Automatic widths need the noise."""
    lines = min(plane.weights.any(0).sum(), plane.weights.any(1).sum())
    if noise and widths == (None, None):
        if lines > 1:
            return _fit_terms(plane, noise)
        widths = (None, 0) if plane.weights.any(1).sum() > 1 else (0, None)
    return _fit_each_axis(plane, widths, noise)
