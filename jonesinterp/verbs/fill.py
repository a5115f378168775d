"""`fill`: give flagged cells values, and leave all others as they are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.estimation.resample import interpolate_everywhere
from jonesinterp.frames.framed import Framed
from jonesinterp.frames.output import change_frame, resolve_frame, to_output_frame
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import Region
from jonesinterp.model.placeholders import without_singular
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.fitting import FitResult, FitSettings, fit
from jonesinterp.verbs.settings import FITTING_PRECISION, Transformation


@dataclass(frozen=True, kw_only=True)
class FillSettings(FitSettings, Transformation[FitResult]):
    """Give values to the flagged cells in short gaps, each in the frame of its own slot.

    All other values stay as they are, unless a `frame` other than 'auto' or 'input' is asked for.
    """

    @property
    def precision(self) -> DTypeLike:
        return FITTING_PRECISION if self.frame in ("auto", "input") else np.complex128

    def run(
        self, members: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, FitResult]:
        (solutions,) = members
        sound, singular = without_singular(solutions, workspace)
        framed = Framed.of(sound, workspace)
        resolve_frame(self.frame, framed)  # fail before the work, not after
        framed, posterior = fit(framed, replace(self.request(sound), only_fill=True), workspace)
        filled = posterior.mean
        to_output_frame(
            filled, framed, "input", interpolate_everywhere, workspace, posterior.influence
        )

        def restore(block: Region) -> None:
            given, given_weights = solutions.read(*block)
            values, weights = filled.read(*block)
            valid = given_weights > 0
            filled.write(
                np.where(valid, given, values), np.where(valid, given_weights, weights), *block
            )

        workspace.run(restore, solutions.layout.blocks())
        frame = "input" if self.frame == "auto" else self.frame
        filled, frame = change_frame(filled, frame, interpolate_everywhere, workspace)
        return filled, FitResult(frame=frame, widths=posterior.widths, findings=posterior.findings)
