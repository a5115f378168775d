"""Solutions together with their continuous frame, and what that shows of their own frames."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Self

import numpy as np

from jonesinterp.frames.continuous import continuous_gauge
from jonesinterp.frames.parts import frame_phase
from jonesinterp.frames.refine import refine
from jonesinterp.frames.steadiness import has_steady_phase, has_steady_polarisation
from jonesinterp.frames.survey import Survey, count_solutions, sample_of, survey
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Indices, Mask, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.layout import ALL, Region
from jonesinterp.model.solutions import Solutions, cropped
from jonesinterp.parameters.unit_diagonal import has_unit_diagonal
from jonesinterp.runtime.storage import Cube
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.masks import median
from jonesinterp.series.phases import LONG_STEP


def diagonal(values: Gains, kind: Kind) -> Gains:
    """Return the gains of the polarisations, (1 or 2, ...)."""
    return values[::3] if kind is Kind.FULL else values


def at_zero_phase(values: Gains, kind: Kind) -> Mask:
    """Mark the groups that look like a reference antenna, in (element, ...)."""
    gains = diagonal(values, kind)
    real = np.abs(gains.imag) < 2e-6 * gains.real
    return real.all(0, keepdims=True) if kind is Kind.FULL else real


def _reference_station(solutions: Solutions, workspace: Workspace) -> tuple[int | None, slice]:
    """Find the station that has zero phase in most slots, if any, and in which polarisations."""

    def count(block: Region) -> Indices:
        values, weights = solutions.read(*block)
        pinned = at_zero_phase(values, solutions.kind).sum((2, 3))
        return np.column_stack([pinned, weights.any(1).sum((1, 2))])

    blocks = solutions.layout.blocks()
    counts = np.sum(workspace.run(count, blocks[:: len(blocks) // 16 + 1]), axis=0)
    pinned = counts[:, :-1]  # (group, station)
    occupied = counts[:, -1]
    station = int(pinned.sum(0).argmax())
    # Where stations take turns as the reference, each still serves both polarisations.
    referenced = 2 * pinned.sum(1) >= occupied
    if referenced.sum() == 1 < len(referenced):
        only = int(referenced.argmax())
        if 2 * pinned[only, station] > occupied[only]:
            return station, slice(only, only + 1)
    return (station if 2 * pinned[:, station].sum() > occupied.sum() else None), ALL


def _frame_steps(frames: Gains, alive: Mask, x: Coordinates) -> float:
    """Return the mean squared step along (element, sample, line) of unit-norm frames, less the
    steady turn that a common delay or rate gives."""
    pairs = alive[:, 1:] & alive[:, :-1] & (np.diff(x) <= LONG_STEP * typical_step(x))[:, None]
    if not pairs.any():
        return 0.0
    overlap = (frames[:, :-1].conj() * frames[:, 1:] * pairs).reshape(len(pairs), -1).sum(1)
    return float(max(2 - 2 * np.abs(overlap).sum() / pairs.sum(), 0))


@dataclass(frozen=True)
class Steadiness:
    """What is worth keeping of an input's frame."""

    polarisation: bool = True
    # The polarisations whose mean phase is steady, if any.
    phase: slice | None = field(default_factory=lambda: ALL)


def _judge_steadiness(
    solutions: Solutions, gauge: Cube, found: Survey, pinned: slice
) -> Steadiness:
    """Judge a frame that is not steady as a whole, or is referenced in one polarisation alone."""
    kind = solutions.kind
    if kind is Kind.SCALAR:
        return Steadiness(polarisation=False, phase=None)
    slots, channels = found.sample
    axes = solutions.times[slots], solutions.freqs[channels]
    values, weights = solutions.read(slots, channels)
    polarisation = has_steady_polarisation(values[:, found.voters], axes, kind)
    if pinned != ALL:
        return Steadiness(polarisation, pinned)
    frames = gauge[ALL, ALL, slots, channels][:, 0] * weights.any(1)
    candidates = [(ALL, 2)]
    if kind is Kind.DIAGONAL and not polarisation:
        candidates += [(slice(0, 1), 1), (slice(1, 2), 1)]
    for polarisations, count in candidates:
        phasors = frame_phase(frames, kind, polarisations)[0]
        if has_steady_phase(phasors, count, axes, found.mismatch):
            return Steadiness(polarisation, polarisations)
    return Steadiness(polarisation, None)


