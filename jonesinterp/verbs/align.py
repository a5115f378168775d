"""`align`: change only the frames."""

from collections.abc import Sequence
from dataclasses import dataclass

from jonesinterp.frames.output import change_frame
from jonesinterp.model.grids import Target
from jonesinterp.model.placeholders import without_singular
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.settings import Result, Transformation


@dataclass(frozen=True, kw_only=True)
class AlignSettings(Transformation[Result]):
    """Change only the frames, to 'continuous' or 'station:NAME'. No J_p J_q^H changes."""

    changes_only_frames = True
    when_idle = "the solutions are in that frame already, or have none."

    frame: str = "continuous"

    def run(
        self, members: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, Result]:
        sound, singular = without_singular(members[0], workspace)
        aligned, frame = change_frame(sound, self.frame, workspace)
        return aligned, Result(frame=frame, warnings=singular)
