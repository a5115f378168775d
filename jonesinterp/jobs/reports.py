"""What a run reports of each direction and of itself, as typed data.

`jonesinterp.reporting` turns these into messages, JSON, a file's history and the HTML page.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from jonesinterp.geometry.kind import Kind
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import Layout
from jonesinterp.model.solutions import Solutions, flagged_share
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.settings import Result

AnyResult = TypeVar("AnyResult", covariant=True)  # also of the verbs that write no solutions


@dataclass(frozen=True)
class Outline:
    """The shape of an output, which a dry run knows too."""

    kind: Kind
    slots: int
    channels: int

    @classmethod
    def of(cls, layout: Layout, grid: Layout | Target) -> Self:
        """Return the outline of solutions that have this layout's kind, on that grid."""
        return cls(layout.kind, len(grid.times), len(grid.freqs))


@dataclass(frozen=True)
class FlagShares:
    """The share of all cells that is flagged, in the input and in the output."""

    flagged_before: float
    flagged_after: float

    @classmethod
    def of(cls, inputs: Sequence[Solutions], output: Solutions) -> Self:
        """Count the flags of an output, and of all the inputs that it was made from."""
        before = np.mean([flagged_share(solutions) for solutions in inputs])
        return cls(float(before), flagged_share(output))


@dataclass(frozen=True)
class Entry(Generic[AnyResult]):
    """The report on one direction, or one field and window. Each verb sets the fields it knows."""

    name: str
    result: AnyResult | None = None  # None in a dry run, and for `plot`
    outline: Outline | None = None
    flags: FlagShares | None = None
    changed: bool = True  # False if the verb left every flag and value as it was
    is_partial: bool = False  # only some stations, times or frequencies were allowed to change
    field_name: str = ""

    @property
    def title(self) -> str:
        """What people read: the name, which has a field's number, with the field's name added."""
        if not self.field_name:
            return self.name
        return re.sub(r"\bfield \d+", lambda field: f"{field[0]} ({self.field_name})", self.name)


@dataclass(frozen=True)
class Report(Generic[AnyResult]):
    """The report on a whole run."""

    format: str  # the name of the input's
    notices: Sequence[str]  # what is worth knowing, but no cause for a warning
    entries: Sequence[Entry[AnyResult]]
    dry_run: bool | None = None  # only for the verbs that write solutions
    warnings: Sequence[str] = ()  # about the run as a whole; each entry's result has its warnings
    outputs: Sequence[Path] = ()


@dataclass(frozen=True)
class History:
    """What an output file is to record of how it was made."""

    headline: str  # the version and the command
    describe: Callable[[Entry[Result]], str]  # gives the line for one direction


class Observer(Protocol):
    """Sees each input beside its output, and then writes a file about the run: the HTML page."""

    @property
    def path(self) -> Path:
        """Where its file is to appear."""

    def expect(self, entries: int) -> None:
        """Learn, before the work starts, how many times `see` will be called."""

    def see(
        self, entry: Entry[Result], before: Solutions, after: Solutions, workspace: Workspace
    ) -> None:
        """Take what is needed from one direction now, since its cubes are freed afterwards."""

    def write(self, staged: Path, report: Report[Result]) -> None:
        """Write the file at `staged`. It moves to `path` when the run's outputs are published."""
