"""Whole turns and spikes in series of phases that are not wrapped, such as those of a TEC."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jonesinterp.geometry.arrays import AnyArray, Coordinates, Mask, Reals
from jonesinterp.model.coordinates import nearest, typical_step
from jonesinterp.series.masks import MEDIAN_SQUARE, wrap

NEIGHBOURHOOD = 25  # samples, which know a spread to a fifth
SURE = 4  # standard deviations
SPIKE = 6.5
SPIKE_WINDOW = 5  # a run of three may be real


def _windows(x: AnyArray, length: int) -> AnyArray:
    """Return (sample, window). Near an end the window stays inside."""
    length = min(length, len(x))
    starts = (np.arange(len(x)) - length // 2).clip(0, len(x) - length)
    return np.asarray(sliding_window_view(x, length)[starts])


def _local_spread(steps: Reals) -> Reals:
    """Return the rms of the steps around each, but no less than that of all."""
    local = np.median(_windows(steps**2, NEIGHBOURHOOD), 1)
    return np.asarray(np.sqrt(np.maximum(local, np.median(steps**2)) / MEDIAN_SQUARE))


def relative(x: Reals, valid: Mask, reference: int) -> Reals:
    """Take the frame out of (station, time). Others stand in where the reference is flagged."""
    frame, known = x[reference].copy(), valid[reference].copy()
    for station in np.argsort(-valid.sum(1), kind="stable"):
        both, new = np.flatnonzero(valid[station] & known), np.flatnonzero(valid[station] & ~known)
        if len(new):
            offsets = (x[station] - frame)[both[nearest(1.0 * both, 1.0 * new)]] if len(both) else 0
            frame[new] = x[station, new] - offsets
            known[new] = True
    return np.asarray(x - frame)


def slow_level(phase: Reals) -> tuple[Reals, bool]:
    """Return the running mean of a noisy, wrapped phase, and whether it has one."""
    means = _windows(np.exp(1j * phase), NEIGHBOURHOOD).mean(1)
    by_chance = 1 / min(len(phase), NEIGHBOURHOOD)
    return np.unwrap(np.angle(means)), bool(np.mean(np.abs(means) ** 2) > 3 * by_chance)


def excess_turns(phase: Reals, times: Coordinates, likely: Reals | None) -> Reals:
    """Return the whole turns to take from each sample, so that no step is plainly a jump.

    A step that is near a whole turn, and that no real step could mimic, ties two samples. Between
    ties the series falls into runs, each of which follows the median of the `likely` turns.
    Without those, every step is taken the short way.
    """
    steps = np.diff(phase)
    turns = np.concatenate([[0], np.cumsum(np.rint(steps / (2 * np.pi)))])
    if likely is None:
        return turns
    if len(steps) < SPIKE_WINDOW:
        return np.zeros_like(phase)
    lengths = np.maximum(np.diff(times) / typical_step(times), 1)
    reach = SURE * _local_spread(wrap(steps) / lengths) * lengths
    is_tie = np.abs(wrap(steps)) <= np.minimum(reach, 2 * np.pi - reach) + 1e-9
    runs = np.concatenate([[0], np.cumsum(~is_tie)])
    offsets = likely - turns
    ordered = offsets[np.lexsort((offsets, runs))]
    counts = np.bincount(runs)
    middles = ordered[np.cumsum(counts) - counts + (counts - 1) // 2]
    return np.asarray(turns + np.rint(middles)[runs])


def spikes(x: Reals, least: float) -> Mask:
    """Mark the samples that lie further from their neighbours than `least`, and than is usual."""
    if len(x) < SPIKE_WINDOW:
        return np.zeros(len(x), bool)
    spread = _local_spread(np.diff(x))
    away = np.abs(x - np.median(_windows(x, SPIKE_WINDOW), 1))
    return np.asarray(away > np.maximum(SPIKE * np.append(spread, spread[-1]), least))
