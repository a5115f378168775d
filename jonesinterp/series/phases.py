"""Delays, rates, and the unwrapping of a station's phase in two dimensions."""

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Mask, Reals
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.masks import MEDIAN_SQUARE, keep, median, present, previous_valid, wrap

SLOPE_CELLS = 2048  # enough for a slope, whose error the fits absorb
# Standard deviations, for a rate and for a delay. Every cable has a delay, so it takes less.
SURE = 4, 2
LONG_STEP = 1.5  # typical steps, beyond which a step is a gap


def lag_products(values: Gains, axis: int) -> Gains:
    """Sum conj(v[k]) v[k + 1] along time (axis 0) or frequency, over everything else."""
    if axis == 0:
        return np.asarray(np.vecdot(values[:, :-1], values[:, 1:]).sum(0), complex)
    lines = values.reshape(len(values) * values.shape[1], values.shape[2])
    return np.asarray(
        np.ones(len(lines), lines.dtype) @ (lines[:, :-1].conj() * lines[:, 1:]), complex
    )


def _smallest_slope(products: Gains, steps: Reals) -> float:
    """Return the slope that explains lag products; a steep alias only on strong evidence."""
    step = median(steps)
    if (regular := np.abs(steps / step - 1) < 0.01).sum() > 0.9 * len(steps):
        return float(np.angle(products[regular].sum())) / step
    trials = np.linspace(-3 * np.pi, 3 * np.pi, 385) / step
    # Flags on a regular grid leave few distinct steps.
    lengths, kinds = np.unique((steps[:512] / step).round(3), return_inverse=True)
    angles = np.outer(trials * step, lengths).astype(np.float32)
    fit = np.cos(angles) @ np.bincount(kinds, products[:512].real)
    fit += np.sin(angles) @ np.bincount(kinds, products[:512].imag)
    misfit = 1.005 - fit / np.abs(products[:512]).sum()  # the trials are 0.05 radians apart
    aliased = np.abs(trials) * step > np.pi
    slope = trials[(min(len(steps), 512) * np.log(misfit) + aliased * max(SURE) ** 2).argmin()]
    misses = np.angle(products * algebra.phasor(-slope * steps))
    return float(slope + (np.abs(products) * steps) @ misses / (np.abs(products) @ steps**2))


def dominant_slope(products: Gains, steps: Reals, sure: float) -> float:
    """Return the phase slope of lag products, or 0 if a random walk could give it."""
    steps = steps[products != 0]
    products = products[products != 0]
    short = steps <= 3 * median(steps)
    if short.sum() < 2:
        return 0.0
    slope = _smallest_slope(products[short], steps[short])
    weights = np.abs(products) / np.abs(products[short]).sum()
    misses = np.angle(products * algebra.phasor(-slope * steps))
    # Few samples agree by chance: this is the likelihood ratio of Student's t.
    before = weights[short] @ np.angle(products[short]) ** 2
    evidence = (short.sum() - 1) * np.log(
        (before + 1e-12) / (weights[short] @ misses[short] ** 2 + 1e-12)
    )
    # A slope within scans must also hold between them.
    against = (np.cos(np.angle(products)) - np.cos(misses))[~short].sum()
    return slope if evidence > sure**2 and against < 2 else 0.0


