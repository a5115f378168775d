"""`average` takes the paper's means over bins of time and frequency, and over directions.

The means themselves are in `jonesinterp.averaging`. This module chooses the bins and the method,
and looks after the frames before and after.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from jonesinterp.averaging.binned_means import mean_over_bins
from jonesinterp.averaging.bins import binned_axes
from jonesinterp.averaging.direction_scales import flux_scales
from jonesinterp.averaging.screening import Screening
from jonesinterp.frames.framed import Framed
from jonesinterp.frames.names import CONTINUOUS_POLARISATION, mixture_in
from jonesinterp.frames.output import (
    change_frame,
    in_one_mixed_frame,
    keep_reference,
    resolve_frame,
)
from jonesinterp.geometry.means import Iteration
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import Layout
from jonesinterp.model.placeholders import without_singular
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.user_input.lengths import OFF, Length, parse_length
from jonesinterp.verbs.shared.capabilities import ChangesGrid, MergesDirections, NeedsSlots
from jonesinterp.verbs.shared.representations import run_on_gains
from jonesinterp.verbs.shared.settings import Result, Transformation, check_choice, check_positive

# Algorithm I of the paper; the same without outliers; and its Algorithm II.
AverageMethod = Literal["mean", "robust", "tangent"]

# What each method does about outliers.
SCREENINGS = {"mean": Screening.WATCH, "robust": Screening.REJECT, "tangent": Screening.NONE}
OUTLIERS_WARNING = "the mean includes outliers; --method robust leaves them out."


@dataclass(frozen=True, kw_only=True)
class AverageResult(Result):
    """How the iterations of the means went."""

    iterations: int  # the most that any mean took
    unconverged: int  # the means that stopped at `max_iterations`
    outliers: int | None = None  # the solutions that the robust mean left out


@dataclass(frozen=True, kw_only=True)
class AverageSettings(Transformation[AverageResult], ChangesGrid, NeedsSlots, MergesDirections):
    """Average over bins such as '5min', '4chans' or 'all', with Algorithm I.

    With `over_directions`, it merges a list of solutions that share a grid.
    """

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
    def bin_lengths(self) -> tuple[Length, Length]:
        """The length of a bin in time and in frequency; `OFF` leaves an axis as it is."""
        return parse_length(self.time, "time"), parse_length(self.freq, "freq")

    @property
    def merges_directions(self) -> bool:
        """Whether the selected directions are members of the same means."""
        return self.over_directions

    def lacks_slots(self, layout: Layout) -> bool:
        """Tell whether a mean in time is asked of a single slot."""
        time_bin, _ = self.bin_lengths
        return time_bin != OFF and len(layout.times) == 1

    def least_plane(self, layout: Layout) -> tuple[float, float]:
        """Return no bounds. There are never more bins than samples, so they are safe to make."""
        return 0, 0

    def target(self, layout: Layout) -> Target:
        """Return the grid of the bins' centres."""
        time_bins, freq_bins = binned_axes(layout, *self.bin_lengths)
        return Target(time_bins.centres, freq_bins.centres)

    def why_unchanged(self, results: Sequence[Result], *, has_flags: bool) -> str | None:
        return "each bin holds just one solution."

    def apply(
        self, inputs: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, AverageResult]:
        """Return each bin's mean, over all the directions in `inputs`."""
        return run_on_gains(self._average_gains, inputs, target, workspace, frame=self.output_frame)

    def _average_gains(
        self, inputs: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, AverageResult]:
        directions = []
        warnings: tuple[str, ...] = ()
        for solutions in inputs:
            invertible, singular_warnings = without_singular(
                solutions, workspace, "count as flagged"
            )
            directions.append(invertible)
            warnings += singular_warnings

        framed = Framed.of_sample(directions[0], workspace)
        frame = resolve_frame(self.frame, framed)
        # A mean keeps a part of the input's frame only if all its members share that part.
        mixture = mixture_in(frame)
        if mixture:
            directions = in_one_mixed_frame(directions, mixture, workspace)

        mean, convergence = mean_over_bins(
            directions,
            flux_scales(directions, workspace),
            binned_axes(directions[0].layout, *self.bin_lengths),
            Iteration(self.method == "tangent", self.rho, self.tolerance, self.max_iterations),
            workspace,
            SCREENINGS[self.method],
        )

        if frame in ("input", CONTINUOUS_POLARISATION):  # these keep the input's common phase
            keep_reference(mean, framed, workspace)
        if frame != mixture:
            mean, frame = change_frame(mean, frame, workspace)
        if len(directions) > 1:
            mean = replace(mean, layout=replace(mean.layout, direction=None))

        is_robust = self.method == "robust"
        if convergence.outliers and not is_robust:
            warnings += (OUTLIERS_WARNING,)
        return mean, AverageResult(
            frame=frame,
            warnings=warnings,
            iterations=convergence.iterations,
            unconverged=convergence.unconverged,
            outliers=convergence.outliers if is_robust else None,
        )
