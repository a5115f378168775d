"""Decide which flagged cells may be given a value."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Mask, Reals, Weights
from jonesinterp.series.masks import FREQUENCY, TIME, around_holes, gaps_closed, present
from jonesinterp.series.phases import LONG_STEP
from jonesinterp.series.quantiles import quantiles
from jonesinterp.user_input.lengths import Length

MOST_PER_GAP = 64  # predicted samples; a prediction across a gap has no finer detail than that


@dataclass(frozen=True)
class MaxGaps:
    """The longest gaps that may be filled, as the user gave them."""

    time: Length
    freq: Length
    extrapolate: bool = False  # also go that far past the ends of the data
    between_scans: bool = False  # also fill any gap in time that leads from one scan to the next

    def on(self, steps: tuple[float, float], slots: Coordinates | None = None) -> "GapRule":
        """Return the rule for a grid with these steps, in seconds and Hz.

        slots: the times that show where the scans are, if the grid has had others added.
        """
        in_time, in_freq = steps
        samples = self.time.resolve(in_time) / in_time, self.freq.resolve(in_freq) / in_freq
        return GapRule(steps, samples, self.extrapolate, self.between_scans, slots)


@dataclass(frozen=True, eq=False)
class GapRule:
    """`MaxGaps` on one grid. Gaps are measured in coordinates, so absent slots count as flagged."""

    steps: tuple[float, float]  # the grid's: the length of a slot and of a channel
    samples: tuple[float, float]  # the longest gaps, in those
    extrapolate: bool
    between_scans: bool = False
    slots: Coordinates | None = None
    # Times past the ends of the data, but in a gap of the observation: another field's scan lies
    # beyond them. They are filled even without `extrapolate`.
    between_fields: Coordinates = field(default_factory=lambda: np.zeros(0))

    @property
    def lengths(self) -> tuple[float, float]:
        """The longest gaps that may be filled, in seconds and Hz."""
        in_time = math.inf if self.between_scans else self.samples[TIME] * self.steps[TIME]
        return in_time, self.samples[FREQUENCY] * self.steps[FREQUENCY]

    def is_short(self, distance: Reals, axis: int) -> Mask:
        """Tell whether two samples this far apart, which lack distance / step - 1 samples between
        them, have a gap within the limit."""
        return np.rint(distance / self.steps[axis]) - 1 <= self.samples[axis] + 1e-6

    def spans(self, distance: Reals, axis: int) -> Mask:
        """Tell whether the gap between neighbours on the grid, this far apart, may be filled."""
        return self.is_short(distance, axis) | (self.between_scans and axis == TIME)

    def _leads_to_another_scan(self, start: Reals, stop: Reals, times: Coordinates) -> Mask:
        slots = times if self.slots is None else self.slots
        scan_starts = slots[1:][np.diff(slots) > LONG_STEP * self.steps[TIME]]
        return scan_starts.searchsorted(start, "right") < scan_starts.searchsorted(stop, "right")

    def _cover_lines(self, valid: Mask, x: Coordinates, axis: int, *, past_ends: bool) -> Mask:
        """Add to (sample, line) the holes that each line can fill: inside it, or past its ends."""
        sample, line, (_, before, after, _) = around_holes(valid)
        has_start, has_stop = before >= 0, after < len(x)
        start, stop = x.take(before, mode="clip"), x.take(after, mode="clip")
        from_start, to_stop = x[sample] - start, stop - x[sample]
        if past_ends:
            distance = np.where(has_start, from_start, to_stop) + self.steps[axis]
            can_fill = (has_start != has_stop) & self.is_short(distance, axis)
        else:
            allowed = self.is_short(stop - start, axis)
            if self.between_scans and axis == TIME:
                allowed |= self._leads_to_another_scan(start, stop, x)
            # Where merged grids interleave, a hole may lie within the cell of a sample.
            to_nearest = np.minimum(
                np.where(has_start, from_start, np.inf), np.where(has_stop, to_stop, np.inf)
            )
            can_fill = (has_start & has_stop & allowed) | (to_nearest < self.steps[axis] / 4)
        covered = valid.copy("K")
        covered[sample, line] = can_fill
        return covered

    def _cover_along(
        self, valid: Mask, wanted: Mask, x: Coordinates, axis: int, *, past_ends: bool
    ) -> Mask:
        """Do `_cover_lines` along one axis of (station, time, frequency), on the lines that have a
        `wanted` cell."""
        covered = valid.copy()
        lines = covered.swapaxes(1 + axis, 2)
        chosen = present(wanted, FREQUENCY if axis == TIME else TIME)
        lines[chosen] = self._cover_lines(lines[chosen].T, x, axis, past_ends=past_ends).T
        return covered

    def _cover_plainly_short(self, valid: Mask, x: Coordinates, axis: int) -> Mask:
        """Add to (station, time, frequency) the gaps along one axis that are surely `is_short`.

        Most gaps are. Once they are gone, the slower `_cover_along` has few lines left to look at.
        """
        # Across n missing samples the distance is n + 1 steps. A quarter more still rounds to that.
        longest = (np.floor(self.samples[axis]) + 1.25) * self.steps[axis]
        reach = x.searchsorted(x + longest, "right") - 1
        if axis == TIME:
            return gaps_closed(valid, reach)
        return gaps_closed(valid[..., None], reach)[..., 0]

    def cover(self, valid: Mask, times: Coordinates, freqs: Coordinates) -> Mask:
        """Mark the cells of (station, time, frequency) that are valid or may be filled."""
        axes = {axis: x for axis, x in enumerate((times, freqs)) if len(x) > 1}
        # A second round reaches the cells where a flagged slot crosses a flagged channel.
        for _ in axes:
            if valid.all():
                break
            first_axis = min(axes)
            covered = self._cover_plainly_short(valid, axes[first_axis], first_axis)
            for axis, x in axes.items():
                if not covered.all():
                    covered |= self._cover_along(valid, ~covered, x, axis, past_ends=False)
            valid = covered
        if self.extrapolate:
            for axis, x in axes.items():
                valid = self._cover_along(valid, ~valid, x, axis, past_ends=True)
        if len(self.between_fields):
            wanted = ~valid & np.isin(times, self.between_fields)[:, None]
            rule = replace(self, samples=(math.inf, 0)) if self.between_scans else self
            valid = valid | (wanted & rule._cover_along(valid, wanted, times, TIME, past_ends=True))
        return valid

    def fill_weights(self, weights: Weights, times: Coordinates, freqs: Coordinates) -> Weights:
        """Give the cells of (group, station, time, frequency) that may be filled their station's
        median weight."""
        valid = weights > 0
        distinct = valid[:1] if (valid[1:] == valid[0]).all() else valid
        covered = np.stack([self.cover(of_group, times, freqs) for of_group in distinct])
        medians = np.concatenate(
            [quantiles(*pair, 0.5) for pair in zip(weights, valid, strict=True)]
        )
        return weights + (covered & ~valid) * medians[..., None, None]
