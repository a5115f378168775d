"""How solutions are really sampled: merged files interleave grids, and solvers tie stations."""

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Gains, Indices, Mask
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.layout import ALL
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import split

SAMPLE = 256  # slots, channels and stations
SHARING = 0.1  # of the pairs of samples, for those to be on one grid


def _step(occupied: Mask, x: Coordinates) -> float:
    """Return the usual distance to the next of (sample, line) that has a line in common."""
    used = occupied.any(1)
    rows = occupied[used]
    for lag in range(1, len(rows) // 2):
        if (rows[lag:] & rows[:-lag]).any(1).mean() > SHARING:
            return float(np.median(x[used][lag:] - x[used][:-lag])) if lag > 1 else 0
    return 0


def sampling_steps(solutions: Solutions) -> tuple[float, float]:
    """Return the length of a slot and of a channel.

    Bands that were merged although their slots differ a little take turns along the time axis.
    Their slots are as long as they were in each band. The same goes for channels.
    """
    axes = solutions.times, solutions.freqs
    slots, channels = (slice(max(len(x) - SAMPLE, 0) // 2, (len(x) + SAMPLE) // 2) for x in axes)
    occupied = np.zeros((len(axes[0][slots]), len(axes[1][channels])), bool)
    for stations in split(min(len(solutions.stations), SAMPLE), 16):
        occupied |= (solutions.weights[ALL, stations, slots, channels] > 0).any((0, 1))
    in_time = _step(occupied, axes[0][slots]) or typical_step(axes[0])
    return in_time, _step(occupied.T, axes[1][channels]) or typical_step(axes[1])


def first_twins(values: Gains | Mask) -> Indices:
    """Return, for each station of (element, station, ...), the first that has the same values."""
    seen: dict[int, int] = {}
    marks = (hash(values[:, p].tobytes()) for p in range(values.shape[1]))
    return np.array([seen.setdefault(mark, p) for p, mark in enumerate(marks)])


def tied_stations(solutions: Solutions) -> Indices:
    """Return, for each station, the first that has the same values and flags everywhere."""
    twins = np.zeros(len(solutions.stations), int)
    for block in solutions.layout.blocks():
        values, weights = solutions.read(*block)
        pairs = (twins * len(twins) + first_twins(values)) * len(twins) + first_twins(weights > 0)
        _, firsts, groups = np.unique(pairs, return_index=True, return_inverse=True)
        twins = firsts[groups]
        if len(firsts) == len(twins):
            break
    return twins
