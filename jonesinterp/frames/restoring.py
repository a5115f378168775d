"""Lead a result back into the input's frame, or into one factor of that frame.

There are two ways to find the gauge that leads back: `inverse_gauge` undoes the continuous frame,
and `aligning_gauge` aligns the result to the input anew. `restore` applies either. Where the result
has a value and the input had none, there is no frame to return to, and one is interpolated.

As in `factorisation`, a gauge is held as the `Solutions` of one station, so that it has flags.
"""

from dataclasses import replace

import numpy as np

from jonesinterp.frames import factorisation
from jonesinterp.frames.factorisation import Interpolator
from jonesinterp.frames.framed import Framed
from jonesinterp.frames.names import CONTINUOUS_PHASE, CONTINUOUS_POLARISATION
from jonesinterp.frames.reference import at_zero_phase, rephased
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains
from jonesinterp.model.layout import ALL, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.resampling.resample import interpolate_everywhere
from jonesinterp.runtime.storage import Cube
from jonesinterp.runtime.workspace import Workspace


def blank_gauge(like: Solutions, workspace: Workspace) -> Solutions:
    """Return a gauge on the grid of these solutions, flagged throughout."""
    return like.blank(workspace, replace(like.layout.with_stations(["frame"]), has_errors=False))


def inverse_gauge(framed: Framed, workspace: Workspace) -> Solutions:
    """Return U^H, which undoes the continuous frame. It is flagged where no station has input."""
    source = framed.solutions
    gauge = blank_gauge(source, workspace)

    def invert(block: Region) -> None:
        if framed.gauge is not None:
            frames = algebra.adjoint(framed.gauge[(ALL, ALL, *block)], source.kind)
            _, weights = source.read(*block)
            gauge.write(frames, np.sign(weights.max(1, keepdims=True)), *block)

    workspace.run(invert, source.layout.blocks())
    return gauge


def aligning_gauge(
    result: Solutions, framed: Framed, influence: Cube, workspace: Workspace, *, pin: bool
) -> Solutions:
    """Return polar(sum_p w_p M_p^H J_p), which aligns a result M to the input J on the same grid.

    influence: w, (group, station, time, frequency). The gauge is flagged where all of it is 0.
    pin: wherever a station of the input has zero phase, give it zero phase in the result too. That
    follows a reference antenna that changes. If several have, the usual reference is preferred.
    """
    kind = result.kind
    gauge = blank_gauge(result, workspace)
    preference = np.where(np.arange(len(result.stations)) == framed.reference, 2, 1)[:, None, None]

    def align(block: Region) -> None:
        values, weights = result.read(*block)
        inputs, _ = framed.solutions.read(*block)
        input_weights = influence[(ALL, ALL, *block)]
        overlaps = algebra.cross(values, algebra.scaled(inputs, input_weights), kind)
        frames = algebra.polar(overlaps.sum(1, keepdims=True), kind)
        is_reference = (at_zero_phase(inputs, kind) & (weights > 0))[framed.pinned]
        if pin and is_reference.any():
            station = (is_reference * preference).argmax(1)[:, None]
            pinning = rephased(frames, np.take_along_axis(values, station, 1), kind, framed.pinned)
            frames = np.where(is_reference.any(1, keepdims=True), pinning, frames)
        gauge.write(frames, np.sign(input_weights.max(1, keepdims=True)), *block)

    workspace.run(align, result.layout.blocks())
    return gauge


def apply_gauge(
    result: Solutions,
    gauge: Solutions,
    interpolate: Interpolator,
    workspace: Workspace,
    referenced: Framed | None = None,
) -> None:
    """Multiply a result by a gauge, in place.

    Where the gauge is flagged, or everywhere if it is on another grid, the frames are interpolated
    and made unitary again. If `referenced` has a reference antenna, such frames are also turned to
    keep that at zero phase.
    """
    layout = result.layout
    kind = result.kind
    blocks = layout.blocks()
    same_grid = gauge.times is layout.times and gauge.freqs is layout.freqs

    def lacks_frames(block: Region) -> bool:
        (_, weights), (_, gauge_weights) = result.read(*block), gauge.read(*block)
        return bool(((weights.max(1) > 0) & (gauge_weights[:, 0] == 0)).any())

    interpolated = None
    if not same_grid or any(workspace.run(lacks_frames, blocks)):
        interpolated = interpolate(gauge, layout.times, layout.freqs, workspace)

    def frames_of(block: Region) -> Gains:
        if interpolated is None:
            return gauge.read(*block)[0]
        estimates = algebra.polar(interpolated.read(*block)[0], kind)
        if referenced is not None and referenced.reference is not None:
            gains = result.read(*block)[0][:, referenced.reference, None]
            estimates = rephased(estimates, gains, kind, referenced.pinned)
        if not same_grid:
            return estimates.astype(complex, copy=False)  # the product is taken in double precision
        frames, weights = gauge.read(*block)
        return np.where(weights > 0, frames, estimates)

    workspace.run(lambda block: result.write_rotated(result, frames_of(block), block), blocks)


def _ignoring_phase(interpolate: Interpolator) -> Interpolator:
    """Return an interpolator of the polarisation part alone, which a jumping phase would spoil."""

    def interpolate_polarisation(
        gauge: Solutions, times: Coordinates, freqs: Coordinates, workspace: Workspace
    ) -> Solutions:
        polarisation = factorisation.polarisation_part(gauge, workspace)
        return interpolate(polarisation, times, freqs, workspace)

    return interpolate_polarisation


def restore(
    result: Solutions, framed: Framed, frame: str, gauge: Solutions, workspace: Workspace
) -> None:
    """Apply, in place, as much of the gauge that leads to the input's frame as `frame` keeps.

    frame: 'input' for all of it, 'continuous-phase' for its polarisation part, or
    'continuous-polarisation' for its common phase.
    """
    interpolate: Interpolator = interpolate_everywhere
    if frame == CONTINUOUS_PHASE:
        polarisation = factorisation.polarisation_part(gauge, workspace)
        apply_gauge(result, polarisation, factorisation.following_delays(interpolate), workspace)
        return
    steadiness = framed.steadiness
    if frame == CONTINUOUS_POLARISATION:
        gauge = factorisation.phase_part(gauge, steadiness.phase or ALL, workspace)
    elif steadiness.polarisation:
        interpolate = factorisation.following_delays(interpolate)
        if steadiness.phase is None:
            interpolate = _ignoring_phase(interpolate)
    apply_gauge(result, gauge, interpolate, workspace, framed)
