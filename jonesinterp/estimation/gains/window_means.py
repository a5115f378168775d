"""Take the complex mean of a station's gains over the window that predicts them best.

Gains here are those of one station, (element, time, frequency), and 0 if flagged. A window is a
triangle along each axis, and its width is the distance from its centre at which it falls to 0.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from jonesinterp.geometry.algebra import divide, squared
from jonesinterp.geometry.arrays import Coordinates, Gains, Indices, Mask
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.masks import padded
from jonesinterp.series.phases import LONG_STEP

AREAS = 5, 20, 80, 320  # of the windows that are tried, in cells
# A window is tested with a hollow of this width at its centre. Neighbours that share a cell's noise
# would otherwise make the narrowest one seem the best.
HOLLOW = 3
# The most noise that a mean may have, over its signal's power. It then exceeds the signal, and its
# phase may slip, in e^-5 of the cells.
LARGEST_NOISE = 0.2
TRIAL_CELLS = 2048  # on which the windows are compared; several of the largest fit into those


@dataclass(frozen=True)
class WindowMean:
    """A window's mean, and how well it does."""

    mean: Gains
    miss: float  # the mean squared error with which it predicts each cell from the others
    signal: float  # the power that it predicts: the gains' less the miss
    cells: float  # that it averages

    @property
    def is_usable(self) -> bool:
        """Whether enough signal is left above the mean's noise, which is miss / cells."""
        return self.miss / self.cells < LARGEST_NOISE * self.signal


def _window_sums(values: Gains, x: Coordinates, width: float, axis: int) -> Gains:
    """Return Σ max(1 - |x' - x| / width, 0) v(x') along an axis, from running sums of v and x v."""
    if width <= 1:
        return values
    values = np.moveaxis(values, axis, -1)
    first, here, last = (x.searchsorted(x + offset) for offset in (-width, 0, width))
    sums, moments = (padded(np.cumsum(v, -1), 1, 0) for v in (values, values * x))
    result = (sums[..., last] * (x + width) + sums[..., first] * (x - width)) - 2 * x * sums[
        ..., here
    ]
    result -= moments[..., last] + moments[..., first] - 2 * moments[..., here]
    return np.moveaxis(result / width, -1, axis)


def _positions(x: Coordinates) -> list[Coordinates]:
    """Return an axis in units of its typical step, and if it has gaps, with those closed too."""
    positions = (x - x[0]) / typical_step(x)
    has_gaps = (np.diff(positions) > LONG_STEP).any()
    return [positions, np.arange(len(x), dtype=float)] if has_gaps else [positions]


def _widths(slots: int, channels: int) -> Iterator[tuple[float, float]]:
    """Yield windows of each area: square, and along either axis alone. Some are the same."""
    for area in AREAS:
        side = min(math.sqrt(area), slots, channels)
        if slots > channels:
            yield min(area / side, slots), side
        else:
            yield side, min(area / side, channels)
        yield min(area, slots), 1
        yield 1, min(area, channels)


def _window_mean(
    gains: Gains, valid: Mask, axes: tuple[Coordinates, ...], widths: tuple[float, float]
) -> WindowMean:
    with_count = np.concatenate([gains, valid[None]], dtype=complex)
    hollow = np.minimum(widths, HOLLOW if max(widths) > HOLLOW else 1)
    whole, centre = (
        _window_sums(_window_sums(with_count, axes[0], in_time, 1), axes[1], in_freq, 2)[:, valid]
        for in_time, in_freq in (widths, hollow)
    )
    others = whole - centre
    predicted = divide(others[:-1], others[-1].real.round(6))
    miss = float(squared(gains[:, valid] - predicted).sum(0).mean())
    mean = np.zeros_like(gains)
    mean[:, valid] = whole[:-1] / whole[-1].real
    power = float(squared(gains[:, valid]).sum(0).mean())
    return WindowMean(mean, miss, power - miss, float(whole[-1].real.mean()))


def _trial_region(valid: Mask) -> tuple[slice, slice]:
    """Return the fullest slots, and their fullest channels, with about `TRIAL_CELLS` in all."""

    def fullest(counts: Indices, length: int) -> slice:
        start = int(np.convolve(counts, np.ones(min(length, len(counts))), "valid").argmax())
        return slice(start, start + length)

    slots = fullest(valid.sum(1), max(math.isqrt(TRIAL_CELLS), TRIAL_CELLS // valid.shape[1]))
    return slots, fullest(valid[slots].sum(0), TRIAL_CELLS // len(valid[slots]))


def best_window_mean(
    gains: Gains, valid: Mask, axes: tuple[Coordinates, Coordinates]
) -> WindowMean | None:
    """Return the usable mean with the least miss, or None if no window leaves enough signal."""
    slots, channels = _trial_region(valid)
    trial = gains[:, slots, channels], valid[slots, channels]
    best, least_miss = None, math.inf
    for times, freqs in product(*map(_positions, axes)):
        for widths in dict.fromkeys(_widths(*valid.shape)):
            tried = _window_mean(*trial, (times[slots], freqs[channels]), widths)
            if tried.is_usable and tried.miss < least_miss:
                best, least_miss = ((times, freqs), widths), tried.miss
    return _window_mean(gains, valid, *best) if best else None
