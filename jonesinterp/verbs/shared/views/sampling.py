"""Read solutions on the grid of a picture, which may be coarser or finer than their grid.

Nothing is interpolated or averaged: each cell of the picture shows the nearest cell of a file.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Coordinates, Gains, Indices, Mask, Variances
from jonesinterp.model.coordinates import nearest, typical_step
from jonesinterp.model.layout import ALL, Layout
from jonesinterp.model.solutions import Solutions, occupied_slots

# A cell reaches half a step from its centre. The rest is a margin for rounded coordinates.
CELL_HALF_WIDTH = 0.51
# A run of empty slots is cut out of a picture if it is longer than both this share of all slots and
# this number of slots. A few stay at each end, to show the flags. All three are choices of looks.
LONG_BLANK_SHARE = 0.05
LONG_BLANK_SLOTS = 12
BLANK_MARGIN = 2


class NearestSamples(NamedTuple):
    """How one axis of a file maps to that of a picture. Each array is (picture's sample)."""

    indices: Indices  # of the file's nearest sample
    covered: Mask  # whether the picture's sample lies within that sample's cell
    distinct: Mask  # whether it is the closest of the picture's samples that show that one


class SampledSolutions(NamedTuple):
    """A file's solutions on a picture's grid. Both are (element, station, time, frequency)."""

    gains: Gains  # NaN where the file is flagged, or has no cell
    variances: Variances  # 0 where they are not known


def nearest_samples(axis: Coordinates, shown: Coordinates) -> NearestSamples:
    """Match each coordinate that is `shown` to a file's axis. An axis of one sample covers all."""
    indices = nearest(axis, shown)
    distances = np.abs(axis[indices] - shown)
    covered = (len(axis) == 1) | (distances <= CELL_HALF_WIDTH * typical_step(axis))
    least_distance = np.full(len(axis), np.inf)
    np.minimum.at(least_distance, indices, distances)
    return NearestSamples(indices, covered, distances == least_distance[indices])


def sample_on_grid(solutions: Solutions, grid: Layout) -> SampledSolutions:
    """Return the gains and their variances on a picture's grid, reading one slab at a time.

    Solutions without variances use 1 / weight, if their weights are known to be errors.
    """
    layout = solutions.layout
    slots = nearest_samples(layout.times, grid.times)
    channels = nearest_samples(layout.freqs, grid.freqs)
    gains = np.full(grid.shape(grid.elements), np.nan, np.complex64)
    variances = np.zeros(gains.shape, np.float32)
    stations = np.arange(len(grid.stations))
    if layout.stations != grid.stations:  # the verb added some
        stations = np.array([grid.stations.index(name) for name in layout.stations])
    for slab in layout.slabs():
        in_slab = (slots.indices >= slab.start) & (slots.indices < slab.stop)
        shown_slots = np.flatnonzero(in_slab & slots.covered)
        if not len(shown_slots):
            continue
        source: Any = (..., *np.ix_(slots.indices[shown_slots] - slab.start, channels.indices))
        destination: Any = (ALL, *np.ix_(stations, shown_slots))
        values, weights = solutions.read(slab)
        weights = weights[source]
        valid = (weights > 0) & channels.covered
        gains[destination] = np.where(valid, values[source], np.nan)
        if solutions.variances is not None:
            variances[destination] = solutions.variances[ALL, ALL, slab, ALL][source]
        else:
            variances[destination] = divide(np.ones((), np.float32), weights) * layout.has_errors
    return SampledSolutions(gains, variances)


def without_long_blanks(times: Coordinates, files: Sequence[Solutions]) -> Coordinates:
    """Return the times, less the middle of each long run of slots that are empty in every file."""
    blank = np.ones(len(times), bool)
    for solutions in files:
        blank &= ~occupied_slots(solutions)[nearest(solutions.times, times)]
    run_edges = np.flatnonzero(np.diff(blank, prepend=False, append=False))
    kept = np.ones(len(times), bool)
    for start, stop in run_edges.reshape(-1, 2):
        if stop - start > max(LONG_BLANK_SHARE * len(times), LONG_BLANK_SLOTS):
            kept[start + BLANK_MARGIN : stop - BLANK_MARGIN] = False
    return times[kept]
