"""Lay out a grid with new steps, for `regrid --time-step` and `--freq-step`."""

import math
from dataclasses import dataclass

import numpy as np

from jonesinterp.estimation.gaps import GapRule, MaxGaps
from jonesinterp.geometry.arrays import Coordinates
from jonesinterp.model.axes import Unit
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import Layout
from jonesinterp.model.limits import check_size
from jonesinterp.resampling.axis_move import COARSER
from jonesinterp.user_input.lengths import OFF, Length

# How far new channels may lie outside the outermost old ones, in old steps. It is just under
# `padding.HALF_CELL`, so that they count as inside those cells and are not flagged.
OUTER_MARGIN = 0.498
# Allowances for rounding, in new steps. Where the step divides a stretch exactly, there must be no
# cell too many, and the point on its last sample must not be lost. Their sizes are choices.
CELL_ROUNDING = 1e-6
POINT_ROUNDING = 1e-4


@dataclass(frozen=True)
class _Run:
    """An evenly spaced stretch of the new axis."""

    first: float
    step: float
    count: float  # a float, since an absurd number must be counted before it is refused
    limit: float  # that no coordinate may pass

    def coordinates(self) -> Coordinates:
        """Return min(first + k · step, limit) for 0 <= k < count."""
        return np.minimum(self.first + self.step * np.arange(self.count), self.limit)


def stepped_grid(
    layout: Layout, time: Length, freq: Length, gaps: MaxGaps
) -> tuple[Coordinates, Coordinates]:
    """Return the times and frequencies for new steps. A step of 0 keeps its axis.

    Each stretch of an axis that starts at the sample x₀ gets, for k = 0, 1, ...,

        x₀ + k · step                              if the step is at most COARSER old steps,
        x₀ - old step / 2 + (k + 1/2) · step       otherwise, so that new cells tile the old.

    A tiled layout has the second even for finer steps: its new cells start where the old ones do.
    With the first, channels also go on into the outer half cells. A stretch ends at a gap that is
    too long to bridge, and at another field's scan.
    """
    slots, channels = stepped_plane(layout, time, freq, gaps)
    check_size(stations=len(layout.stations), slots=slots, channels=channels)
    gap_rule = gaps.on(layout.steps)

    def new_axis(x: Coordinates, length: Length, axis: int) -> Coordinates:
        runs = _runs(layout, length, gap_rule, axis)
        if not runs:
            return x
        coordinates = np.concatenate([run.coordinates() for run in runs])
        if not (np.diff(coordinates) > 0).all():
            raise DataError("the step is too small for the precision of the coordinates")
        return coordinates

    return new_axis(layout.times, time, 0), new_axis(layout.freqs, freq, 1)


def stepped_plane(layout: Layout, time: Length, freq: Length, gaps: MaxGaps) -> tuple[float, float]:
    """Count the slots and channels of `stepped_grid`, without making it."""
    gap_rule = gaps.on(layout.steps)

    def count(length: Length, axis: int) -> float:
        runs = _runs(layout, length, gap_rule, axis)
        return sum(run.count for run in runs) if runs else layout.plane[axis]

    return count(time, 0), count(freq, 1)


def _runs(layout: Layout, length: Length, gap_rule: GapRule, axis: int) -> list[_Run] | None:
    """Lay out time (axis 0) or frequency (axis 1), with a run for each stretch of samples.

    Returns None for a step of 0, or a lone sample, since those axes are kept.
    """
    is_time = axis == 0
    x = layout.times if is_time else layout.freqs
    if length == OFF or len(x) == 1:
        return None
    old_step = gap_rule.steps[axis]
    step = length.resolve(old_step)
    interrupted = layout.interrupted if is_time else np.zeros(len(x), bool)
    # A gap that has no room for a new cell does not end a stretch.
    long_gaps = ~gap_rule.spans(np.diff(x), axis) & (np.diff(x) > step + old_step)
    ends = np.flatnonzero(np.append(long_gaps, True) | interrupted)
    runs = []
    for stretch, end in zip(np.split(x, ends[:-1] + 1), ends, strict=True):
        limit = stretch[-1] if interrupted[end] else math.inf  # stay out of the other field's scan
        if layout.time_axis.unit is Unit.ELAPSED or step > COARSER * old_step:
            runs.append(_tiling_run(stretch, old_step, step, limit))
        else:
            # In frequency, cover the outer half cells too: DP3 demands it.
            margin = 0.0 if is_time else OUTER_MARGIN * old_step
            runs.append(_run_through_first_sample(stretch, margin, step, limit))
    return runs


def _tiling_run(stretch: Coordinates, old_step: float, step: float, limit: float) -> _Run:
    """Return cells that start at the edge of the first old cell. A lone one is centred instead."""
    span = float(np.ptp(stretch))
    if step > old_step:  # enough to hold the centre of the last sample
        count = np.ceil((span + old_step / 2) / step)
    else:  # enough to cover its whole cell
        count = np.ceil((span + old_step) / step - CELL_ROUNDING)
    first = stretch.mean() if count == 1 else stretch[0] + (step - old_step) / 2
    return _Run(first, step, count, limit)


def _run_through_first_sample(
    stretch: Coordinates, margin: float, step: float, limit: float
) -> _Run:
    """Return points of which one is the first sample, and which go up to `margin` past each end."""
    span = float(np.ptp(stretch))
    before = np.floor(margin / step)
    count = before + np.floor((span + margin) / step + POINT_ROUNDING) + 1
    return _Run(stretch[0] - before * step, step, count, limit)
