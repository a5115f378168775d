"""A job says which files a run is to read and write, and which resources it may use."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from jonesinterp.formats.selection import Selection
from jonesinterp.runtime.memory import DEFAULT_MEMORY


@dataclass(frozen=True)
class Job:
    """All that describes a run, except for its verb's settings."""

    inputs: Sequence[Path]
    outputs: Sequence[Path] = ()
    selection: Selection = field(default_factory=Selection)
    overwrite: bool = False
    like: Path | None = None  # supplies the times, frequencies and names that the inputs lack
    dry_run: bool = False  # check and plan, but write nothing
    max_flagged: float | None = None  # publish nothing if a larger share of the output is flagged
    threads: int | None = None  # None is one for each usable CPU
    memory: float = DEFAULT_MEMORY  # the budget, in bytes
    may_fork: bool = False  # only the owner of the process can allow it, so only the command does
    on_progress: Callable[[float], None] = lambda _: None  # is told the share that is done

    @property
    def files_read(self) -> list[Path]:
        """Every file that the job names for reading. No output may replace one of them."""
        files = [*self.inputs, *self.selection.files]
        if self.like:
            files.append(self.like)
        return files
