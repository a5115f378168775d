"""Unwrap the phases of a batch of stations, in two dimensions."""

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Indices, Mask, Reals
from jonesinterp.series.masks import (
    MEDIAN_SQUARE,
    medians,
    padded,
    present,
    previous_valid,
    quantiles,
)
from jonesinterp.series.packing import Packing
from jonesinterp.series.slopes import SURE, lag_products

LONG_STEP = 1.5  # typical steps, beyond which a step is a gap
AROUND_A_GAP = np.array([1, 2, 3, 0, 3, 2, 1.0])  # the weights of the steps that give its rate
BLURRED_FROM = 0.05, 0.3, 0.5  # the incoherence of neighbours that calls for each further blur


def _foretold(increments: Reals, lengths: Reals, short: Mask, gaps: tuple[Indices, ...]) -> Reals:
    """Return what the rates on both sides of each gap expect across it, or 0 if they are unsure."""
    rows, at = gaps
    beside = rows[:, None], at[:, None] + np.arange(len(AROUND_A_GAP))
    span, turn = (padded(own * short, 3, 3)[beside] @ AROUND_A_GAP for own in (lengths, increments))
    lever = algebra.divide(lengths[gaps], span)
    expected = turn * lever
    # The variance of that, if the rate is a noisy random walk that is known at both ends.
    last = previous_valid(short, 1)[:, :-1]
    changes = increments[:, 1:] - np.take_along_axis(increments, last, 1)
    doubt = quantiles(changes**2, short[:, 1:] & (last >= 0), 0.5)[0, rows] / MEDIAN_SQUARE
    doubt = doubt * (lengths[gaps] ** 3 / 12 + lever**2 * (AROUND_A_GAP @ AROUND_A_GAP) / 2)
    sure = doubt < np.pi**2 / 4
    # Rates within scans must hold between them: two sources in turn only mimic a rate.
    with_rates, without = (
        np.bincount(rows, sure * np.square(algebra.wrap(misses))) + 1e-12
        for misses in (increments[gaps] - expected, increments[gaps])
    )
    freedom = np.maximum(np.bincount(rows, sure) - 1, 0)
    refuted = freedom * np.log(with_rates / without) > min(SURE) ** 2
    return expected * (sure & (expected**2 > SURE[0] ** 2 * doubt) & ~refuted[rows])


def accumulate(increments: Reals, steps: Reals) -> Reals:
    """Add up rows of wrapped increments over their steps, which are 0 after a row's last sample.

    A gap is crossed the shortest way, unless the rates on both sides foretell its turns.
    """
    increments = increments.astype(float)
    used = steps > 0
    if used.any():
        lengths = algebra.divide(steps, medians(steps, used)[:, None])
        short = used & (lengths <= LONG_STEP)
        gaps = np.nonzero(used & ~short & (np.count_nonzero(short, 1) > 4)[:, None])
        if len(gaps[0]):
            expected = _foretold(increments, lengths, short, gaps)
            increments[gaps] = expected + algebra.wrap(increments[gaps] - expected)
    return padded(np.cumsum(increments, 1), 1, 0)


def blur(values: AnyArray) -> AnyArray:
    """Add to each cell of (..., time, frequency) its eight neighbours."""
    rows = values.copy()
    rows[..., 1:, :] += values[..., :-1, :]
    rows[..., :-1, :] += values[..., 1:, :]
    result = rows.copy()
    result[..., 1:] += rows[..., :-1]
    result[..., :-1] += rows[..., 1:]
    return result


def _hold(values: AnyArray, valid: Mask) -> AnyArray:
    """Fill the holes of (..., station, time, frequency) from the last valid channel, or else the
    first."""
    last = previous_valid(valid, -1)
    index = np.where(last < 0, valid.argmax(-1)[..., None], last)
    index += np.arange(0, valid.size, valid.shape[-1]).reshape(*valid.shape[:-1], 1)
    return values.reshape(*values.shape[:-3], -1).take(index, -1)


