"""Count the whole turns by which a series of phases has jumped or wrapped.

The phases are not confined to one turn: they are those that a parameter such as a TEC gives. All
arrays are (sample), and hold one station's valid slots.
"""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jonesinterp.geometry.algebra import wrap
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Reals
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.phases import unwrapping_turns
from jonesinterp.series.quantiles import MEDIAN_SQUARE, median

# The samples of a local statistic. The median square of so many gives a standard deviation to
# about a fifth (1.17 / √25), and more would follow changes of the noise less closely.
LOCAL_SAMPLES = 25
# In standard deviations of a step. Both are strict choices, since a false jump would spoil a whole
# run. A normal step passes the first once in 16,000 times, and the second once in 5e8.
UNUSUAL_SIGMAS = 4
IMPOSSIBLE_SIGMAS = 6
# A shorter series has too few steps to tell which are usual. The number is a choice.
FEWEST_SAMPLES = 6
# The mean of n random phasors has the power 1 / n, and a lasting mean must have this many times as
# much. It is a choice: a single such mean passes it by chance with the probability e⁻³ = 5%.
LASTING_POWER = 3
PHASE_ROUNDING = 1e-9  # radians; in a series without noise, rounding must not count as a step


def windows_around(values: AnyArray, length: int) -> AnyArray:
    """Return (sample, length) the values around each. Near an end the window stays inside."""
    length = min(length, len(values))
    starts = (np.arange(len(values)) - length // 2).clip(0, len(values) - length)
    return sliding_window_view(values, length)[starts]


def local_deviation(steps: Reals) -> Reals:
    """Return the robust standard deviation of the steps around each, but no less than that of all.

    That is √(median(step²) / MEDIAN_SQUARE), with the larger of the local and the overall median.
    """
    local = np.median(windows_around(steps**2, LOCAL_SAMPLES), 1)
    return np.sqrt(np.maximum(local, np.median(steps**2)) / MEDIAN_SQUARE)


def is_random(phase: Reals) -> bool:
    """Tell whether a wrapped phase φ has no mean that lasts.

    That is so if |mean of exp(iφ)|², over windows of n samples, is on average below
    LASTING_POWER / n.
    """
    means = windows_around(np.exp(1j * phase), LOCAL_SAMPLES).mean(1)
    return bool(np.mean(np.abs(means) ** 2) < LASTING_POWER / min(len(phase), LOCAL_SAMPLES))


def continuous_runs(phase: Reals, times: Coordinates) -> list[slice]:
    """Cut a series into runs, within which every step surely goes the short way round.

    Let d be a step wrapped to ±π, and s the local standard deviation of steps, which grows in
    proportion to the time that a step spans. The series is cut where

        |d| > UNUSUAL_SIGMAS · s        or        2π - |d| < IMPOSSIBLE_SIGMAS · s,

    that is, where the short way is unusual or the long way is possible.
    """
    if len(phase) < FEWEST_SAMPLES:
        return [slice(sample, sample + 1) for sample in range(len(phase))]
    steps = wrap(np.diff(phase))
    durations = np.maximum(np.diff(times) / typical_step(times), 1)
    deviation = local_deviation(steps / durations) * durations
    limit = np.minimum(UNUSUAL_SIGMAS * deviation, 2 * np.pi - IMPOSSIBLE_SIGMAS * deviation)
    cuts = 1 + np.flatnonzero(np.abs(steps) > limit + PHASE_ROUNDING)
    return [slice(start, stop) for start, stop in pairwise([0, *cuts.tolist(), len(phase)])]


def count_jumps(phase: Reals, times: Coordinates) -> Reals:
    """Return the whole turns n by which each sample has jumped.

    Within each continuous run, phase - 2π n has no step of over half a turn. Most of a run is taken
    not to have jumped, so its median n is 0.
    """
    turns = unwrapping_turns(phase)
    for run in continuous_runs(phase, times):
        lower_median = np.sort(turns[run])[(run.stop - run.start - 1) // 2]
        turns[run] -= lower_median
    return turns


def count_wraps(phase: Reals, times: Coordinates, slow_term: Reals) -> Reals:
    """Return the whole turns n to take from a phase, and from a noisy but slow term of it.

    Within each continuous run, phase - 2π n has no step of over half a turn. From one run to the
    next, n is such that the local median of slow_term - 2π n changes least.
    """
    turns = unwrapping_turns(phase)
    unwrapped = slow_term - 2 * np.pi * turns
    for run in continuous_runs(phase, times)[1:]:
        before = median(unwrapped[max(run.start - LOCAL_SAMPLES, 0) : run.start])
        after = median(unwrapped[run][:LOCAL_SAMPLES])
        extra_turns = np.rint((after - before) / (2 * np.pi))
        turns[run] += extra_turns
        unwrapped[run] -= 2 * np.pi * extra_turns
    return turns
