"""Find slots and channels that only repeat their neighbour, so that they count once."""

from dataclasses import dataclass

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.kind import Array, Kind
from jonesinterp.operations.fitting.axes import occupied
from jonesinterp.solutions import Solutions
from jonesinterp.workspace import Workspace

ROUNDING = 5e-7


@dataclass(frozen=True)
class Distinct:
    """The distinct samples of an axis."""

    firsts: Array | slice  # index the axis with this to drop the repeats
    owners: Array | slice  # index the distinct samples with this to bring the repeats back
    centres: Array


def distinct(x: Array, repeats: Array) -> Distinct:
    """Merge each sample that `repeats` marks with the one before it."""
    new = np.concatenate([[True], ~repeats[1:]])
    if new.all():
        return Distinct(slice(None), slice(None), x)
    owners = np.cumsum(new) - 1
    return Distinct(
        occupied(new), owners, x[0] + np.bincount(owners, x - x[0]) / np.bincount(owners)
    )


def find_repeats(solutions: Solutions, workspace: Workspace) -> tuple[Array, Array]:
    """Mark the slots, and the channels, in which all stations have what they had in the last."""
    layout, kind = solutions.layout, solutions.kind

    def compare(times: slice) -> tuple[Array, Array, Array]:
        """Return whether each slot is a repeat, and each channel differs and has data."""
        values = solutions.read(slice(max(times.start - 1, 0), times.stop))[0]
        # Products of neighbouring stations, which no frame changes.
        marks = (
            values if kind is Kind.UNALIGNED else algebra.inner(np.roll(values, 1, 1), values, kind)
        )
        margin = ROUNDING * np.abs(marks)
        in_time = (np.abs(np.diff(marks, axis=2)) <= margin[:, :, 1:]).all((0, 1, 3))
        in_freq = (np.abs(np.diff(marks, axis=3)) <= margin[..., 1:]).all((0, 1, 2))
        flags = values == 0
        in_time &= (flags[:, :, 1:] == flags[:, :, :-1]).all((0, 1, 3)) & marks[:, :, 1:].any(
            (0, 1, 3)
        )
        in_freq &= (flags[..., 1:] == flags[..., :-1]).all((0, 1, 2))
        return in_time, in_freq, marks[..., 1:].any((0, 1, 2))

    found = workspace.run(compare, layout.slabs(), layout.slab_cells)
    in_time, in_freq, occupied_channels = zip(*found, strict=True)
    channels = np.all(in_freq, axis=0) & np.any(occupied_channels, axis=0)
    return np.concatenate([[False], *in_time]), np.concatenate([[False], channels])