def _unwrap_planes(phase: Reals, valid: Mask) -> Reals:
    """Unwrap slow phases along frequency, and then join the rows."""
    wraps = (np.abs(phase) * valid).max((1, 2)) >= 1.5
    if wraps.any():
        valid = valid[wraps]
        own = _hold(phase[wraps], valid)
        own -= 2 * np.pi * short_way(own)
        shares = valid.astype(own.dtype)
        centres = algebra.divide(algebra.dot(own, shares), algebra.dot(shares, shares))
        phase[wraps] = own - 2 * np.pi * short_way(centres)[..., None]
    return phase


def _slow_phase(pilot: Gains, valid: Mask) -> Reals:
    """A matrix's phase is half that of its determinant, which no rotation changes."""
    if len(pilot) == 1:
        return _unwrap_planes(np.angle(pilot[0]), valid)
    areas = algebra.determinant(pilot)
    phasors = areas * areas.sum((1, 2), keepdims=True).conj()
    # A dead polarisation leaves no determinant to follow.
    dead = np.abs(areas).sum((1, 2)) <= 0.05 * algebra.squared(pilot).sum((0, 2, 3))
    phasors[dead] = (pilot[:, dead].sum((2, 3), keepdims=True).conj() * pilot[:, dead]).sum(0)
    phase = _unwrap_planes(np.angle(phasors), valid)
    phase[~dead] /= 2
    return phase


def _remaining_phase(unit: Gains, valid: Mask, incoherence: Reals) -> Reals:
    """Unwrap a slow phase, with its noise averaged down first."""
    passes = np.searchsorted(BLURRED_FROM, incoherence)
    if not passes.any():
        return _slow_phase(unit, valid)
    pilot = unit.copy()
    for done in range(passes.max()):
        pilot[:, passes > done] = blur(pilot[:, passes > done])
    return _slow_phase(pilot, valid) + np.angle((pilot.conj() * unit).sum(0))


def _centred(track: Reals, used: Mask) -> Reals:
    return track - np.vecdot(track, used)[:, None] / used.sum(1, keepdims=True)


def track_phase(unit: Gains, valid: Mask, times: Coordinates, freqs: Coordinates) -> Reals:
    """Return the unwrapped scalar phase of unit-norm values (1 or 4, station, time, frequency).

    One phase per slot and one per channel carry the fast part, each measured on a whole line.
    """
    real = unit.real.dtype
    rows, columns = (Packing(present(valid, axis), axis) for axis in (0, 1))
    unit, inside = (columns.packed(rows.packed(own)) for own in (unit, valid))
    products = lag_products(unit, 0)
    apart = (rows.used[:, 1:] & ~present(inside[:, 1:] & inside[:, :-1], 0)).any(1)
    if apart.any():
        products[apart] = lag_products(_hold(unit[:, apart], inside[apart]), 0)
    by_time = accumulate(np.angle(products), rows.steps(times))
    unit = unit * algebra.phasor(-by_time, real)[:, :, None]

    products = lag_products(unit, 1)
    by_freq = accumulate(np.angle(products), columns.steps(freqs))
    unit *= algebra.phasor(-by_freq, real)[:, None]

    pairs = np.count_nonzero(inside[..., 1:] & inside[..., :-1], (1, 2))
    incoherence = (1 - np.abs(products).sum(1) / np.maximum(pairs, 1)) * (pairs > 0)
    phase = _remaining_phase(unit, inside, incoherence)
    phase += _centred(by_time, rows.used).astype(real)[:, :, None]
    phase += _centred(by_freq, columns.used).astype(real)[:, None]
    return rows.unpacked(columns.unpacked(phase))


def short_way(phase: Reals) -> Reals:
    """Return the whole turns to take from each sample, so that no step is over half a turn."""
    return padded(np.cumsum(np.rint(np.diff(phase) / (2 * np.pi)), -1), 1, 0)
