"""Put a result, which was computed in the continuous frame, into the frame that was asked for."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jonesinterp.frames.framed import Framed, at_zero_phase, diagonal
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.errors import DataError, unknown_name
from jonesinterp.model.layout import ALL, Layout, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.storage import Cube
from jonesinterp.runtime.workspace import Workspace

# Gives unitary frames, held as one station's solutions, values on a whole new grid.
Interpolator = Callable[[Solutions, Coordinates, Coordinates, Workspace], Solutions]


def _station(frame: str, layout: Layout) -> int:
    name = frame.removeprefix("station:")
    if name in layout.stations:
        return layout.stations.index(name)
    if name.isdecimal() and int(name) < len(layout.stations):
        return int(name)
    raise unknown_name("station", name, layout.stations)


def resolve_frame(frame: str, framed: Framed) -> str:
    """Turn 'auto' into the frame that suits these solutions."""
    layout = framed.solutions.layout
    if frame.startswith("station:"):
        _station(frame, layout)
    if layout.kind is Kind.UNALIGNED:
        return "input"
    if frame == "auto":
        return "input" if framed.steady else "continuous"
    if layout.fixed_frame and frame != "input":
        raise DataError("the other factors of this gain rely on its frames, which must not change")
    return frame


def _blank_gauge(like: Solutions, workspace: Workspace) -> Solutions:
    return like.blank(workspace, replace(like.layout, stations=("frame",)))


def _rephased(frames: Gains, station: Gains, kind: Kind) -> Gains:
    """Turn frames further, so that they put the gains of one station at zero phase."""
    phases = algebra.unit(diagonal(algebra.product(station, frames, kind), kind)).conj()
    return np.asarray(frames * (phases[[0, 1, 0, 1]] if kind is Kind.FULL else phases))


def _apply(
    result: Solutions,
    gauge: Solutions,
    reference: int | None,
    interpolate: Interpolator,
    workspace: Workspace,
) -> None:
    """Multiply by the gauge. Slots where it is flagged or absent get frames interpolated from
    their neighbours, and keep the reference station at zero phase."""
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
        values, weights = result.read(*block)
        frames, known = gauge.read(*block) if same_grid else (np.zeros((), complex), np.zeros(()))
        if guessed:
            guess = algebra.polar(guessed.read(*block)[0], kind)
            if reference is not None:
                guess = _rephased(guess, values[:, reference, None], kind)
            frames = np.where(known > 0, frames, guess)
        result.write(algebra.product(values, frames, kind), weights, *block)

    workspace.run(apply, blocks)


def align_to_input(
    result: Solutions,
    framed: Framed,
    influence: Cube,
    interpolate: Interpolator,
    workspace: Workspace,
) -> None:
    """Align each slot to the input's, on the same grid. A reference antenna stays at zero phase."""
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
        pinned = at_zero_phase(given, kind) & (weights > 0)
        if pinned.any():
            station = np.take_along_axis(model, (pinned * preference).argmax(1)[:, None], 1)
            frames = np.where(
                pinned.any(1, keepdims=True), _rephased(frames, station, kind), frames
            )
        gauge.write(frames, np.sign(weight.max(1, keepdims=True)), *block)

    workspace.run(measure, result.layout.blocks())
    _apply(result, gauge, framed.reference, interpolate, workspace)


def restore_input_frames(
    result: Solutions, framed: Framed, interpolate: Interpolator, workspace: Workspace
) -> None:
    """Undo the continuous frame, on any grid."""
    source = framed.solutions
    gauge = _blank_gauge(source, workspace)

    def invert(block: Region) -> None:
        if framed.gauge is not None:
            frames = algebra.adjoint(framed.gauge[(ALL, ALL, *block)], source.kind)
            gauge.write(frames, np.sign(source.read(*block)[1].max(1, keepdims=True)), *block)

    workspace.run(invert, source.layout.blocks())
    _apply(result, gauge, framed.reference, interpolate, workspace)


def keep_reference(result: Solutions, station: int, workspace: Workspace) -> None:
    """Put a station at zero phase wherever it has a value."""

    def rephase(block: Region) -> None:
        values, weights = result.read(*block)
        gains = values[:, station, None]
        frames = _rephased(algebra.identity(gains, result.kind), gains, result.kind)
        result.write(algebra.product(values, frames, result.kind), weights, *block)

    workspace.run(rephase, result.layout.blocks())


def reference_to_station(
    result: Solutions, frame: str, interpolate: Interpolator, workspace: Workspace
) -> str:
    """Make one station Hermitian and positive, and carry that frame on where it is flagged.

    Returns the frame that the result is in: still the continuous one if the station is dead.
    """
    station = _station(frame, result.layout)
    gauge = _blank_gauge(result, workspace)

    def measure(block: Region) -> bool:
        values, weights = result.read(*block, slice(station, station + 1))
        frames = algebra.adjoint(algebra.polar(values, result.kind), result.kind)
        gauge.write(frames, 1.0 * (weights > 0), *block)
        return bool(weights.any())

    if not any(workspace.run(measure, result.layout.blocks())):
        return "continuous"
    _apply(result, gauge, None, interpolate, workspace)
    return frame


def to_output_frame(
    result: Solutions,
    framed: Framed,
    frame: str,
    interpolate: Interpolator,
    workspace: Workspace,
    influence: Cube | None = None,
) -> str:
    """Change a result in place from the continuous frame to a resolved one, and say which."""
    if frame.startswith("station:"):
        return reference_to_station(result, frame, interpolate, workspace)
    if frame == "input" and framed.gauge is not None:
        if influence is None:
            restore_input_frames(result, framed, interpolate, workspace)
        else:
            align_to_input(result, framed, influence, interpolate, workspace)
    return frame


def change_frame(
    solutions: Solutions, frame: str, interpolate: Interpolator, workspace: Workspace
) -> tuple[Solutions, str]:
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
    return result, to_output_frame(result, framed, frame, interpolate, workspace)
