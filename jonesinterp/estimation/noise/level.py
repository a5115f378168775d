"""Measure the noise where the signal is weakest.

A solver's noise is circular, so every component has as much of it as the calmest one. Whatever a
component shows beyond that is signal, however white it looks.
"""

import math
from dataclasses import dataclass

import numpy as np

from jonesinterp.estimation.plane.modes import LEADING
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Coordinates, Indices, Mask, Reals, Weights
from jonesinterp.series.masks import MEDIAN_SQUARE, median, present

ROUNDING = 1e-13  # a variance below this is that of a constant
# The rms log ratio between components' noise variances. It covers the 1 / stations by which
# phases and amplitudes differ, and matrices that are not quite unitary.
ANISOTROPY = 0.15
SIGNIFICANCE = 3  # standard deviations, for telling two noise levels apart
CLIP = 3.5  # standard deviations, beyond which a difference is a step or a spike
CLIPPED_VARIANCE = 0.9939  # of a standard normal variable within that
FEW = 8  # times fewer samples than the best measured band has
UNKNOWN = 1e20  # a square that is never inside


@dataclass(frozen=True)
class Level:
    """Estimates of variances at unit weight."""

    variance: Reals
    freedom: Reals  # the degrees of freedom behind each; 0 if there is no estimate

    @property
    def log_error(self) -> Reals:
        return np.sqrt(2 / np.maximum(self.freedom, 1e-9))


