"""Find slots and channels that only repeat their neighbour, so that they count once.

A solver stores a solution that spans several slots as that many copies. Taken for independent
samples, those would show no noise at all.
"""

from dataclasses import dataclass

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Mask
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.layout import ALL, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.masks import keep

ROUNDING = 5e-7  # relative, of a product of two numbers in single precision
SAMPLED_BLOCKS = 8  # repeats are regular, so that many blocks show whether a file has any
FIRST_STATIONS = 6  # if these never repeat together, the others need not be looked at


@dataclass(frozen=True)
class Repeats:
    """Which slots, (..., time), and channels, (..., frequency), repeat the one before."""

    slots: Mask
    channels: Mask


@dataclass(frozen=True)
class DistinctAxis:
    """An axis on which each run of repeats is one sample."""

    firsts: Mask  # on the whole axis, marks the first sample of each run
    centres: Coordinates  # of the runs

    @classmethod
    def of(cls, x: Coordinates, repeats: Mask) -> "DistinctAxis":
        """Merge each sample that `repeats` marks with the one before it."""
        firsts = np.concatenate([[True], ~repeats[1:]])
        if firsts.all():
            return cls(firsts, x)
        runs = np.cumsum(firsts) - 1
        return cls(firsts, x[0] + np.bincount(runs, x - x[0]) / np.bincount(runs))

    def expanded(self, array: AnyArray, axis: int) -> AnyArray:
        """Repeat each run's value along an axis, once for each of its samples."""
        return array if self.firsts.all() else array.take(np.cumsum(self.firsts) - 1, axis)


@dataclass(frozen=True)
class DistinctGrid:
    """A grid without its repeated slots and channels. Arrays end in (time, frequency)."""

    slots: DistinctAxis
    channels: DistinctAxis

    @property
    def axes(self) -> tuple[Coordinates, Coordinates]:
        """Its times and frequencies."""
        return self.slots.centres, self.channels.centres

    def reduced(self, array: AnyArray) -> AnyArray:
        """Drop the repeats from an array on the whole grid."""
        return keep(keep(array, self.slots.firsts, -2), self.channels.firsts, -1)

    def expanded(self, array: AnyArray) -> AnyArray:
        """Undo `reduced`."""
        return self.channels.expanded(self.slots.expanded(array, -2), -1)


def _compare_neighbours(
    solutions: Solutions, block: Region, stations: slice
) -> list[tuple[Mask, Mask]]:
    """For a block's slots, and then its channels: mark those that equal the one before, and those
    that have data. The axis's very first sample is left out."""
    kind = solutions.kind
    times, freqs = (slice(max(span.start - 1, 0), span.stop) for span in block)
    gains = solutions.read(times, freqs, stations)[0]
    # No frame changes the products of neighbouring stations, nor the powers. The powers serve
    # where a neighbour is flagged.
    products = gains if kind is Kind.UNALIGNED else algebra.inner(np.roll(gains, 1, 1), gains, kind)
    invariants = np.concatenate([products, algebra.power(gains, kind)])
    sizes = np.abs(invariants) / solutions.layout.magnification
    by_axis = []
    for axis, others in (2, (0, 1, 3)), (3, (0, 1, 2)):
        later_sizes = np.delete(sizes, 0, axis)
        is_same = np.abs(np.diff(invariants, axis=axis)) <= ROUNDING * later_sizes
        by_axis.append((is_same.all(others), later_sizes.max(others, initial=0) > 0))
    return by_axis


def repeats_of_array(solutions: Solutions, workspace: Workspace) -> Repeats:
    """Mark the slots and the channels in which all stations repeat, whatever the frames do."""

    def compare(block: Region) -> list[tuple[Mask, Mask]]:
        of_few = _compare_neighbours(solutions, block, slice(FIRST_STATIONS))
        may_repeat = any(same.any() for same, _ in of_few)
        return _compare_neighbours(solutions, block, ALL) if may_repeat else of_few

    plane, blocks = solutions.layout.plane, solutions.layout.blocks()
    is_same = [np.arange(length) > 0 for length in plane]
    has_data = [np.zeros(length, bool) for length in plane]
    if len(blocks) > 2 * SAMPLED_BLOCKS:
        drawn = np.random.default_rng(0).choice(len(blocks), SAMPLED_BLOCKS, replace=False)
        sampled = workspace.run(compare, [blocks[k] for k in drawn])
        if not any((same & data).any() for by_axis in sampled for same, data in by_axis):
            return Repeats(*(np.zeros(length, bool) for length in plane))
    for block, by_axis in zip(blocks, workspace.map(compare, blocks), strict=True):
        for axis, (same, data) in enumerate(by_axis):
            compared = slice(max(block[axis].start, 1), block[axis].stop)
            is_same[axis][compared] &= same
            has_data[axis][compared] |= data
    return Repeats(is_same[0] & has_data[0], is_same[1] & has_data[1])


def _repeats_along_samples(gains: Gains) -> Mask:
    """Mark (station, sample) of gains (element, station, sample, line)."""
    repeats = np.zeros(gains.shape[1:3], bool)
    # One line shows at little cost that most stations have none.
    line = gains[0, :, :, gains.shape[3] // 2]
    for station in np.flatnonzero((line[:, 1:] == line[:, :-1]).sum(1) * 3 > line.shape[1]):
        plane = gains[:, station]
        # A reference antenna's phase is always 0, which is no repeat. Nor is a constant gain.
        has_phase = (np.abs(plane.imag) > ROUNDING * np.abs(plane))[:, 1:].any((0, 2))
        is_same = (plane[:, 1:] == plane[:, :-1]).all((0, 2)) & has_phase
        repeats[station, 1:] = is_same & ~is_same.all()
    return repeats


def repeats_of_stations(stored: Gains) -> Repeats:
    """Mark (station, slot) and (station, channel) where one station repeats its very bits.

    stored: (element, station, time, frequency), in the file's frames.
    """
    return Repeats(_repeats_along_samples(stored), _repeats_along_samples(stored.swapaxes(2, 3)))
