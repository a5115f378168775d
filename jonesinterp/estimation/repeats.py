"""Find slots and channels that only repeat their neighbour, so that they count once."""

from dataclasses import dataclass

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Mask, Reals
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.masks import keep

SAME = 5e-7  # the relative rounding of single precision


@dataclass(frozen=True)
class Distinct:
    """The distinct samples of an axis."""

    firsts: Mask  # marks the first sample of each run of repeats
    centres: Coordinates

    def drop_repeats(self, array: AnyArray, axis: int) -> AnyArray:
        return keep(array, self.firsts, axis)

    def repeat(self, array: AnyArray, axis: int) -> AnyArray:
        return array if self.firsts.all() else array.take(np.cumsum(self.firsts) - 1, axis)


def distinct(x: Coordinates, repeats: Mask) -> Distinct:
    """Merge each sample that `repeats` marks with the one before it."""
    firsts = np.concatenate([[True], ~repeats[1:]])
    if firsts.all():
        return Distinct(firsts, x)
    runs = np.cumsum(firsts) - 1
    return Distinct(firsts, x[0] + np.bincount(runs, x - x[0]) / np.bincount(runs))


def _repeats(marks: Gains, size: Reals, axis: int) -> Mask:
    same = np.abs(np.diff(marks, axis=axis)) <= SAME * np.delete(size, 0, axis)
    return np.asarray(same.all(tuple(other for other in range(4) if other != axis)))


def find_repeats(solutions: Solutions, workspace: Workspace) -> tuple[Mask, Mask]:
    """Mark the slots, and the channels, in which all stations have what they had in the last."""
    layout = solutions.layout
    kind = solutions.kind

    def compare(times: slice) -> tuple[Mask, Mask, Mask]:
        """Return whether each slot is a repeat, and each channel differs and has data."""
        values = solutions.read(slice(max(times.start - 1, 0), times.stop))[0]
        # Products of neighbouring stations, which no frame changes.
        marks = (
            values if kind is Kind.UNALIGNED else algebra.inner(np.roll(values, 1, 1), values, kind)
        )
        marks = np.concatenate([marks, algebra.power(values, kind)])  # for a flagged neighbour
        size = np.abs(marks)
        in_time, in_freq = (_repeats(marks, size, axis) for axis in (2, 3))
        return (
            in_time & size[:, :, 1:].any((0, 1, 3)),
            in_freq,
            np.asarray(size[..., 1:].any((0, 1, 2))),
        )

    slabs = layout.slabs()
    if len(slabs) > 16:  # repeats are regular, so a sample shows whether there are any
        sample = workspace.run(
            compare,
            [slabs[k] for k in np.random.default_rng(0).choice(len(slabs), 8, replace=False)],
            layout.slab_cells,
        )
        if not any(in_time.any() or (in_freq & used).any() for in_time, in_freq, used in sample):
            return np.zeros(len(layout.times), bool), np.zeros(len(layout.freqs), bool)
    found = workspace.run(compare, slabs, layout.slab_cells)
    in_time, in_freq, occupied_channels = zip(*found, strict=True)
    channels = np.all(in_freq, axis=0) & np.any(occupied_channels, axis=0)
    return np.concatenate([[False], *in_time]), np.concatenate([[False], channels])


def own_repeats(values: Gains) -> tuple[Mask, Mask]:
    """Mark the slots, and the channels, in which one station has the very bits of the last.

    values: (element, time, frequency), as in the file. A reference antenna is merely constant.
    """

    def along(lines: Gains) -> Mask:
        # One line shows at little cost that most stations have none.
        line = lines[0, :, lines.shape[2] // 2]
        if not (line[1:] == line[:-1]).sum() * 3 > len(line):
            return np.zeros(len(line), bool)
        has_phase = (np.abs(lines.imag) > SAME * np.abs(lines))[:, 1:].any((0, 2))
        same = (lines[:, 1:] == lines[:, :-1]).all((0, 2)) & has_phase
        return np.concatenate([[False], same & ~same.all()])

    return along(values), along(values.swapaxes(1, 2))
