"""`smooth` reduces the noise of solutions, on the same grid.

The method 'adaptive' returns the posterior mean of the statistical model in
`jonesinterp.estimation`, and on a file may then improve each direction from its neighbours. The
method 'mean' takes the paper's Algorithm I on a Gaussian window around each cell.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.averaging.window import window_mean
from jonesinterp.directions.borrowing import borrow_from_neighbours
from jonesinterp.estimation.findings import UNCHANGED
from jonesinterp.estimation.interface import Findings, LeftAlone, StationFigures
from jonesinterp.estimation.widths import AUTOMATIC
from jonesinterp.frames.framed import Framed
from jonesinterp.frames.names import mixture_in
from jonesinterp.frames.output import change_frame, resolve_frame, to_output_frame
from jonesinterp.geometry.arrays import Reals
from jonesinterp.model.errors import SettingError, some_of
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import Layout
from jonesinterp.model.placeholders import without_singular
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.user_input.lengths import parse_widths
from jonesinterp.verbs.fill import FillSettings
from jonesinterp.verbs.shared.capabilities import NeedsSlots, WorksAcrossDirections
from jonesinterp.verbs.shared.difference import Difference, measure_difference
from jonesinterp.verbs.shared.fitting import FitResult, FitSettings, dead_polarisations_in, fit
from jonesinterp.verbs.shared.representations import run_on_gains
from jonesinterp.verbs.shared.scope import confine
from jonesinterp.verbs.shared.settings import FITTING_PRECISION, Outcome, Result, check_choice

SmoothMethod = Literal["adaptive", "mean"]

# A station is said to have got worse if its error exceeds its input's noise by this factor. The
# margin is there because the error and the noise are each known only to about that factor.
HARMFUL_ERROR_RATIO = 1.25
# Why a station was not smoothed, as the end of a sentence.
CAUSES: dict[LeftAlone, str] = {
    "few samples": "there are too few solutions to measure the noise",
    "clean": "the gains vary by more than their noise from one solution to the next",
    "narrow widths": "the widths that you gave cover too few solutions",
    "phase": "the phase changes too much between slots to be followed",
    "no signal": "no steady phase shows above the noise",
}


@dataclass(frozen=True, kw_only=True)
class SmoothResult(FitResult):
    """The fit's figures, and those that only some runs of `smooth` have."""

    iterations: int | None = None  # the most that any mean of the method 'mean' took
    unconverged: int | None = None  # the means that did not converge
    borrowed: bool | None = None  # True if neighbouring directions improved the fit
    is_automatic: bool = field(default=True, metadata={"private": True})  # see `SmoothSettings`
    # (station): the relative squared error of the cells that had a solution. It is not reported,
    # and serves only to weigh this direction against its neighbours.
    solved_errors: Reals = field(default_factory=lambda: np.zeros(0), metadata={"private": True})


def _got_worse(station: StationFigures) -> bool:
    """Tell whether both a station's expected error and its change clearly exceed its noise."""
    if station.noise is None:
        return False
    limit = max(HARMFUL_ERROR_RATIO * station.noise, UNCHANGED)
    return min(station.error or 0, station.change or 0) > limit


def _error_of_mean(model_error: float | None, from_model: Difference) -> float | None:
    """Return sqrt(e^2 + d^2), for the model's error e and a mean's distance d from the model."""
    if model_error is None:
        return None
    return math.hypot(model_error, from_model.difference or 0)


