"""Find diverged solutions: those that agree with none of their neighbours."""

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Mask, Reals, Weights
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.masks import keep, median, present, quantile, wrap

MIN_SAMPLES = 5
ABSURD = 1e4  # times the station's usual power
# The smallest departure that counts, as a share of the gain's norm, or in radians. Narrow
# features in a spectrum are often real, so without a time axis only gross ones are removed.
FLOOR_IN_TIME, FLOOR_IN_FREQ = 0.05, 0.9
GROSS = 0.7  # a change of amplitude or shape that counts even among other junk
ISOLATION = 4  # times the distance between the neighbours


def _threshold(departures: Reals) -> float:
    """Extend the bulk of a distribution to where 1 sample in 10^4 or fewer lies, whatever its
    number of degrees of freedom."""
    middle = median(departures)
    return middle + 8 * (quantile(departures, 0.7) - middle)


def _turns(gains: Gains) -> Gains:
    """Return the phasor by which each whole line turns to the next; 0 if they share nothing."""
    overlap = (gains[:, :-1].conj() * gains[:, 1:]).sum(0)
    overlap = algebra.divide(overlap, np.abs(overlap))
    agreement = (overlap * algebra.unit(overlap.sum(1, keepdims=True)).conj()).real
    return np.asarray(np.vecdot((1 / (1.1 - agreement)).astype(overlap.dtype), overlap))


def _distances(gains: Gains, valid: Mask, x: Coordinates, turns: Gains, lag: int) -> Reals:
    """Return the distance to the sample `lag` later, less the turn. It is infinite if unknown."""
    difference = gains[:, :-lag] * algebra.unit(turns)[:, None]
    difference -= gains[:, lag:]
    near = x[lag:] - x[:-lag] <= 3 * lag * typical_step(x)
    known = valid[:-lag] & valid[lag:] & near[:, None]
    return np.where(known, np.sqrt(algebra.squared(difference).sum(0)), np.inf)


def _phase_spikes(turns: Gains, floor: float) -> Mask:
    """Mark the lines whose phase leaves a calm track and comes straight back."""
    known = turns != 0
    steps = wrap(np.angle(turns) - np.angle(algebra.unit(turns[known]).sum())) * known
    size, beside = np.abs(steps), np.pad(np.abs(steps), 1, constant_values=np.pi)
    height = np.minimum(size[:-1], size[1:])
    returns = np.abs(wrap(steps[:-1] + steps[1:])) < height / 2
    isolated = height > ISOLATION * np.minimum(beside[:-3], beside[3:])
    return np.pad(returns & isolated & (height > max(2 * floor, _threshold(size[known]))), 1)


def _second_smallest(*distances: Reals) -> Reals:
    """Return the second smallest; or the smallest, where at most two are known."""
    first = second = np.full_like(distances[0], np.inf)
    for distance in distances:
        second, first = np.minimum(second, np.maximum(first, distance)), np.minimum(first, distance)
    return np.where(sum(np.isfinite(d).view(np.uint8) for d in distances) > 2, second, first)


def _departures(gains: Gains, one: Reals, two: Reals) -> Reals:
    """Return how far each sample lies from neighbours that agree with each other, or else 0."""
    known = np.isfinite(one)
    two = two / np.clip(median(two[np.isfinite(two)]) / (median(one[known]) + 1e-12), 1, 2)
    power, overlap = algebra.squared(gains).sum(0), (gains[:, :-1].conj() * gains[:, 1:]).sum(0)
    gross = np.pad(
        known & (power[:-1] + power[1:] - 2 * np.abs(overlap) > GROSS**2), ((1, 1), (0, 0))
    )
    one, two = (np.pad(d, ((2, 2), (0, 0)), constant_values=np.inf) for d in (one, two))
    # Sound solutions have two neighbours that agree: beside a step, both on one side.
    near = one[1:-2], one[2:-1], two[:-2], two[2:]
    departure = np.where(
        sum(np.isfinite(d).view(np.uint8) for d in near) > 1, _second_smallest(*near), 0
    )
    # A fast but real change moves the neighbours apart as well.
    calm = _second_smallest(one[:-3], one[3:], two[1:-1])
    in_junk = (gross[:-1] | gross[1:]) & (departure > GROSS)
    return np.asarray(departure * ((departure > ISOLATION * calm) | in_junk))


def _spikes(gains: Gains, weights: Weights, x: Coordinates, floor: float) -> Mask:
    valid, turns = weights > 0, _turns(gains)
    one = _distances(gains, valid, x, turns, 1)
    known = np.isfinite(one)
    spikes = valid & _phase_spikes(turns * known.any(1), floor)[:, None]
    scaled = np.where(known, one * np.sqrt(np.minimum(weights[1:], weights[:-1])), np.inf)
    # A sample is judged against its neighbours, so their noise counts too.
    beside = np.pad(np.where(valid, weights, np.inf), ((1, 1), (0, 0)), mode="edge")
    weakest = np.minimum(np.minimum(beside[:-2], beside[2:]), weights)
    limit = np.maximum(_threshold(scaled[known]) / np.sqrt(weakest), floor)
    # Most lines have no large step, and need no closer look.
    suspect = (known & (one > np.minimum(limit[1:], limit[:-1]))).any(0)
    if suspect.any():
        usual = median(scaled[known]) + 1e-12
        gains, valid, one, scaled, limit = (
            keep(a, suspect, -1) for a in (gains, valid, one, scaled, limit)
        )
        # A line that is rough throughout is judged by its own standard.
        own = np.take_along_axis(
            np.sort(scaled, 0), np.isfinite(scaled).sum(0, keepdims=True) // 2, 0
        )
        limit = limit * np.clip(own / (1.3 * usual), 1, max(GROSS / median(limit[valid]), 1))
        two = _distances(gains, valid, x, algebra.unit(turns[1:]) * algebra.unit(turns[:-1]), 2)
        spikes[:, suspect] |= valid & (_departures(gains, one, two) > limit)
    return np.asarray(spikes)


def find_outliers(
    gains: Gains, weights: Weights, times: Coordinates, freqs: Coordinates, *, leakage: bool
) -> Mask:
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
