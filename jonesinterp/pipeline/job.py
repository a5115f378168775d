"""What a run is asked to do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.formats.protocol import Grid, Selection, SolutionSet, Source
from jonesinterp.geometry.kind import Array
from jonesinterp.solutions import Solutions
from jonesinterp.workspace import DEFAULT_MEMORY, Workspace


@dataclass(frozen=True)
class Target:
    """The output's grid, which is known before any solution is read."""

    times: Array
    freqs: Array
    like: Grid | None = None


def same_grid(found: SolutionSet, _: Source) -> Target:
    return Target(found.layout.times, found.layout.freqs)


@dataclass(frozen=True)
class Step:
    """An operation with its settings. It is given one direction, unless it merges them."""

    apply: Callable[[list[Solutions], Target, Workspace], Solutions]
    dtype: DTypeLike = np.complex128
    target: Callable[[SolutionSet, Source], Target] = same_grid
    merges_directions: bool = False
    also_reads: tuple[Path, ...] = ()


@dataclass(frozen=True)
class Job:
    """The files of a run, and the resources that it may use."""

    inputs: Sequence[Path]
    outputs: Sequence[Path] = ()
    selection: Selection = field(default_factory=Selection)
    overwrite: bool = False
    dry_run: bool = False
    threads: int | None = None
    memory: float = DEFAULT_MEMORY
    may_fork: bool = False  # only the owner of the process can allow it
    command: str = ""
    on_progress: Callable[[float], None] = lambda _: None

    @property
    def files_read(self) -> list[Path]:
        return [*self.inputs, *filter(None, [self.selection.clusters])]
