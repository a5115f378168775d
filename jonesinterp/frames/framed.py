"""Pair solutions with their continuous frame, and with what that shows of the input's frame.

The gauge U makes J U continuous, so it undoes whatever the solver's frame did. If U is smooth, the
input's frame was steady, and is worth keeping in the output.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Self

import numpy as np

from jonesinterp.frames.continuous import continuous_gauge
from jonesinterp.frames.factorisation import frame_phase
from jonesinterp.frames.reference import find_reference
from jonesinterp.frames.refine import refined_gauge
from jonesinterp.frames.steadiness import has_steady_phase, has_steady_polarisation, is_arbitrary
from jonesinterp.frames.survey import Survey, count_solutions, sample_of, take_survey
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Mask, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.layout import ALL, Layout
from jonesinterp.model.solutions import Solutions, cropped
from jonesinterp.parameters.unit_diagonal import has_unit_diagonal
from jonesinterp.runtime.storage import Cube
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.phases import LONG_STEP
from jonesinterp.series.quantiles import median

# A steady frame moves no more than the stations do. Its mean squared step may be STEP_RATIO times
# the median station's, plus STEP_ALLOWANCE, but never above LARGEST_STEP. These are choices.
STEP_RATIO = 1.5  # a margin, which is also needed since a mean square is compared with a median
STEP_ALLOWANCE = 0.003  # a step of 3 degrees, for solutions that have almost no noise
LARGEST_STEP = 0.5  # a quarter of a random frame's, for solutions that are mostly noise


@dataclass(frozen=True)
class Steadiness:
    """What is steady in an input's frame, and so worth keeping. By default, all of it."""

    polarisation: bool = True  # whether its polarisation part is
    # The polarisations whose mean phase is steady: ALL, or one. None if no phase is.
    phase: slice | None = field(default_factory=lambda: ALL)


def _mean_squared_step(frames: Gains, occupied: Mask, x: Coordinates) -> float:
    """Return the mean squared step of frames, less the steady turn of a common delay or rate.

    frames: (element, sample, line), of unit norm. occupied: (group, sample, line). x: (sample).
    For one group with n pairs of occupied neighbours, not counting those across gaps, it is

        min_a mean ||U_(k+1) - exp(i a) U_k||^2 = 2 - 2 |sum tr(U_k^H U_(k+1))| / n.

    Each group has a separate turn a. The result is 0 without pairs, and near 2 for random frames.
    """
    is_short = np.diff(x) <= LONG_STEP * typical_step(x)
    pairs = occupied[:, 1:] & occupied[:, :-1] & is_short[:, None]
    if not pairs.any():
        return 0.0
    by_group = (frames[:, :-1].conj() * frames[:, 1:] * pairs).reshape(len(pairs), -1).sum(1)
    return float(max(2 - 2 * np.abs(by_group).sum() / pairs.sum(), 0))


def _sampled_gauge(solutions: Solutions, gauge: Cube, survey: Survey) -> tuple[Gains, Mask]:
    """Return the frames (element, time, frequency) of the sample, and mark those that have data."""
    slots, channels = survey.sample
    frames = algebra.normalise(gauge[ALL, ALL, slots, channels][:, 0], solutions.kind)
    return frames, solutions.read(slots, channels)[1].max(1) > 0


def _gauge_steps(solutions: Solutions, gauge: Cube, survey: Survey) -> tuple[float, float]:
    """Return the gauge's `_mean_squared_step` along time and along frequency, on the sample."""
    frames, occupied = _sampled_gauge(solutions, gauge, survey)
    slots, channels = survey.sample
    times, freqs = solutions.times[slots], solutions.freqs[channels]
    return (
        _mean_squared_step(frames, occupied, times),
        _mean_squared_step(frames.swapaxes(1, 2), occupied.swapaxes(1, 2), freqs),
    )


def _moves_like_the_stations(steps: tuple[float, float], survey: Survey) -> bool:
    """Tell whether a gauge's mean squared steps are within those of a steady frame on both axes."""
    return all(
        step <= min(LARGEST_STEP, STEP_RATIO * median(mismatch) + STEP_ALLOWANCE)
        for step, mismatch in zip(steps, survey.mismatch, strict=True)
    )


def _station_roughness(survey: Survey, layout: Layout) -> float:
    """Return the median station's relative step along the smoother axis, or 0 for a single cell."""
    squared_steps = [
        median(mismatch)
        for mismatch, length in zip(survey.mismatch, layout.plane, strict=True)
        if length > 1
    ]
    return float(min(squared_steps, default=0) ** 0.5)