def slope_along(values: Gains, valid: Mask, x: Coordinates, axis: int) -> float:
    """Return the phase slope of (element, time, frequency) along time (axis 0) or frequency."""
    lines = np.flatnonzero(present(valid, 1 - axis))
    lines = lines[:: max(1, len(lines) * len(x) // SLOPE_CELLS)]
    values = values.take(lines, 2 - axis)
    kept = present(valid.take(lines, 1 - axis), axis)
    return dominant_slope(
        lag_products(keep(values, kept, axis + 1), axis), np.diff(x[kept]), SURE[axis]
    )


def accumulate(increments: Reals, x: Coordinates) -> Reals:
    """Add up wrapped increments. A gap is crossed the shortest way, unless the rates on both sides
    foretell its turns."""
    steps = np.diff(x)
    short = steps <= LONG_STEP * typical_step(x)
    if not short.all() and short.sum() > 4:
        lengths = steps / typical_step(x)
        window = np.array([1, 2, 3, 0, 3, 2, 1.0])
        lever = algebra.divide(lengths, np.convolve(short * lengths, window)[3:-3])
        expected = np.convolve(short * increments, window)[3:-3] * lever
        # The variance of that, if the rate is a noisy random walk that is known at both ends.
        doubt = median(np.diff(increments[short]) ** 2) / MEDIAN_SQUARE
        doubt *= lengths**3 / 12 + lever**2 * (window @ window) / 2
        foretold = ~short & (doubt < np.pi**2 / 4)
        # Rates within scans must hold between them: two sources in turn only mimic a rate.
        with_rates, without = (
            np.square(wrap(misses[foretold])).sum() + 1e-12
            for misses in (increments - expected, increments)
        )
        refuted = max(foretold.sum() - 1, 0) * np.log(with_rates / without) > min(SURE) ** 2
        expected *= foretold & (expected**2 > SURE[0] ** 2 * doubt) & ~refuted
        increments = np.where(short, increments, expected + wrap(increments - expected))
    return np.concatenate([[0], np.cumsum(increments)])


def blur(values: AnyArray) -> AnyArray:
    """Add each cell's eight neighbours to it."""
    rows = values.copy()
    rows[:, 1:] += values[:, :-1]
    rows[:, :-1] += values[:, 1:]
    result = rows.copy()
    result[:, :, 1:] += rows[:, :, :-1]
    result[:, :, :-1] += rows[:, :, 1:]
    return result


def _hold(values: AnyArray, valid: Mask) -> AnyArray:
    """Fill the holes of (..., time, frequency) from the last valid channel, or else the first."""
    last = previous_valid(valid.T).T
    index = np.where(last < 0, valid.argmax(1)[:, None], last)
    return np.take_along_axis(values, np.broadcast_to(index, values.shape), -1)


def _unwrap_plane(phase: Reals, valid: Mask) -> Reals:
    """Unwrap a slow phase along frequency, and then join the rows."""
    if np.abs(phase).max() < 1.5:
        return phase
    if not valid.all():
        phase = _hold(phase, valid)
    turns = np.zeros_like(phase)
    np.cumsum(np.rint(np.diff(phase) / (2 * np.pi)), axis=1, out=turns[:, 1:])
    phase = phase - 2 * np.pi * turns
    centre = (phase * valid).sum(1) / valid.sum(1)
    return np.asarray(phase + (np.unwrap(centre) - centre)[:, None].astype(phase.dtype))


def track_phase(unit: Gains, valid: Mask, times: Coordinates, freqs: Coordinates) -> Reals:
    """Return the unwrapped scalar phase (time, frequency) of unit-norm values (1 or 4, ...).

    One phase per slot and one per channel carry the fast part, each measured on a whole line. What
    remains is slow, so noise can be averaged down before it is unwrapped. A matrix's phase is half
    that of its determinant, which no rotation changes.
    """
    rows = present(valid, 0)
    columns = present(valid, 1)
    unit = keep(keep(unit, rows, 1), columns, 2)
    inside = keep(keep(valid, rows), columns, 1)
    overlapping = (inside[1:] & inside[:-1]).any(1).all()
    by_time = accumulate(
        np.angle(lag_products(unit if overlapping else _hold(unit, inside), 0)), times[rows]
    )
    unit = unit * algebra.phasor(-by_time).astype(unit.dtype)[:, None]
    products = lag_products(unit, 1)
    by_freq = accumulate(np.angle(products), freqs[columns])
    unit *= algebra.phasor(-by_freq).astype(unit.dtype)

    pairs = np.count_nonzero(inside[:, 1:] & inside[:, :-1])
    incoherence = 1 - np.abs(products).sum() / pairs if pairs else 0
    pilot: Gains = unit
    for _ in range(int(np.searchsorted([0.05, 0.3, 0.5], incoherence))):
        pilot = blur(pilot)
    if len(unit) == 1:
        phase = _unwrap_plane(np.angle(pilot[0]), inside)
    elif (
        np.abs(determinant := algebra.determinant(pilot)).sum()
        > 0.05 * algebra.squared(pilot).sum()
    ):
        phase = _unwrap_plane(np.angle(determinant * determinant.sum().conj()), inside) / 2
    else:  # a dead polarisation leaves no determinant to follow
        overlap = np.tensordot(pilot.sum((1, 2)).conj(), pilot, 1)
        phase = _unwrap_plane(np.angle(overlap), inside)
    if pilot is not unit:
        phase += np.angle((pilot.conj() * unit).sum(0))
    phase += (by_time - by_time.mean()).astype(phase.dtype)[:, None]
    phase += (by_freq - by_freq.mean()).astype(phase.dtype)

    if phase.shape == valid.shape:
        return phase
    return phase.take(np.cumsum(rows) - 1, 0).take(np.cumsum(columns) - 1, 1)
