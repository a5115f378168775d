"""`regrid` moves solutions to other times, frequencies or directions, whatever their frames.

Each direction is put into the continuous frame. The statistical model predicts the new cells that
lie in gaps or past the ends, and `jonesinterp.resampling` interpolates the rest. New directions are
predicted last, from all solved directions on the new grid.
"""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from jonesinterp.directions.new_directions import predict_directions
from jonesinterp.estimation.estimate import estimate
from jonesinterp.estimation.gaps import GapRule, MaxGaps
from jonesinterp.estimation.interface import InSinglePrecision, Request
from jonesinterp.estimation.widths import AUTOMATIC
from jonesinterp.frames.framed import Framed
from jonesinterp.frames.output import resolve_frame, to_output_frame
from jonesinterp.model.errors import SettingError
from jonesinterp.model.grids import Grid, Target
from jonesinterp.model.layout import Layout
from jonesinterp.model.limits import ascending_axis, check_size
from jonesinterp.model.placeholders import without_singular
from jonesinterp.model.sampling import sampling_steps
from jonesinterp.model.solutions import Solutions
from jonesinterp.model.stations import roster_warnings
from jonesinterp.resampling import serving
from jonesinterp.resampling.matching import match_grids
from jonesinterp.resampling.padding import padded_axis, padded_cube
from jonesinterp.resampling.plane_move import Method
from jonesinterp.resampling.resample import Resampling
from jonesinterp.resampling.stepped_grid import stepped_grid, stepped_plane
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.user_input.lengths import OFF, WHOLE, Length, parse_length
from jonesinterp.verbs.shared.capabilities import (
    ChangesGrid,
    FollowsFile,
    NeedsSlots,
    WorksAcrossDirections,
)
from jonesinterp.verbs.shared.error_bars import ErrorSettings
from jonesinterp.verbs.shared.gaps import GapSettings
from jonesinterp.verbs.shared.representations import run_on_gains
from jonesinterp.verbs.shared.settings import FITTING_PRECISION, Outcome, Result, check_choice

# A direction with more cells than this is read in single precision. The limit is a choice: above
# it, halving the memory counts for more than a rounding of 1e-7.
LARGE_DIRECTION = 2**19
# The model is fitted in single precision if neighbouring cells differ by more than this share of
# the gain. That is 1e4 times the rounding, so nothing is lost.
ROUGH_ENOUGH_FOR_SINGLE = 1e-3

ONE_DIRECTION_WARNING = "the input has one direction, which all new ones repeat."


@dataclass(frozen=True, kw_only=True)
class RegridResult(Result):
    """How much of the new grid could not be predicted well enough."""

    unpredictable: int  # cells that are flagged for their expected error


def _padded(framed: Framed, target: Target, gap_rule: GapRule, workspace: Workspace) -> Framed:
    """Add the target's slots and channels that lie in gaps or past the ends, as flagged cells.

    Interpolation cannot reach those, but the model predicts them as it does any flagged cell.
    """
    solutions = framed.solutions
    old = solutions.layout
    new = old.on_grid(
        padded_axis(old.times, target.times, gap_rule, 0),
        padded_axis(old.freqs, target.freqs, gap_rule, 1),
    )
    if new.plane == old.plane:
        return framed
    pad = partial(padded_cube, old=old, new=new, workspace=workspace)
    padded = Solutions(new, pad(solutions.values), pad(solutions.weights), solutions.name)
    gauge = None if framed.gauge is None else pad(framed.gauge)
    return replace(framed, solutions=padded, gauge=gauge)