@dataclass(frozen=True, kw_only=True)
class SmoothSettings(FitSettings[SmoothResult], NeedsSlots, WorksAcrossDirections[SmoothResult]):
    """Reduce the noise. With neither width both are automatic; naming one leaves the other off."""

    method: SmoothMethod = "adaptive"
    flag_outliers: bool = False
    fill: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check("method", check_choice, SmoothMethod)
        if self.method == "mean" and self.flag_outliers:
            raise SettingError("--method mean does not look for outliers, so it cannot flag them")
        if self.no_outliers and self.flag_outliers:
            raise SettingError("--no-outliers leaves nothing for --flag-outliers to flag")
        if self.method == "mean" and self.errors:
            raise SettingError("--method mean has no model of the noise, so it gives no --errors")
        if self.extrapolate and not self.fill:
            raise SettingError("--extrapolate needs --fill")

    @property
    def is_automatic(self) -> bool:
        """Whether the statistical model alone decides how much to smooth."""
        return self.method != "mean" and parse_widths(self.time, self.freq) == AUTOMATIC

    def precision(self, layout: Layout) -> DTypeLike:
        """Return single precision for the model, and double for the method 'mean'."""
        return np.complex128 if self.method == "mean" else FITTING_PRECISION

    def with_variance(self) -> Self:
        """Switch `errors` on, except for the method 'mean', which has no variances."""
        return self if self.method == "mean" else super().with_variance()

    def lacks_slots(self, layout: Layout) -> bool:
        """Tell whether only time is smoothed, and has too few slots for any of them to change.

        The model needs four, since a quadratic passes through any three. A mean needs two.
        """
        smooths_freq = len(layout.freqs) > 1 and (self.freq is not None or self.time is None)
        fewest_slots = 2 if self.method == "mean" else 4
        return not smooths_freq and len(layout.times) < fewest_slots

    def why_unchanged(self, results: Sequence[Result], *, has_flags: bool) -> str | None:
        fits = [result.findings for result in results if isinstance(result, FitResult)]
        reasons = {station.left_alone for fit in fits for station in fit.by_station}
        if not reasons:
            return "all solutions are flagged."
        if self.is_limited and None in reasons:
            return "the fit changed none of the solutions that you chose."
        causes = [cause for reason, cause in CAUSES.items() if reason in reasons]
        return f"{', or '.join(causes) or CAUSES['narrow widths']}."

    def apply(
        self, inputs: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, SmoothResult]:
        """Smooth one direction, of gains, leakage or parameters."""
        return run_on_gains(
            self._smooth_gains,
            inputs,
            target,
            workspace,
            frame=self.output_frame,
            undo_jumps=not self.no_outliers,
            mark_outliers=not self.no_outliers and self.method != "mean",
        )

    def across_directions(
        self, outcomes: Sequence[Outcome[SmoothResult]], target: Target, workspace: Workspace
    ) -> Sequence[Outcome[SmoothResult]]:
        """Move each direction's fit towards its neighbours' prediction, if that lowers the error.

        This is tried only if the smoothing is automatic, and not limited to a scope.
        """
        if not self.is_automatic or self.is_limited:
            return outcomes
        improved = borrow_from_neighbours(
            [outcome.inputs[0] for outcome in outcomes],
            [outcome.output for outcome in outcomes],
            [outcome.result.findings for outcome in outcomes],
            np.array([outcome.result.solved_errors for outcome in outcomes]),
            [outcome.result.frame for outcome in outcomes],
            workspace,
        )
        if not improved:
            return outcomes
        new_outcomes = []
        for outcome, (output, findings) in zip(outcomes, improved, strict=True):
            result = replace(outcome.result, findings=findings, borrowed=True)
            result = result.with_measured_change(outcome.inputs[0], output, workspace)
            new_outcomes.append(Outcome(outcome.inputs, output, result))
        return new_outcomes

    def _smooth_gains(
        self, inputs: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, SmoothResult]:
        (original,) = inputs
        invertible, singular_warnings = without_singular(original, workspace)
        framed = Framed.of(invertible, workspace)
        frame = resolve_frame(self.output_frame, framed)  # refuses an impossible one early
        if self.method == "mean":
            smoothed, result = self._window_mean(framed, frame, target, workspace)
        else:
            smoothed, result = self._posterior_mean(framed, workspace)
        confine(smoothed, original, target.scope, workspace)
        warnings = (
            *singular_warnings,
            *self.fit_warnings(result.findings, original.kind),
            *self._harm_warnings(result.findings),
        )
        return smoothed, replace(
            result,
            warnings=warnings,
            is_automatic=self.is_automatic,
            dead_polarisations=dead_polarisations_in(result.findings, original.layout),
        )

    def _harm_warnings(self, findings: Findings) -> tuple[str, ...]:
        """Name the stations that got worse. Only forced widths, or the plain mean, can do that."""
        if self.is_automatic:
            return ()
        worse = [station.station for station in findings.by_station if _got_worse(station)]
        if not worse:
            return ()
        stations = f"{'stations' if worse[1:] else 'station'} {some_of(worse)}"
        return (
            f"{stations} probably got worse: the smoothing took away more than noise. "
            "Give narrower widths, or leave out --time, --freq and --method.",
        )

    def _posterior_mean(
        self, framed: Framed, workspace: Workspace
    ) -> tuple[Solutions, SmoothResult]:
        """Do the method 'adaptive': fit the model, and put its mean into the output's frame."""
        request = replace(self.request(framed.solutions), flag_outliers=self.flag_outliers)
        if not self.fill:
            request = replace(request, gap_rule=None)
        framed, posterior = fit(framed, request, workspace)
        frame = to_output_frame(
            posterior.mean,
            framed,
            resolve_frame(self.output_frame, framed),  # anew, as the fit may have found new frames
            workspace,
            posterior.influence,
            among_unchanged=bool(self.station),
        )
        return posterior.mean, SmoothResult(
            frame=frame,
            widths=posterior.widths,
            findings=posterior.findings,
            solved_errors=posterior.solved_errors,
        )

    def _window_mean(
        self, framed: Framed, frame: str, target: Target, workspace: Workspace
    ) -> tuple[Solutions, SmoothResult]:
        """Do the method 'mean': average each window, fill gaps if asked, and change to `frame`."""
        mean, widths, convergence = window_mean(framed, self.widths(framed.solutions), workspace)
        findings = self._findings_of_mean(mean, framed, workspace)
        if frame == "input" or mixture_in(frame):  # these keep the input's frame, or a part of it
            to_output_frame(
                mean, framed, "input", workspace, mean.weights, among_unchanged=bool(self.station)
            )
        if self.fill:
            filling = FillSettings(
                max_time_gap=self.max_time_gap,
                max_freq_gap=self.max_freq_gap,
                extrapolate=self.extrapolate,
                max_error=self.max_error,
            )
            mean, _ = filling.fill_gains([mean], target, workspace)
        mean, frame = change_frame(mean, frame, workspace)
        return mean, SmoothResult(
            frame=frame,
            widths=widths,
            findings=findings,
            iterations=convergence.iterations,
            unconverged=convergence.unconverged,
        )

    def _findings_of_mean(self, mean: Solutions, framed: Framed, workspace: Workspace) -> Findings:
        """Return the report's figures for a window mean, which itself knows no noise or errors.

        The model is fitted too, with automatic widths. It gives the noise, and its fit serves as
        the truth from which the mean's error is measured. A mean finds no outliers or steps.
        """
        request = replace(
            self.request(framed.solutions), widths=AUTOMATIC, gap_rule=None, max_error=math.inf
        )
        _, posterior = fit(framed, request, workspace)
        model = posterior.findings
        from_input = measure_difference(framed.solutions, mean, workspace)
        from_model = measure_difference(posterior.mean, mean, workspace)
        from_input_by_name = {station.station: station for station in from_input.stations}
        from_model_by_name = {station.station: station for station in from_model.stations}
        stations = tuple(
            replace(
                station,
                change=from_input_by_name[station.station].difference,
                error=_error_of_mean(station.error, from_model_by_name[station.station]),
                left_alone=None,
                outliers=0,
                steps=0,
            )
            for station in model.by_station
        )
        return replace(
            model,
            change=from_input.difference,
            error=_error_of_mean(model.error, from_model),
            outliers=0,
            steps=0,
            unpredictable=0,
            by_station=stations,
            events=(),
        )
