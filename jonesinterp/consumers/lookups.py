"""Find the cell of solutions that a time or a channel of the data gets.

`applied_cells` is what a consumer does. `own_slots` and `own_channels` give the solution that was
meant for a sample. The two differ where a consumer interpolates, or goes past a band.
"""

import numpy as np

from jonesinterp.consumers.rules import Lookup
from jonesinterp.geometry.arrays import Coordinates, Indices, Mask
from jonesinterp.model.axes import Axis
from jonesinterp.model.layout import Layout

ABSENT = -1  # in the place of an index: there is no solution
# A sample this near to a cell's edge, in seconds or hertz, lies on it. Times are stored to a
# hundredth of a second at worst.
ON_EDGE = 0.01
# A sample this near to a solution, as a share of the step, gets that solution alone from linear
# interpolation, to within single precision.
NEGLIGIBLE_SHARE = 1e-6


def share_starts(samples: int, shares: int) -> Indices:
    """Return the first sample of each of so many shares, which are as equal as they can be."""
    return np.arange(shares) * samples // shares


def _nearest(centres: Coordinates, samples: Coordinates) -> Indices:
    """Return the nearest centre; of two, the lower.

    Data often lie halfway between two solutions. Consumers then compare the two distances, which
    are exact, whereas a midpoint would be rounded.
    """
    above = centres.searchsorted(samples).clip(max=len(centres) - 1)
    below = np.maximum(above - 1, 0)
    return np.where(samples - centres[below] <= centres[above] - samples, below, above)


def _cell_of(axis: Axis, samples: Coordinates) -> Indices:
    """Return the cell that holds each sample, or else the nearest."""
    if axis.stated_edges is None:
        return _nearest(axis.centres, samples)
    return axis.borders.searchsorted(samples)


def _within_a_step(centres: Coordinates, samples: Coordinates) -> Mask:
    """Mark the samples that are not more than the outermost step past an end of the axis."""
    if len(centres) == 1:
        return np.ones(len(samples), bool)
    return (samples >= 2 * centres[0] - centres[1]) & (samples < 2 * centres[-1] - centres[-2])


def _holding(axis: Axis, samples: Coordinates) -> Indices:
    """Return the first cell whose stated edges hold each sample, or else cell 0.

    Without stated edges the cells touch, and so that is the nearest.
    """
    if axis.stated_edges is None:
        return _nearest(axis.centres, samples)
    starts, ends = axis.stated_edges.T
    cells = np.maximum.accumulate(ends).searchsorted(samples - ON_EDGE).clip(max=len(ends) - 1)
    is_held = (starts[cells] - ON_EDGE <= samples) & (samples <= ends[cells] + ON_EDGE)
    return np.where(is_held, cells, 0)


def _ends_of_line(centres: Coordinates, samples: Coordinates) -> tuple[Indices, Indices]:
    place = np.interp(samples, centres, np.arange(len(centres)))
    below = np.floor(place + NEGLIGIBLE_SHARE).astype(int)
    return below, np.ceil(place - NEGLIGIBLE_SHARE).astype(int)


def applied_cells(lookup: Lookup, axis: Axis, samples: Coordinates) -> tuple[Indices, Indices]:
    """Return the two cells from which a consumer makes each sample's gain, or `ABSENT`.

    They are the same cell unless it interpolates. For `Lookup.COUNT`, the samples must be all of
    the data's, in their order.
    """
    centres = axis.centres
    if lookup is Lookup.LINE:
        return _ends_of_line(centres, samples)
    if lookup is Lookup.COUNT:
        starts = share_starts(len(samples), len(centres))
        cells = starts.searchsorted(np.arange(len(samples)), "right") - 1
    elif lookup is Lookup.HOLDING_BLOCK:
        cells = _holding(axis, samples)
    else:
        cells = _nearest(centres, samples)
    if lookup is Lookup.NEAREST_IN_BAND:
        cells = np.where(_within_a_step(centres, samples), cells, ABSENT)
    return cells, cells


def own_slots(axis: Axis, times: Coordinates) -> Indices:
    """Return the slot that holds each time, or else the nearest."""
    return _cell_of(axis, times)


def in_band(axis: Axis, freqs: Coordinates) -> Mask:
    """Mark the frequencies for which an axis has a solution. A single channel has one for all."""
    if axis.stated_edges is None or len(axis.centres) == 1:
        return _within_a_step(axis.centres, freqs)
    low, high = axis.span
    return (low <= freqs) & (freqs <= high)


def own_channels(layout: Layout, freqs: Coordinates) -> Indices:
    """Return the channel that holds each frequency, or `ABSENT` outside the band."""
    axis = layout.freq_axis
    # In formats with spectral windows, consumers go by the centres, and ignore the stated widths.
    channels = _nearest(axis.centres, freqs) if layout.window else _cell_of(axis, freqs)
    return np.where(in_band(axis, freqs), channels, ABSENT)
