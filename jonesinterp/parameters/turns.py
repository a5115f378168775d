"""Whole turns and spikes in series of phases that are not wrapped, such as those of a TEC."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jonesinterp.geometry.algebra import wrap
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Mask, Reals
from jonesinterp.model.coordinates import nearest, typical_step
from jonesinterp.series.masks import MEDIAN_SQUARE, median
from jonesinterp.series.phases import short_way

NEIGHBOURHOOD = 25  # samples, which know a spread to a fifth
SURE, SURER = 4, 6  # standard deviations; a false jump would spoil a whole run
FEWEST_SAMPLES = 6
SPIKE_ROUNDS = 4


def _windows(x: AnyArray, length: int) -> AnyArray:
    """Return (sample, window). Near an end the window stays inside."""
    length = min(length, len(x))
    starts = (np.arange(len(x)) - length // 2).clip(0, len(x) - length)
    return sliding_window_view(x, length)[starts]


def _local_spread(steps: Reals) -> Reals:
    """Return the rms of the steps around each, but no less than that of all."""
    local = np.median(_windows(steps**2, NEIGHBOURHOOD), 1)
    return np.sqrt(np.maximum(local, np.median(steps**2)) / MEDIAN_SQUARE)


def relative(x: Reals, valid: Mask, reference: int) -> Reals:
    """Take the frame out of (station, time). Others stand in where the reference is flagged."""
    frame, known = x[reference].copy(), valid[reference].copy()
    for station in np.argsort(-valid.sum(1), kind="stable"):
        both, new = np.flatnonzero(valid[station] & known), np.flatnonzero(valid[station] & ~known)
        if len(new):
            offsets = (x[station] - frame)[both[nearest(1.0 * both, 1.0 * new)]] if len(both) else 0
            frame[new] = x[station, new] - offsets
            known[new] = True
    return x - frame


def is_random(phase: Reals) -> bool:
    """Tell whether a wrapped phase has no mean that lasts."""
    means = _windows(np.exp(1j * phase), NEIGHBOURHOOD).mean(1)
    return bool(np.mean(np.abs(means) ** 2) < 3 / min(len(phase), NEIGHBOURHOOD))


def runs_of(phase: Reals, times: Coordinates) -> list[slice]:
    """Cut a series wherever the short way is in doubt: at a step that is unusual, or that a usual
    one could mimic."""
    if len(phase) < FEWEST_SAMPLES:
        return [slice(k, k + 1) for k in range(len(phase))]
    steps = wrap(np.diff(phase))
    lengths = np.maximum(np.diff(times) / typical_step(times), 1)
    spread = _local_spread(steps / lengths) * lengths
    cuts = 1 + np.flatnonzero(
        np.abs(steps) > np.minimum(SURE * spread, 2 * np.pi - SURER * spread) + 1e-9
    )
    return [slice(*ends) for ends in pairwise([0, *cuts.tolist(), len(phase)])]


def jumps(phase: Reals, times: Coordinates) -> Reals:
    """Return the whole turns by which samples have jumped. Most of each run have not."""
    turns = short_way(phase)
    for run in runs_of(phase, times):
        turns[run] -= np.sort(turns[run])[(run.stop - run.start - 1) // 2]
    return turns


def wraps(phase: Reals, times: Coordinates, slow: Reals) -> Reals:
    """Return the whole turns to take from a phase, and from a noisy but slow part of it."""
    turns = short_way(phase)
    level = slow - 2 * np.pi * turns
    for run in runs_of(phase, times)[1:]:
        before = level[max(run.start - NEIGHBOURHOOD, 0) : run.start]
        more = np.rint((median(level[run][:NEIGHBOURHOOD]) - median(before)) / (2 * np.pi))
        turns[run] += more
        level[run] -= 2 * np.pi * more
    return turns


def _limits(x: Reals, least: float) -> Reals:
    spread = _local_spread(np.diff(x))
    return np.maximum(SURE * np.append(spread, spread[-1]), least)


def spikes(x: Reals, least: float) -> Mask:
    """Mark the samples that fewer than three neighbours agree with, to `least` or as is usual, and
    that leave the line between the others."""
    sound = np.arange(len(x))
    for _ in range(SPIKE_ROUNDS):  # spikes raise the spread, which hides others
        if len(own := x[sound]) < FEWEST_SAMPLES:
            return np.zeros(len(x), bool)
        limits = _limits(own, least)
        kept = (np.abs(_windows(own, 2 * SURE + 1) - own[:, None]) <= limits[:, None]).sum(1) > 3
        if kept.all() or not kept.any():
            break
        sound, limits = sound[kept], limits[kept]
    places = np.arange(len(x))
    beyond = np.maximum(np.abs(places - places.clip(sound[0], sound[-1])), 1)
    allowed = np.interp(places, sound, limits) * beyond
    return np.abs(x - np.interp(places, sound, x[sound])) > allowed
