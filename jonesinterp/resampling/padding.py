"""Add flagged slots and channels to solutions, so that the model predicts them."""

import numpy as np

from jonesinterp.estimation.gaps import MOST_PER_GAP, GapRule
from jonesinterp.geometry.arrays import Coordinates, Indices, Mask
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.layout import ALL, Layout
from jonesinterp.runtime.storage import Cube
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.phases import LONG_STEP

# A target lies in a sample's cell if it is nearer than this many steps. It is just under a half, so
# that a target on the edge of the cell is outside however its coordinate was rounded.
HALF_CELL = 0.499


def padded_axis(x: Coordinates, targets: Coordinates, gap_rule: GapRule, axis: int) -> Coordinates:
    """Return the samples x together with the targets that only the model can reach, ascending.

    Those are at least HALF_CELL steps from every sample, and lie either in a gap of more than
    LONG_STEP steps, or past an end but within the rule's limit or `between_fields`. A gap gets
    about MOST_PER_GAP of them at most. axis: 0 for time, and 1 for frequency.
    """
    if len(x) == 1:  # a lone sample holds everywhere
        return x
    step = gap_rule.steps[axis]
    intervals = x.searchsorted(targets)  # 0 is before the first sample, and len(x) after the last
    lengths = np.concatenate([[np.inf], np.diff(x), [np.inf]])[intervals]
    distances = np.abs(targets - x[nearest(x, targets)])
    needs_model = (distances >= HALF_CELL * step) & (lengths > LONG_STEP * step)
    between_fields = np.isin(targets, gap_rule.between_fields) & (axis == 0)
    needs_model &= np.isfinite(lengths) | between_fields | gap_rule.is_short(distances + step, axis)
    # The targets between fields are thinned separately, so that the outermost one is kept.
    gaps = intervals + np.cumsum(np.diff(between_fields, prepend=False))
    return np.union1d(x, targets[needs_model][_thinned(gaps[needs_model])])


def _thinned(intervals: Indices) -> Mask:
    """Mark evenly spaced targets of each interval, MOST_PER_GAP at most, and also its last one.

    intervals: (target), ascending; the interval between samples that each lies in.
    """
    _, firsts, gap, counts = np.unique(
        intervals, return_index=True, return_inverse=True, return_counts=True
    )
    ranks = np.arange(len(gap)) - firsts[gap]
    strides = (counts + MOST_PER_GAP - 1) // MOST_PER_GAP
    return (ranks % strides[gap] == 0) | (ranks == counts[gap] - 1)


def padded_cube(cube: Cube, old: Layout, new: Layout, workspace: Workspace) -> Cube:
    """Copy a cube (element or group, station, time, frequency) to a grid that contains the old one.

    The added cells are 0, which for weights is a flag.
    """
    padded = workspace.zeros((*cube.shape[:2], *new.plane), cube.dtype)
    new_slots = new.times.searchsorted(old.times)
    new_channels = new.freqs.searchsorted(old.freqs)

    def copy(slab: slice) -> None:
        slots = new_slots[slab]
        start, stop = slots[0], slots[-1] + 1
        block = np.zeros((*cube.shape[:2], stop - start, len(new.freqs)), cube.dtype)
        block[:, :, (slots - start)[:, None], new_channels] = cube[ALL, ALL, slab, ALL]
        padded[ALL, ALL, slice(start, stop), ALL] = block

    workspace.run(copy, old.slabs(), new.slab_cells)
    return padded
