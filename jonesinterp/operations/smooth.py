"""`smooth`: reduce the noise, on the same grid."""

from jonesinterp.operations.estimate import estimate, resolve_widths
from jonesinterp.operations.frames.framed import Framed
from jonesinterp.operations.frames.output import deliver, resolve_frame
from jonesinterp.operations.gaps import Gaps
from jonesinterp.solutions import Solutions
from jonesinterp.units import Length
from jonesinterp.workspace import Workspace


def smooth(
    solutions: Solutions,
    workspace: Workspace,
    *,
    time: Length | None = None,
    freq: Length | None = None,
    frame: str = "auto",
    gaps: Gaps | None = None,
    flag_outliers: bool = False,
) -> Solutions:
    """Fit robust local polynomials. A width of None is chosen from the data; `gaps` also fills."""
    framed = Framed.of(solutions, workspace)
    frame = resolve_frame(frame, framed)
    widths = resolve_widths(time, freq, solutions.layout)
    fitted = estimate(framed, widths, gaps, flag_outliers, workspace)
    return deliver(fitted.model, framed, frame, workspace, fitted.influence)
