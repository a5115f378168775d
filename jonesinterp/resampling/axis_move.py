"""Move values and weights from the samples of one axis to its targets.

Arrays are (station, component, sample, line), where a line is a place on the other axis. Weights
have one component. Results have targets in the place of samples.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Coordinates, Gains, Indices, Mask, Reals, Weights
from jonesinterp.model.coordinates import nearest, typical_step
from jonesinterp.resampling.padding import HALF_CELL
from jonesinterp.series.interpolation import interpolate
from jonesinterp.series.masks import next_valid, previous_valid

# A target step of more than this many input steps is reached by averaging, since interpolating
# would skip samples and alias. The margin above 1 is a choice: like steps are still interpolated.
COARSER = 1.2
# A sample with less of its cell inside a target's cell only touches it, but for rounding.
LEAST_OVERLAP = 1e-3
# This is added to the variance of the samples' offsets, in steps², so that one sample has no slope.
SLOPE_RIDGE = 1e-9


def averaging_width(x: Coordinates, targets: Coordinates, step: float) -> float:
    """Return the width of the targets' cells if they are to be averaged over, and else 0.

    That is their spacing, if it exceeds COARSER · step. A lone target's cell takes in all of x.
    """
    if len(targets) > 1:
        width = typical_step(targets)
    else:
        width = float(2 * np.abs(x - targets[0]).max() + step)
    return width if len(x) > 1 and width > COARSER * step else 0.0


class _CellMeans(NamedTuple):
    """What the samples in each target's cell add up to."""

    values: Reals
    total_weight: Weights


@dataclass(frozen=True)
class AxisMove:
    """The way from the samples x to the targets, along one axis."""

    x: Coordinates  # with the points that were added in gaps
    targets: Coordinates
    step: float  # of the input
    averaging_width: float  # of a target's cell if it is to be averaged over, and else 0
    is_lone: bool  # the input has one sample, whose width is unknown, so it holds everywhere

    @cached_property
    def is_identity(self) -> bool:
        """Whether the targets are exactly the samples."""
        return np.array_equal(self.x, self.targets)

    @cached_property
    def closest(self) -> Indices:
        """(target): the index of the closest sample."""
        return nearest(self.x, self.targets)

    @cached_property
    def offsets(self) -> Reals:
        """(target): the distance from the closest sample, in steps. It is 0 from a lone sample."""
        if self.is_lone:
            return np.zeros(len(self.targets))
        return np.abs(self.targets - self.x[self.closest]) / self.step

    @property
    def variance_shares(self) -> Reals:
        """(target): the variance that interpolating adds, over what it adds midway.

        For a random walk that is 4 u (1 - u), at an offset of u steps. Averaging adds none.
        """
        if self.averaging_width:
            return np.zeros(len(self.targets))
        offset = np.minimum(self.offsets, 0.5)
        return 4 * offset * (1 - offset)

    def values(self, values: Reals, weights: Weights, bends: Reals | None) -> Reals:
        """Return real values at the targets: line + bend · (cubic - line), or each cell's mean.

        values: known at all samples, even flagged ones.
        weights: these count only in means. A cell without any is interpolated.
        bends: (station, component), from 0 to 1. None gives straight lines.
        """
        if self.is_identity:
            return values
        interpolated = interpolate(values, self.x, self.targets, bends)
        if not self.averaging_width:
            return interpolated
        means = self._cell_means(values, weights)
        return np.where(means.total_weight > 0, means.values, interpolated).astype(values.dtype)

    def weights(self, weights: Weights, may_bridge: Callable[[Reals], Mask]) -> Weights:
        """Return the weights at the targets.

        A target has its closest sample's weight if it lies in that sample's cell, or between two
        valid samples whose distance `may_bridge` accepts. Otherwise it is flagged. A cell that is
        averaged over has Σ overlap · w instead, unless that is 0.
        """
        if self.is_identity:
            return weights
        before = self.x.searchsorted(self.targets, "right") - 1
        after = self.x.searchsorted(self.targets)
        inside = (before >= 0) & (after < len(self.x))
        before = np.maximum(before, 0)
        after = np.minimum(after, len(self.x) - 1)
        valid = weights > 0
        in_short_gap = inside & may_bridge(self.x[after] - self.x[before])
        bridged = in_short_gap[:, None] & valid.take(before, 2) & valid.take(after, 2)
        in_cell = (self.offsets < HALF_CELL)[:, None]
        of_closest = weights.take(self.closest, 2) * (in_cell | bridged)
        if not self.averaging_width:
            return of_closest
        no_components = weights[:, :0]
        total = self._cell_means(no_components, weights).total_weight
        return np.where(total > 0, total, of_closest)

    def nearest_valid(self, marked: Gains) -> Gains:
        """Give each target the values of the nearest valid sample in its line; of two, the earlier.

        marked: its last component is 0 where a sample is flagged, and moves along with the others.
        """
        valid = np.moveaxis(marked[:, -1:] != 0, 2, 0)  # (sample, station, 1, line)
        before = previous_valid(valid)[self.closest]
        after = next_valid(valid)[self.closest]
        # A side without a valid sample has the index -1 or len(x), and both lead to this infinity.
        x = np.append(self.x, np.inf)
        targets = self.targets[:, None, None, None]
        is_before = np.abs(x[before] - targets) <= np.abs(x[after] - targets)
        chosen = np.where(is_before, before, after).clip(0, len(valid) - 1)
        return np.take_along_axis(marked, np.moveaxis(chosen, 0, 2), 2)

    def _cell_means(self, values: Reals, weights: Weights) -> _CellMeans:
        """Fit a straight line over each target's cell, and evaluate it at the target.

        A sample y at u steps from the target has the weight w · overlap, where the overlap is the
        share of its cell that lies in the target's. The result is mean(y) - slope · mean(u): the
        weighted mean, corrected for flags on one side.
        """
        x = self.x
        targets = self.targets
        step = self.step
        reach = (self.averaging_width + step) / 2  # at which two cells cease to overlap
        starts = x.searchsorted(targets - reach, "right")
        stops = x.searchsorted(targets + reach)
        stations, _, _, lines = weights.shape
        sum_w, sum_wu, sum_wuu = np.zeros((3, stations, 1, len(targets), lines))
        sum_wy, sum_wuy = np.zeros((2, *values.shape[:2], len(targets), lines))
        for rank in range(int((stops - starts).max())):  # the first sample of every cell, and so on
            index = np.minimum(starts + rank, len(x) - 1)
            is_in_cell = (starts + rank < stops)[:, None]
            u = ((x[index] - targets) / step)[:, None]
            overlap = np.clip(reach / step - np.abs(u), 0, 1) * is_in_cell
            w = weights.take(index, 2) * overlap * (overlap > LEAST_OVERLAP)
            sum_w = sum_w + w
            sum_wu = sum_wu + w * u
            sum_wuu = sum_wuu + w * u**2
            wy = w * values.take(index, 2)
            sum_wy = sum_wy + wy
            sum_wuy = sum_wuy + u * wy
        mean_u = divide(sum_wu, sum_w)
        mean_y = divide(sum_wy, sum_w)
        scatter_u = sum_wuu - sum_wu * mean_u
        slope = divide(sum_wuy - sum_wu * mean_y, scatter_u + SLOPE_RIDGE * sum_w)
        # Far outside the samples, a slope would add more noise than it removes bias. So it is
        # followed only to their edge: evenly spread ones reach √3 standard deviations.
        half_span = np.sqrt(3 * np.maximum(divide(scatter_u, sum_w), 0))
        return _CellMeans(mean_y - slope * np.clip(mean_u, -half_span, half_span), sum_w)
