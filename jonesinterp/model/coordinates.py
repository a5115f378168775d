"""Ascending axes of time or frequency, which may be irregular and have holes."""

from collections.abc import Sequence

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Indices


def typical_step(x: Coordinates) -> float:
    """Return the usual spacing, which holes do not change. A single sample has a step of 1."""
    steps = np.sort(np.diff(x))
    return float(steps[(len(steps) - 1) // 2]) if len(steps) else 1.0


def nearest(x: Coordinates, targets: Coordinates) -> Indices:
    """Return the index of the sample that is nearest to each target."""
    return np.searchsorted((x[1:] + x[:-1]) / 2, targets)


def places_of(keys: Indices) -> dict[int, Indices]:
    """Return the ascending places of each key, such as the slots of each field."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts[1:]), strict=True))


def consecutive(places: Indices) -> list[slice]:
    """Cover ascending places with as few slices as possible."""
    runs = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
    return [slice(int(run[0]), int(run[-1]) + 1) for run in runs]


def interruptions(parts: Sequence[tuple[int, Coordinates]]) -> list[Coordinates]:
    """Return, for each (spectral window, times), the others' times that directly follow one of its
    own."""
    windows: dict[int, list[Coordinates]] = {}
    for spw, times in parts:
        windows.setdefault(spw, []).append(times)
    slots = {spw: np.unique(np.concatenate([*own, [np.inf]])) for spw, own in windows.items()}
    found = []
    for spw, times in parts:
        following = slots[spw][slots[spw].searchsorted(times, "right")]
        found.append(following[following < np.append(times[1:], np.inf)])
    return found
