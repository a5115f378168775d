"""Give one direction's solutions the frame of another's. A solver leaves each a separate frame."""

from jonesinterp.frames.framed import with_reference
from jonesinterp.frames.names import station_in
from jonesinterp.frames.output import change_frame, keep_reference
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Reals
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace


def aligned(values: Gains, target: Gains, kind: Kind, weights: Reals) -> Gains:
    """Return J U, with the frame U that brings each slot and channel nearest to a target T.

        U = polar(Σ_p w_p Ĵ_pᴴ T̂_p)

    The hats mean unit norm, so a station p counts by its weight w_p, whatever its amplitude. The
    gains are (element, station, time, frequency).
    """
    if kind is Kind.UNALIGNED:
        return values
    overlaps = algebra.cross(algebra.normalise(values, kind), algebra.normalise(target, kind), kind)
    total = algebra.scaled(overlaps, weights[:, None, None]).sum(1, keepdims=True)
    return algebra.product(values, algebra.polar(total, kind), kind)


def referenced_like(new: Solutions, old: Solutions, frame: str, workspace: Workspace) -> Solutions:
    """Put the reference station of the old solutions at exactly zero phase in the new ones.

    The new ones are aligned to the old already, which leaves that station only near zero. It is the
    station that `frame` names, or else any that the old solutions show. `new` may change in place.
    """
    if new.kind is Kind.UNALIGNED:
        return new
    if station_in(frame):
        return change_frame(new, frame, workspace)[0]
    keep_reference(new, with_reference(old, workspace), workspace)
    return new
