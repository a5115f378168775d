"""Standing waves: sinusoids that stand far above the rest of a series' spectrum.

A process that followed one would have to pass all the noise at longer periods too.
"""

import numpy as np

from jonesinterp.estimation.noise import SURPRISE, excess_limit
from jonesinterp.estimation.process import Series
from jonesinterp.geometry.algebra import divide, squared
from jonesinterp.geometry.arrays import Mask, Reals
from jonesinterp.model.coordinates import typical_step

SHORTEST = 48
MOST_RIPPLES = 3
OVERSAMPLING = 8  # of the spectrum, so that a parabola finds a peak's centre
SURROUNDINGS = 12  # independent bins on each side, whose median is the continuum
FEWEST_CYCLES = 4  # a slower wave is one of the process's own


def _continuum(power: Reals) -> Reals:
    """Return the mean level around each bin of spectra (..., bin), whatever their peaks."""
    coarse = power[..., ::OVERSAMPLING]
    padded = np.pad(coarse, ((0, 0), (0, 0), (SURROUNDINGS, SURROUNDINGS)), "reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, SURROUNDINGS, 2)
    middles = np.sort(windows)[..., SURROUNDINGS // 2] / np.log(2)
    # On a slope, the higher side counts.
    level = np.maximum(middles[..., : coarse.shape[2]], middles[..., SURROUNDINGS + 1 :])
    return np.repeat(level, OVERSAMPLING, 2)[..., : power.shape[2]]


def find_ripples(series: Series, usable: Mask) -> tuple[Reals, Reals]:
    """Return the sinusoids, like `series.values`, and how many each (station, mode, component) has."""
    ripples = np.zeros_like(series.values)
    stations, modes, components, _, samples = ripples.shape
    counts = np.zeros((stations * modes, components))
    # The spectrum needs a lattice. Holes in it are zeros.
    places = (series.x - series.x[0]) / typical_step(series.x)
    cells = np.rint(places).astype(int)
    if samples < SHORTEST or cells[-1] > 2 * samples or np.abs(places - cells).max() > 0.1:
        return ripples, counts.reshape(ripples.shape[:3])
    length = int(cells[-1]) + 1
    values = np.zeros((stations * modes, components, length), ripples.dtype)
    values[..., cells] = (series.values[:, :, :, 0] * usable[:, None, :, None]).reshape(
        -1, components, samples
    )
    valid = np.zeros((len(values), length), bool)
    valid[:, cells] = series.weights.reshape(-1, samples) > 0
    # Steps, under a window, keep the slow signal's power from leaking over the spectrum.
    window = np.sin(np.pi * np.arange(1, length) / length) * (valid[:, 1:] & valid[:, :-1])
    window = window[:, None].astype(values.dtype)
    steps = np.diff(values)
    steps -= divide((steps * window).sum(2, keepdims=True), window.sum(2, keepdims=True))
    found = np.zeros_like(values)
    rows = np.arange(len(values))
    size = OVERSAMPLING * length
    turn = 2 * np.pi * np.fft.rfftfreq(size)
    for _ in range(MOST_RIPPLES):
        spectrum = np.fft.rfft(steps[rows] * window[rows], size)
        each = squared(spectrum) / np.maximum(2 - 2 * np.cos(turn), 1e-9)
        contrasts = divide(each, _continuum(each))
        contrast = contrasts.sum(1)
        power = each.sum(1)
        contrast[:, : FEWEST_CYCLES * OVERSAMPLING] = contrast[:, -OVERSAMPLING:] = 0
        freedom = 2 * np.maximum(np.repeat(usable.sum(1), modes)[rows], 1)
        significant = (
            contrast > (freedom / 2 * excess_limit(freedom, SURPRISE + np.log(length)))[:, None]
        )
        peaks = (significant * power)[:, 1:-1] * (
            power[:, 1:-1] >= np.maximum(power[:, 2:], power[:, :-2])
        )
        some = peaks.any(1)
        if not some.any():
            break
        rows = rows[some]
        around = power[some][
            np.arange(len(rows))[:, None], peaks[some].argmax(1)[:, None] + np.arange(3)
        ]
        before, top, after = around.T
        centre = peaks[some].argmax(1) + 1 + divide(after - before, 2 * (2 * top - before - after))
        phase = (2 * np.pi / size * centre)[:, None] * np.arange(length)
        waves = np.stack([np.cos(phase), np.sin(phase)], 1).astype(values.dtype)
        slopes = np.diff(waves)
        weighted = slopes * window[rows]
        amplitudes = (
            steps[rows] @ weighted.swapaxes(1, 2) @ np.linalg.pinv(weighted @ slopes.swapaxes(1, 2))
        )
        own = contrasts[some][np.arange(len(rows)), :, peaks[some].argmax(1) + 1]
        shares = np.maximum(1 - divide(np.ones(()), own), 0) * (own > 0)
        amplitudes *= shares[:, :, None]
        steps[rows] -= amplitudes @ slopes
        found[rows] += amplitudes @ waves
        counts[rows] += shares
    return found[..., cells].reshape(ripples.shape), counts.reshape(ripples.shape[:3])
