"""Put a result, which was computed in the continuous frame, into the frame that was asked for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jonesinterp.frames.framed import Framed, at_zero_phase, diagonal
from jonesinterp.frames.names import (
    CONTINUOUS_PHASE,
    CONTINUOUS_POLARISATION,
    frame_keeping,
    mixture_in,
    station_in,
)
from jonesinterp.frames.parts import Interpolator, following_delays, phase_part, polarisation_part
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import ALL, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.model.stations import station_index
from jonesinterp.resampling.resample import interpolate_everywhere
from jonesinterp.runtime.storage import Cube
from jonesinterp.runtime.workspace import Workspace

FIRST = slice(0, 1)  # the polarisation that 'phase:NAME' puts at zero phase


def has_station(solutions: Solutions, frame: str) -> bool:
    """Tell whether the station that a frame names has any solution."""
    station = station_index(station_in(frame) or "", solutions.layout)
    own = slice(station, station + 1)
    return any(solutions.read(*block, own)[1].any() for block in solutions.layout.blocks())


def resolve_frame(frame: str, framed: Framed) -> str:
    """Turn 'auto' into the frame that suits these solutions."""
    layout = framed.solutions.layout
    if station_in(frame):
        station_index(station_in(frame) or "", layout)
    if layout.kind is Kind.UNALIGNED:
        return "input"
    if frame == "auto":
        return frame_keeping(
            polarisation=framed.steadiness.polarisation, phase=bool(framed.steadiness.phase)
        )
    if layout.fixed_frame and frame != "input":
        raise DataError("the other factors of this gain rely on its frames, which must not change")
    return frame


def _blank_gauge(like: Solutions, workspace: Workspace) -> Solutions:
    return like.blank(workspace, replace(like.layout, stations=("frame",), has_errors=False))


def _rephased(frames: Gains, station: Gains, kind: Kind, pinned: slice) -> Gains:
    """Turn frames further, so that they put the gains of one station at zero phase.

    If only one polarisation is `pinned`, the other turns with it.
    """
    phases = algebra.unit(diagonal(algebra.product(station, frames, kind), kind)[pinned]).conj()
    by_column = kind is Kind.FULL and len(phases) > 1
    return frames * (phases[[0, 1, 0, 1]] if by_column else phases)


def _apply(
    result: Solutions,
    gauge: Solutions,
    interpolate: Interpolator,
    workspace: Workspace,
    referenced: Framed | None = None,
) -> None:
    """Multiply by the gauge. Slots where it is flagged or absent get frames interpolated from
    their neighbours, and keep an input's reference station at zero phase."""
    layout = result.layout
    kind = result.kind
    blocks = result.layout.blocks()
    same_grid = gauge.times is layout.times and gauge.freqs is layout.freqs

    def lacks_frames(block: Region) -> bool:
        return bool((result.read(*block)[1].any(1) & ~gauge.read(*block)[1].any(1)).any())

    guessed = None
    if not same_grid or any(workspace.run(lacks_frames, blocks)):
        guessed = interpolate(gauge, layout.times, layout.freqs, workspace)

    def apply(block: Region) -> None:
        frames, known = gauge.read(*block) if same_grid else (np.zeros((), complex), np.zeros(()))
        if guessed:
            guess = algebra.polar(guessed.read(*block)[0], kind)
            if referenced and referenced.reference is not None:
                station = result.read(*block)[0][:, referenced.reference, None]
                guess = _rephased(guess, station, kind, referenced.pinned)
            frames = np.where(known > 0, frames, guess)
        result.write_rotated(result, frames, block)

    workspace.run(apply, blocks)


def _alignment(
    result: Solutions, framed: Framed, influence: Cube, workspace: Workspace, *, pin: bool
) -> Solutions:
    """Return the gauge that aligns each slot to the input's. `pin` keeps its reference antenna."""
    kind = result.kind
    gauge = _blank_gauge(result, workspace)

    preference = 1 + (np.arange(len(result.stations)) == framed.reference)[:, None, None]

    def measure(block: Region) -> None:
        model, weights = result.read(*block)
        given = framed.solutions.read(*block)[0]
        weight = influence[(ALL, ALL, *block)]
        frames = algebra.polar(
            algebra.cross(model, given * weight, kind).sum(1, keepdims=True), kind
        )
        pinned = (at_zero_phase(given, kind) & (weights > 0))[framed.pinned]
        if pin and pinned.any():
            station = np.take_along_axis(model, (pinned * preference).argmax(1)[:, None], 1)
            frames = np.where(
                pinned.any(1, keepdims=True),
                _rephased(frames, station, kind, framed.pinned),
                frames,
            )
        gauge.write(frames, np.sign(weight.max(1, keepdims=True)), *block)

    workspace.run(measure, result.layout.blocks())
    return gauge


def _inverse_gauge(framed: Framed, workspace: Workspace) -> Solutions:
    """Return the gauge that undoes the continuous frame."""
    source = framed.solutions
    gauge = _blank_gauge(source, workspace)

    def invert(block: Region) -> None:
        if framed.gauge is not None:
            frames = algebra.adjoint(framed.gauge[(ALL, ALL, *block)], source.kind)
            gauge.write(frames, np.sign(source.read(*block)[1].max(1, keepdims=True)), *block)

    workspace.run(invert, source.layout.blocks())
    return gauge


