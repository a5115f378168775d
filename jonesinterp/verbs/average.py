"""`average`: the paper's mean over bins of time, frequency and direction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from jonesinterp.averaging.bins import binned_axes
from jonesinterp.averaging.flux import flux_scales
from jonesinterp.averaging.grouped import grouped_mean
from jonesinterp.averaging.screening import Screening
from jonesinterp.frames.framed import Framed
from jonesinterp.frames.names import CONTINUOUS_POLARISATION, mixture_in
from jonesinterp.frames.output import change_frame, in_one_mixture, keep_reference, resolve_frame
from jonesinterp.geometry.means import Iteration
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import Layout
from jonesinterp.model.placeholders import without_singular
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.user_input.lengths import OFF, Length, parse_length
from jonesinterp.verbs.shared.settings import Result, Transformation, check_choice, check_positive

AverageMethod = Literal["mean", "robust", "tangent"]

SCREENINGS = {"mean": Screening.WATCH, "robust": Screening.REJECT, "tangent": Screening.NONE}
MET_OUTLIERS = "the mean includes outliers; --method robust gives them no say."


@dataclass(frozen=True, kw_only=True)
class AverageResult(Result):
    iterations: int
    unconverged: int
    outliers: int | None = None  # the solutions that the robust mean left out


@dataclass(frozen=True, kw_only=True)
class AverageSettings(Transformation[AverageResult]):
    """Average over bins such as '5min', '4chans' or 'all', with Algorithm I.

    With `over_directions`, it merges a list of solutions that share a grid.
    """

    changes_grid = True
    time: str = "0"
    freq: str = "0"
    over_directions: bool = False
    method: AverageMethod = "mean"
    rho: float = Iteration.rho
    tolerance: float = Iteration.tolerance
    max_iterations: int = Iteration.max_iterations

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check("time", parse_length, "time")
        self.check("freq", parse_length, "freq")
        self.check("method", check_choice, AverageMethod)
        for name in "rho", "tolerance", "max_iterations":
            self.check(name, check_positive)

    @property
    def lengths(self) -> tuple[Length, Length]:
        return parse_length(self.time, "time"), parse_length(self.freq, "freq")

    @property
    def merges_directions(self) -> bool:
        return self.over_directions

    def lacks_slots(self, layout: Layout) -> bool:
        return self.lengths[0] != OFF and len(layout.times) == 1

    def target(self, layout: Layout) -> Target:
        in_time, in_freq = binned_axes(layout, *self.lengths)
        return Target(in_time.centres, in_freq.centres)

    def run(
        self, members: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, AverageResult]:
        screened = [without_singular(member, workspace, "count as flagged") for member in members]
        members = [sound for sound, _ in screened]
        singular = tuple(warning for _, warnings in screened for warning in warnings)
        framed = Framed.of_sample(members[0], workspace)
        frame = resolve_frame(self.frame, framed)
        if mixture := mixture_in(frame):  # a mean keeps a frame only if its members share it
            members = in_one_mixture(members, mixture, workspace)
        mean, convergence = grouped_mean(
            members,
            flux_scales(members, workspace),
            binned_axes(members[0].layout, *self.lengths),
            Iteration(self.method == "tangent", self.rho, self.tolerance, self.max_iterations),
            workspace,
            SCREENINGS[self.method],
        )
        if frame in ("input", CONTINUOUS_POLARISATION):
            keep_reference(mean, framed, workspace)
        if frame != mixture:
            mean, frame = change_frame(mean, frame, workspace)
        if members[1:]:
            mean = replace(mean, layout=replace(mean.layout, direction=None))
        robust = self.method == "robust"
        return mean, AverageResult(
            frame=frame,
            warnings=singular + ((MET_OUTLIERS,) if convergence.outliers and not robust else ()),
            iterations=convergence.iterations,
            unconverged=convergence.unconverged,
            outliers=convergence.outliers if robust else None,
        )
