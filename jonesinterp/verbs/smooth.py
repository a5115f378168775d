"""`smooth`: reduce the noise, on the same grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.averaging.window import window_mean
from jonesinterp.directions.across_directions import borrowed
from jonesinterp.estimation.findings import UNCHANGED
from jonesinterp.estimation.interface import Findings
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
from jonesinterp.parameters.representation import ParameterRepairs
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.user_input.lengths import parse_widths
from jonesinterp.verbs.compare import CompareSettings, Difference
from jonesinterp.verbs.fill import FillSettings
from jonesinterp.verbs.shared.fitting import FitResult, FitSettings, fit
from jonesinterp.verbs.shared.same_grid import confine
from jonesinterp.verbs.shared.settings import FITTING_PRECISION, Done, check_choice

SmoothMethod = Literal["adaptive", "mean"]

HARM = 1.25  # an error over the noise; both are known to about that factor


@dataclass(frozen=True, kw_only=True)
class SmoothResult(FitResult):
    iterations: int | None = None  # of the method 'mean'
    unconverged: int | None = None
    borrowed: bool | None = None  # from neighbouring directions
    solved_errors: Reals = field(default_factory=lambda: np.zeros(0), metadata={"private": True})


@dataclass(frozen=True, kw_only=True)
class SmoothSettings(FitSettings[SmoothResult]):
    """Reduce the noise. With neither width both are automatic; naming one leaves the other off."""

    when_idle = (
        "no noise could be told from the signal, or the widths are too narrow. --time and --freq "
        "force a width."
    )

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

    def precision(self, layout: Layout) -> DTypeLike:
        return np.complex128 if self.method == "mean" else FITTING_PRECISION

    @property
    def repairs(self) -> ParameterRepairs:
        own = super().repairs
        return replace(own, outliers=own.outliers and self.method != "mean")

    def with_variance(self) -> Self:
        return self if self.method == "mean" else super().with_variance()

    def lacks_slots(self, layout: Layout) -> bool:
        """A quadratic passes through any three slots."""
        in_freq = len(layout.freqs) > 1 and (self.freq is not None or self.time is None)
        return not in_freq and len(layout.times) <= (1 if self.method == "mean" else 3)

    def run(
        self, members: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, SmoothResult]:
        (given,) = members
        sound, singular = without_singular(given, workspace)
        framed = Framed.of(sound, workspace)
        frame = resolve_frame(self.output_frame, framed)
        if self.method == "mean":
            smoothed, result = self._window_mean(framed, frame, target, workspace)
        else:
            smoothed, result = self._posterior_mean(framed, workspace)
        confine(smoothed, given, target.scope, workspace)
        warnings = singular + self.warnings(result.findings) + self._harm(result.findings)
        return smoothed, replace(result, warnings=warnings)

    def across_directions(
        self, done: Sequence[Done[SmoothResult]], target: Target, workspace: Workspace
    ) -> Sequence[Done[SmoothResult]]:
        if (
            self.method == "mean"
            or self.is_limited
            or parse_widths(self.time, self.freq) != AUTOMATIC
        ):
            return done
        better = borrowed(
            [own.members[0] for own in done],
            [own.solutions for own in done],
            [own.figures.findings for own in done],
            np.array([own.figures.solved_errors for own in done]),
            [own.figures.frame for own in done],
            workspace,
        )
        return [
            Done(
                own.members,
                new,
                replace(own.figures, findings=findings, borrowed=True).with_change(
                    own.members[0], new, workspace
                ),
            )
            for own, (new, findings) in zip(done, better or [], strict=False)
        ] or done

    def _harm(self, findings: Findings) -> tuple[str, ...]:
        """Only widths that are forced on the data, or the plain mean, can make them worse."""
        forced = self.method == "mean" or parse_widths(self.time, self.freq) != AUTOMATIC
        worse = [
            own.station
            for own in findings.by_station
            if forced and own.noise is not None
            if min(own.error or 0, own.change or 0) > max(HARM * own.noise, UNCHANGED)
        ]
        warning = (
            f"{some_of(worse)} probably got worse: the smoothing took away more than noise. "
            "Narrower widths would help, or leaving out --time, --freq and --method."
        )
        return (warning,) * bool(worse)

    def _posterior_mean(
        self, framed: Framed, workspace: Workspace
    ) -> tuple[Solutions, SmoothResult]:
        request = replace(self.request(framed.solutions), flag_outliers=self.flag_outliers)
        request = request if self.fill else replace(request, reach=None)
        framed, posterior = fit(framed, request, workspace)
        frame = to_output_frame(
            posterior.mean,
            framed,
            resolve_frame(self.output_frame, framed),
            workspace,
            posterior.influence,
            among_given=bool(self.station),
        )
        return posterior.mean, SmoothResult(
            frame=frame,
            widths=posterior.widths,
            findings=posterior.findings,
            solved_errors=posterior.solved_errors,
        )

    def _judged(self, mean: Solutions, framed: Framed, workspace: Workspace) -> Findings:
        """A mean knows no errors. They are its distance from the model's fit, and that fit's
        own."""
        request = replace(self.request(framed.solutions), widths=AUTOMATIC, reach=None)
        posterior = fit(framed, replace(request, max_error=math.inf), workspace)[1]
        moved, missed = (
            CompareSettings().run(own, mean, workspace)
            for own in (framed.solutions, posterior.mean)
        )

        def figures(error: float | None, change: Difference, miss: Difference) -> dict[str, Any]:
            total = None if error is None else math.hypot(error, miss.difference or 0)
            return {"change": change.difference, "error": total, "outliers": 0, "steps": 0}

        pairs = {a.station: (a, b) for a, b in zip(moved.stations, missed.stations, strict=True)}
        model = posterior.findings
        stations = tuple(
            replace(own, left_alone=None, **figures(own.error, *pairs[own.station]))
            for own in model.by_station
        )
        overall = figures(model.error, moved, missed)
        return replace(model, by_station=stations, events=(), unpredictable=0, **overall)

    def _window_mean(
        self, framed: Framed, frame: str, target: Target, workspace: Workspace
    ) -> tuple[Solutions, SmoothResult]:
        mean, widths, convergence = window_mean(framed, self.widths(framed.solutions), workspace)
        findings = self._judged(mean, framed, workspace)
        if frame == "input" or mixture_in(frame):
            to_output_frame(
                mean,
                framed,
                "input",
                workspace,
                mean.weights,
                among_given=bool(self.station),
            )
        if self.fill:
            filling = FillSettings(
                max_time_gap=self.max_time_gap,
                max_freq_gap=self.max_freq_gap,
                extrapolate=self.extrapolate,
                max_error=self.max_error,
            )
            mean, _ = filling.run([mean], target, workspace)
        mean, frame = change_frame(mean, frame, workspace)
        return mean, SmoothResult(
            frame=frame,
            widths=widths,
            findings=findings,
            iterations=convergence.iterations,
            unconverged=convergence.unconverged,
        )