def judge_components(
    solutions: Solutions, gauge: Cube, survey: Survey, pinned: slice
) -> Steadiness:
    """Judge the polarisation part and the common phase of the input's frame separately.

    This is for a frame that is not steady as a whole. pinned: the polarisation in which alone the
    input has a reference antenna, whose phase is then steady by construction; or else ALL.
    """
    kind = solutions.kind
    if kind is Kind.SCALAR:  # the phase is the whole frame
        return Steadiness(polarisation=False, phase=None)
    slots, channels = survey.sample
    axes = solutions.times[slots], solutions.freqs[channels]
    values, weights = solutions.read(slots, channels)
    polarisation = has_steady_polarisation(values[:, survey.linking_stations], axes, kind)
    if pinned != ALL:
        return Steadiness(polarisation, pinned)

    frames = gauge[ALL, ALL, slots, channels][:, 0] * weights.any(1)
    candidates = [ALL]
    if kind is Kind.DIAGONAL and not polarisation:  # one polarisation may be steady by itself
        candidates += [slice(0, 1), slice(1, 2)]
    for polarisations in candidates:
        phasors = frame_phase(frames, kind, polarisations)[0]
        multiple = 2 if polarisations == ALL else 1  # a determinant has twice the mean phase
        if has_steady_phase(phasors, multiple, axes, survey.mismatch):
            return Steadiness(polarisation, polarisations)
    return Steadiness(polarisation, None)


@dataclass(frozen=True)
class Framed:
    """Solutions J, the gauge U that makes J U continuous, and a verdict on the input's frame."""

    solutions: Solutions
    # (element, 1, time, frequency). None if the solutions have no frames, or none were sought.
    gauge: Cube | None
    reference: int | None = None  # the station that the input is referenced to
    # The rms step of the input's frame between neighbours, along the worse axis: from 0 for a
    # steady frame to sqrt(2) for a random one.
    scramble: float = 0
    steady: bool = True  # whether the input's frame is steady as a whole
    pinned: slice = field(default_factory=lambda: ALL)  # the reference's polarisations at phase 0
    # Returns `steadiness`. It is called on demand, since only some output frames need that work.
    judge_steadiness: Callable[[], Steadiness] = Steadiness
    # The median station's relative step between neighbours, along the smoother axis.
    roughness: float = 0

    @property
    def steadiness(self) -> Steadiness:
        """What is worth keeping of the input's frame."""
        return self.judge_steadiness()

    @classmethod
    def of(cls, solutions: Solutions, workspace: Workspace) -> Self:
        """Find the continuous frame of solutions, and judge the frame that they came in.

        That is steady if it moves no more than the stations do, if it is that of a reference
        antenna in all polarisations, or if other solutions rely on it. A parameter's is steady
        unless it is shown to be arbitrary.
        """
        if solutions.kind is Kind.UNALIGNED or has_unit_diagonal(solutions):
            return cls(solutions, None)
        survey = take_survey(solutions, workspace)
        chained = continuous_gauge(solutions, survey, workspace)
        gauge = refined_gauge(solutions, chained, survey, workspace)

        steps = _gauge_steps(solutions, gauge, survey)
        reference, pinned = find_reference(solutions, workspace)
        steady = (
            _moves_like_the_stations(steps, survey)
            or (reference is not None and pinned == ALL)
            or solutions.layout.fixed_frame
        )
        if not steady and solutions.layout.common_part_may_be_real:
            steady = not is_arbitrary(*_sampled_gauge(solutions, gauge, survey))
        judge = cache(partial(judge_components, solutions, gauge, survey, pinned))
        return cls(
            solutions,
            gauge,
            reference=reference,
            scramble=float(np.sqrt(max(steps))),
            steady=steady,
            pinned=pinned,
            judge_steadiness=Steadiness if steady else judge,
            roughness=_station_roughness(survey, solutions.layout),
        )

    @classmethod
    def of_sample(cls, solutions: Solutions, workspace: Workspace) -> Self:
        """Judge the input's frame as `of` does, but find no gauge for the whole plane.

        Only one well-filled block is framed, since `of` measures steadiness on that block too.
        """
        block = sample_of(solutions, count_solutions(solutions, workspace))
        sample = cropped(solutions, block, workspace)
        return replace(cls.of(sample, workspace), solutions=solutions, gauge=None)

    def read(self, times: slice, freqs: slice, stations: slice = ALL) -> tuple[Gains, Weights]:
        """Return a block of J U, (element, station, time, frequency), and its weights."""
        values, weights = self.solutions.read(times, freqs, stations)
        if self.gauge is None:
            return values, weights
        frames = self.gauge[ALL, ALL, times, freqs]
        return algebra.product(values, frames, self.solutions.kind), weights


def with_reference(solutions: Solutions, workspace: Workspace) -> Framed:
    """Return solutions with their reference antenna, if they have one, but without a gauge."""
    reference, pinned = find_reference(solutions, workspace)
    return Framed(solutions, None, reference, pinned=pinned)


def steadiness_of(solutions: Solutions, workspace: Workspace) -> Steadiness:
    """Return what is worth keeping of the solutions' frame, with as little work as possible.

    With a reference antenna in all polarisations that is everything, and no frames are sought.
    """
    reference, pinned = find_reference(solutions, workspace)
    if reference is not None and pinned == ALL:
        return Steadiness()
    return Framed.of_sample(solutions, workspace).steadiness
