"""Unwrap the phases of a batch of stations over time and frequency.

Unwrapping from cell to cell slips at every noisy cell. `track_phase` therefore writes a phase as

    phi(t, f) = a(t) + b(f) + r(t, f).

The steps of a and b are each measured on a whole line of the plane, so they can be fast and still
have little noise. The remainder r is then slow, so it can be blurred before it is unwrapped.
"""

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Indices, Mask, Reals
from jonesinterp.native.ufuncs import compiled
from jonesinterp.series.masks import (
    FREQUENCY,
    TIME,
    count_cells,
    count_samples,
    keep,
    padded,
    present,
    previous_valid,
)
from jonesinterp.series.packing import Packing
from jonesinterp.series.quantiles import MEDIAN_SQUARE, medians, quantiles
from jonesinterp.series.slopes import RATE_SIGMAS, lag_products, turned

# A step of more than so many typical steps is a *gap*. It lies midway between an ordinary step and
# one that skips a sample.
LONG_STEP = 1.5
# Phases within this of 0 need no unwrapping: it is below pi / 2, so no two are half a turn apart.
NEVER_WRAPS = 1.5

# The remaining constants are choices, not measured optima.

# The weights of the three steps on each side of a gap, in the estimate of the rate within it.
# Nearer steps count for more, since the rate changes.
AROUND_A_GAP = np.array([1, 2, 3, 0, 3, 2, 1.0])
FEWEST_SHORT_STEPS = 5  # that a series needs, to show how steady its rate is
REFUTING_SIGMAS = 2  # the significance at which a series' gaps show that its rates do not hold
# The remainder is blurred once for each of these that the incoherence of its neighbours exceeds.
# A blur averages noise down, but would also wash out a phase that really changes fast.
BLURRED_FROM = 0.05, 0.3, 0.5
# A matrix has a dead polarisation if |det J| is at most this share of ||J||^2. That is a tenth of
# the share of a unitary matrix.
DEAD_DETERMINANT = 0.05

Gaps = tuple[Indices, ...]  # the row and the step of each gap, as `np.nonzero` gives them


def unwrapping_turns(phase: Reals) -> Reals:
    """Return the whole turns n for which phase - 2 pi n has no step of over half a turn.

    Both are (..., sample), and the first sample's n is 0.
    """
    return padded(np.cumsum(np.rint(np.diff(phase) / (2 * np.pi)), -1), 1, 0)


def _rate_change_variance(increments: Reals, short: Mask) -> Reals:
    """Return the robust variance (row) of the change between successive short increments."""
    previous = previous_valid(short, 1)[:, :-1]
    changes = (increments[:, 1:] - np.take_along_axis(increments, previous, 1)).astype(np.float32)
    return quantiles(changes**2, short[:, 1:] & (previous >= 0), 0.5)[0] / MEDIAN_SQUARE


def _rates_are_refuted(measured: Reals, predicted: Reals, precise: Mask, rows: Indices) -> Mask:
    """Mark the gaps of the rows in which predicting from rates does worse than predicting 0.

    Rates within scans must hold between them: two sources observed in turn only mimic a rate.
    All arrays are (gap). Over a row's n `precise` gaps, with wrapped differences, the test is

        (n - 1) log(sum (measured - predicted)^2 / sum measured^2) > REFUTING_SIGMAS^2.
    """

    def sum_of_squares(misses: Reals) -> Reals:
        return np.bincount(rows, precise * np.square(algebra.wrap(misses))) + 1e-12

    ratio = sum_of_squares(measured - predicted) / sum_of_squares(measured)
    freedom = np.maximum(np.bincount(rows, precise) - 1, 0)
    return (freedom * np.log(ratio) > REFUTING_SIGMAS**2)[rows]


