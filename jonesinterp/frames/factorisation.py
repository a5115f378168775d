"""Factorise a gauge, U = exp(i phi) V, into its common phase and its polarisation part.

The phase phi changes no visibility, while V rotates the Stokes parameters. Each factor comes out as
smooth as it is in itself, whatever the other does, so that it can be interpolated. The difficulty
is a sign: exp(i phi) = sqrt(det U) has two roots, and they must be chosen continuously.

A gauge is held here as the `Solutions` of one station, (element, 1, time, frequency), so that it
has a grid and flags.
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

# Takes a gauge, times and frequencies, and returns a gauge with a value in every cell of that grid.
Interpolator = Callable[[Solutions, Coordinates, Coordinates, Workspace], Solutions]

# A step between channels measures a delay only if it is within this share of the typical step, and
# so shows the same turn. It is a choice, which allows for rounded frequencies.
SAME_STEP = 0.01


def frame_phase(frames: Gains, kind: Kind, polarisations: slice) -> Gains:
    """Return one polarisation's phasor, or with ALL the determinant, (1, ...) of (element, ...).

    Full frames always give their determinant, and scalar ones themselves.
    """
    if kind is Kind.FULL:
        return algebra.determinant(frames)[None]
    return frames[polarisations].prod(0, keepdims=True)


@dataclass(frozen=True)
class _CrossHandDelay:
    """The rotation that a cross-hand delay gives full frames. It may make many turns in a band:

    D(f) = exp(a A) = cos(a) I + sin(a) A,        a = slope (f - origin).
    """

    generator: Gains  # (element): A, which is skew-Hermitian with A^2 = -I; 0 if there is no delay
    slope: float  # radians per Hz
    origin: float  # Hz

    @classmethod
    def of(cls, gauge: Solutions) -> Self:
        """Measure the delay from the turns T = U(f)^H U(f + step) between neighbouring channels.

        Each T is D(origin + step) times an arbitrary phase. So that is the principal eigenvector of
        sum vec(T) vec(T)^H, in which the phases cancel.
        """
        step = typical_step(gauge.freqs)
        even = np.abs(np.diff(gauge.freqs) / step - 1) < SAME_STEP
        moments = np.zeros((4, 4), complex)
        for times in gauge.layout.slabs():
            frames = gauge.read(times)[0]
            turns = algebra.cross(frames[..., :-1], frames[..., 1:], Kind.FULL)[..., even]
            moments += turns.reshape(4, -1) @ turns.reshape(4, -1).conj().T
        origin = float(gauge.freqs[0])
        if not moments.any():
            return cls(np.zeros(4, complex), 0, origin)

        turn = algebra.polar(algebra.principal_vector(moments)[:, None], Kind.FULL)
        turn = turn / np.sqrt(algebra.determinant(turn))  # now cos(a) I + sin(a) A, up to a sign
        turn = turn * np.copysign(1, turn[0].real)  # the shorter way round, with cos(a) >= 0
        skew = (turn - algebra.adjoint(turn, Kind.FULL)) / 2  # sin(a) A, and ||A||^2 = 2
        sine = np.sqrt(algebra.power(skew, Kind.FULL) / 2)
        angle = float(np.arctan2(sine, turn[0].real).item())
        return cls(algebra.divide(skew, sine)[:, 0], angle / step, origin)

    def removed_from(self, gauge: Solutions, workspace: Workspace) -> Solutions:
        """Return U D^H."""
        return self._rotated(gauge, -self.slope, workspace)

    def added_to(self, gauge: Solutions, workspace: Workspace) -> Solutions:
        """Return U D, on whichever channels the gauge has."""
        return self._rotated(gauge, self.slope, workspace)

    def _rotated(self, gauge: Solutions, slope: float, workspace: Workspace) -> Solutions:
        angles = slope * (gauge.freqs - self.origin)
        rotations = np.outer(self.generator, np.sin(angles))  # (element, frequency)
        rotations[::3] += np.cos(angles)
        result = gauge.blank(workspace)

        def rotate(block: Region) -> None:
            _, channels = block
            result.write_rotated(gauge, rotations[:, None, None, channels], block)

        workspace.run(rotate, gauge.layout.blocks())
        return result


def following_delays(interpolate: Interpolator) -> Interpolator:
    """Return an interpolator that carries the cross-hand delay of full frames through gaps.

    It interpolates U D^H, which changes slowly, and multiplies the result by D.
    """

    def interpolate_with_delay(
        gauge: Solutions, times: Coordinates, freqs: Coordinates, workspace: Workspace
    ) -> Solutions:
        if gauge.kind is not Kind.FULL:  # each polarisation's slope is followed separately anyway
            return interpolate(gauge, times, freqs, workspace)
        delay = _CrossHandDelay.of(gauge)
        interpolated = interpolate(delay.removed_from(gauge, workspace), times, freqs, workspace)
        return delay.added_to(interpolated, workspace)

    return interpolate_with_delay


def _continuous_signs(values: Gains) -> Reals:
    """Return the signs s, (sample, line), that keep values (element, sample, line) from flipping.

    They make Re tr((s_j v_j)^H s_k v_k) >= 0, where j is the last valid sample before k.
    """
    before = np.maximum(previous_valid(values.any(0))[:-1], 0)
    overlaps = (np.take_along_axis(values, before[None], 1).conj() * values[:, 1:]).real.sum(0)
    flips = np.concatenate([np.zeros((1, values.shape[2]), bool), overlaps < 0])
    return np.where(flips, -1.0, 1.0).cumprod(0)


def _make_signs_continuous(gauge: Solutions) -> None:
    """Choose, in place, the signs of a gauge that came from square roots.

    Each channel is made continuous along time first, where frames move least. Whole channels are
    then flipped, so that their sums over time are continuous along frequency.
    """
    slabs = gauge.layout.slabs()
    # Each channel's last valid frame so far, which joins one slab to the next.
    last = np.zeros((gauge.layout.elements, 1, len(gauge.freqs)), complex)
    totals = np.zeros_like(last)
    for times in slabs:
        frames, weights = gauge.read(times)
        series = np.concatenate([last, frames[:, 0]], 1)
        series *= _continuous_signs(series)
        gauge.write(series[:, None, 1:], weights, times)
        latest = np.maximum(previous_valid(series.any(0))[-1:], 0)
        last = np.take_along_axis(series, latest[None], 1)
        totals += series[:, 1:].sum(1, keepdims=True)
    channel_signs = _continuous_signs(totals.swapaxes(1, 2))[:, 0]
    for times in slabs:
        frames, weights = gauge.read(times)
        gauge.write(frames * channel_signs, weights, times)


def _mapped(
    gauge: Solutions, function: Callable[[Gains], Gains], workspace: Workspace
) -> Solutions:
    """Return a function of a gauge, computed block by block, and flagged where it is 0."""
    result = gauge.blank(workspace)

    def store(block: Region) -> None:
        frames = function(gauge.read(*block)[0])
        result.write(frames, (algebra.power(frames, gauge.kind) > 0).astype(float), *block)

    workspace.run(store, gauge.layout.blocks())
    return result


def polarisation_part(gauge: Solutions, workspace: Workspace) -> Solutions:
    """Return V: U / sqrt(det U) for full frames, and U / U_11 for the others."""

    def over_first_element(frames: Gains) -> Gains:
        return frames * frames[:1].conj()

    def with_unit_determinant(frames: Gains) -> Gains:
        return frames * np.sqrt(algebra.determinant(frames)).conj()

    if gauge.kind is not Kind.FULL:
        return _mapped(gauge, over_first_element, workspace)
    # The signs are chosen without the delay, whose turns across a gap could pass for a flip.
    delay = _CrossHandDelay.of(gauge)
    slow = _mapped(delay.removed_from(gauge, workspace), with_unit_determinant, workspace)
    _make_signs_continuous(slow)
    return delay.added_to(slow, workspace)


def phase_part(gauge: Solutions, polarisations: slice, workspace: Workspace) -> Solutions:
    """Return the gauge exp(i phi) I, with one polarisation's phase or, for ALL, arg(det U) / 2."""
    kind = gauge.kind
    is_mean = polarisations == ALL and kind is not Kind.SCALAR

    def common_phase(frames: Gains) -> Gains:
        phasors = frame_phase(frames, kind, polarisations)
        return algebra.identity(frames, kind) * (np.sqrt(phasors) if is_mean else phasors)

    result = _mapped(gauge, common_phase, workspace)
    if is_mean:
        _make_signs_continuous(result)
    return result