@dataclass(frozen=True)
class Framed:
    """Solutions J, and the frames U that make J U continuous."""

    solutions: Solutions
    gauge: Cube | None  # None if the kind has no frames
    reference: int | None = None  # the station that the input is referenced to
    scramble: float = 0  # how far the input's frame turns between neighbours: 0 to 1.4 for random
    steady: bool = True
    pinned: slice = field(default_factory=lambda: ALL)  # the reference's polarisations at phase 0
    judge_steadiness: Callable[[], Steadiness] = Steadiness  # only some frames need that work
    roughness: float = 0  # the usual relative step between neighbours, along the calmer axis

    @property
    def steadiness(self) -> Steadiness:
        return self.judge_steadiness()

    @classmethod
    def of(cls, solutions: Solutions, workspace: Workspace) -> Self:
        if solutions.kind is Kind.UNALIGNED or has_unit_diagonal(solutions):
            return cls(solutions, None)
        found = survey(solutions, workspace)
        chained = continuous_gauge(solutions, found, workspace)
        gauge = refine(solutions, chained, found, workspace)
        slots, channels = found.sample
        frames = algebra.normalise(gauge[ALL, ALL, slots, channels][:, 0], solutions.kind)
        alive = solutions.read(slots, channels)[1].max(1) > 0
        steps = (
            _frame_steps(frames, alive, solutions.times[slots]),
            _frame_steps(frames.swapaxes(1, 2), alive.swapaxes(1, 2), solutions.freqs[channels]),
        )
        # A steady frame moves no more than the stations do.
        calm = all(
            step <= min(0.5, 1.5 * median(mismatch) + 0.003)
            for step, mismatch in zip(steps, found.mismatch, strict=True)
        )
        reference, pinned = _reference_station(solutions, workspace)
        steady = calm or (reference is not None and pinned == ALL) or solutions.layout.fixed_frame
        judge = cache(partial(_judge_steadiness, solutions, gauge, found, pinned))
        scramble = float(np.sqrt(max(steps)))
        along = [
            median(own)
            for own, x in zip(found.mismatch, solutions.layout.plane, strict=True)
            if x > 1
        ]
        return cls(
            solutions,
            gauge,
            reference,
            scramble,
            steady,
            pinned,
            Steadiness if steady else judge,
            min(along, default=0) ** 0.5,
        )

    @classmethod
    def of_sample(cls, solutions: Solutions, workspace: Workspace) -> Self:
        """Judge the input's frame on a well-filled block, which is all that `of` looks at for
        that."""
        block = sample_of(solutions, *count_solutions(solutions, workspace)[:2])
        sample = cropped(solutions, block, workspace)
        return replace(cls.of(sample, workspace), solutions=solutions, gauge=None)

    def read(self, times: slice, freqs: slice, stations: slice = ALL) -> tuple[Gains, Weights]:
        """Like `Solutions.read`, in the continuous frame."""
        values, weights = self.solutions.read(times, freqs, stations)
        if self.gauge is None:
            return values, weights
        frames = self.gauge[ALL, ALL, times, freqs]
        return algebra.product(values, frames, self.solutions.kind), weights


def with_reference(solutions: Solutions, workspace: Workspace) -> Framed:
    """Find the reference station alone, and no frames."""
    reference, pinned = _reference_station(solutions, workspace)
    return Framed(solutions, None, reference, pinned=pinned)


def steadiness_of(solutions: Solutions, workspace: Workspace) -> Steadiness:
    """Return the `parts` of `Framed`, without seeking frames if there is a reference antenna."""
    reference, pinned = _reference_station(solutions, workspace)
    if reference is not None and pinned == ALL:
        return Steadiness()
    return Framed.of_sample(solutions, workspace).steadiness
