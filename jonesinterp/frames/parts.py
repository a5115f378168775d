"""Split frames U = exp(i phi) V into their common phase and their polarisation part.

The frames are held as one station's solutions. Each part comes out as smooth as it is in itself,
whatever the other does, so that it can be interpolated.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Reals
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.layout import ALL, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.masks import previous_valid

# Gives unitary frames values on a whole new grid.
Interpolator = Callable[[Solutions, Coordinates, Coordinates, Workspace], Solutions]

SAME_STEP = 0.01  # relative; channels this evenly spaced show the same turn


def frame_phase(frames: Gains, kind: Kind, polarisations: slice) -> Gains:
    """Return the phasor of one polarisation, or with `ALL` the determinant, as (1, ...)."""
    if kind is Kind.FULL:
        return algebra.determinant(frames)[None]
    return frames[polarisations].prod(0, keepdims=True)


@dataclass(frozen=True)
class _SteadyTurn:
    """The rotation exp(f A) that a cross-hand delay gives full frames. It may make many turns."""

    axis: Gains  # (element): A, scaled so that its square is -1
    rate: float  # radians per Hz
    origin: float  # Hz

    @classmethod
    def of(cls, frames: Solutions) -> Self:
        """Take the principal direction of the links across the band, which ignores their phases."""
        step = typical_step(frames.freqs)
        even = np.abs(np.diff(frames.freqs) / step - 1) < SAME_STEP
        moments = np.zeros((4, 4), complex)
        for times in frames.layout.slabs():
            values = frames.read(times)[0]
            links = algebra.cross(values[..., :-1], values[..., 1:], Kind.FULL)[..., even]
            moments += links.reshape(4, -1) @ links.reshape(4, -1).conj().T
        origin = float(frames.freqs[0])
        if not moments.any():
            return cls(np.zeros(4, complex), 0, origin)
        link = algebra.polar(algebra.principal_vector(moments)[:, None], Kind.FULL)
        link = link / np.sqrt(algebra.determinant(link))
        link = link * np.copysign(1, link[0].real)  # the shorter way round
        skew = (link - algebra.adjoint(link, Kind.FULL)) / 2
        sine = np.sqrt(algebra.power(skew, Kind.FULL) / 2)
        angle = float(np.arctan2(sine, link[0].real).item())
        return cls(algebra.divide(skew, sine)[:, 0], angle / step, origin)

    def applied(self, frames: Solutions, sign: int, workspace: Workspace) -> Solutions:
        """Return the frames times exp(sign f A)."""
        angles = sign * self.rate * (frames.freqs - self.origin)
        turns = np.outer(self.axis, np.sin(angles))
        turns[::3] += np.cos(angles)
        turned = frames.blank(workspace)

        def turn(block: Region) -> None:
            turned.write_rotated(frames, turns[:, None, None, block[1]], block)

        workspace.run(turn, frames.layout.blocks())
        return turned


def following_delays(interpolate: Interpolator) -> Interpolator:
    """Make an interpolator carry the cross-hand delay of full frames through gaps."""

    def follow(
        frames: Solutions, times: Coordinates, freqs: Coordinates, workspace: Workspace
    ) -> Solutions:
        if frames.kind is not Kind.FULL:  # each polarisation has a slope of its own anyway
            return interpolate(frames, times, freqs, workspace)
        turn = _SteadyTurn.of(frames)
        moved = interpolate(turn.applied(frames, -1, workspace), times, freqs, workspace)
        return turn.applied(moved, 1, workspace)

    return follow


def _signs(values: Gains) -> Reals:
    """Return the signs (sample, line) that keep (element, sample, line) from flipping over."""
    before = np.maximum(previous_valid(np.asarray(values.any(0)))[:-1], 0)
    overlaps = (np.take_along_axis(values, before[None], 1).conj() * values[:, 1:]).real.sum(0)
    flips = np.concatenate([np.zeros((1, values.shape[2]), bool), overlaps < 0])
    return np.where(flips, -1.0, 1.0).cumprod(0)


def _unflip(frames: Solutions) -> None:
    """Choose the signs of square roots in place: along time first, where frames move least."""
    slabs = frames.layout.slabs()
    last = np.zeros((frames.layout.elements, 1, len(frames.freqs)), complex)
    totals = np.zeros_like(last)
    for times in slabs:
        values, weights = frames.read(times)
        run = np.concatenate([last, values[:, 0]], 1)
        run *= _signs(run)
        frames.write(run[:, None, 1:], weights, times)
        latest = np.maximum(previous_valid(np.asarray(run.any(0)))[-1:], 0)
        last = np.take_along_axis(run, latest[None], 1)
        totals += run[:, 1:].sum(1, keepdims=True)
    by_channel = _signs(totals.swapaxes(1, 2))[:, 0]
    for times in slabs:
        values, weights = frames.read(times)
        frames.write(values * by_channel, weights, times)


def _mapped(frames: Solutions, part: Callable[[Gains], Gains], workspace: Workspace) -> Solutions:
    """Apply a function to each block. Its result is flagged where it is 0."""
    result = frames.blank(workspace)

    def store(block: Region) -> None:
        values = part(frames.read(*block)[0])
        result.write(values, 1.0 * (algebra.power(values, frames.kind) > 0), *block)

    workspace.run(store, frames.layout.blocks())
    return result


def polarisation_part(frames: Solutions, workspace: Workspace) -> Solutions:
    """Return V: with a first element of 1 if it is diagonal, and a determinant of 1 if full."""
    if frames.kind is not Kind.FULL:
        return _mapped(frames, lambda values: values * values[:1].conj(), workspace)
    turn = _SteadyTurn.of(frames)
    level = _mapped(
        turn.applied(frames, -1, workspace),
        lambda values: values * np.sqrt(algebra.determinant(values)).conj(),
        workspace,
    )
    _unflip(level)
    return turn.applied(level, 1, workspace)


def phase_part(frames: Solutions, polarisations: slice, workspace: Workspace) -> Solutions:
    """Return exp(i phi) as frames: the phase of one polarisation, or with `ALL` their mean."""
    kind = frames.kind
    is_mean = polarisations == ALL and kind is not Kind.SCALAR

    def phase(values: Gains) -> Gains:
        phasors = frame_phase(values, kind, polarisations)
        return algebra.identity(values, kind) * (np.sqrt(phasors) if is_mean else phasors)

    result = _mapped(frames, phase, workspace)
    if is_mean:
        _unflip(result)
    return result