def _predicted_increments(increments: Reals, lengths: Reals, short: Mask, gaps: Gaps) -> Reals:
    """Return the increment (gap) that the rates beside each gap predict, or 0 if it is uncertain.

    increments, lengths, short: (row, step), with the lengths in median steps. With the weights c of
    AROUND_A_GAP on the short steps beside it, a gap of length L has

        prediction = h sum c increment,        h = L / sum c length,
        variance = q (L^3 / 12 + h^2 sum c^2 / 2),

    where q is `_rate_change_variance`. The variance is that of a rate which walks at random and is
    known, with noise, at both ends.
    """
    rows, steps = gaps
    reach = len(AROUND_A_GAP) // 2
    places = (rows * short.shape[1] + steps)[:, None] + np.arange(-reach, reach + 1)
    is_beside = (places // short.shape[1] == rows[:, None]) & short.take(places, mode="clip")

    def sum_beside(values: Reals) -> Reals:
        return algebra.masked(values.take(places, mode="clip"), is_beside) @ AROUND_A_GAP

    leverage = algebra.divide(lengths[gaps], sum_beside(lengths))
    predicted = sum_beside(increments) * leverage
    variance = _rate_change_variance(increments, short)[rows] * (
        lengths[gaps] ** 3 / 12 + leverage**2 * (AROUND_A_GAP @ AROUND_A_GAP) / 2
    )
    precise = variance < np.pi**2 / 4  # two standard deviations are within half a turn
    significant = predicted**2 > RATE_SIGMAS**2 * variance
    refuted = _rates_are_refuted(increments[gaps], predicted, precise, rows)
    return predicted * (precise & significant & ~refuted)


def accumulate_phase(increments: Reals, steps: Reals) -> Reals:
    """Add up wrapped increments to an unwrapped phase (row, sample), which starts at 0.

    increments, steps: (row, step). The steps are the distances between the samples, and 0 after a
    row's last one. A gap is crossed the shortest way, unless the rates on both sides predict whole
    turns within it.
    """
    increments = increments.astype(float)
    used = steps > 0
    if used.any():
        lengths = algebra.divide(steps, medians(steps, used)[:, None])
        short = used & (lengths <= LONG_STEP)
        shows_rates = count_samples(short) >= FEWEST_SHORT_STEPS
        is_gap = used & ~short & shows_rates[:, None]
        if is_gap.any():
            gaps = np.nonzero(is_gap)
            predicted = _predicted_increments(increments, lengths, short, gaps)
            increments[gaps] = predicted + algebra.wrap(increments[gaps] - predicted)
    return padded(np.cumsum(increments, 1), 1, 0)


def blur(values: AnyArray) -> AnyArray:
    """Return the sum of each cell of (..., time, frequency) and its eight neighbours."""
    along_time = values.copy()
    along_time[..., 1:, :] += values[..., :-1, :]
    along_time[..., :-1, :] += values[..., 1:, :]
    result = along_time.copy()
    result[..., 1:] += along_time[..., :-1]
    result[..., :-1] += along_time[..., 1:]
    return result


def _held_across_holes(values: AnyArray, valid: Mask) -> AnyArray:
    """Fill each hole from the last valid channel before it, or else from its slot's first.

    values: (..., station, time, frequency). valid: (station, time, frequency).
    """
    previous = previous_valid(valid, -1)
    source = np.where(previous < 0, valid.argmax(-1)[..., None], previous)
    # Turn channels into indices of the flattened (station, time, frequency).
    source += np.arange(0, valid.size, valid.shape[-1]).reshape(*valid.shape[:-1], 1)
    return values.reshape(*values.shape[:-3], -1).take(source, -1)


@compiled("(f),(f)->(f),()", unwrapped_slots="f?->ff")
def _unwrapped_slots(phase: Reals, valid: Mask) -> tuple[Reals, Reals]:
    """Unwrap each slot of (station, time, frequency), whose phases lie within half a turn of 0.

    Also returns each slot's mean over its valid cells, (station, time).
    """
    unwrapped = _held_across_holes(phase, valid)
    unwrapped -= 2 * np.pi * unwrapping_turns(unwrapped)
    weights = valid.astype(unwrapped.dtype)
    return unwrapped, algebra.divide(algebra.dot(unwrapped, weights), algebra.dot(weights, weights))


def _unwrap_slow_planes(phase: Reals, valid: Mask) -> Reals:
    """Unwrap slow phases (station, time, frequency) in place, and return them.

    Each slot is unwrapped along frequency, and then moved by the whole turns that unwrap the slots'
    mean phases along time.
    """
    may_wrap = ((np.abs(phase) >= NEVER_WRAPS) & valid).any((1, 2))
    if may_wrap.any():
        unwrapped, slot_means = _unwrapped_slots(keep(phase, may_wrap), keep(valid, may_wrap))
        phase[may_wrap] = unwrapped - 2 * np.pi * unwrapping_turns(slot_means)[..., None]
    return phase


def _slow_phase(gains: Gains, valid: Mask) -> Reals:
    """Return the unwrapped phase (station, time, frequency) of gains that change slowly.

    gains: (1 or 4, station, time, frequency). A matrix's phase is arg(det J) / 2, which no rotation
    of the polarisations changes. It is counted from that of the station's mean determinant.
    """
    if len(gains) == 1:
        return _unwrap_slow_planes(algebra.angle(gains[0]), valid)
    determinants = algebra.determinant(gains)
    phasors = determinants * determinants.sum((1, 2), keepdims=True).conj()
    # A dead polarisation leaves no determinant to follow. The phase is then arg tr(M^H J), with the
    # station's mean matrix M.
    powers = algebra.squared(gains).sum((0, 2, 3))
    dead = np.abs(determinants).sum((1, 2)) <= DEAD_DETERMINANT * powers
    phasors[dead] = (gains[:, dead].sum((2, 3), keepdims=True).conj() * gains[:, dead]).sum(0)
    phase = _unwrap_slow_planes(algebra.angle(phasors), valid)
    phase[~dead] /= 2
    return phase


def _remaining_phase(unit: Gains, valid: Mask, incoherence: Reals) -> Reals:
    """Return the unwrapped phase r (station, time, frequency) of slow but noisy gains X.

    unit: X, (1 or 4, station, time, frequency). incoherence: (station), from 0 without noise to 1.
    Only a blurred pilot P is unwrapped, so noise causes no slips: r = phase(P) + arg tr(P^H X).
    """
    blurs = np.searchsorted(BLURRED_FROM, incoherence)
    if not blurs.any():
        return _slow_phase(unit, valid)
    pilot = unit.copy()
    for done in range(blurs.max()):
        pilot[:, blurs > done] = blur(pilot[:, blurs > done])
    overlap = algebra.sum_of_elements(algebra.conjugate_times(pilot, unit))
    return _slow_phase(pilot, valid) + algebra.angle(overlap)


def _products_in_time(unit: Gains, valid: Mask, slots: Packing) -> Gains:
    """Return the lag products (station, step) along time of packed gains.

    Two successive slots that share no channel would give 0. A station that has such a pair is
    measured with its holes filled from the neighbouring channels.
    """
    products = lag_products(unit, TIME)
    share_a_channel = present(valid[:, 1:] & valid[:, :-1], TIME)
    disjoint = (slots.used[:, 1:] & ~share_a_channel).any(1)
    if disjoint.any():
        filled = _held_across_holes(unit[:, disjoint], valid[disjoint])
        products[disjoint] = lag_products(filled, TIME)
    return products


def _incoherence(products: Gains, valid: Mask) -> Reals:
    """Return 1 - sum |z| / n (station), for lag products z along frequency over n pairs of cells.

    It is 0 if all slots of unit-norm gains take the same steps, or if there are no pairs.
    """
    pairs = count_cells(valid[..., 1:] & valid[..., :-1])
    return (1 - np.abs(products).sum(1) / np.maximum(pairs, 1)) * (pairs > 0)


def _centred(phase: Reals, used: Mask) -> Reals:
    """Subtract from each row of (station, place) its mean over the used places."""
    return phase - (np.vecdot(phase, used) / count_samples(used))[:, None]


def track_phase(unit: Gains, valid: Mask, times: Coordinates, freqs: Coordinates) -> Reals:
    """Return the unwrapped phase a(t) + b(f) + r(t, f), (station, time, frequency).

    unit: (1 or 4, station, time, frequency), of unit norm, and 0 if flagged.
    valid: (station, time, frequency).
    The result is the gains' scalar phase up to one constant for each station.
    """
    real = unit.real.dtype
    slots = Packing(present(valid, TIME), TIME)
    channels = Packing(present(valid, FREQUENCY), FREQUENCY)
    unit = channels.packed(slots.packed(unit))
    valid = channels.packed(slots.packed(valid))

    by_time = accumulate_phase(
        algebra.angle(_products_in_time(unit, valid, slots)), slots.steps(times)
    )
    products = lag_products(unit, FREQUENCY)
    by_freq = accumulate_phase(algebra.angle(products), channels.steps(freqs))
    unit = turned(unit, algebra.phasor(-by_time, real), algebra.phasor(-by_freq, real))

    phase = _remaining_phase(unit, valid, _incoherence(products, valid))
    phase += _centred(by_time, slots.used).astype(real)[:, :, None]
    phase += _centred(by_freq, channels.used).astype(real)[:, None]
    return slots.unpacked(channels.unpacked(phase))
