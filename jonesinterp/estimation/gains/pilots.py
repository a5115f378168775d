"""Make a pilot for each weak station: a complex mean P of its gains G over a window.

Where the noise nears the gain, a cell's phase can lie anywhere, so unwrapping slips, and its log
amplitude is biased. A complex mean has neither fault. So the components are taken of the pilot, and
what G adds to that enters to first order: log G ≈ log P + (G - P) / P. Those have the solver's
Gaussian noise however strong it is, and the model then decides how much to smooth, as ever.

Gains here are those of one station, (element, time, frequency), and 0 if flagged.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from jonesinterp.estimation.gains.coherent_slopes import coherent_slopes, ramp_of
from jonesinterp.estimation.gains.noise_share import noise_shares
from jonesinterp.geometry.algebra import divide, squared
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Mask, Reals
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.masks import padded
from jonesinterp.series.phases import LONG_STEP

# A station is weak if its noise has more than this share of its power. The noise then exceeds the
# gain in one cell of e^9 = 8,000, and raises the variance of a phase by 6% over the linear law.
WEAK_SHARE = 0.1
AREAS = 5, 20, 80, 320  # of the windows that are tried, in cells
# A window is tested with a hollow of this width at its centre. Neighbours that share a cell's noise
# would otherwise make the narrowest one seem the best.
HOLLOW = 3
# The most noise that a pilot may have, over its signal's power. It then slips in e^-5 of the cells.
LARGEST_PILOT_NOISE = 0.2
# A pilot's power is held up to this share of its signal's, since dividing by a dip would raise the
# noise of a few cells far above that of the rest.
LEAST_PILOT_POWER = 0.5
# Each cell's pilot must predict it to within this times the noise's variance. Whatever the fit then
# takes for noise, the gain's error is at most that of the input.
MISS_LIMIT = 2


@dataclass(frozen=True)
class Pilots:
    """The gains of a batch of stations, with pilots in the place of the weak ones'."""

    gains: Gains  # (element, station, time, frequency)
    weak: Mask  # (station)
    linear: Mask  # (station): the weak ones but those with phases only, which need only unwrapping
    slopes: Reals  # (row, station, axis): the weak stations' rates and delays


def _window_sums(values: AnyArray, x: Coordinates, width: float, axis: int) -> AnyArray:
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


def _best_window_mean(
    gains: Gains, valid: Mask, axes: tuple[Coordinates, Coordinates]
) -> tuple[Gains, float]:
    """Return the window mean that best predicts each cell from the others, and its squared miss.

    The miss is infinite if no window leaves enough signal above its noise.
    """
    with_count = np.concatenate([gains, valid[None]], dtype=complex)
    power = float(squared(gains).sum(0)[valid].mean())
    best, least_miss = gains, math.inf
    for times, freqs in product(*map(_positions, axes)):
        for widths in dict.fromkeys(_widths(*valid.shape)):
            hollow = np.minimum(widths, HOLLOW if max(widths) > HOLLOW else 1)
            whole, centre = (
                _window_sums(_window_sums(with_count, times, in_time, 1), freqs, in_freq, 2)
                for in_time, in_freq in (widths, hollow)
            )
            others = whole - centre
            predicted = divide(others[:-1], others[-1].real.round(6))
            miss = float(squared(gains - predicted).sum(0)[valid].mean())
            noise = miss / whole[-1].real[valid].mean()
            if miss < least_miss and noise < LARGEST_PILOT_NOISE * (power - miss):
                best, least_miss = divide(whole[:-1], whole[-1].real * valid), miss
    lowest = np.array(LEAST_PILOT_POWER * max(power - least_miss, 0))
    return best * np.sqrt(np.maximum(divide(lowest, squared(best).sum(0)), 1)), least_miss


def _pilot(
    gains: Gains, valid: Mask, axes: tuple[Coordinates, Coordinates], noise_share: float
) -> tuple[Gains, Reals] | None:
    """Return one station's pilot and slopes, or None if its phase is too fast for any window.

    A phase that wanders has a fringe peak too, so the windows are also tried without the slopes.
    """
    found = coherent_slopes(gains, axes)
    best, least_miss = None, MISS_LIMIT * noise_share * float(squared(gains).sum(0)[valid].mean())
    for slopes in [0 * found, found] if found.any() else [found]:
        ramp = ramp_of(slopes, axes).repeat(len(gains) // len(slopes), 0)
        mean, miss = _best_window_mean(gains * ramp.conj(), valid, axes)
        if miss < least_miss:
            best, least_miss = (mean * ramp, slopes), miss
    return best


def find_pilots(gains: Gains, valid: Mask, times: Coordinates, freqs: Coordinates) -> Pilots | None:
    """Give the weak stations of (element, station, time, frequency) pilots. None if none is."""
    shares = noise_shares(gains, valid)
    candidates = np.flatnonzero(shares.highest > WEAK_SHARE)
    if not len(candidates):
        return None
    pilots = gains.copy()
    weak = np.zeros(len(valid), bool)
    slopes = np.zeros((min(len(gains), 2), len(valid), 2))
    for station in candidates:
        of_station = gains[:, station] * valid[station]
        if found := _pilot(of_station, valid[station], (times, freqs), shares.assured[station]):
            pilots[:, station], slopes[:, station] = found
            weak[station] = True
    return Pilots(pilots, weak, weak & ~shares.phase_only, slopes) if weak.any() else None
