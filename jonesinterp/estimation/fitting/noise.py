"""Measure a station's noise: the part of its solutions that is white from sample to sample."""

from dataclasses import dataclass

import numpy as np

from jonesinterp.estimation.fitting.components import Plane
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Indices, Reals
from jonesinterp.series.masks import MEDIAN_SQUARE, keep, median, present

MIN_SAMPLES = 8  # with fewer, noise cannot be told from structure
ROUNDING = 1e-13  # a variance below this is that of a constant
SAMPLE_CELLS = 1024


@dataclass(frozen=True)
class Noise:
    """Variances at unit weight, for each component."""

    cell: Reals
    band: Reals  # of a mean over the band; it is larger if the solver tied channels together


def _scatter(plane: Plane, lag: int = 1) -> Reals:
    """Return each component's robust variance about local polynomials along the first axis."""
    valid = plane.weights > 0
    lines = np.flatnonzero(present(valid, 1))
    lines = lines[:: max(1, np.count_nonzero(valid) // SAMPLE_CELLS)]
    line, at = np.nonzero(valid.T[lines])
    # Divided differences of each line's valid samples; a higher order hides more of the signal.
    order = 5 if len(at) >= 32 * len(lines) else 3
    taps = np.arange(max(len(at) - order * lag, 0)) + lag * np.arange(order + 1)[:, None]
    taps = taps[:, line[taps[0]] == line[taps[-1]]]
    if not taps.size:
        return np.zeros(len(plane.values))
    x, values, weights = (
        plane.times[at],
        plane.values[:, at, lines[line]],
        plane.weights[at, lines[line]],
    )
    nodes = (x[taps] - x[taps[0]]) / (x[taps[-1]] - x[taps[0]])
    factors = 1 / (nodes[:, None] - nodes + np.eye(order + 1)[:, :, None]).prod(1)
    squares = (factors * values.take(taps, 1)).sum(1) ** 2 / (factors**2 / weights[taps]).sum(0)
    rough = np.sort(squares)[:, squares.shape[1] // 2] / MEDIAN_SQUARE
    return np.asarray(np.minimum(squares, 9 * rough[:, None]).mean(1))


def _spectral_floor(profile: Plane) -> Reals:
    """Return the median level of a series' upper spectrum, which no pure ripple raises."""
    steps = np.diff(profile.values[:, :, 0], 2) * np.sqrt(profile.weights[1:-1, 0])
    window = np.hanning(steps.shape[1] + 2)[1:-1]
    upper = slice(len(window) // 6 + 1, None)
    gain = (2 * np.sin(np.pi * np.fft.rfftfreq(len(window))[upper])) ** 4 * (window @ window)
    return np.asarray(
        np.median(np.abs(np.fft.rfft(steps * window)[:, upper]) ** 2 / gain, 1) / np.log(2)
    )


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


def _witnesses(scatter: Reals, quiet: list[int]) -> list[int]:
    """Choose the calmest components to read the noise from: phases only if nothing else varies."""
    varying = [k for k in range(len(scatter)) if scatter[k] > ROUNDING]
    candidates = [k for k in quiet if k in varying] or varying or quiet
    return [k for k in candidates if scatter[k] <= 4 * scatter[candidates].min()]


def redness(plane: Plane, quiet: list[int]) -> list[float]:
    """Compare the scatter at lags 2 and 1: white noise gives 1, a random walk 2, a curve more."""
    profile = band_profile(_along_longest(plane)[0])
    if len(profile.times) < MIN_SAMPLES:
        return []
    one, two = _scatter(profile), _scatter(profile, 2)
    return [float(two[k] / one[k]) for k in _witnesses(one, quiet) if one[k] > 0]


def white_share(ratios: list[float]) -> float:
    """Turn several stations' `redness` into how far to trust their scatter as noise, 0 to 1.

    Taking real structure for noise does far more harm than the reverse, so doubt counts against.
    """
    if len(ratios) < 2:
        return 0.0
    logs = np.log(np.clip(ratios, 0.3, 5))
    high = np.exp(logs.mean() + logs.std() / np.sqrt(len(logs)))
    return float(np.clip((1.7 - high) / 0.4, 0, 1))


def _unshared_scatter(plane: Plane, columns: Indices) -> Reals:
    """Return the scatter that neighbouring lines do not share, not even as a common slope."""
    filled = np.count_nonzero(plane.weights > 0) / plane.weights.size
    middles = np.arange(
        1, max(len(columns) - 1, 2), max(1, int(plane.weights.size * filled**3 / SAMPLE_CELLS))
    )
    left, middle, right = (columns[np.minimum(middles + k, len(columns) - 1)] for k in (-1, 0, 1))
    x, values, weights = plane.freqs, plane.values, plane.weights
    share = (x[middle] - x[left]) / (x[right] - x[left]) * (right > middle)
    excess = (
        values.take(middle, 2) - (1 - share) * values.take(left, 2) - share * values.take(right, 2)
    )
    variance = (
        1 / weights[:, middle] + (1 - share) ** 2 / weights[:, left] + share**2 / weights[:, right]
    )
    return _scatter(Plane(excess, np.nan_to_num(1 / variance), plane.times, x[middle]))


def measure_noise(plane: Plane, profile: Plane, quiet: list[int], whiteness: float) -> Noise:
    """Estimate the noise. Noise is circular, so phases have as much of it as amplitudes."""
    plane, in_time = _along_longest(plane)
    profile = profile if in_time else band_profile(plane)
    if len(profile.times) < MIN_SAMPLES:
        return Noise(np.zeros(len(plane.values)), np.zeros(len(plane.values)))
    columns = np.flatnonzero(present(plane.weights > 0, 1))
    cell = _unshared_scatter(plane, columns) if len(columns) > 1 else np.zeros(1)
    # Only in time, and if it is plainly white, is scatter that the whole band shares noise too.
    if cell.any() and (not in_time or whiteness < 0.9):
        return Noise(cell, cell)
    scatter = _scatter(profile)
    witnesses = _witnesses(scatter, quiet)
    level = whiteness * scatter
    if not cell.any():
        level = np.minimum(level, 3 * _spectral_floor(profile))
    band = np.minimum(level[witnesses].mean(), 3 * scatter)
    if not cell.any():
        return Noise(band, band)
    if band.max() > 2 * median(cell[witnesses]):
        cell = np.maximum(cell, np.minimum(median(_scatter(plane)[witnesses]), band))
    return Noise(cell, np.maximum(band, cell))
