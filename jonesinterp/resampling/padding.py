"""Add flagged slots and channels to solutions, so that the model predicts them."""

import numpy as np

from jonesinterp.estimation.gaps import MOST_PER_GAP, GapRule
from jonesinterp.geometry.arrays import Coordinates
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.layout import ALL, Layout
from jonesinterp.runtime.storage import Cube
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.phases import LONG_STEP

HALF_CELL = 0.499  # steps from a sample


def padded_axis(x: Coordinates, targets: Coordinates, reach: GapRule, axis: int) -> Coordinates:
    """Return the axis together with the targets that lie in its gaps or past its ends."""
    if len(x) == 1:  # a lone sample holds everywhere
        return x
    step = reach.steps[axis]
    places = x.searchsorted(targets)
    lengths = np.concatenate([[np.inf], np.diff(x), [np.inf]])
    distances = np.abs(targets - x[nearest(x, targets)])
    lonely = (distances >= HALF_CELL * step) & (lengths[places] > LONG_STEP * step)
    lonely &= np.isfinite(lengths[places]) | reach.is_short(distances + step, axis)
    _, firsts, gaps, counts = np.unique(
        places[lonely], return_index=True, return_inverse=True, return_counts=True
    )
    ranks = np.arange(len(gaps)) - firsts[gaps]
    wanted = (ranks % -(-counts // MOST_PER_GAP)[gaps] == 0) | (ranks == counts[gaps] - 1)
    return np.union1d(x, targets[lonely][wanted])


def padded_cube(cube: Cube, old: Layout, new: Layout, workspace: Workspace) -> Cube:
    """Copy a cube to a grid that holds its own. The other cells are 0."""
    padded = workspace.zeros((*cube.shape[:2], *new.plane), cube.dtype)
    slots = new.times.searchsorted(old.times)
    channels = new.freqs.searchsorted(old.freqs)

    def copy(times: slice) -> None:
        rows = slots[times]
        block = np.zeros((*cube.shape[:2], rows[-1] + 1 - rows[0], len(new.freqs)), cube.dtype)
        block[:, :, (rows - rows[0])[:, None], channels] = cube[ALL, ALL, times, ALL]
        padded[ALL, ALL, slice(rows[0], rows[-1] + 1), ALL] = block

    workspace.run(copy, old.slabs(), new.slab_cells)
    return padded
