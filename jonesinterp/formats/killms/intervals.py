"""Turn the edges of slots and channels into axes, and find the edges for new axes.

Edges are arrays (cell, 2). killMS and DDFacet give a time the slot with t0 <= time < t1, and a
frequency the channel whose edges have the nearest mean.
"""

import numpy as np

from jonesinterp.consumers.lookups import ON_EDGE
from jonesinterp.geometry.arrays import Coordinates, Reals
from jonesinterp.model.axes import Axis
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.errors import DataError
from jonesinterp.model.limits import check_coordinates

PADDING = 1000.0  # seconds, by which killMS moves the first t0 and the last t1 outwards
SAME_PLACE = 1e-4  # of a step: enough for rounding, and far too little to reach another sample


def check_edges(name: str, edges: Reals) -> None:
    """Refuse edges unless they are finite, and their cells ascend."""
    with np.errstate(all="ignore"):
        centres = edges.mean(1)
    check_coordinates(name, centres)
    if (edges[:, 1] < edges[:, 0]).any() or (np.diff(centres) < 0).any():
        raise DataError(f"the intervals of its {name} axis do not ascend")


def without_padding(edges: Reals) -> Reals:
    """Undo the padding. A slot that is too short to have any, as in a simulation, is left alone."""
    inner = edges.copy()
    inner[0, 0] += PADDING
    inner[-1, 1] -= PADDING
    return np.where(inner[:, :1] <= inner[:, 1:], inner, edges)


def with_padding(edges: Reals) -> Reals:
    """Pad the first and the last slot, as killMS does."""
    outer = edges.copy()
    outer[0, 0] -= PADDING
    outer[-1, 1] += PADDING
    return outer


def time_axis(edges: Reals) -> Axis:
    """Return the axis of slots without padding.

    Data often lie exactly on a border, and killMS gives them the later slot. Our look-ups give them
    the earlier one, and let each slot reach `ON_EDGE` past its stated edges. So the inner edges are
    stated one bit early, and drawn in by that reach.
    """
    stated = np.nextafter(edges, -np.inf) + np.array([ON_EDGE, -ON_EDGE])
    stated[0, 0], stated[-1, 1] = edges[0, 0], edges[-1, 1]
    return Axis(edges.mean(1), stated_edges=stated if (np.diff(stated) >= 0).all() else edges)


def _of_runs(old: Reals, centres: Coordinates) -> Reals | None:
    """Return the edges of runs of old cells, if the centres are their means, as after `average`."""
    old_centres = old.mean(1)
    tolerance = SAME_PLACE * typical_step(old_centres)
    starts = []
    stop = 0
    for centre in centres:
        starts.append(stop)
        excess = -np.inf  # the sum of the run's distances above the centre
        while stop < len(old) and excess < -tolerance:
            excess = (excess if stop > starts[-1] else 0) + old_centres[stop] - centre
            stop += 1
        if abs(excess) > tolerance * max(stop - starts[-1], 1):
            return None
    if stop < len(old):
        return None
    return np.column_stack([old[starts, 0], old[np.array([*starts[1:], stop]) - 1, 1]])


def _about(centres: Coordinates, half_widths: Reals) -> Reals:
    return np.column_stack([centres - half_widths, centres + half_widths])


def slot_edges(old: Reals, times: Coordinates) -> Reals:
    """Return the edges of new slots, without padding.

    An average covers the slots that it was made from. Other slots meet halfway, even across a
    pause, since a time between two slots would get the first solution of the file.
    """
    if (edges := _of_runs(old, times)) is not None:
        return edges
    if len(times) == 1:
        return _about(times, np.abs(old - times[0]).max())
    return Axis(times).edges


def channel_edges(old: Reals, freqs: Coordinates) -> Reals:
    """Return the edges of new channels. They are symmetric, since their mean is what counts."""
    edges = _of_runs(old, freqs)
    if edges is not None and (np.abs(edges.mean(1) - freqs) <= SAME_PLACE * np.diff(edges).T).all():
        return edges
    if len(freqs) == 1:
        return _about(freqs, np.ptp(old) / 2)
    steps = np.diff(freqs, prepend=-np.inf, append=np.inf)
    return _about(freqs, np.minimum(steps[:-1], steps[1:]) / 2)
