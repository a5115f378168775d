"""What a run says of each direction, and of itself."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from jonesinterp.geometry.kind import Kind
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import Layout
from jonesinterp.model.solutions import Solutions, flagged_shares
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.settings import Result

Found = TypeVar("Found", covariant=True)


@dataclass(frozen=True)
class Outline:
    """The shape of an output."""

    kind: Kind
    slots: int
    channels: int

    @classmethod
    def of(cls, layout: Layout, grid: Layout | Target) -> Self:
        return cls(layout.kind, len(grid.times), len(grid.freqs))


@dataclass(frozen=True)
class FlagShares:
    flagged_before: float
    flagged_after: float

    @classmethod
    def of(cls, members: Sequence[Solutions], result: Solutions, workspace: Workspace) -> Self:
        before = np.mean([flagged_shares(member, workspace) for member in members])
        return cls(float(before), float(flagged_shares(result, workspace).mean()))


@dataclass(frozen=True)
class Entry(Generic[Found]):
    """One direction, or one field and window. Each verb fills in the parts that it has."""

    name: str
    result: Found | None = None
    outline: Outline | None = None
    flags: FlagShares | None = None
    changed: bool = True


@dataclass(frozen=True)
class Report(Generic[Found]):
    format: str
    notices: Sequence[str]
    entries: Sequence[Entry[Found]]
    dry_run: bool | None = None  # only for the verbs that write solutions
    warnings: Sequence[str] = ()  # about the run as a whole
    outputs: Sequence[Path] = ()


@dataclass(frozen=True)
class History:
    """What an output is to record."""

    headline: str
    describe: Callable[[Entry[Result]], str]


class Observer(Protocol):
    """Sees each input beside its output, and then writes a file about the run."""

    @property
    def path(self) -> Path: ...

    def expect(self, entries: int) -> None: ...

    def see(
        self, entry: Entry[Result], before: Solutions, after: Solutions, workspace: Workspace
    ) -> None: ...

    def write(self, staged: Path, report: Report[Result]) -> None: ...
