"""Measure a station's noise: the part of its solutions that is white from sample to sample."""

from dataclasses import dataclass

import numpy as np

from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.kind import Array
from jonesinterp.operations.fitting.axes import keep, median, present
from jonesinterp.operations.fitting.components import Plane

MIN_SAMPLES = 8  # with fewer, noise cannot be told from structure
ROUNDING = 1e-13  # a variance below this is that of a constant
SAMPLE_CELLS = 1024


@dataclass(frozen=True)
class Noise:
    """Variances at unit weight, for each component."""

    cell: Array
    band: Array  # of a mean over the band; it is larger if the solver tied channels together


def _scatter(plane: Plane, lag: int = 1) -> Array:
    """Return each component's robust variance about local quadratics along the first axis."""
    lines = np.flatnonzero((plane.weights > 0).any(0))
    lines = lines[:: max(1, len(lines) * len(plane.times) // SAMPLE_CELLS)]
    kept = present(plane.weights[:, lines] > 0, 0)
    values, weights = keep(plane.values.take(lines, 2), kept, 1), plane.weights[:, lines][kept]
    x = plane.times[kept]
    taps = [slice(k * lag, max(len(x) - (3 - k) * lag, 0)) for k in range(4)]
    if len(x) <= 3 * lag:
        return np.zeros(len(values))
    difference, variance = np.zeros(()), np.zeros(())
    for tap in taps:  # third divided differences, which no quadratic shows in
        spans = [
            (x[tap] - x[other]) / (x[taps[3]] - x[taps[0]]) for other in taps if other is not tap
        ]
        factor = 1 / np.prod(spans, axis=0)[:, None]
        difference = difference + factor * values[:, tap]
        variance = variance + factor**2 / weights[tap]
    usable = np.isfinite(variance)
    if not usable.any():
        return np.zeros(len(values))
    squares = difference[:, usable] ** 2 / variance[usable]
    rough = np.sort(squares)[:, squares.shape[1] // 2] / 0.455
    return np.asarray(np.minimum(squares, 9 * rough[:, None]).mean(1))


def band_profile(plane: Plane) -> Plane:
    """Average over frequency, by way of differences in time, which flags in a spectrum cannot bias.

    Slots without data are left out.
    """
    kept = present(plane.weights > 0, 0)
    values, weights = keep(plane.values, kept, 1), keep(plane.weights, kept)
    shared = np.minimum(weights[1:], weights[:-1])
    steps = divide(np.vecdot(values[:, 1:] - values[:, :-1], shared), shared.sum(1))
    profile = np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1, dtype=float)
    total = weights.sum(1, keepdims=True)
    return Plane(profile[:, :, None], total, plane.times[kept], plane.freqs[:1])


def _along_longest(plane: Plane) -> tuple[Plane, bool]:
    in_time = (plane.weights > 0).any(1).sum() >= MIN_SAMPLES
    return (plane if in_time else plane.transposed()), bool(in_time)


def _witnesses(scatter: Array, quiet: list[int]) -> list[int]:
    """Choose the components to read the noise from: phases only if nothing else varies."""
    varying = [k for k in range(len(scatter)) if scatter[k] > ROUNDING]
    return [k for k in quiet if k in varying] or varying or quiet


def redness(plane: Plane, quiet: list[int]) -> list[float]:
    """Compare the scatter at lags 2 and 1: white noise gives 1, a random walk 2, a curve more."""
    profile = band_profile(_along_longest(plane)[0])
    if len(profile.times) < MIN_SAMPLES:
        return []
    one, two = _scatter(profile), _scatter(profile, 2)
    return [float(two[k] / one[k]) for k in _witnesses(one, quiet) if one[k] > 0]


def white_share(ratios: list[float]) -> float:
    """Turn several stations' `redness` into the share of their scatter that is noise."""
    ratio = float(np.median(ratios)) if ratios else np.inf
    # Well below 1 is a ripple near the sampling limit.
    return float(np.clip(min(2.2 - 1.1 * ratio, 4 * ratio - 1.4), 0, 1))


def measure_noise(plane: Plane, profile: Plane, quiet: list[int], whiteness: float) -> Noise:
    """Estimate the noise. Noise is circular, so phases have as much of it as amplitudes."""
    plane, in_time = _along_longest(plane)
    profile = profile if in_time else band_profile(plane)
    if len(profile.times) < MIN_SAMPLES:
        return Noise(np.zeros(len(plane.values)), np.zeros(len(plane.values)))
    scatter = _scatter(profile)
    witnesses = _witnesses(scatter, quiet)
    band = np.full(len(scatter), whiteness * float(np.median(scatter[witnesses])))
    columns = np.flatnonzero((plane.weights > 0).any(0))
    if len(columns) < 2:
        return Noise(band, band)
    # What differs between neighbouring lines as well is noise, whatever else goes on.
    pairs = np.arange(0, len(columns) - 1, max(1, plane.weights.size // SAMPLE_CELLS))
    left, right = columns[pairs], columns[pairs + 1]
    weights = 1 / (1 / plane.weights[:, left] + 1 / plane.weights[:, right])
    differences = plane.values.take(right, 2) - plane.values.take(left, 2)
    cell = _scatter(Plane(differences, weights, plane.times, plane.freqs[left]))
    if not in_time:  # fine structure that every slot shows is real
        return Noise(cell, cell)
    if band[0] > 2 * median(cell[witnesses]):
        cell = np.maximum(cell, np.minimum(median(_scatter(plane)[witnesses]), band))
    return Noise(cell, np.maximum(band, cell))
