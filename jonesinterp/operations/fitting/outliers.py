"""Find diverged solutions: those that agree with none of their neighbours."""

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.kind import Array
from jonesinterp.operations.fitting.axes import keep, median, present, quantile, typical_step, wrap

MIN_SAMPLES = 5
ABSURD = 1e4  # times the station's usual power
# The smallest departure that counts, as a share of the gain's norm, or in radians. Narrow
# features in a spectrum are often real, so without a time axis only gross ones are removed.
FLOOR_IN_TIME, FLOOR_IN_FREQ = 0.05, 0.9
GROSS = 0.7


def _threshold(departures: Array) -> float:
    """Extend the bulk of a distribution to where 1 sample in 10^4 or fewer lies, whatever its
    number of degrees of freedom."""
    middle = median(departures)
    return middle + 8 * (quantile(departures, 0.7) - middle)


def _turns(gains: Array) -> Array:
    """Return the phasor by which each whole line turns to the next; 0 if they share nothing."""
    overlap = (gains[:, :-1].conj() * gains[:, 1:]).sum(0)
    overlap = algebra.divide(overlap, np.abs(overlap))
    agreement = (overlap * algebra.unit(overlap.sum(1, keepdims=True)).conj()).real
    return np.asarray(np.vecdot((1 / (1.1 - agreement)).astype(overlap.dtype), overlap))


def _distances(gains: Array, valid: Array, x: Array, turns: Array, lag: int) -> Array:
    """Return the distance to the sample `lag` later, less the turn. It is infinite if unknown."""
    difference = gains[:, :-lag] * algebra.unit(turns)[:, None]
    difference -= gains[:, lag:]
    near = x[lag:] - x[:-lag] <= 3 * lag * typical_step(x)
    known = valid[:-lag] & valid[lag:] & near[:, None]
    return np.where(known, np.sqrt(algebra.squared(difference).sum(0)), np.inf)


def _phase_spikes(turns: Array, floor: float) -> Array:
    """Mark the lines whose phase leaves its track and comes straight back."""
    known = turns != 0
    steps = wrap(np.angle(turns) - np.angle(algebra.unit(turns[known]).sum())) * known
    size = np.minimum(np.abs(steps[:-1]), np.abs(steps[1:]))
    returns = np.abs(wrap(steps[:-1] + steps[1:])) < size / 2
    return np.pad(returns & (size > max(2 * floor, _threshold(np.abs(steps[known])))), 1)


def _spikes(gains: Array, weights: Array, x: Array, floor: float) -> Array:
    valid, turns = weights > 0, _turns(gains)
    one = _distances(gains, valid, x, turns, 1)
    known = np.isfinite(one)
    spikes = valid & _phase_spikes(turns * known.any(1), floor)[:, None]
    limit = _threshold((one * np.sqrt(np.minimum(weights[1:], weights[:-1])))[known])
    limit = np.maximum(limit / np.sqrt(weights), floor)
    # Most lines have no large step, and need no closer look.
    suspect = (known & (one > np.minimum(limit[1:], limit[:-1]))).any(0)
    if suspect.any():
        gains, valid, one, limit = (keep(a, suspect, -1) for a in (gains, valid, one, limit))
        two = _distances(gains, valid, x, algebra.unit(turns[1:]) * algebra.unit(turns[:-1]), 2)
        spikes[:, suspect] |= valid & (_departures(one, two) > limit)
    return np.asarray(spikes)


def _departures(one: Array, two: Array) -> Array:
    """Return how far each sample lies from its neighbours, given the distances at lags 1 and 2."""
    two = two / np.clip(
        median(two[np.isfinite(two)]) / (median(one[np.isfinite(one)]) + 1e-12), 1, 2
    )
    one, two = (np.pad(d, ((2, 2), (0, 0)), constant_values=np.inf) for d in (one, two))
    before, after, far_before, far_after = one[1:-2], one[2:-1], two[:-2], two[2:]

    # Sound solutions have two neighbours that agree: beside a step, both on one side.
    closer = np.minimum(before, after), np.minimum(far_before, far_after)
    further = np.minimum(np.maximum(before, after), np.maximum(far_before, far_after))
    closest, second = np.minimum(*closer), np.minimum(np.maximum(*closer), further)
    count = sum(np.isfinite(d).view(np.uint8) for d in (before, after, far_before, far_after))
    departure = np.where(count > 2, second, np.where(count == 2, closest, 0))
    # A fast but steady change moves the neighbours apart as well.
    calm = np.minimum(np.minimum(one[:-3], one[3:]), two[1:-1])
    isolated = (departure > 3 * calm) | (departure > GROSS)
    return np.asarray(departure * isolated)


def find_outliers(
    gains: Array, weights: Array, times: Array, freqs: Array, *, leakage: bool
) -> Array:
    """Mark outliers in (element, time, frequency). Gains and weights are scaled to about 1."""
    power = algebra.squared(gains).sum(0)
    outliers = (weights > 0) & ~((power < ABSURD) & (leakage | (power > 1e-20)))
    if outliers.any():
        gains, weights = np.where(outliers, 0, gains), np.where(outliers, 0, weights)
    if leakage:  # compare whole matrices, whose diagonal is 1
        gains = np.concatenate([gains, np.ones_like(gains)])
    rows, columns = present(weights > 0, 0), present(weights > 0, 1)
    if rows.sum() >= MIN_SAMPLES:
        outliers[rows] |= _spikes(keep(gains, rows, 1), weights[rows], times[rows], FLOOR_IN_TIME)
    elif columns.sum() >= MIN_SAMPLES:
        lines = keep(gains, columns, 2).swapaxes(1, 2)
        outliers[:, columns] |= _spikes(lines, weights.T[columns], freqs[columns], FLOOR_IN_FREQ).T
    return np.asarray(outliers)
