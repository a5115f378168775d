"""`fill` gives flagged cells the statistical model's prediction, and keeps all other values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.frames.framed import Framed
from jonesinterp.frames.output import change_frame, resolve_frame, to_output_frame
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import Layout, Region
from jonesinterp.model.placeholders import without_singular
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.capabilities import NeedsSlots
from jonesinterp.verbs.shared.fitting import FitResult, FitSettings, dead_polarisations_in, fit
from jonesinterp.verbs.shared.representations import run_on_gains
from jonesinterp.verbs.shared.scope import confine
from jonesinterp.verbs.shared.settings import FITTING_PRECISION, Result


def _restore_valid_cells(filled: Solutions, original: Solutions, workspace: Workspace) -> None:
    """Copy the original's valid cells over the model's values, in place. Both share a frame."""

    def restore(block: Region) -> None:
        _, weights = original.read(*block)
        filled.put_back(original, weights > 0, block)

    workspace.run(restore, original.layout.blocks())


@dataclass(frozen=True, kw_only=True)
class FillSettings(FitSettings[FitResult], NeedsSlots):
    """Give values to the flagged cells in short gaps, each in the frame of its slot.

    All other values stay as they are, unless a `frame` other than 'auto' or 'input' is asked for.
    """

    @property
    def output_frame(self) -> str:
        """The frame that is asked for. Here 'auto' is the input's, in which no valid cell moves."""
        return "input" if self.frame == "auto" else self.frame

    def precision(self, layout: Layout) -> DTypeLike:
        """Return single precision, unless a new frame means that valid cells are rewritten too."""
        return FITTING_PRECISION if self.frame in ("auto", "input") else np.complex128

    def lacks_slots(self, layout: Layout) -> bool:
        """Tell whether there is one channel, and too few slots to hold a gap.

        A gap needs a slot on either side, or on one side if it may be extrapolated to.
        """
        fewest_slots = 2 if self.extrapolate else 3
        return len(layout.freqs) == 1 and len(layout.times) < fewest_slots

    def why_unchanged(self, results: Sequence[Result], *, has_flags: bool) -> str | None:
        if not has_flags:
            return "no solution is flagged, so there is nothing to fill."
        if any(isinstance(fit, FitResult) and fit.findings.unpredictable for fit in results):
            return "the gaps cannot be predicted to within --max-error."
        among = " that you chose" if self.is_limited else ""
        return (
            f"no flagged solution{among} lies in a short gap between good ones. --max-time-gap, "
            "--max-freq-gap and --extrapolate reach further, but not into a dead station."
        )

    def apply(
        self, inputs: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, FitResult]:
        """Fill the gaps of one direction, of gains, leakage or parameters."""
        return run_on_gains(
            self.fill_gains,
            inputs,
            target,
            workspace,
            frame=self.output_frame,
            undo_jumps=not self.no_outliers,
            mark_outliers=not self.no_outliers,
        )

    def fill_gains(
        self, inputs: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, FitResult]:
        """Do `apply` for solutions that are represented as gains already."""
        (original,) = inputs
        frame = self.output_frame
        # Singular matrices never enter the fit. In the input's frame they can stay in the output.
        keeps_singular = frame == "input"
        fate = "are left as they are" if keeps_singular else "are filled or flagged"
        invertible, singular_warnings = without_singular(original, workspace, fate)

        framed = Framed.of(invertible, workspace)
        resolve_frame(frame, framed)  # refuses an impossible frame before the work, not after
        request = replace(self.request(invertible), only_fill=True)
        framed, posterior = fit(framed, request, workspace)

        # Predicted and valid cells are merged in the input's frame, and then change frame together.
        filled = posterior.mean
        to_output_frame(
            filled, framed, "input", workspace, posterior.influence, among_unchanged=True
        )
        _restore_valid_cells(filled, original if keeps_singular else invertible, workspace)
        output, frame = change_frame(filled, frame, workspace)
        confine(output, original, target.scope, workspace)
        return output, FitResult(
            frame=frame,
            widths=posterior.widths,
            findings=posterior.findings,
            dead_polarisations=dead_polarisations_in(posterior.findings, original.layout),
            warnings=singular_warnings + self.fit_warnings(posterior.findings, original.kind),
        )
