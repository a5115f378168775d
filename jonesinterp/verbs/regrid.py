"""`regrid`: interpolate to another grid, on the quotient manifold."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

from numpy.typing import ArrayLike

from jonesinterp.estimation.estimate import estimate
from jonesinterp.estimation.interface import Request
from jonesinterp.estimation.padding import padded_axis, padded_cube
from jonesinterp.estimation.resample import Method, Resampling, interpolate_everywhere
from jonesinterp.estimation.stepped_grid import stepped_grid
from jonesinterp.estimation.widths import AUTOMATIC
from jonesinterp.frames.framed import Framed
from jonesinterp.frames.output import resolve_frame, to_output_frame
from jonesinterp.model.errors import SettingError
from jonesinterp.model.grids import Grid, Target
from jonesinterp.model.layout import Layout
from jonesinterp.model.lengths import OFF, WHOLE, Length, parse_length
from jonesinterp.model.limits import ascending_axis, check_size
from jonesinterp.model.matching import match_grid
from jonesinterp.model.placeholders import without_singular
from jonesinterp.model.sampling import sampling_steps
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.fitting import check_max_error, error_warning
from jonesinterp.verbs.settings import GapSettings, Result, Transformation, check_choice


@dataclass(frozen=True, kw_only=True)
class RegridResult(Result):
    unpredictable: int  # cells that are flagged for their expected error


def _padded(
    framed: Framed, target: Target, steps: tuple[float, float], workspace: Workspace
) -> Framed:
    """Add the targets that only the model can reach, as flagged cells."""
    solutions = framed.solutions
    old = solutions.layout
    times = padded_axis(old.times, target.times, steps[0])
    new = replace(old, times=times, freqs=padded_axis(old.freqs, target.freqs, steps[1]))
    if new.plane == old.plane:
        return framed
    pad = partial(padded_cube, old=old, new=new, workspace=workspace)
    padded = Solutions(new, pad(solutions.values), pad(solutions.weights), solutions.name)
    return replace(
        framed, solutions=padded, gauge=None if framed.gauge is None else pad(framed.gauge)
    )


@dataclass(frozen=True, kw_only=True)
class RegridSettings(GapSettings, Transformation[RegridResult]):
    """Move to new steps, to the grid of a file, or to ascending `times` (s) and `freqs` (Hz).

    Cells out of the gaps' reach are flagged.
    """

    changes_grid = True
    times: ArrayLike | None = None
    freqs: ArrayLike | None = None
    time_step: str = "0"
    freq_step: str = "0"
    like: str | os.PathLike[str] | None = None
    method: Method = "cubic"
    smooth: bool = False
    errors: bool = False
    max_error: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check("time_step", parse_length, "time")
        self.check("freq_step", parse_length, "freq")
        self.check("method", check_choice, Method)
        self.check("max_error", check_max_error)
        ways = [self.like is not None, self.steps != (OFF, OFF)]
        if sum(ways) + (self.times is not None or self.freqs is not None) > 1:
            raise SettingError("give the new grid in one way: either by its steps, or with --like")
        if WHOLE in self.steps:
            raise SettingError("a step must be finite; to merge a whole axis, use 'average'")

    @property
    def steps(self) -> tuple[Length, Length]:
        return parse_length(self.time_step, "time"), parse_length(self.freq_step, "freq")

    @property
    def wants_variance(self) -> bool:
        return self.errors

    def with_variance(self) -> Self:
        return replace(self, errors=True)

    @property
    def grid_file(self) -> str | os.PathLike[str] | None:
        return self.like

    def target(self, layout: Layout, layouts: Sequence[Layout], grids: Sequence[Grid]) -> Target:
        if grids:
            return match_grid(layout, layouts, grids)
        times, freqs = stepped_grid(layout, *self.steps, self.gaps)
        return Target(
            times if self.times is None else ascending_axis("time", self.times),
            freqs if self.freqs is None else ascending_axis("frequency", self.freqs),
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
        reach = self.gaps.on(sampling_steps(solutions))
        request = Request(
            widths=AUTOMATIC,
            reach=reach,
            max_error=math.inf,  # that is judged on the new grid
            outliers=True,
            steps=True,
            flag_outliers=False,
            only_fill=not self.smooth,
            variances=True,
        )
        padded = _padded(framed, target, reach.steps, workspace)
        resampling = Resampling(
            source=solutions.layout,
            reach=reach,
            method=self.method,
            smooth=self.smooth,
            max_error=self.max_error,
            variances=self.errors,
        )
        moved, lost = resampling(
            padded, estimate(padded, request, workspace).mean, target, workspace
        )
        frame = to_output_frame(moved, framed, frame, interpolate_everywhere, workspace)
        return moved, RegridResult(
            frame=frame, unpredictable=lost, warnings=singular + error_warning(lost, self.max_error)
        )
