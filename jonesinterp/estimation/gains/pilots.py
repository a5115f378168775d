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
from jonesinterp.geometry.algebra import divide, squared
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Mask, Reals
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.masks import FREQUENCY, TIME, padded
from jonesinterp.series.phases import LONG_STEP
from jonesinterp.series.quantiles import MEDIAN_SQUARE, quantiles

# A station is weak if its noise has more than this share of its power. The noise then exceeds the
# gain in one cell of e^9 = 8,000, and raises the variance of a phase by 6% over the linear law.
WEAK_SHARE = 0.1
# A window averages about so many times more cells than the noise's power is times the gain's. The
# pilot's rms error is then 1/5, and its square, which is neglected, 1/25.
CELLS_PER_NOISE = 25
WIDER = 5  # windows of so many times more and less area are tried too
# The most noise that a pilot may have, over its signal's power. It then slips in e^-5 of the cells.
LARGEST_PILOT_NOISE = 0.2
# A pilot's power is held up to this share of its signal's, since dividing by a dip would raise the
# noise of a few cells far above that of the rest.
LEAST_PILOT_POWER = 0.5
# Each cell's pilot must predict it to within this times the noise's variance. Whatever the fit then
# takes for noise, the gain's error is at most that of the input.
MISS_LIMIT = 2
LAG = 2  # between the samples that show the noise; neighbours may share much of it
FEWEST_PAIRS = 8  # of those; fewer cannot tell the noise to a factor of 2
SAMPLED_CELLS = 512  # of a station, which tell its noise to a tenth
PHASE_ONLY_SCATTER = 1e-10  # a relative variance of the power that only rounding causes


@dataclass(frozen=True)
class Pilots:
    """The gains of a batch of stations, with pilots in the place of the weak ones'."""

    gains: Gains  # (element, station, time, frequency)
    weak: Mask  # (station)
    linear: Mask  # (station): the weak ones but those with phases only, which need only unwrapping
    slopes: Reals  # (row, station, axis): the weak stations' rates and delays


