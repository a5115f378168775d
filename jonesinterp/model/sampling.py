"""Find how solutions are really sampled, where their layout does not show it.

A file that was merged from several may interleave their grids, so that the axis's step is shorter
than any solution interval. And a solver may tie stations, which then share one solution.
"""

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Gains, Indices, Mask
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.layout import ALL
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import split

# The steps are judged on at most this many slots, channels and stations, and so many stations are
# read at once. Both are choices, which bound the time and the memory.
MOST_INSPECTED = 256
STATIONS_AT_ONCE = 16
# Samples that are k apart are on one grid if more than this share of such pairs have a valid line
# in common. It is a choice: interleaved grids give 0, and a low value tolerates heavy flagging.
LEAST_OVERLAP = 0.1


def _step(axis: Coordinates, inspected: slice, occupied: Mask) -> float:
    """Return the median distance from a sample to the next that belongs to the same grid.

    occupied: (inspected sample, line), whether any station is valid there. If k grids take turns,
    k is the smallest lag at which samples have valid lines in common.
    """
    used = occupied.any(1)
    rows, x = occupied[used], axis[inspected][used]
    for lag in range(1, len(rows) // 2):
        overlap = (rows[lag:] & rows[:-lag]).any(1).mean()
        if overlap > LEAST_OVERLAP:
            if lag == 1:
                break
            return float(np.median(x[lag:] - x[:-lag]))
    return typical_step(axis)


def _middle(length: int) -> slice:
    """Return the `MOST_INSPECTED` samples in the middle of an axis, or all of a shorter one."""
    return slice(max(length - MOST_INSPECTED, 0) // 2, (length + MOST_INSPECTED) // 2)


def sampling_steps(solutions: Solutions) -> tuple[float, float]:
    """Return the length of a slot in seconds, and of a channel in Hz.

    Bands that were merged although their slots differ a little take turns along the time axis.
    Their slots are as long as they were in each band. The same goes for channels.
    """
    times, freqs = solutions.times, solutions.freqs
    slots, channels = _middle(len(times)), _middle(len(freqs))
    occupied = np.zeros((len(times[slots]), len(freqs[channels])), bool)
    for stations in split(min(len(solutions.stations), MOST_INSPECTED), STATIONS_AT_ONCE):
        occupied |= (solutions.weights[ALL, stations, slots, channels] > 0).any((0, 1))
    return _step(times, slots, occupied), _step(freqs, channels, occupied.T)


def first_identical(values: Gains | Mask) -> Indices:
    """Return, for each station of (element, station, ...), the first that has the same values.

    That is the station itself if none before it has. The values are compared by a hash of their
    bytes.
    """
    first_with_hash: dict[int, int] = {}
    first_alike = []
    for station in range(values.shape[1]):
        key = hash(values[:, station].tobytes())
        first_alike.append(first_with_hash.setdefault(key, station))
    return np.array(first_alike)


def tied_stations(solutions: Solutions) -> Indices:
    """Return, for each station, the first that has the same values and flags in every cell."""
    count = len(solutions.stations)
    first_alike = np.zeros(count, int)  # all are tied, until a block tells them apart
    blocks = solutions.layout.blocks()
    first_row = slice(1), blocks[0][1]  # of the first block; it often tells all stations apart
    for block in first_row, *blocks:
        values, weights = solutions.read(*block)
        # Stations stay tied if they were so far, and this block's values and flags agree too. Those
        # three indices are packed as the digits of one number.
        by_values, by_flags = first_identical(values), first_identical(weights > 0)
        keys = (first_alike * count + by_values) * count + by_flags
        _, firsts, classes = np.unique(keys, return_index=True, return_inverse=True)
        first_alike = firsts[classes]
        if len(firsts) == count:
            break
    return first_alike
