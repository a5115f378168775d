"""`regrid`: interpolate to another grid, on the quotient manifold."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from jonesinterp.directions.across_directions import towards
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
from jonesinterp.model.solutions import Solutions, flagged_shares
from jonesinterp.model.stations import roster_warnings
from jonesinterp.parameters.representation import ParameterRepairs
from jonesinterp.resampling import serving
from jonesinterp.resampling.matching import match_grids
from jonesinterp.resampling.padding import padded_axis, padded_cube
from jonesinterp.resampling.plane_move import Method
from jonesinterp.resampling.resample import Resampling
from jonesinterp.resampling.stepped_grid import stepped_grid, stepped_plane
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.user_input.lengths import OFF, WHOLE, Length, parse_length
from jonesinterp.verbs.shared.error_bars import ErrorSettings
from jonesinterp.verbs.shared.settings import (
    FITTING_PRECISION,
    Done,
    GapSettings,
    Result,
    check_choice,
)

LARGE = 2**19  # solutions of a direction, whose size then counts for more than their rounding
ROUGH = 1e-3  # neighbours that differ by this much lose nothing in single precision


@dataclass(frozen=True, kw_only=True)
class RegridResult(Result):
    unpredictable: int  # cells that are flagged for their expected error


def _padded(framed: Framed, target: Target, reach: GapRule, workspace: Workspace) -> Framed:
    """Add the targets that only the model can reach, as flagged cells."""
    solutions = framed.solutions
    old = solutions.layout
    times = padded_axis(old.times, target.times, reach, 0)
    new = replace(old, times=times, freqs=padded_axis(old.freqs, target.freqs, reach, 1))
    if new.plane == old.plane:
        return framed
    pad = partial(padded_cube, old=old, new=new, workspace=workspace)
    padded = Solutions(new, pad(solutions.values), pad(solutions.weights), solutions.name)
    return replace(
        framed, solutions=padded, gauge=None if framed.gauge is None else pad(framed.gauge)
    )


@dataclass(frozen=True, kw_only=True)
class RegridSettings(GapSettings, ErrorSettings[RegridResult]):
    """Move to new steps, to the grid of a file, or to ascending `times` (s) and `freqs` (Hz).

    Cells out of the gaps' reach are flagged. Unless `max_time_gap` is given it is 10 slots, and
    with `like` all times between two scans are served too. With `directions`, a list of solved
    directions becomes a list of that file's.
    """

    changes_grid = True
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
        ways = [self.like is not None, self.steps != (OFF, OFF)]
        if sum(ways) + (self.times is not None or self.freqs is not None) > 1:
            raise SettingError("give the new grid in one way: either by its steps, or with --like")
        if WHOLE in self.steps:
            raise SettingError("a step must be finite; to merge a whole axis, use 'average'")

    @property
    def steps(self) -> tuple[Length, Length]:
        return parse_length(self.time_step, "time"), parse_length(self.freq_step, "freq")

    @property
    def grid_file(self) -> str | os.PathLike[str] | None:
        return self.like

    @property
    def directions_file(self) -> str | os.PathLike[str] | None:
        return self.directions

    def across_directions(
        self, done: Sequence[Done[RegridResult]], target: Target, workspace: Workspace
    ) -> Sequence[Done[RegridResult]]:
        if not target.directions:
            return done
        members = [own.solutions for own in done]
        found = towards(members, target.directions, self.frame, self.max_error, workspace)
        alone = ("the input has one direction, which all new ones repeat.",) * (len(done) == 1)
        return [
            Done(
                done[nearest].members,
                replace(new, name=f"{new.layout.factor} {direction.name}"),
                replace(
                    old,
                    unpredictable=old.unpredictable + lost,
                    warnings=old.warnings + alone + self.unpredictable_warning(lost),
                ),
            )
            for direction, (new, nearest, lost) in zip(target.directions, found, strict=True)
            for old in [done[nearest].figures]
        ]

    @property
    def gaps(self) -> MaxGaps:
        between_scans = self.like is not None and self.max_time_gap is None
        return replace(super().gaps, between_scans=between_scans)

    @property
    def repairs(self) -> ParameterRepairs:
        return replace(super().repairs, outliers=self.smooth)

    def precision(self, layout: Layout) -> DTypeLike:
        return FITTING_PRECISION if math.prod(layout.shape(1)) > LARGE else np.complex128

    def lacks_slots(self, layout: Layout) -> bool:
        return self.steps[0] != OFF and bool(layout.interrupted[:-1].all())

    def least_plane(self, layout: Layout) -> tuple[float, float]:
        return (0, 0) if self.steps == (OFF, OFF) else stepped_plane(layout, *self.steps, self.gaps)

    def targets(
        self, layouts: Sequence[Layout], selected: Sequence[int], grids: Sequence[Grid]
    ) -> dict[int, Target]:
        if grids:
            return match_grids(layouts, selected, grids)
        return super().targets(layouts, selected, grids)

    def target(self, layout: Layout) -> Target:
        times, freqs = stepped_grid(layout, *self.steps, self.gaps)
        return Target(
            times if self.times is None else ascending_axis("time", self.times),
            freqs if self.freqs is None else ascending_axis("frequency", self.freqs),
        )

    def apply(
        self, members: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, RegridResult]:
        (given,) = members
        reach = self.gaps.on(given.layout.steps)
        source = serving.scans_only(given, reach, workspace)
        moved, result = self.run_in_form([source], target, workspace)
        if (between := serving.between_fields(moved, source.times, target, reach)).any():
            further = replace(self, extrapolate=True, max_time_gap=self.max_time_gap or "all")
            extended = further.run_in_form([source], target, workspace)[0]
            alive = flagged_shares(source, workspace) < 1
            lost = serving.take_slots(moved, extended, between, alive)
            result = replace(result, unpredictable=result.unpredictable + lost)
        roster = target.like.roster if target.like else None
        warnings = self.unpredictable_warning(result.unpredictable)
        warnings += serving.unserved_warnings(moved, source, reach)
        warnings += roster_warnings(given.layout, roster)
        return (
            serving.with_stations(moved, roster, workspace),
            replace(result, warnings=result.warnings + warnings),
        )

    def run(
        self, members: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, RegridResult]:
        solutions, singular = without_singular(members[0], workspace, "count as flagged")
        check_size(
            stations=len(solutions.stations), slots=len(target.times), channels=len(target.freqs)
        )
        framed = Framed.of(solutions, workspace)
        frame = resolve_frame(self.frame, framed)
        reach = self.gaps.on(sampling_steps(solutions), solutions.times)
        request = Request(
            widths=AUTOMATIC,
            reach=reach,
            max_error=math.inf,  # that is judged on the new grid
            outliers=True,
            steps=True,
            flag_outliers=False,
            only_fill=not self.smooth,
            variances=True,
            influence=False,
        )
        padded = _padded(framed, target, reach, workspace)
        resampling = Resampling(
            source=solutions.layout,
            reach=reach,
            method=self.method,
            smooth=self.smooth,
            max_error=self.max_error / solutions.layout.magnification,
            variances=self.errors,
        )
        observed = InSinglePrecision(padded) if framed.roughness > ROUGH else padded
        moved, lost = resampling(
            padded, estimate(observed, request, workspace).mean, target, workspace
        )
        frame = to_output_frame(moved, framed, frame, workspace)
        return moved, RegridResult(frame=frame, unpredictable=lost, warnings=singular)
