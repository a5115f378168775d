"""Which flagged cells may be given a value."""

import math
from dataclasses import dataclass

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Mask, Reals, Weights
from jonesinterp.series.masks import around_holes, quantiles
from jonesinterp.series.phases import LONG_STEP
from jonesinterp.user_input.lengths import Length


@dataclass(frozen=True)
class MaxGaps:
    """The longest gaps to bridge, and whether to go equally far past the ends of the data."""

    time: Length
    freq: Length
    extrapolate: bool = False
    between_scans: bool = False  # also bridge any gap in time that leads from one scan to another

    def on(self, steps: tuple[float, float], slots: Coordinates | None = None) -> "GapRule":
        """`slots` are the times that show the scans, if the grid to cover has others added."""
        samples = self.time.resolve(steps[0]) / steps[0], self.freq.resolve(steps[1]) / steps[1]
        return GapRule(steps, samples, self.extrapolate, self.between_scans, slots)


@dataclass(frozen=True, eq=False)
class GapRule:
    """`MaxGaps` on a grid. Absent slots count as flagged ones."""

    steps: tuple[float, float]
    samples: tuple[float, float]
    extrapolate: bool
    between_scans: bool = False
    slots: Coordinates | None = None

    @property
    def lengths(self) -> tuple[float, float]:
        """The longest gaps that may be bridged, in seconds and Hz."""
        in_time = math.inf if self.between_scans else self.samples[0] * self.steps[0]
        return in_time, self.samples[1] * self.steps[1]

    def is_short(self, distance: Reals, axis: int) -> Mask:
        """Tell whether the gap between two samples this far apart is within the limit."""
        return np.rint(distance / self.steps[axis]) - 1 <= self.samples[axis] + 1e-6

    def spans(self, distance: Reals, axis: int) -> Mask:
        """Tell whether two neighbours on the grid that are this far apart may be bridged."""
        return self.is_short(distance, axis) | (self.between_scans and axis == 0)

    def _along(self, valid: Mask, x: Coordinates, axis: int, *, past_ends: bool) -> Mask:
        """Add the holes of (sample, line) that their own lines can fill."""
        at, line, (_, before, after, _) = around_holes(valid)
        covered = valid.copy("K")
        has_start = before >= 0
        has_stop = after < len(x)
        start = x.take(before, mode="clip")
        stop = x.take(after, mode="clip")
        if past_ends:
            beyond = np.where(has_start, x[at] - start, stop - x[at]) + self.steps[axis]
            covered[at, line] = (has_start != has_stop) & self.is_short(beyond, axis)
        else:
            # Where grids interleave, a hole may lie within the cell of a sample.
            nearest = np.minimum(
                np.where(has_start, x[at] - start, np.inf), np.where(has_stop, stop - x[at], np.inf)
            )
            allowed = self.is_short(stop - start, axis)
            if self.between_scans and axis == 0:
                slots = x if self.slots is None else self.slots
                firsts = slots[1:][np.diff(slots) > LONG_STEP * self.steps[axis]]  # of each scan
                allowed |= firsts.searchsorted(start, "right") < firsts.searchsorted(stop, "right")
            bridged = has_start & has_stop & allowed
            covered[at, line] = bridged | (nearest < self.steps[axis] / 4)
        return covered

    def _along_axis(self, valid: Mask, x: Coordinates, axis: int, *, past_ends: bool) -> Mask:
        lines = valid if axis else valid.swapaxes(1, 2)
        covered = self._along(lines.reshape(-1, len(x)).T, x, axis, past_ends=past_ends)
        covered = covered.T.reshape(lines.shape)
        return covered if axis else covered.swapaxes(1, 2)

    def cover(self, valid: Mask, times: Coordinates, freqs: Coordinates) -> Mask:
        """Return the cells of (station, time, frequency) that are valid or may be filled."""
        axes = [(x, axis) for axis, x in enumerate((times, freqs)) if len(x) > 1]
        # The second round reaches the cells where a flagged slot crosses a flagged channel.
        for _ in axes:
            if not valid.all():
                valid = np.any([self._along_axis(valid, *own, past_ends=False) for own in axes], 0)
        for own in axes * self.extrapolate:
            valid = self._along_axis(valid, *own, past_ends=True)
        return valid

    def fill_weights(self, weights: Weights, times: Coordinates, freqs: Coordinates) -> Weights:
        """Give the cells that may be filled the median of their station's other weights."""
        valid = weights > 0
        usual = quantiles(weights, valid, 0.5)[0, :, None, None]
        return np.where(valid, weights, self.cover(valid, times, freqs) * usual)


MOST_PER_GAP = 64  # a prediction across a gap has no finer detail
