"""Lay out a grid with new steps."""

import numpy as np

from jonesinterp.estimation.axis_move import COARSER
from jonesinterp.estimation.gaps import Gaps, Reach
from jonesinterp.geometry.arrays import Coordinates
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import Layout
from jonesinterp.model.lengths import OFF, Length
from jonesinterp.model.limits import check_size

Run = tuple[float, float]  # the first coordinate of a stretch of the new axis, and its length


def _runs(x: Coordinates, step: float, reach: Reach, axis: int, *, tiled: bool) -> list[Run]:
    """Lay out the new axis, leaving out the holes that are too long to bridge."""
    cell = reach.steps[axis]
    runs = []
    holes = np.flatnonzero(~reach.spans(np.diff(x), axis) & (np.diff(x) > step + cell))
    for part in np.split(x, holes + 1):
        span = float(np.ptp(part))
        if tiled or step > COARSER * cell:  # cells that tile the old ones
            count = np.ceil(
                (span + cell / 2) / step if step > cell else (span + cell) / step - 1e-6
            )
            runs.append((part.mean() if count == 1 else part[0] + (step - cell) / 2, count))
            continue
        # Keep the first sample. In frequency, cover the outer half cells too: DP3 demands it.
        lead = np.floor(0.498 * cell / step) if axis else 0
        runs.append(
            (part[0] - lead * step, lead + np.floor((span + axis * 0.498 * cell) / step + 1e-4) + 1)
        )
    return runs


def stepped_grid(
    layout: Layout, time: Length, freq: Length, gaps: Gaps
) -> tuple[Coordinates, Coordinates]:
    """Return the times and frequencies for new steps. A step of 0, or a lone sample, is kept.

    On a tiled layout, the new cells start where the old ones do, even if they are finer.
    """
    reach = gaps.on(layout.steps)
    axes = [layout.times, layout.freqs]
    plans = {}
    for axis, length in enumerate((time, freq)):
        if length != OFF and len(axes[axis]) > 1:
            step = length.resolve(typical_step(axes[axis]))
            plans[axis] = step, _runs(axes[axis], step, reach, axis, tiled=layout.tiled)
    slots, channels = (
        sum(n for _, n in plans[k][1]) if k in plans else len(axes[k]) for k in (0, 1)
    )
    check_size(stations=len(layout.stations), slots=slots, channels=channels)
    for axis, (step, runs) in plans.items():
        axes[axis] = np.concatenate([first + step * np.arange(count) for first, count in runs])
        if not (np.diff(axes[axis]) > 0).all():
            raise DataError("the step is too small for the precision of the coordinates")
    return axes[0], axes[1]