@dataclass(frozen=True, kw_only=True)
class RegridSettings(
    GapSettings,
    ErrorSettings[RegridResult],
    ChangesGrid,
    FollowsFile,
    NeedsSlots,
    WorksAcrossDirections[RegridResult],
):
    """Move to new steps, to the grid of a file, or to ascending `times` (s) and `freqs` (Hz).

    Cells out of the gaps' reach are flagged. Unless `max_time_gap` is given it is 10 slots, and
    with `like` all times between two scans are served too. With `directions`, a list of solved
    directions becomes a list of that file's.
    """

    max_time_gap: str | None = None
    times: ArrayLike | None = None
    freqs: ArrayLike | None = None
    time_step: str = "0"
    freq_step: str = "0"
    like: str | os.PathLike[str] | None = None
    directions: str | os.PathLike[str] | None = None
    method: Method = "cubic"
    smooth: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check("time_step", parse_length, "time")
        self.check("freq_step", parse_length, "freq")
        self.check("method", check_choice, Method)
        has_arrays = self.times is not None or self.freqs is not None
        if sum([self.like is not None, self.has_steps, has_arrays]) > 1:
            raise SettingError("give the new grid in one way: either by its steps, or with --like")
        if WHOLE in self.steps:
            raise SettingError("a step must be finite; to merge a whole axis, use 'average'")

    @property
    def steps(self) -> tuple[Length, Length]:
        """The new steps in time and in frequency; `OFF` leaves an axis as it is."""
        return parse_length(self.time_step, "time"), parse_length(self.freq_step, "freq")

    @property
    def has_steps(self) -> bool:
        """Whether a new step is asked for along either axis."""
        return self.steps != (OFF, OFF)

    @property
    def gaps(self) -> MaxGaps:
        """The gaps to bridge. With `like` and no `max_time_gap`, all between two scans count."""
        between_scans = self.like is not None and self.max_time_gap is None
        return replace(super().gaps, between_scans=between_scans)

    @property
    def grid_file(self) -> str | os.PathLike[str] | None:
        """The file that `like` names."""
        return self.like

    @property
    def directions_file(self) -> str | os.PathLike[str] | None:
        """The file that `directions` names."""
        return self.directions

    def precision(self, layout: Layout) -> DTypeLike:
        """Return single precision for a large direction, and otherwise double."""
        cells = math.prod(layout.shape(1))
        return FITTING_PRECISION if cells > LARGE_DIRECTION else np.complex128

    def lacks_slots(self, layout: Layout) -> bool:
        """Tell whether a time step is asked for, though another field lies between all slots."""
        time_step, _ = self.steps
        return time_step != OFF and bool(layout.interrupted[:-1].all())

    def least_plane(self, layout: Layout) -> tuple[float, float]:
        """Count the slots and channels that the steps would give. Without steps, give no bounds."""
        return stepped_plane(layout, *self.steps, self.gaps) if self.has_steps else (0, 0)

    def target(self, layout: Layout) -> Target:
        """Return the grid of the new steps, or of `times` and `freqs`. Other axes stay."""
        times, freqs = stepped_grid(layout, *self.steps, self.gaps)
        return Target(
            times if self.times is None else ascending_axis("time", self.times),
            freqs if self.freqs is None else ascending_axis("frequency", self.freqs),
        )

    def targets_on(
        self, grids: Sequence[Grid], layouts: Sequence[Layout], selected: Sequence[int]
    ) -> dict[int, Target]:
        """Share out the times and frequencies of the `like` file among the selected sets."""
        return match_grids(layouts, selected, grids)

    def why_unchanged(self, results: Sequence[Result], *, has_flags: bool) -> str | None:
        return "the new grid is the old one."

    def apply(
        self, inputs: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, RegridResult]:
        """Move one direction to the target's grid, and add any stations of the `like` file."""
        (original,) = inputs
        gap_rule = self.gaps.on(original.layout.steps)
        scans = serving.scans_only(original, gap_rule, workspace)
        moved, result = run_on_gains(
            self._move_gains,
            [scans],
            target,
            workspace,
            frame=self.output_frame,
            mark_outliers=self.smooth,
        )
        roster = target.like.roster if target.like else None
        warnings = (
            *result.warnings,
            *self.unpredictable_warning(result.unpredictable, original.kind),
            *serving.unserved_warnings(moved, scans, gap_rule),
            *roster_warnings(original.layout, roster),
        )
        return serving.with_missing_stations(moved, roster, workspace), replace(
            result, warnings=warnings
        )

    def across_directions(
        self, outcomes: Sequence[Outcome[RegridResult]], target: Target, workspace: Workspace
    ) -> Sequence[Outcome[RegridResult]]:
        """Predict the target's new directions, if it has any, from the regridded solved ones.

        Each new direction takes over the input and the result of the nearest solved one.
        """
        if not target.directions:
            return outcomes
        solved = [outcome.output for outcome in outcomes]
        inputs = [outcome.inputs[0] for outcome in outcomes]
        predictions = predict_directions(
            solved, inputs, target.directions, self.frame, self.max_error, workspace
        )
        new_outcomes = []
        for direction, prediction in zip(target.directions, predictions, strict=True):
            solutions, nearest_index, flagged = prediction
            nearest = outcomes[nearest_index]
            warnings = nearest.result.warnings
            if len(outcomes) == 1:
                warnings += (ONE_DIRECTION_WARNING,)
            result = replace(
                nearest.result,
                unpredictable=nearest.result.unpredictable + flagged,
                warnings=warnings + self.unpredictable_warning(flagged, solutions.kind),
            )
            named = replace(solutions, name=f"{solutions.layout.factor} {direction.name}")
            new_outcomes.append(Outcome(nearest.inputs, named, result))
        return new_outcomes

    def _move_gains(
        self, inputs: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, RegridResult]:
        solutions, singular_warnings = without_singular(inputs[0], workspace, "count as flagged")
        check_size(
            stations=len(solutions.stations), slots=len(target.times), channels=len(target.freqs)
        )
        framed = Framed.of(solutions, workspace)
        frame = resolve_frame(self.frame, framed)
        gap_rule = self.gaps.on(sampling_steps(solutions), solutions.times)
        between_fields = serving.times_between_fields(solutions, target, gap_rule)
        gap_rule = replace(gap_rule, between_fields=between_fields)

        padded = _padded(framed, target, gap_rule, workspace)
        is_rough = framed.roughness > ROUGH_ENOUGH_FOR_SINGLE
        observed = InSinglePrecision(padded) if is_rough else padded
        request = Request(
            widths=AUTOMATIC,
            gap_rule=gap_rule,
            max_error=math.inf,  # the limit is applied on the new grid
            outliers=True,
            steps=True,
            flag_outliers=False,
            only_fill=not self.smooth,
            variances=True,
            influence=False,
        )
        posterior = estimate(observed, request, workspace)
        with_noise = {row.station for row in posterior.findings.by_station if row.noise is not None}
        resample = Resampling(
            source=solutions.layout,
            gap_rule=gap_rule,
            method=self.method,
            smooth=self.smooth,
            max_error=self.max_error / solutions.layout.magnification,
            variances=self.errors,
            has_known_noise=np.array([name in with_noise for name in solutions.stations]),
        )
        moved, flagged = resample(padded, posterior.mean, target, workspace)
        del posterior  # frees its cubes before the frame is changed
        frame = to_output_frame(moved, framed, frame, workspace)
        return moved, RegridResult(frame=frame, unpredictable=flagged, warnings=singular_warnings)
