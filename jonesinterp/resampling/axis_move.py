"""Move real components from sample to sample along one axis.

Arrays are (station, component or 1, sample, line).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Coordinates, Indices, Mask, Reals, Weights
from jonesinterp.model.coordinates import nearest, typical_step
from jonesinterp.resampling.padding import HALF_CELL
from jonesinterp.series.interpolation import interpolate

COARSER = 1.2  # a target step this many times the input's is reached by averaging


@dataclass(frozen=True)
class AxisMove:
    x: Coordinates  # with the points that were added in gaps
    targets: Coordinates
    step: float  # of the input
    cell: float  # the width of a target cell if it is to be averaged over, and else 0
    is_lone: bool  # the input has one sample, whose width is unknown, so it holds everywhere

    @staticmethod
    def cell_width(x: Coordinates, targets: Coordinates, step: float) -> float:
        whole = 2 * np.abs(x - targets[0]).max() + step
        width = typical_step(targets) if len(targets) > 1 else float(whole)
        return width if len(x) > 1 and width > COARSER * step else 0.0

    @cached_property
    def stays(self) -> bool:
        return np.array_equal(self.x, self.targets)

    @cached_property
    def closest(self) -> Indices:
        return nearest(self.x, self.targets)

    @cached_property
    def offsets(self) -> Reals:
        """Each target's distance from its closest sample, in steps."""
        return np.abs(self.targets - self.x[self.closest]) / self.step * (not self.is_lone)

    @property
    def is_midway(self) -> Reals:
        """1 midway between neighbouring samples, and 0 on one, as a random walk's variance goes."""
        share = np.minimum(self.offsets, 0.5)
        return 4 * share * (1 - share) * (not self.cell)

    def values(self, values: Reals, weights: Weights, bends: Reals | None) -> Reals:
        if self.stays:
            return values
        moved = interpolate(values, self.x, self.targets, bends)
        if not self.cell:
            return moved
        means, total = self._average(values, weights)
        return np.where(total > 0, means, moved).astype(values.dtype)

    def weights(self, weights: Weights, longest_gap: Callable[[Reals], Mask]) -> Weights:
        """Give a target its closest sample's weight, in that cell or between two valid ones."""
        if self.stays:
            return weights
        before = self.x.searchsorted(self.targets, "right") - 1
        after = self.x.searchsorted(self.targets)
        inside = (before >= 0) & (after < len(self.x))
        before = np.maximum(before, 0)
        after = np.minimum(after, len(self.x) - 1)
        valid = weights > 0
        short = inside & longest_gap(self.x[after] - self.x[before])
        bridged = short[:, None] & valid.take(before, 2) & valid.take(after, 2)
        support = weights.take(self.closest, 2) * ((self.offsets < HALF_CELL)[:, None] | bridged)
        total = self._average(weights[:, :0], weights)[1] if self.cell else support
        return np.where(total > 0, total, support)

    def _average(self, values: Reals, weights: Weights) -> tuple[Reals, Weights]:
        """Fit a line over each cell: that is the mean, corrected for flags on one side."""
        x = self.x
        targets = self.targets
        step = self.step
        reach = (self.cell + step) / 2
        starts = x.searchsorted(targets - reach, "right")
        stops = x.searchsorted(targets + reach)
        total, first, second = np.zeros((3, len(weights), 1, len(targets), weights.shape[3]))
        level, tilt = np.zeros((2, *values.shape[:2], *total.shape[2:]))
        for rank in range(int((stops - starts).max())):
            index = np.minimum(starts + rank, len(x) - 1)
            offset = ((x[index] - targets) / step)[:, None]
            overlap = (
                np.clip(reach / step - np.abs(offset), 0, 1) * (starts + rank < stops)[:, None]
            )
            share = weights.take(index, 2) * overlap * (overlap > 1e-3)
            total = total + share
            first = first + share * offset
            second = second + share * offset**2
            weighted = share * values.take(index, 2)
            level = level + weighted
            tilt = tilt + offset * weighted
        centre = divide(first, total)
        mean = divide(level, total)
        spread = second - first * centre
        slope = divide(tilt - first * mean, spread + 1e-9 * total)
        # Far outside the samples, a slope would add more noise than it removes bias.
        lever = np.sqrt(3 * np.maximum(divide(spread, total), 0))
        return mean - slope * np.clip(centre, -lever, lever), total
