"""Find standing waves: sinusoids that stand far above the rest of a bandpass's power spectrum.

A process that followed one would have to pass all the noise at longer periods too. Here a *row* is
one station's mode, whose components share their periods.
"""

import math
from dataclasses import dataclass

import numpy as np

from jonesinterp.estimation.process.series import Series
from jonesinterp.geometry.algebra import divide, phasor, squared
from jonesinterp.geometry.arrays import Mask, Reals
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.tiles import chunks_of
from jonesinterp.series.masks import padded
from jonesinterp.series.quantiles import upper_medians

CONTINUUM_BINS = 20  # independent bins on each side of a peak, whose medians give the continuum
FEWEST_CYCLES = 4  # across the band; the process can follow a slower wave at little cost
FEWEST_SAMPLES = 2 * (CONTINUUM_BINS + FEWEST_CYCLES)  # for a spectrum with that many bins
LEAST_FILLED = 0.5  # of the grid; in a series with less, the holes' pattern rules the spectrum
MOST_RIPPLES = 4  # in one row (tuned)
OVERSAMPLING = 4  # of the spectrum, so that a parabola finds a peak's centre
PEAK_SIGMAS = 4.5  # noise alone gives such a peak in about one of a hundred long series


@dataclass(frozen=True)
class Ripples:
    """The standing waves of a `Series`."""

    values: Reals  # their sum, (station, mode, component, sample)
    counts: Reals  # (station, mode, component); a doubtful wave counts as a fraction


@dataclass(frozen=True)
class _Spectra:
    power: Reals  # (row, bin), summed over the components
    contrasts: Reals  # (row, component, bin): the power over the continuum's


