"""Fit one station: drop its outliers, split it into components, and smooth between its steps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from jonesinterp.estimation.fitting.components import (
    AMPLITUDE,
    PHASE,
    Chart,
    Plane,
    decompose,
    linearise,
)
from jonesinterp.estimation.fitting.noise import band_profile, measure_noise
from jonesinterp.estimation.fitting.outliers import find_outliers
from jonesinterp.estimation.fitting.steps import steady_stretches
from jonesinterp.estimation.fitting.surfaces import Widths, fit_surface
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Mask, Reals, Weights
from jonesinterp.series.interpolation import bridge
from jonesinterp.series.masks import MEDIAN_SQUARE, median

STRONG_NOISE = 0.05  # the misfit above which the fit is repeated about its first result


@dataclass(frozen=True)
class Part:
    """Elements of a station that share their flags, and so are handled together."""

    elements: list[int]
    groups: list[int]
    gains: Gains  # (element, time, frequency)
    weights: Weights  # (time, frequency)


def parts_of(gains: Gains, weights: Weights, *, together: bool) -> Iterator[Part]:
    """Split a station into the parts that have data. An element that is always 0 stays so."""
    if len(gains) == 4:
        diagonal = [k for k in (0, 3) if gains[k].any()]
        parts = [([0, 1, 2, 3] if gains[1:3].any() else diagonal, [0])]
    elif together and np.array_equal(gains[0] != 0, gains[-1] != 0):
        parts = [(list(range(len(gains))), list(range(len(gains))))]
    else:
        parts = [([k], [k]) for k in range(len(gains))]
    for elements, groups in parts:
        part = Part(elements, groups, gains[elements], weights[groups].min(0))
        if part.gains.any():
            yield part


@dataclass(frozen=True)
class Prepared:
    """A part, ready to be fitted."""

    plane: Plane
    chart: Chart
    gains: Gains  # scaled, and 0 where they are flagged or outliers
    weights: Weights  # of the gains; the plane's are those of the components
    scale: float  # the usual norm, which was divided out
    outliers: Mask


def _relative(weights: Weights, power: Reals) -> Weights:
    """Weak gains have noisy phases. The dead band keeps the noise itself out of the weights."""
    return np.asarray(weights * np.maximum(np.clip(4 * power, 1e-6, 1), power / 4))


def prepare(part: Part, times: Coordinates, freqs: Coordinates, *, leakage: bool) -> Prepared:
    """Scale a part to about 1, find its outliers and decompose the rest."""
    valid = part.weights > 0
    size = np.abs(part.gains).max(0)
    scale = 1.0 if leakage else median(size[size > 0]) * min(len(part.gains), 2) ** 0.5
    gains = part.gains * (1 / scale)
    weights = np.minimum(part.weights * (1 / median(part.weights[valid])), 1e6).astype(size.dtype)
    outliers = find_outliers(gains, weights, times, freqs, leakage=leakage)
    if len(gains) == 2:
        outliers |= valid & (np.abs(gains).min(0) < 1e-10)
    if outliers.sum() == valid.sum():
        outliers = valid & (size == 0)
    valid = valid & ~outliers
    if outliers.any():
        gains = np.where(outliers, 0, gains)
    components, chart = decompose(gains, valid, times, freqs, leakage=leakage)
    weights = np.where(valid, np.maximum(weights, 1e-8), 0)
    relative = weights if leakage else _relative(weights, algebra.squared(gains).sum(0))
    return Prepared(
        Plane(components, relative, times, freqs), chart, gains, weights, scale, outliers
    )


@dataclass(frozen=True)
class Fit:
    """A smooth version of a part: its components, or in the end its gains."""

    values: AnyArray
    widths: Reals  # (phase or amplitude, axis)
    steps: int
    misfit: float  # the usual squared residual, relative to the gain's power
    noise: float  # the same, judged from the amplitude alone


def _fit_plane(
    plane: Plane, widths: Widths, quiet: list[int], whiteness: float, holes: bool
) -> Fit:
    """Fit the components between their steps."""
    profile = band_profile(plane)
    noise = measure_noise(plane, profile, quiet, whiteness) if None in widths else None
    surfaces = [
        fit_surface(plane.rows(part), widths, noise) for part in steady_stretches(plane, profile)
    ]
    model = np.empty(plane.values.shape, plane.values.dtype)
    np.concatenate([surface.values for surface in surfaces], axis=1, out=model)
    known = np.concatenate([surface.known for surface in surfaces])
    if holes and not known.all():
        bridge(model, known, plane.times, plane.freqs)
    if holes:  # far from data a polynomial can run away
        levels = plane.values[AMPLITUDE][plane.weights > 0]
        np.clip(model[AMPLITUDE], levels.min() - 0.3, levels.max() + 0.3, out=model[AMPLITUDE])
    rows = slice(None, None, max(1, plane.weights.size // 2048))
    misses = ((plane.values[:, rows] - model[:, rows]) ** 2)[:, plane.weights[rows] > 0]
    longest = max(surfaces, key=lambda surface: len(surface.known))
    return Fit(
        model,
        longest.widths[[PHASE, AMPLITUDE]],
        len(surfaces) - 1,
        median(misses.sum(0)),
        median(misses[AMPLITUDE]) / MEDIAN_SQUARE * min(len(misses), 8),  # 8 real numbers at most
    )


def fit_part(prepared: Prepared, widths: Widths, whiteness: float, *, holes: bool) -> Fit:
    """Fit a part. Its flagged cells get meaningful gains only if `holes` asks for them."""
    holes = holes or bool(prepared.outliers.any())
    plane, chart = prepared.plane, prepared.chart
    fit = _fit_plane(plane, widths, chart.quiet, whiteness, holes)
    if fit.misfit > STRONG_NOISE and widths == (None, None) and not chart.leakage:
        linear = linearise(chart, fit.values, prepared.gains, plane.times, plane.freqs)
        miss = ((linear - fit.values) ** 2).sum(0)
        weights = _relative(prepared.weights, np.exp(2 * fit.values[AMPLITUDE]))
        weights *= np.minimum(1, 3 * median(miss[weights > 0]) / (miss + 1e-30))
        fit = _fit_plane(
            replace(plane, values=linear, weights=weights), widths, chart.quiet, whiteness, holes
        )
    return replace(fit, values=chart.gains(fit.values, plane.times, plane.freqs) * prepared.scale)
