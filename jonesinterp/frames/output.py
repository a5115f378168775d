"""Put a result, which was computed in the continuous frame, into the frame that was asked for.

A verb calls `resolve_frame` to settle what 'auto' means, and `to_output_frame` on its result.
`change_frame` does all the steps for solutions that are not otherwise changed. Every step
multiplies all stations of a slot and channel by one unitary, so no J_p J_q^H changes.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jonesinterp.frames.framed import Framed
from jonesinterp.frames.names import frame_keeping, is_phase_reference, mixture_in, station_in
from jonesinterp.frames.reference import rephased
from jonesinterp.frames.restoring import (
    aligning_gauge,
    apply_gauge,
    blank_gauge,
    inverse_gauge,
    restore,
)
from jonesinterp.geometry import algebra
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import ALL, Layout, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.model.stations import station_index
from jonesinterp.resampling.resample import interpolate_everywhere
from jonesinterp.runtime.storage import Cube
from jonesinterp.runtime.workspace import Workspace

FIRST_POLARISATION = slice(0, 1)  # the one that 'phase:NAME' puts at zero phase


def _named_station(frame: str, layout: Layout) -> slice:
    """Return the station of 'station:NAME' or 'phase:NAME'. Raises a DataError if it is unknown."""
    station = station_index(station_in(frame) or "", layout)
    return slice(station, station + 1)


def has_station(solutions: Solutions, frame: str) -> bool:
    """Tell whether the station that a frame names has any valid cell."""
    station = _named_station(frame, solutions.layout)
    return any(solutions.read(*block, station)[1].any() for block in solutions.layout.blocks())


def resolve_frame(frame: str, framed: Framed) -> str:
    """Return the frame to use for these solutions: 'auto' keeps what is steady in the input's.

    Solutions of a kind without frames stay in 'input'. Raises a DataError if the frame names an
    unknown station, or would change frames that must stay as they are.
    """
    layout = framed.solutions.layout
    if station_in(frame):
        _named_station(frame, layout)  # only to refuse an unknown one
    if layout.kind is Kind.UNALIGNED:
        return "input"
    if frame == "auto":
        steady = framed.steadiness
        return frame_keeping(polarisation=steady.polarisation, phase=steady.phase is not None)
    if layout.fixed_frame and frame != "input":
        raise DataError("the other factors of this gain rely on its frames, which must not change")
    return frame


def keep_reference(result: Solutions, framed: Framed, workspace: Workspace) -> None:
    """Turn a result in place, so that the input's reference antenna has zero phase.

    Nothing changes where that station is flagged, or if the input has no reference antenna.
    """
    station = framed.reference
    if station is None:
        return

    def rephase(block: Region) -> None:
        gains = result.read(*block)[0][:, station, None]
        frames = rephased(algebra.identity(gains, result.kind), gains, result.kind, framed.pinned)
        result.write_rotated(result, frames, block)

    workspace.run(rephase, result.layout.blocks())


def _reference_to_station(result: Solutions, frame: str, workspace: Workspace) -> bool:
    """Turn a result in place into the frame of the named station s, and tell whether it could be.

    'station:NAME' applies polar(J_s)^H, which makes J_s Hermitian and positive. 'phase:NAME'
    applies only the phase that makes the first element of J_s real and positive. The frame is
    interpolated where the station is flagged. If it is flagged throughout, nothing changes.
    """
    kind = result.kind
    station = _named_station(frame, result.layout)
    gauge = blank_gauge(result, workspace)

    def write_frames(block: Region) -> bool:
        gains, weights = result.read(*block, station)
        if is_phase_reference(frame):
            frames = rephased(algebra.identity(gains, kind), gains, kind, FIRST_POLARISATION)
            weights = np.broadcast_to(weights[FIRST_POLARISATION], weights.shape)
        else:
            frames = algebra.adjoint(algebra.polar(gains, kind), kind)
        gauge.write(frames, (weights > 0).astype(float), *block)
        return bool(weights.any())

    has_data = any(workspace.run(write_frames, result.layout.blocks()))
    if has_data:
        apply_gauge(result, gauge, interpolate_everywhere, workspace)
    return has_data


def to_output_frame(
    result: Solutions,
    framed: Framed,
    frame: str,
    workspace: Workspace,
    influence: Cube | None = None,
    *,
    among_unchanged: bool = False,
) -> str:
    """Turn a result in place from the continuous frame into one that `resolve_frame` returned.

    Returns the frame that it ends in, which differs if the named station is flagged throughout.

    influence: the weight of each input cell, (group, station, time, frequency). With it, what is
    kept of the input's frame is found by aligning the result to the input in each slot and channel.
    A result that is to end in 'input' may then come in any frame. Without it, the continuous gauge
    is undone.

    among_unchanged: the result's stations will stand among unchanged ones of the input, and so are
    only aligned to those. Putting the reference antenna at zero phase as well would set the two
    apart by that antenna's error, which all the unchanged stations share.
    """
    # The frame to reach first. One that names a station is then applied on top of it.
    base = "input" if frame == "input" else (mixture_in(frame) or "continuous")
    if base != "continuous" and framed.gauge is not None:
        if influence is None:
            gauge = inverse_gauge(framed, workspace)
        else:
            gauge = aligning_gauge(result, framed, influence, workspace, pin=not among_unchanged)
        restore(result, framed, base, gauge, workspace)
    if station_in(frame) and _reference_to_station(result, frame, workspace):
        return frame
    return base


def _rotated_variances(source: Solutions, result: Solutions, workspace: Workspace) -> Cube | None:
    """Return the variances of `source`, if it has any, in the frame of `result`.

    A rotation mixes the elements' variances, and the inverse rotation does not unmix them. So they
    are not taken through the continuous frame, but turned once, by polar(sum_p X_p^H X'_p), where X
    is the source and X' the result.
    """
    variances = source.variances
    if variances is None:
        return None
    kind = source.kind
    rotated = workspace.zeros(variances.shape, variances.dtype)

    def rotate(block: Region) -> None:
        index = ALL, ALL, *block
        before = algebra.normalise(source.read(*block)[0], kind)
        after = algebra.normalise(result.read(*block)[0], kind)
        frames = algebra.polar(algebra.cross(before, after, kind).sum(1, keepdims=True), kind)
        rotated[index] = algebra.rotated_variances(variances[index], frames, kind)

    workspace.run(rotate, source.layout.blocks())
    return rotated


def change_frame(solutions: Solutions, frame: str, workspace: Workspace) -> tuple[Solutions, str]:
    """Return the same solutions in another frame, and the name of the frame that they end in.

    If that is 'input', they are returned as they are. Otherwise they are a copy.
    """
    if frame == "input":
        return solutions, frame
    framed = Framed.of(solutions, workspace)
    frame = resolve_frame(frame, framed)
    if frame == "input":
        return solutions, frame
    result = solutions.blank(workspace)

    def write_continuous(block: Region) -> None:
        result.write(*framed.read(*block), *block)

    workspace.run(write_continuous, solutions.layout.blocks())
    frame = to_output_frame(result, framed, frame, workspace)
    return replace(result, variances=_rotated_variances(solutions, result, workspace)), frame


def in_one_mixed_frame(
    members: Sequence[Solutions], frame: str, workspace: Workspace
) -> list[Solutions]:
    """Return the members of a mean over directions in one mixed frame, so that they can be added.

    Each is put into `frame`. Each but the first, F, is then turned in every slot and channel by the
    common phase arg(sum_p tr(J_p^H F_p)), which leaves its polarisation part alone.
    """
    first, *others = (change_frame(member, frame, workspace)[0] for member in members)
    kind = first.kind

    def rephase(block: Region) -> None:
        target = first.read(*block)[0]
        for other in others:
            values = other.read(*block)[0]
            phasors = algebra.unit((values.conj() * target).sum((0, 1), keepdims=True))
            other.write_rotated(other, algebra.identity(values[:, :1], kind) * phasors, block)

    workspace.run(rephase, first.layout.blocks())
    return [first, *others]
