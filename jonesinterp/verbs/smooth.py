"""`smooth`: reduce the noise, on the same grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.estimation.means.window import window_mean
from jonesinterp.estimation.resample import interpolate_everywhere
from jonesinterp.frames.framed import Framed
from jonesinterp.frames.output import align_to_input, change_frame, resolve_frame, to_output_frame
from jonesinterp.model.errors import SettingError
from jonesinterp.model.grids import Target
from jonesinterp.model.placeholders import without_singular
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.fill import FillSettings
from jonesinterp.verbs.fitting import FitResult, FitSettings, fit
from jonesinterp.verbs.settings import FITTING_PRECISION, Transformation, check_choice

SmoothMethod = Literal["adaptive", "mean"]


@dataclass(frozen=True, kw_only=True)
class SmoothResult(FitResult):
    iterations: int | None = None  # of the method 'mean'
    unconverged: int | None = None


@dataclass(frozen=True, kw_only=True)
class SmoothSettings(FitSettings, Transformation[SmoothResult]):
    """Reduce the noise. With neither width both are automatic; naming one leaves the other off."""

    method: SmoothMethod = "adaptive"
    flag_outliers: bool = False
    fill: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check("method", check_choice, SmoothMethod)
        if self.method == "mean" and self.flag_outliers:
            raise SettingError("--method mean does not look for outliers, so it cannot flag them")
        if self.extrapolate and not self.fill:
            raise SettingError("--extrapolate needs --fill")

    @property
    def precision(self) -> DTypeLike:
        return np.complex128 if self.method == "mean" else FITTING_PRECISION

    def run(
        self, members: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, SmoothResult]:
        solutions, singular = without_singular(members[0], workspace)
        framed = Framed.of(solutions, workspace)
        frame = resolve_frame(self.frame, framed)
        if self.method == "mean":
            return self._window_mean(framed, frame, target, workspace)
        request = replace(self.request(solutions), flag_outliers=self.flag_outliers)
        request = request if self.fill else replace(request, reach=None)
        framed, posterior = fit(framed, request, workspace)
        frame = resolve_frame(self.frame, framed)
        frame = to_output_frame(
            posterior.mean, framed, frame, interpolate_everywhere, workspace, posterior.influence
        )
        return posterior.mean, SmoothResult(
            frame=frame, widths=posterior.widths, findings=posterior.findings
        )

    def _window_mean(
        self, framed: Framed, frame: str, target: Target, workspace: Workspace
    ) -> tuple[Solutions, SmoothResult]:
        mean, widths, convergence = window_mean(framed, self.widths(framed.solutions), workspace)
        if frame == "input" and framed.gauge is not None:
            align_to_input(mean, framed, mean.weights, interpolate_everywhere, workspace)
        if self.fill:
            filling = FillSettings(
                max_time_gap=self.max_time_gap,
                max_freq_gap=self.max_freq_gap,
                extrapolate=self.extrapolate,
                max_error=self.max_error,
            )
            mean, _ = filling.run([mean], target, workspace)
        mean, frame = change_frame(mean, frame, interpolate_everywhere, workspace)
        return mean, SmoothResult(
            frame=frame,
            widths=widths,
            iterations=convergence.iterations,
            unconverged=convergence.unconverged,
        )
