"""`align`: change only the frames."""

from jonesinterp.operations.frames.framed import Framed
from jonesinterp.operations.frames.output import deliver, resolve_frame
from jonesinterp.solutions import Solutions
from jonesinterp.workspace import Workspace


def align(solutions: Solutions, workspace: Workspace, *, frame: str = "continuous") -> Solutions:
    """Return the same solutions in another frame. No J_p J_q^H changes."""
    if frame != "input":
        framed = Framed.of(solutions, workspace)
        frame = resolve_frame(frame, framed)
    if frame == "input":
        return solutions.noting(frame=frame)
    result = solutions.blank(workspace).noting(**solutions.notes)
    workspace.run(
        lambda block: result.write(*framed.read(*block), *block), solutions.layout.blocks()
    )
    return deliver(result, framed, frame, workspace)