def _continuum(power: Reals) -> Reals:
    """Return the mean level around each bin of spectra (row, component, bin), peaks aside."""
    independent = power[..., ::OVERSAMPLING]
    bins = independent.shape[2]
    mirrored = np.pad(independent, ((0, 0), (0, 0), (CONTINUUM_BINS, CONTINUUM_BINS)), "reflect")
    windows = np.lib.stride_tricks.sliding_window_view(mirrored, CONTINUUM_BINS, 2)
    stride = min(bins // 256 + 1, CONTINUUM_BINS // 4)  # overlapping medians differ little
    # Power is distributed exponentially, so its median is log 2 times its mean.
    means = upper_medians(windows[:, :, ::stride]) / math.log(2)
    means = means.repeat(stride, 2)
    below, above = means[..., :bins], means[..., CONTINUUM_BINS + 1 :][..., :bins]
    level = np.maximum((below + above) / 2, np.maximum(below, above) / 1.5)  # for steep slopes
    return np.repeat(level, OVERSAMPLING, 2)[..., : power.shape[2]]


def _spectra(differences: Reals) -> _Spectra:
    """Return the spectra of series, from their tapered differences (row, component, sample)."""
    rows, components, samples = differences.shape
    dtype = differences.dtype
    grain = 1 << max(samples.bit_length() - 4, 0)  # so that the length has small prime factors
    length = OVERSAMPLING * grain * (samples // grain + 1)
    # Taking differences multiplied the power at ω by 2 - 2 cos ω.
    response = np.maximum(2 - 2 * np.cos(2 * np.pi * np.fft.rfftfreq(length)), 1e-9).astype(dtype)
    spectra = _Spectra(
        np.empty((rows, len(response)), dtype), np.empty((rows, components, len(response)), dtype)
    )
    # A few rows at a time take little memory. NumPy's transform is twice as fast if it need not
    # pad, and stays in single precision only with this norm.
    for few in chunks_of(rows, components * length):
        zero_padded = padded(differences[few], 0, length - samples)
        power = squared(np.fft.rfft(zero_padded, norm="forward")) / response
        spectra.power[few] = power.sum(1)
        spectra.contrasts[few] = divide(power, _continuum(power))
    return spectra


def _limit_of_sum(count: Reals, sigmas: float) -> Reals:
    """Return the limit, at so many sigmas, on a sum of `count` unit exponential variables.

    The cube root of such a sum is nearly normal (Wilson and Hilferty).
    """
    return count * (1 - 1 / (9 * count) + sigmas / (3 * np.sqrt(count))) ** 3


def _significant_bins(contrasts: Reals) -> Mask:
    """Mark the bins, (row, bin), that stand out in one row alone or in all rows together."""
    contrast = contrasts.sum(1)
    components = (contrasts.max(2) > 0).sum(1, keepdims=True, dtype=contrast.dtype).clip(1)
    # Like dishes share a period, which all together show where none does alone. Each row's part is
    # capped, and the continuum's scatter is allowed for by raising the expected sum.
    of_all = np.minimum(contrast, 6 * components).sum(0)
    together = of_all > _limit_of_sum(1.3 * components.sum(), PEAK_SIGMAS)
    significant = contrast > _limit_of_sum(components, PEAK_SIGMAS)
    significant |= together & (contrast > _limit_of_sum(components, 1))
    significant[:, : FEWEST_CYCLES * OVERSAMPLING] = False
    significant[:, -OVERSAMPLING:] = False  # at the Nyquist frequency, a sine cannot be fitted
    return significant


def _strongest_peaks(spectra: _Spectra) -> tuple[Reals, Reals]:
    """Find each row's highest significant peak.

    Returns its frequency in radians per sample, (row), and the share 1 - 1 / contrast of each
    component's power there that is the wave's, (row, component). That is 0 if there is no peak.
    """
    power = spectra.power
    is_peak = power[:, 1:-1] >= np.maximum(power[:, 2:], power[:, :-2])
    heights = (_significant_bins(spectra.contrasts) * power)[:, 1:-1] * is_peak
    rows = np.arange(len(power))
    peak = heights.argmax(1) + 1
    before, top, after = power[rows, peak - 1], power[rows, peak], power[rows, peak + 1]
    centre = peak + divide(after - before, 2 * (2 * top - before - after))  # of a parabola
    real_share = 1 - 1 / np.maximum(spectra.contrasts[rows, :, peak], 1)
    return np.pi * centre / (power.shape[1] - 1), real_share * heights.any(1, keepdims=True)


def _ripples_on_grid(values: Reals, valid: Mask) -> Ripples:
    """Take one wave after another out of (row, component, sample). valid: (row, sample)."""
    length = values.shape[2]
    # Differences, under a taper, keep the slow signal's power from leaking over the spectrum.
    paired = valid[:, 1:] & valid[:, :-1]
    paired &= paired.mean(1, keepdims=True) > LEAST_FILLED
    taper = np.sqrt(np.sin(np.pi * np.arange(1, length) / length)) * paired
    taper = taper[:, None].astype(values.dtype)
    differences = np.diff(values)
    differences -= divide((differences * taper).sum(2, keepdims=True), taper.sum(2, keepdims=True))
    total = np.zeros_like(values)
    counts = np.zeros(values.shape[:2])
    spectra = _spectra(differences * taper)
    for _ in range(MOST_RIPPLES):
        frequency, real_share = _strongest_peaks(spectra)
        rows = np.flatnonzero(real_share.any(1))
        if not len(rows):
            break
        turning = phasor(np.outer(frequency[rows], np.arange(length)), values.dtype)
        waves = np.stack([turning.real, turning.imag], 1)
        wave_differences = np.diff(waves)
        weighted = (wave_differences * taper[rows]).swapaxes(1, 2)
        amplitudes = differences[rows] @ weighted @ np.linalg.pinv(wave_differences @ weighted)
        amplitudes *= real_share[rows, :, None]
        differences[rows] -= amplitudes @ wave_differences
        total[rows] += amplitudes @ waves
        counts += real_share
        remaining = _spectra(differences[rows] * taper[rows])
        spectra.power[rows], spectra.contrasts[rows] = remaining.power, remaining.contrasts
    return Ripples(total, counts)


def find_ripples(series: Series, shows_noise: Mask) -> Ripples:
    """Fit up to four waves a cos ωx + b sin ωx to each series, at its spectrum's highest peaks.

    The spectrum needs a regular grid, on which holes are zeros. Other series get no ripples.

    shows_noise: (station, component), those to look at.
    """
    shape = stations, modes, components, samples = series.values.shape
    positions = (series.x - series.x[0]) / typical_step(series.x)
    places = np.rint(positions).astype(int)
    is_regular = np.abs(positions - places).max() <= 0.1
    if samples < FEWEST_SAMPLES or samples < LEAST_FILLED * places[-1] or not is_regular:
        return Ripples(np.zeros_like(series.values), np.zeros(shape[:3]))
    length = int(places[-1]) + 1
    on_grid = places if length > samples else slice(None)
    values = np.zeros((stations * modes, components, length), series.values.dtype)
    values[..., on_grid] = (series.values * shows_noise[:, None, :, None]).reshape(
        -1, components, samples
    )
    valid = np.zeros((len(values), length), bool)
    valid[:, on_grid] = series.weights.reshape(-1, samples) > 0
    ripples = _ripples_on_grid(values, valid)
    return Ripples(ripples.values[..., on_grid].reshape(shape), ripples.counts.reshape(shape[:3]))