def keep_reference(result: Solutions, framed: Framed, workspace: Workspace) -> None:
    """Put an input's reference station, if there is one, at zero phase wherever it has a value."""
    station = framed.reference
    if station is None:
        return

    def rephase(block: Region) -> None:
        gains = result.read(*block)[0][:, station, None]
        frames = _rephased(algebra.identity(gains, result.kind), gains, result.kind, framed.pinned)
        result.write_rotated(result, frames, block)

    workspace.run(rephase, result.layout.blocks())


def _reference_to_station(result: Solutions, frame: str, workspace: Workspace) -> bool:
    """Make one station Hermitian and positive, or for 'phase:NAME' only its first element real.

    That frame is carried on where the station is flagged. Returns False if it is dead.
    """
    kind = result.kind
    station = station_index(station_in(frame) or "", result.layout)
    gauge = _blank_gauge(result, workspace)

    def measure(block: Region) -> bool:
        values, weights = result.read(*block, slice(station, station + 1))
        if frame.startswith("phase:"):
            frames = _rephased(algebra.identity(values, kind), values, kind, FIRST)
            weights = np.broadcast_to(weights[FIRST], weights.shape)
        else:
            frames = algebra.adjoint(algebra.polar(values, kind), kind)
        gauge.write(frames, 1.0 * (weights > 0), *block)
        return bool(weights.any())

    alive = any(workspace.run(measure, result.layout.blocks()))
    if alive:
        _apply(result, gauge, interpolate_everywhere, workspace)
    return alive


def _restore(
    result: Solutions,
    framed: Framed,
    frame: str,
    gauge: Solutions,
    workspace: Workspace,
) -> None:
    """Apply the gauge that leads to the input's frame, or the part of it that `frame` keeps."""
    interpolate: Interpolator = interpolate_everywhere
    if frame == CONTINUOUS_PHASE:
        _apply(
            result, polarisation_part(gauge, workspace), following_delays(interpolate), workspace
        )
        return
    if frame == CONTINUOUS_POLARISATION:
        gauge = phase_part(gauge, framed.steadiness.phase or ALL, workspace)
    elif framed.steadiness.polarisation:
        interpolate = following_delays(interpolate)
        if framed.steadiness.phase is None:
            interpolate = _without_phase(interpolate)
    _apply(result, gauge, interpolate, workspace, framed)


def _without_phase(interpolate: Interpolator) -> Interpolator:
    """Keep a phase that jumps from spoiling the polarisation frame of the slots in between."""
    return lambda gauge, times, freqs, workspace: interpolate(
        polarisation_part(gauge, workspace), times, freqs, workspace
    )


def to_output_frame(
    result: Solutions,
    framed: Framed,
    frame: str,
    workspace: Workspace,
    influence: Cube | None = None,
    *,
    among_given: bool = False,
) -> str:
    """Change a result in place from the continuous frame to a resolved one, and say which.

    With `influence`, each input solution's weight, what is kept of the input's frame is found by
    aligning slot to slot. The result may then come in any frame if it is to end in the input's.

    Stations that will stand `among_given` ones are aligned to those alone. Putting the reference
    antenna at zero phase would part the two by that antenna's error, which all given ones share.
    """
    base = "input" if frame == "input" else mixture_in(frame) or "continuous"
    if base != "continuous" and framed.gauge is not None:
        gauge = (
            _inverse_gauge(framed, workspace)
            if influence is None
            else _alignment(result, framed, influence, workspace, pin=not among_given)
        )
        _restore(result, framed, base, gauge, workspace)
    if station_in(frame) and _reference_to_station(result, frame, workspace):
        return frame
    return base


def change_frame(solutions: Solutions, frame: str, workspace: Workspace) -> tuple[Solutions, str]:
    """Return the same solutions in another frame, and that frame. No J_p J_q^H changes."""
    if frame != "input":
        framed = Framed.of(solutions, workspace)
        frame = resolve_frame(frame, framed)
    if frame == "input":
        return solutions, frame
    result = solutions.blank(workspace)
    workspace.run(
        lambda block: result.write(*framed.read(*block), *block), solutions.layout.blocks()
    )
    frame = to_output_frame(result, framed, frame, workspace)
    return replace(result, variances=_carried_variances(solutions, result, workspace)), frame


def _carried_variances(source: Solutions, result: Solutions, workspace: Workspace) -> Cube | None:
    """Take variances to the result's frame in one step, since each step mixes them for good."""
    known = source.variances
    if known is None:
        return None
    kind = source.kind
    carried = workspace.zeros(known.shape, known.dtype)

    def carry(block: Region) -> None:
        index = ALL, ALL, *block
        before, after = (algebra.normalise(s.read(*block)[0], kind) for s in (source, result))
        frames = algebra.polar(algebra.cross(before, after, kind).sum(1, keepdims=True), kind)
        carried[index] = algebra.rotated_variances(known[index], frames, kind)

    workspace.run(carry, source.layout.blocks())
    return carried


def in_one_mixture(
    members: Sequence[Solutions], frame: str, workspace: Workspace
) -> list[Solutions]:
    """Put directions into a mixed frame, and all at the first one's phase, so that they add up."""
    first, *others = (change_frame(m, frame, workspace)[0] for m in members)
    kind = first.kind

    def rephase(block: Region) -> None:
        target = first.read(*block)[0]
        for other in others:
            values = other.read(*block)[0]
            phases = algebra.unit((values.conj() * target).sum((0, 1), keepdims=True))
            other.write_rotated(other, algebra.identity(values[:, :1], kind) * phases, block)

    workspace.run(rephase, first.layout.blocks())
    return [first, *others]