def _clipped_mean(squares: Reals, count: Indices) -> Reals:
    """Estimate a variance from squares (..., n), of which all but `count` are `UNKNOWN`."""
    squares.sort()
    squares = squares[..., : int(count.max()) + 1]
    level = np.take_along_axis(squares, count // 2, -1) / MEDIAN_SQUARE * (count > 0)
    ones = np.ones(squares.shape[-1], squares.dtype)
    # The median of a few is too uncertain to clip at once.
    for reach in (1 + 40 / np.maximum(count, 1)).astype(squares.dtype), 1, 1:
        # The edge is soft, so that no result jumps with the rounding of its input.
        inside = squares * (-1 / (level + ROUNDING))
        inside += reach * CLIP**2 + 0.5
        inside.clip(0, 1, out=inside)
        level = divide(np.vecdot(inside, squares), CLIPPED_VARIANCE * (inside @ ones))[..., None]
    return level[..., 0].astype(float)


def white_level(
    values: Reals, weights: Weights, x: Coordinates, breaks: Mask | None = None
) -> Level:
    """Return the robust variance of samples about their valid neighbours.

    A line through two neighbours hides more of a smooth signal, and one neighbour meets fewer
    steps. The lower of the two counts, if it is plainly lower.

    values: (station, component, member, sample). weights: (station, sample).
    breaks: (sample), before which all stations step.
    Returns (station, component).
    """
    if len(x) < 3:
        return Level(np.zeros(values.shape[:2]), np.zeros(values.shape[:2]))
    order = np.argsort(weights == 0, axis=1, kind="stable")
    if not weights.all():
        values = np.stack([own.take(places, 2) for own, places in zip(values, order, strict=True)])
    spread = 1 / np.take_along_axis(weights, order, 1)[:, None, None]
    at = x[order][:, None, None]
    share = ((at[..., 1:-1] - at[..., :-2]) / (at[..., 2:] - at[..., :-2])).astype(values.dtype)
    known = np.isfinite(spread[..., 2:])
    if breaks is not None and breaks.any():
        stretch = np.cumsum(breaks)[order][:, None, None]
        known &= stretch[..., 2:] == stretch[..., :-2]
    count = values.shape[2] * known.sum(3)
    steps = np.diff(values)
    # What is not known is NaN until the end.
    from_line, from_neighbour = both = np.empty((2, *steps[..., 1:].shape), values.dtype)
    unknown = np.where(known, 0, np.nan).astype(values.dtype)
    np.square((1 - share) * steps[..., :-1] - share * steps[..., 1:], out=from_line)
    from_line /= (
        (1 - share) ** 2 * spread[..., :-2]
        + spread[..., 1:-1]
        + share**2 * spread[..., 2:]
        + unknown
    )
    np.square(steps[..., 1:], out=from_neighbour)
    from_neighbour /= spread[..., 1:-1] + spread[..., 2:] + unknown
    np.fmin(both, UNKNOWN, out=both)
    line, neighbour = _clipped_mean(both.reshape(2, *values.shape[:2], -1), count[None])
    # Neighbouring differences share samples, which halves their worth.
    freedom = np.broadcast_to(count[..., 0] / 2, line.shape)
    return Level(
        np.minimum(line, neighbour * (1 + divide(np.ones(()), np.sqrt(4 * freedom)))), freedom
    )


def witnesses(levels: Level, usable: Mask) -> Weights:
    """Weigh the usable estimates that agree with the lowest upper limit, along axis 1."""
    usable = usable & (levels.freedom > 0)
    logs = np.log(np.maximum(levels.variance, ROUNDING))
    error = np.hypot(levels.log_error, ANISOTROPY)
    ceiling = np.where(usable, logs + 2 * error, np.inf).min(1, keepdims=True)
    return np.where(usable, np.clip(2 - (logs - ceiling) / error, 0, 1), 0)


def pooled(levels: Level, weights: Weights) -> Level:
    """Average along axis 1."""
    freedom = weights * levels.freedom
    return Level(divide((freedom * levels.variance).sum(1), freedom.sum(1)), freedom.sum(1))


def calmest(levels: Level, usable: Mask) -> Level:
    return pooled(levels, witnesses(levels, usable))


def beyond_doubt(log_ratio: Reals, error: Reals | float) -> Reals:
    """Shrink a log ratio to 0 unless it is significant (Breiman's garrote)."""
    return log_ratio * np.maximum(1 - (SIGNIFICANCE * error) ** 2 / (log_ratio**2 + 1e-30), 0)


def towards_peers(levels: Level) -> Reals:
    """Move uncertain variances (station) towards the other stations', by two errors at most."""
    known = (levels.freedom > 0) & (levels.variance > ROUNDING)
    logs = np.log(np.maximum(levels.variance, ROUNDING))
    count = known.sum(0, keepdims=True)

    def middle(values: Reals) -> Reals:
        return np.take_along_axis(
            np.sort(np.where(known, values, np.inf), 0), count // 2 % len(logs), 0
        )

    offset = middle(logs) - logs
    doubt = levels.log_error**2
    spread = np.maximum(middle(offset**2) / MEDIAN_SQUARE - middle(doubt), ANISOTROPY**2)
    # Signal can only raise a level, and only too high a level does harm.
    pull = np.where(offset < 0, 1, doubt / (doubt + spread))
    move = np.clip(offset * pull, -2 * levels.log_error, 2 * levels.log_error)
    return levels.variance * np.exp(np.where(known & (count > 2), move, 0))


def noise_by_band(levels: Level, *, polarised: bool) -> tuple[Reals, Reals]:
    """Split levels (station, band of modes) into one for each station and a shared profile.

    A solver that ties channels together puts its noise into the low modes. Jitter of the whole band
    sits there too. The polarisations tell the two apart, since jitter is common to them; without
    them, only a spectrum that still falls at its top counts as noise.

    Returns the noise (station, band), and the part of it that is white across the band.
    """
    known = (levels.freedom > 0) & (levels.variance > 0).any(1, keepdims=True)
    if not known.any():
        return levels.variance * 0, levels.variance * 0
    # A station that lacks lines lacks the last bands.
    top = np.flatnonzero(2 * known.sum(0) >= known.sum(0).max())[-1]
    logs = np.log(np.maximum(levels.variance, ROUNDING))
    both = known & known[:, top, None]
    ratios = [median((logs[:, k] - logs[:, top])[both[:, k]]) for k in range(len(both[0]))]
    freedom = (levels.freedom * both).sum(0) + 1e-9
    error = np.hypot(np.sqrt(np.pi / freedom + np.pi / freedom[top]), ANISOTROPY / 2)
    profile = beyond_doubt(np.array(ratios), error)
    falling = top > LEADING and profile[top - 1] > np.log(2)
    if not polarised and not falling:
        profile = np.minimum(profile, 0)
    # On few samples, the lowest of many levels can be far too low by chance.
    ample = FEW * levels.freedom > levels.freedom.max(1, keepdims=True)
    station = calmest(Level(levels.variance / np.exp(profile), levels.freedom), ample)
    level = towards_peers(station)[:, None]
    noise = level * np.exp(profile)
    return noise, np.minimum(noise, level) * (top > 0)


# Chi-squared tests let through exp(-this) of false alarms at most (Laurent and Massart, 2000).
SURPRISE = 7.0


def excess_limit(count: Reals | float, surprise: float = SURPRISE) -> Reals:
    """Return the mean square that `count` standard normal variables are unlikely to exceed."""
    share = surprise / np.maximum(count, 1e-9)
    return 1 + 2 * np.sqrt(share) + 2 * share


def frame_share(stations: int) -> float:
    """Return the noise variance of a component that the frame can change, over the others'.

    Alignment takes 1 / N of it. A least-squares solver on N stations also fixes amplitudes less
    well than phases, and other noise does not. This is the geometric mean of the two cases.
    """
    n = max(stations, 4)
    return math.sqrt((1 - 1 / n) * 2 * (n - 1) ** 2 * (n - 2) / (n**2 * (2 * n - 3)))


def is_measurable(valid: Mask) -> Mask:
    """Two samples of (station, time, frequency) cannot tell noise from change."""
    return np.maximum(present(valid, 0).sum(1), present(valid, 1).sum(1)) > 2
