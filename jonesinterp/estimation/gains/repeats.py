"""Find slots and channels that only repeat their neighbour, so that they count once."""

from dataclasses import dataclass

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Mask, Reals
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.layout import Region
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
    return same.all(tuple(other for other in range(4) if other != axis))


def find_repeats(solutions: Solutions, workspace: Workspace) -> tuple[Mask, Mask]:
    """Mark the slots, and the channels, in which all stations have what they had in the last."""
    layout = solutions.layout
    kind = solutions.kind

    def compare(block: Region) -> tuple[Mask, Mask, Mask, Mask]:
        """Return, by slot and then by channel, whether each is like the last, and has data."""
        times, freqs = (slice(max(own.start - 1, 0), own.stop) for own in block)
        values = solutions.read(times, freqs)[0]
        # Products of neighbouring stations, which no frame changes.
        marks = (
            values if kind is Kind.UNALIGNED else algebra.inner(np.roll(values, 1, 1), values, kind)
        )
        marks = np.concatenate([marks, algebra.power(values, kind)])  # for a flagged neighbour
        size = np.abs(marks) / layout.magnification
        by_slot, by_channel = (
            size[:, :, 1:].max((0, 1, 3), initial=0),
            size[..., 1:].max((0, 1, 2), initial=0),
        )
        return _repeats(marks, size, 2), by_slot > 0, _repeats(marks, size, 3), by_channel > 0

    same = [np.arange(length) > 0 for length in layout.plane]
    used = [np.zeros(length, bool) for length in layout.plane]
    blocks = layout.blocks()
    if len(blocks) > 16:  # repeats are regular, so a sample shows whether there are any
        drawn = np.random.default_rng(0).choice(len(blocks), 8, replace=False)
        sample = workspace.run(compare, [blocks[k] for k in drawn])
        if not any((a & b).any() or (c & d).any() for a, b, c, d in sample):
            return used[0], used[1]
    for block, found in zip(blocks, workspace.map(compare, blocks), strict=True):
        for axis, own in enumerate(block):
            same[axis][max(own.start, 1) : own.stop] &= found[2 * axis]
            used[axis][max(own.start, 1) : own.stop] |= found[2 * axis + 1]
    return same[0] & used[0], same[1] & used[1]


def own_repeats(values: Gains, axis: int) -> Mask:
    """Mark the (station, slot or channel) in which a station has the very bits of the last.

    values: (element, station, time, frequency), as in the file. A reference antenna is merely
    constant.
    """
    lines = values.swapaxes(2, 3) if axis else values
    repeats = np.zeros(lines.shape[1:3], bool)
    # One line shows at little cost that most stations have none.
    line = lines[0, :, :, lines.shape[3] // 2]
    for p in np.flatnonzero((line[:, 1:] == line[:, :-1]).sum(1) * 3 > line.shape[1]):
        own = lines[:, p]
        has_phase = (np.abs(own.imag) > SAME * np.abs(own))[:, 1:].any((0, 2))
        same = (own[:, 1:] == own[:, :-1]).all((0, 2)) & has_phase
        repeats[p, 1:] = same & ~same.all()
    return repeats
