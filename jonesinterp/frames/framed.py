"""Solutions together with their continuous frame, and what that shows of their own frames."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from jonesinterp.frames.continuous import continuous_gauge
from jonesinterp.frames.refine import refine
from jonesinterp.frames.survey import survey
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Indices, Mask, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.layout import ALL, Region
from jonesinterp.model.solutions import Solutions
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
    return np.asarray(real.all(0, keepdims=True) if kind is Kind.FULL else real)


def _reference_station(solutions: Solutions, workspace: Workspace) -> int | None:
    """Find the station that has zero phase in most slots, if there is one."""

    def count(block: Region) -> Indices:
        values, weights = solutions.read(*block)
        pinned = at_zero_phase(values, solutions.kind).sum((0, 2, 3))
        return np.append(pinned, np.count_nonzero(weights.any(1)))

    blocks = solutions.layout.blocks()
    counts = np.sum(workspace.run(count, blocks[:: len(blocks) // 16 + 1]), axis=0)
    return int(counts[:-1].argmax()) if 2 * counts[:-1].max() > counts[-1] else None


def _frame_steps(frames: Gains, alive: Mask, x: Coordinates) -> float:
    """Return the mean squared step along (element, sample, line) of unit-norm frames, less the
    steady turn that a common delay or rate gives."""
    pairs = alive[:, 1:] & alive[:, :-1] & (np.diff(x) <= LONG_STEP * typical_step(x))[:, None]
    if not pairs.any():
        return 0.0
    overlap = (frames[:, :-1].conj() * frames[:, 1:] * pairs).reshape(len(pairs), -1).sum(1)
    return float(max(2 - 2 * np.abs(overlap).sum() / pairs.sum(), 0))


@dataclass(frozen=True)
class Framed:
    """Solutions J, and the frames U that make J U continuous."""

    solutions: Solutions
    gauge: Cube | None  # None if the kind has no frames
    reference: int | None = None  # the station that the input is referenced to
    scramble: float = 0  # how far the input's frame turns between neighbours: 0 to 1.4 for random
    steady: bool = True

    @classmethod
    def of(cls, solutions: Solutions, workspace: Workspace) -> Self:
        if solutions.kind is Kind.UNALIGNED:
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
        reference = _reference_station(solutions, workspace)
        steady = calm or reference is not None or solutions.layout.fixed_frame
        return cls(solutions, gauge, reference, float(np.sqrt(max(steps))), steady)

    def read(self, times: slice, freqs: slice, stations: slice = ALL) -> tuple[Gains, Weights]:
        """Like `Solutions.read`, in the continuous frame."""
        values, weights = self.solutions.read(times, freqs, stations)
        if self.gauge is None:
            return values, weights
        frames = self.gauge[ALL, ALL, times, freqs]
        return algebra.product(values, frames, self.solutions.kind), weights