def _sampled(gains: Gains, valid: Mask, axis: int) -> tuple[Gains, Mask]:
    """Return some lines of a batch's gains and flags, with the samples along `axis` coming last."""
    if axis == TIME:
        gains, valid = gains.swapaxes(2, 3), valid.swapaxes(1, 2)
    stride = min(valid[0].size // SAMPLED_CELLS + 1, valid.shape[1])
    return gains[:, :, stride // 2 :: stride], valid[:, stride // 2 :: stride]


def _share_from_phases(unit: Gains, valid: Mask) -> Reals:
    """Return 1 - R₁² / R₂, (element, station), from the mean lag products R of unit gains.

    White noise lowers both by one factor, while a random walk gives R₂ = R₁².
    """
    first, second = (
        divide(
            np.abs((unit[..., lag:] * unit[..., :-lag].conj()).sum((2, 3))),
            (valid[..., lag:] & valid[..., :-lag]).sum((1, 2), dtype=float),
        )
        for lag in (1, 2)
    )
    return 1 - np.minimum(divide(first**2, second), 1)


def _noise_shares(gains: Gains, valid: Mask, axis: int) -> tuple[Reals, Mask]:
    """Return the share s of each station's power that is noise, and mark those with phases only.

    Phases may really be new in every slot, so s comes from the scatter of the power where that can
    be had. In a group of d elements, its relative variance is (2 s - s²) / d. s is infinite if
    this axis has too few samples.
    """
    gains, valid = _sampled(gains, valid, axis)
    paired = valid[..., LAG:] & valid[..., :-LAG]
    if not paired.any():
        return np.full(len(valid), np.inf), np.ones(len(valid), bool)
    elements = 4 if len(gains) == 4 else 1
    powers = squared(gains).reshape(-1, elements, *valid.shape).sum(1)
    scatters = []
    for power in powers:
        median_change = quantiles(np.square(power[..., LAG:] - power[..., :-LAG]), paired, 0.5)[0]
        median_power = quantiles(power, valid, 0.5)[0]
        scatters.append(divide(median_change / MEDIAN_SQUARE / 2, median_power**2))
    scatter = np.max(scatters, 0)
    shares = 1 - np.sqrt(np.maximum(1 - elements * scatter, 0))
    phase_only = scatter < PHASE_ONLY_SCATTER
    if phase_only.any() and elements == 1:
        unit = divide(gains, np.abs(gains))
        shares = np.where(phase_only, _share_from_phases(unit, valid).max(0), shares)
    return np.where(paired.sum((1, 2)) < FEWEST_PAIRS, np.inf, shares), phase_only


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


def _widths(cells: float, slots: int, channels: int) -> Iterator[tuple[float, float]]:
    """Yield windows of three areas, each long in time, square, and long in frequency, if it fits."""
    for area in cells / WIDER, cells, cells * WIDER:
        for in_time in area, math.sqrt(area), 1:
            in_freq = min(area / min(in_time, slots), channels)
            yield min(area / in_freq, slots), in_freq


def _best_window_mean(
    gains: Gains, valid: Mask, axes: tuple[Coordinates, Coordinates], cells: float
) -> tuple[Gains, float]:
    """Return the window mean that best predicts each cell from the others, and its squared miss.

    The miss is infinite if no window leaves enough signal above its noise.
    """
    both = np.concatenate([gains, valid[None]], dtype=complex)
    best, least_miss = gains, math.inf
    power = float(squared(gains).sum(0)[valid].mean())
    widths = dict.fromkeys(_widths(cells, *valid.shape))
    for (in_time, in_freq), times, freqs in product(widths, *map(_positions, axes)):
        sums = _window_sums(_window_sums(both, times, in_time, 1), freqs, in_freq, 2)
        total, count = sums[:-1], sums[-1].real
        from_others = divide(total - gains, np.round(count - 1, 6))
        miss = float(squared(gains - from_others).sum(0)[valid].mean())
        noise = miss / count[valid].mean()
        if miss < least_miss and noise < LARGEST_PILOT_NOISE * (power - miss):
            best, least_miss = divide(total, count * valid), miss
    best_power = squared(best).sum(0)
    lowest = LEAST_PILOT_POWER * max(power - least_miss, 0)
    return best * np.sqrt(np.maximum(divide(np.array(lowest), best_power), 1)), least_miss


def _pilot(
    gains: Gains, valid: Mask, axes: tuple[Coordinates, Coordinates], share: float
) -> tuple[Gains, Reals] | None:
    """Return one station's pilot and slopes, or None if its phase is too fast for any window.

    share: of the power, the one that is noise.
    """
    slopes = coherent_slopes(gains, axes)
    ramp = ramp_of(slopes, axes).repeat(len(gains) // len(slopes), 0)
    # The scatter saturates in strong noise, so it is trusted only up to 3 times the gain's power.
    noise_ratio = min(share, 0.75) / (1 - min(share, 0.75))
    cells = CELLS_PER_NOISE * noise_ratio / valid.mean()
    mean, miss = _best_window_mean(gains * ramp.conj(), valid, axes, cells)
    power = float(squared(gains).sum(0)[valid].mean())
    return (mean * ramp, slopes) if miss < MISS_LIMIT * share * power else None


def find_pilots(gains: Gains, valid: Mask, times: Coordinates, freqs: Coordinates) -> Pilots | None:
    """Give the weak stations of (element, station, time, frequency) pilots. None if none is."""
    # Time is the better axis to judge on: gains change less along it, and their noise is whiter.
    shares, phase_only = _noise_shares(gains, valid, TIME)
    if np.isinf(shares).any():
        in_freq, phase_only_in_freq = _noise_shares(gains, valid, FREQUENCY)
        phase_only = np.where(np.isinf(shares), phase_only_in_freq, phase_only)
        shares = np.where(np.isinf(shares), in_freq, shares)
    candidates = np.flatnonzero((shares > WEAK_SHARE) & np.isfinite(shares))
    if not len(candidates):
        return None
    pilots = gains.copy()
    weak = np.zeros(len(valid), bool)
    slopes = np.zeros((min(len(gains), 2), len(valid), 2))
    for station in candidates:
        of_station = gains[:, station] * valid[station]
        if found := _pilot(of_station, valid[station], (times, freqs), shares[station]):
            pilots[:, station], slopes[:, station] = found
            weak[station] = True
    return Pilots(pilots, weak, weak & ~phase_only, slopes) if weak.any() else None
