"""`regrid`: interpolate to another grid, on the quotient manifold."""

import numpy as np

from jonesinterp.coordinates import typical_step
from jonesinterp.errors import DataError
from jonesinterp.geometry.kind import Array
from jonesinterp.operations.frames.framed import Framed
from jonesinterp.operations.frames.output import deliver, resolve_frame
from jonesinterp.operations.gaps import Gaps, Reach
from jonesinterp.operations.resample import COARSER, resample
from jonesinterp.solutions import Layout, Solutions, check_size
from jonesinterp.units import OFF, Length
from jonesinterp.workspace import Workspace

Run = tuple[float, float]  # the first coordinate of a stretch of the new axis, and its length


def _runs(x: Array, step: float, reach: Reach, axis: int, *, tiled: bool) -> list[Run]:
    """Lay out the new axis, leaving out the holes that are too long to bridge."""
    cell, runs = reach.steps[axis], []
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
    layout: Layout, time: Length, freq: Length, gaps: Gaps, *, tiled: bool = False
) -> tuple[Array, Array]:
    """Return the times and frequencies for new steps. A step of 0, or a lone sample, is kept.

    With `tiled`, the new cells start where the old ones do, even if they are finer.
    """
    reach, axes = gaps.on(layout), [layout.times, layout.freqs]
    plans = {}
    for axis, length in enumerate((time, freq)):
        if length != OFF and len(axes[axis]) > 1:
            step = length.resolve(typical_step(axes[axis]))
            plans[axis] = step, _runs(axes[axis], step, reach, axis, tiled=tiled)
    slots, channels = (
        sum(n for _, n in plans[k][1]) if k in plans else len(axes[k]) for k in (0, 1)
    )
    check_size(stations=len(layout.stations), slots=slots, channels=channels)
    for axis, (step, runs) in plans.items():
        axes[axis] = np.concatenate([first + step * np.arange(count) for first, count in runs])
        if not (np.diff(axes[axis]) > 0).all():
            raise DataError("the step is too small for the precision of the coordinates")
    return axes[0], axes[1]


def regrid(
    solutions: Solutions,
    workspace: Workspace,
    *,
    times: Array,
    freqs: Array,
    gaps: Gaps,
    cubic: bool = True,
    frame: str = "auto",
) -> Solutions:
    """Move to ascending times and frequencies. Cells out of the gaps' reach are flagged."""
    check_size(stations=len(solutions.stations), slots=len(times), channels=len(freqs))
    framed = Framed.of(solutions, workspace)
    frame = resolve_frame(frame, framed)
    return deliver(resample(framed, times, freqs, gaps, cubic, workspace), framed, frame, workspace)
