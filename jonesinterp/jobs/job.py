"""What a run is asked to do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from jonesinterp.formats.selection import Selection
from jonesinterp.runtime.memory import DEFAULT_MEMORY


@dataclass(frozen=True)
class Job:
    """The files of a run, and the resources that it may use."""

    inputs: Sequence[Path]
    outputs: Sequence[Path] = ()
    selection: Selection = field(default_factory=Selection)
    overwrite: bool = False
    like: Path | None = None  # supplies the times, frequencies and names that the inputs lack
    dry_run: bool = False
    threads: int | None = None
    memory: float = DEFAULT_MEMORY
    may_fork: bool = False  # only the owner of the process can allow it
    on_progress: Callable[[float], None] = lambda _: None

    @property
    def files_read(self) -> list[Path]:
        return [*self.inputs, *self.selection.files, *filter(None, [self.like])]
