"""Find steps, nearest samples and runs on an axis of time or frequency.

An axis ascends, but it may be irregular and have holes.
"""

from collections.abc import Sequence

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Indices


def typical_step(x: Coordinates) -> float:
    """Return the median distance between neighbouring samples, which a few holes do not change.

    Of two middle distances it takes the smaller, so the result is a step that occurs. A single
    sample has a step of 1.
    """
    steps = np.sort(np.diff(x))
    return float(steps[(len(steps) - 1) // 2]) if len(steps) else 1.0


def nearest(x: Coordinates, targets: Coordinates) -> Indices:
    """Return the index of the sample of x that is nearest to each target; of two, the lower."""
    midpoints = (x[1:] + x[:-1]) / 2
    return np.searchsorted(midpoints, targets)


def indices_by_key(keys: Indices) -> dict[int, Indices]:
    """Map each distinct key to the ascending indices at which it stands.

    Given the field of each slot, for example, it returns the slots of each field.
    """
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts[1:]), strict=True))


def as_slices(places: Indices) -> list[slice]:
    """Cover ascending indices with as few slices as possible: [2, 3, 7] gives 2:4 and 7:8."""
    if places[-1] - places[0] < len(places):
        return [slice(int(places[0]), int(places[-1]) + 1)]
    runs = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
    return [slice(int(run[0]), int(run[-1]) + 1) for run in runs]


def interruptions(sets: Sequence[tuple[int, Coordinates]]) -> list[Coordinates]:
    """Return, for each set, the times at which another set of its spectral window takes over.

    sets: the spectral window and the times of each. A time is listed if it is the window's next
    slot after one of the set's, and the set does not have it.
    """
    times_by_window: dict[int, list[Coordinates]] = {}
    for spw, times in sets:
        times_by_window.setdefault(spw, []).append(times)
    # Infinity gives the window's last slot a successor, which interrupts nothing.
    slots_by_window = {
        spw: np.unique(np.concatenate([*axes, [np.inf]])) for spw, axes in times_by_window.items()
    }
    takeovers = []
    for spw, times in sets:
        slots = slots_by_window[spw]
        next_in_window = slots[slots.searchsorted(times, "right")]
        next_in_set = np.append(times[1:], np.inf)
        takeovers.append(next_in_window[next_in_window < next_in_set])
    return takeovers


def is_evenly_spaced(x: Coordinates) -> bool:
    """Tell whether each sample lies in its cell of the even axis that has the same ends."""
    step = np.ptp(x) / max(len(x) - 1, 1)
    return bool(np.abs(x - x[0] - step * np.arange(len(x))).max() <= step / 2)
