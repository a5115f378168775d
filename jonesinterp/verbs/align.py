"""`align` changes only the frames: it replaces each J with J U, which leaves J_p J_qᴴ as it is."""

from collections.abc import Sequence
from dataclasses import dataclass

from jonesinterp.frames.output import change_frame
from jonesinterp.model.grids import Target
from jonesinterp.model.placeholders import without_singular
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.representations import run_on_gains
from jonesinterp.verbs.shared.settings import Result, Transformation


@dataclass(frozen=True, kw_only=True)
class AlignResult(Result):
    """The new frame, which is all that there is to report."""


@dataclass(frozen=True, kw_only=True)
class AlignSettings(Transformation[AlignResult]):
    """Change only the frames, to 'continuous' or 'station:NAME'. No J_p J_q^H changes."""

    changes_only_frames = True

    frame: str = "continuous"

    def why_unchanged(self, results: Sequence[Result], *, has_flags: bool) -> str | None:
        return "the solutions are in that frame already, or have no frame to change."

    def apply(
        self, inputs: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, AlignResult]:
        """Align one direction. A TEC keeps its jumps, since undoing one changes visibilities."""
        return run_on_gains(
            self._align_gains, inputs, target, workspace, frame=self.output_frame, undo_jumps=False
        )

    def _align_gains(
        self, inputs: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, AlignResult]:
        invertible, singular_warnings = without_singular(inputs[0], workspace)
        aligned, frame = change_frame(invertible, self.frame, workspace)
        return aligned, AlignResult(frame=frame, warnings=singular_warnings)
