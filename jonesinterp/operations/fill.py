"""`fill`: give flagged cells values, and leave all others as they are."""

import numpy as np

from jonesinterp.geometry.kind import Array
from jonesinterp.operations.align import align
from jonesinterp.operations.estimate import estimate, resolve_widths
from jonesinterp.operations.frames.framed import Framed
from jonesinterp.operations.frames.output import deliver, resolve_frame
from jonesinterp.operations.gaps import Gaps
from jonesinterp.solutions import Region, Solutions
from jonesinterp.units import Length
from jonesinterp.workspace import Workspace


def _has_holes(solutions: Solutions, workspace: Workspace) -> bool:
    """Tell whether any station is flagged in some cells but not in all."""

    def flags(block: Region) -> tuple[Array, Array]:
        valid = solutions.read(*block)[1] > 0
        return np.asarray(valid.any((2, 3))), np.asarray(valid.all((2, 3)))

    some, every = zip(*workspace.run(flags, solutions.layout.blocks()), strict=True)
    return bool((np.any(some, axis=0) & ~np.all(every, axis=0)).any())


def fill(
    solutions: Solutions,
    workspace: Workspace,
    *,
    gaps: Gaps,
    time: Length | None = None,
    freq: Length | None = None,
    frame: str = "auto",
) -> Solutions:
    """Fill from a smooth fit, in the frame of each cell's own slot.

    Any `frame` other than 'auto' or 'input' then changes all the values.
    """
    filled = solutions
    if _has_holes(solutions, workspace):
        framed = Framed.of(solutions, workspace)
        resolve_frame(frame, framed)  # fail before the work, not after
        fitted = estimate(
            framed, resolve_widths(time, freq, solutions.layout), gaps, False, workspace
        )
        filled = deliver(fitted.model, framed, "input", workspace, fitted.influence)

        def restore(block: Region) -> None:
            (given, given_weights), (values, weights) = solutions.read(*block), filled.read(*block)
            filled.write(np.where(given_weights > 0, given, values), weights, *block)

        workspace.run(restore, solutions.layout.blocks())
    return align(filled, workspace, frame="input" if frame == "auto" else frame)
