"""Find diverged solutions: those that agree with none of their neighbours."""

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.kind import Array
from jonesinterp.operations.fitting.axes import median, occupied, quantile, typical_step, wrap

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


def _distances(gains: Array, valid: Array, x: Array, lag: int) -> tuple[Array, Array]:
    """Return the distance to the sample `lag` later, once the turn of the whole line is removed,
    and that turn. The distance is infinite where it is unknown."""
    overlap = (gains[:, :-lag].conj() * gains[:, lag:]).sum(0)
    overlap = algebra.divide(overlap, np.abs(overlap))
    agreement = (overlap * algebra.unit(overlap.sum(1, keepdims=True)).conj()).real
    turn = (overlap * (1 / (1.1 - agreement))).sum(1)  # the outliers must not pull it
    difference = gains[:, lag:] - gains[:, :-lag] * algebra.unit(turn)[:, None]
    near = x[lag:] - x[:-lag] <= 3 * lag * typical_step(x)
    known = valid[:-lag] & valid[lag:] & near[:, None]
    return np.where(known, np.sqrt(algebra.squared(difference).sum(0)), np.inf), turn * near


def _phase_spikes(turns: Array, floor: float) -> Array:
    """Mark the lines whose phase leaves its track and comes straight back."""
    known = turns != 0
    steps = wrap(np.angle(turns) - np.angle(algebra.unit(turns[known]).sum())) * known
    size = np.minimum(np.abs(steps[:-1]), np.abs(steps[1:]))
    returns = np.abs(wrap(steps[:-1] + steps[1:])) < size / 2
    return np.pad(returns & (size > max(2 * floor, _threshold(np.abs(steps[known])))), 1)


def _spikes(gains: Array, weights: Array, x: Array, floor: float) -> Array:
    valid = weights > 0
    (one, turns), (two, _) = _distances(gains, valid, x, 1), _distances(gains, valid, x, 2)
    known = np.isfinite(one)
    if not known.any():
        return np.zeros_like(valid)
    precision = np.sqrt(np.minimum(weights[1:], weights[:-1]))
    limit = _threshold((one * precision)[known])
    two /= np.clip(median(two[np.isfinite(two)]) / (median(one[known]) + 1e-12), 1, 2)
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
    spikes = isolated & (departure > floor) & (departure * np.sqrt(weights) > limit)
    return np.asarray(valid & (spikes | _phase_spikes(turns, floor)[:, None]))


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
    rows, columns = (weights > 0).any(1), (weights > 0).any(0)
    if rows.sum() >= MIN_SAMPLES:
        kept = occupied(rows)
        outliers[kept] |= _spikes(gains[:, kept], weights[kept], times[kept], FLOOR_IN_TIME)
    elif columns.sum() >= MIN_SAMPLES:
        kept = occupied(columns)
        lines = gains[:, :, kept].swapaxes(1, 2)
        outliers[:, kept] |= _spikes(lines, weights[:, kept].T, freqs[kept], FLOOR_IN_FREQ).T
    return np.asarray(outliers)
