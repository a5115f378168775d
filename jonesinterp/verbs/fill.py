"""`fill`: give flagged cells values, and leave all others as they are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.frames.framed import Framed
from jonesinterp.frames.output import change_frame, resolve_frame, to_output_frame
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import Layout
from jonesinterp.model.placeholders import without_singular
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.fitting import FitResult, FitSettings, fit
from jonesinterp.verbs.shared.same_grid import confine
from jonesinterp.verbs.shared.settings import FITTING_PRECISION


@dataclass(frozen=True, kw_only=True)
class FillSettings(FitSettings[FitResult]):
    """Give values to the flagged cells in short gaps, each in the frame of its own slot.

    All other values stay as they are, unless a `frame` other than 'auto' or 'input' is asked for.
    """

    when_idle = (
        "no flagged cell lies in a short gap. --max-time-gap, --max-freq-gap and --extrapolate "
        "reach further."
    )

    def precision(self, layout: Layout) -> DTypeLike:
        return FITTING_PRECISION if self.frame in ("auto", "input") else np.complex128

    @property
    def output_frame(self) -> str:
        return "input" if self.frame == "auto" else self.frame

    def lacks_slots(self, layout: Layout) -> bool:
        """A gap needs a slot on either side."""
        return len(layout.freqs) == 1 and len(layout.times) < (2 if self.extrapolate else 3)

    def run(
        self, members: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, FitResult]:
        (solutions,) = members
        frame = self.output_frame
        fate = "are left as they are" if frame == "input" else "are filled or flagged"
        sound, singular = without_singular(solutions, workspace, fate)
        given = solutions if frame == "input" else sound
        framed = Framed.of(sound, workspace)
        resolve_frame(frame, framed)  # fail before the work, not after
        framed, posterior = fit(framed, replace(self.request(sound), only_fill=True), workspace)
        filled = posterior.mean
        to_output_frame(
            filled,
            framed,
            "input",
            workspace,
            posterior.influence,
            among_given=True,
        )
        workspace.run(
            lambda block: filled.put_back(given, given.read(*block)[1] > 0, block),
            given.layout.blocks(),
        )
        output, frame = change_frame(filled, frame, workspace)
        confine(output, solutions, target.scope, workspace)
        return output, FitResult(
            frame=frame,
            widths=posterior.widths,
            findings=posterior.findings,
            warnings=singular + self.warnings(posterior.findings),
        )
