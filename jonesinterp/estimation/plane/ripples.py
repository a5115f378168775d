"""Standing waves: sinusoids that stand far above the rest of a bandpass's spectrum.

A process that followed one would have to pass all the noise at longer periods too.
"""

import math

import numpy as np

from jonesinterp.estimation.process.series import Series
from jonesinterp.geometry.algebra import divide, squared
from jonesinterp.geometry.arrays import Mask, Reals
from jonesinterp.model.coordinates import typical_step

SHORTEST = 48  # samples
FILLED = 0.5  # of the lattice, below which the holes' own pattern rules the spectrum
MOST_RIPPLES = 4
OVERSAMPLING = 4  # of the spectrum, so that a parabola finds a peak's centre
SURROUNDINGS = 20  # independent bins on each side, whose medians give the continuum
FEWEST_CYCLES = 4  # a slower wave is one of the process's own
PEAK_SIGNIFICANCE = 4.5  # standard deviations: a false ripple in a hundred long series


def _continuum(power: Reals) -> Reals:
    """Return the mean level around each bin of spectra (row, component, bin), peaks aside."""
    coarse = power[..., ::OVERSAMPLING]
    wide = np.pad(coarse, ((0, 0), (0, 0), (SURROUNDINGS, SURROUNDINGS)), "reflect")
    windows = np.lib.stride_tricks.sliding_window_view(wide, SURROUNDINGS, 2)
    stride = min(coarse.shape[2] // 256 + 1, SURROUNDINGS // 4)  # overlapping medians differ little
    middles = np.sort(windows[:, :, ::stride])[..., SURROUNDINGS // 2] / math.log(2)
    middles = middles.repeat(stride, 2)
    # On a slope, the higher side counts.
    below = middles[..., : coarse.shape[2]]
    above = middles[..., SURROUNDINGS + 1 :][..., : coarse.shape[2]]
    level = np.maximum((below + above) / 2, np.maximum(below, above) / 1.5)
    return np.repeat(level, OVERSAMPLING, 2)[..., : power.shape[2]]


def _deviations(total: Reals, count: Reals) -> Reals:
    """Put a sum of unit exponential variables on a normal scale (Wilson and Hilferty)."""
    return (np.cbrt(total / count) - 1 + 1 / (9 * count)) * 3 * np.sqrt(count)


def _spectra(steps: Reals) -> tuple[Reals, Reals]:
    """Return the summed power of windowed steps (row, component, sample), and each's contrast."""
    grain = 1 << max(steps.shape[2].bit_length() - 4, 0)  # such lengths have small prime factors
    size = OVERSAMPLING * grain * (steps.shape[2] // grain + 1)
    gain = np.maximum(2 - 2 * np.cos(2 * np.pi * np.fft.rfftfreq(size)), 1e-9).astype(steps.dtype)
    power = np.empty((len(steps), len(gain)), steps.dtype)
    contrasts = np.empty((*steps.shape[:2], len(gain)), steps.dtype)
    # One row at a time stays in the cache. NumPy's transform is twice as fast if it need not pad,
    # and stays in single precision only with this norm.
    wide = np.zeros((1, steps.shape[1], size), steps.dtype)
    for row, own in enumerate(steps):
        wide[0, :, : own.shape[1]] = own
        each = squared(np.fft.rfft(wide, norm="forward")) / gain
        power[row] = each.sum(1)
        contrasts[row] = divide(each, _continuum(each))
    return power, contrasts


def _strongest_lines(power: Reals, contrasts: Reals) -> tuple[Reals, Reals]:
    """Find a line in each row.

    Returns its radians per sample, and the share of each component's power there that is real.
    """
    contrast = contrasts.sum(1)
    count = (contrasts.max(2) > 0).sum(1, keepdims=True, dtype=contrast.dtype).clip(1)
    alone = _deviations(contrast, count)
    # Alike dishes share a period, which all together show where none does alone.
    together = _deviations(np.minimum(contrast, 6 * count).sum(0), 1.3 * count.sum())
    significant = (alone > PEAK_SIGNIFICANCE) | ((together > PEAK_SIGNIFICANCE) & (alone > 1))
    significant[:, : FEWEST_CYCLES * OVERSAMPLING] = significant[:, -OVERSAMPLING:] = False

    heights = (significant * power)[:, 1:-1] * (
        power[:, 1:-1] >= np.maximum(power[:, 2:], power[:, :-2])
    )
    rows = np.arange(len(power))
    peak = heights.argmax(1) + 1
    before, top, after = (power[rows, peak + k] for k in (-1, 0, 1))
    centre = peak + divide(after - before, 2 * (2 * top - before - after))
    shares = 1 - 1 / np.maximum(contrasts[rows, :, peak], 1)
    return np.pi * centre / (power.shape[1] - 1), shares * heights.any(1, keepdims=True)


def find_ripples(series: Series, usable: Mask) -> tuple[Reals, Reals]:
    """Return the sinusoids, like `series.values`, and how many each series has."""
    shape = series.values.shape
    stations, modes, components, _, samples = shape
    # The spectrum needs a lattice. Holes in it are zeros.
    places = (series.x - series.x[0]) / typical_step(series.x)
    cells = np.rint(places).astype(int)
    if samples < SHORTEST or FILLED * cells[-1] > samples or np.abs(places - cells).max() > 0.1:
        return np.zeros_like(series.values), np.zeros(shape[:3])
    length = int(cells[-1]) + 1
    values = np.zeros((stations * modes, components, length), series.values.dtype)
    there = cells if length > samples else slice(None)
    values[..., there] = (series.values * usable[:, None, :, None, None]).reshape(
        -1, components, samples
    )
    valid = np.zeros((len(values), length), bool)
    valid[:, there] = series.weights.reshape(-1, samples) > 0
    # Steps, under a window, keep the slow signal's power from leaking over the spectrum.
    paired = valid[:, 1:] & valid[:, :-1]
    paired &= paired.mean(1, keepdims=True) > FILLED
    window = np.sqrt(np.sin(np.pi * np.arange(1, length) / length)) * paired
    window = window[:, None].astype(values.dtype)
    steps = np.diff(values)
    steps -= divide((steps * window).sum(2, keepdims=True), window.sum(2, keepdims=True))
    ripples = np.zeros_like(values)
    counts = np.zeros(values.shape[:2])
    power, contrasts = _spectra(steps * window)
    for _ in range(MOST_RIPPLES):
        turn, shares = _strongest_lines(power, contrasts)
        if not len(rows := np.flatnonzero(shares.any(1))):
            break
        phase = np.outer(turn[rows], np.arange(length))
        waves = np.stack([np.cos(phase), np.sin(phase)], 1).astype(values.dtype)
        slopes = np.diff(waves)
        weighted = (slopes * window[rows]).swapaxes(1, 2)
        amplitudes = steps[rows] @ weighted @ np.linalg.pinv(slopes @ weighted)
        amplitudes *= shares[rows, :, None]
        steps[rows] -= amplitudes @ slopes
        ripples[rows] += amplitudes @ waves
        power[rows], contrasts[rows] = _spectra(steps[rows] * window[rows])
        counts += shares
    return ripples[..., there].reshape(shape), counts.reshape(shape[:3])
