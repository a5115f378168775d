"""Lay out a grid with new steps."""

import math
from dataclasses import dataclass

import numpy as np

from jonesinterp.estimation.gaps import GapRule, MaxGaps
from jonesinterp.geometry.arrays import Coordinates
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import Layout
from jonesinterp.model.limits import check_size
from jonesinterp.resampling.axis_move import COARSER
from jonesinterp.user_input.lengths import OFF, Length


@dataclass(frozen=True)
class _Run:
    """A stretch of the new axis."""

    first: float
    step: float
    count: float
    limit: float  # that no coordinate may pass

    def coordinates(self) -> Coordinates:
        return np.minimum(self.first + self.step * np.arange(self.count), self.limit)


def _runs(layout: Layout, length: Length, reach: GapRule, axis: int) -> list[_Run] | None:
    """Lay out an axis, without other fields' scans and the holes that are too long to bridge.

    Returns None for a step of 0, or a lone sample, since those are kept.
    """
    x = layout.freqs if axis else layout.times
    if length == OFF or len(x) == 1:
        return None
    cell = reach.steps[axis]
    step = length.resolve(cell)
    interrupted = np.zeros(len(x), bool) if axis else layout.interrupted
    holes = ~reach.spans(np.diff(x), axis) & (np.diff(x) > step + cell)
    ends = np.flatnonzero(np.append(holes, True) | interrupted)
    runs = []
    for part, end in zip(np.split(x, ends[:-1] + 1), ends, strict=True):
        span = float(np.ptp(part))
        if layout.tiled or step > COARSER * cell:  # cells that tile the old ones
            count = np.ceil(
                (span + cell / 2) / step if step > cell else (span + cell) / step - 1e-6
            )
            first = part.mean() if count == 1 else part[0] + (step - cell) / 2
        else:
            # Keep the first sample. In frequency, cover the outer half cells too: DP3 demands it.
            lead = np.floor(0.498 * cell / step) if axis else 0
            first = part[0] - lead * step
            count = lead + np.floor((span + axis * 0.498 * cell) / step + 1e-4) + 1
        runs.append(_Run(first, step, count, part[-1] if interrupted[end] else math.inf))
    return runs


def stepped_plane(layout: Layout, time: Length, freq: Length, gaps: MaxGaps) -> tuple[float, float]:
    """Count the slots and channels of `stepped_grid`, without making it."""
    reach = gaps.on(layout.steps)
    counts: list[float] = list(layout.plane)
    for axis, length in enumerate((time, freq)):
        if runs := _runs(layout, length, reach, axis):
            counts[axis] = sum(run.count for run in runs)
    return counts[0], counts[1]


def stepped_grid(
    layout: Layout, time: Length, freq: Length, gaps: MaxGaps
) -> tuple[Coordinates, Coordinates]:
    """Return the times and frequencies for new steps.

    On a tiled layout, the new cells start where the old ones do, even if they are finer.
    """
    slots, channels = stepped_plane(layout, time, freq, gaps)
    check_size(stations=len(layout.stations), slots=slots, channels=channels)
    reach = gaps.on(layout.steps)
    axes = [layout.times, layout.freqs]
    for axis, length in enumerate((time, freq)):
        if runs := _runs(layout, length, reach, axis):
            axes[axis] = np.concatenate([run.coordinates() for run in runs])
            if not (np.diff(axes[axis]) > 0).all():
                raise DataError("the step is too small for the precision of the coordinates")
    return axes[0], axes[1]
