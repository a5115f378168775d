"""What the pipeline needs from a file format."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.errors import DataError, unknown_name
from jonesinterp.geometry.kind import Array
from jonesinterp.solutions import Layout


@dataclass(frozen=True)
class Selection:
    """Which parts of a file to work on, and how to read them. Empty means all."""

    solsets: tuple[str, ...] = ()
    soltabs: tuple[str, ...] = ()
    directions: tuple[str, ...] = ()
    spws: tuple[str, ...] = ()
    fields: tuple[str, ...] = ()
    per_scan: bool = False
    clusters: Path | None = None
    read_only: bool = False  # nothing will be changed, so one factor of a product may be read

    def allow_only(self, format_name: str, *allowed: str) -> None:
        """Refuse an option that means nothing for this format, since ignoring it would mislead."""
        options = {
            "--solset": self.solsets,
            "--soltab": self.soltabs,
            "--direction": self.directions,
            "--spw": self.spws,
            "--field": self.fields,
            "--per-scan": self.per_scan,
            "--clusters": self.clusters,
        }
        for option, value in options.items():
            if value and option not in allowed:
                raise DataError(f"{option} does not apply to {format_name}")


def choose(what: str, wanted: Sequence[str], known: dict[str, str]) -> set[str]:
    """Look names up in `known`, which maps each accepted spelling to the name that it stands for.

    A name that is not found as it is may be a list with commas. No names means all.
    """
    chosen = set()
    for entry in wanted:
        for name in [entry] if entry in known else entry.split(","):
            if name.strip() not in known:
                raise unknown_name(what, name, known)
            chosen.add(known[name.strip()])
    return chosen or set(known.values())


@dataclass(frozen=True, eq=False)
class Labels:
    """Where the rows of one spectral window of a CASA table or Measurement Set belong."""

    spw: int
    scans: Array  # (time)
    fields: Array
    observations: Array


@dataclass(frozen=True, eq=False)
class Grid:
    """Coordinates to regrid to."""

    times: Array | None  # None if the file has no such axis
    freqs: Array | None
    labels: Labels | None = None


@dataclass(frozen=True, eq=False)
class SolutionSet:
    """Directions that share a layout, and are stored together."""

    label: str
    layout: Layout
    directions: tuple[str, ...] = ("",)
    selected: tuple[int, ...] = (0,)  # directions; none if the set is to be left alone
    has_axes: tuple[bool, bool] = (True, True)  # whether time and frequency can be regridded
    labels: Labels | None = None
    tiled: bool = False  # times count from the start of the first cell, which must stay put
    time_major: bool = True  # whether a range of times is cheap to read

    def name(self, direction: int) -> str:
        return f"{self.label} {self.directions[direction]}".strip()

    @property
    def grid(self) -> Grid:
        layout, (timed, tuned) = self.layout, self.has_axes
        return Grid(layout.times if timed else None, layout.freqs if tuned else None, self.labels)


@dataclass(frozen=True, eq=False)
class Change:
    """What becomes of a set."""

    layout: Layout | None  # None if it is dropped
    directions: tuple[tuple[int, ...], ...]  # for each output direction, the inputs behind it
    in_place: bool  # the grid and the directions are the input's
    like: Grid | None = None  # the grid that was copied, whose labels new rows take


@dataclass(frozen=True)
class Block:
    """Values (element, direction, station, time, frequency) and weights (group, ...).

    When a set changes in place, `changed` marks the groups whose values are new. All others keep
    the file's own bits.
    """

    values: Array
    weights: Array
    changed: Array = field(default_factory=lambda: np.ones((), bool))


class Writer(Protocol):
    """Makes a file like the source, in which the sets that are begun are replaced."""

    def begin(self, index: int, change: Change) -> None: ...

    def write(self, index: int, directions: slice, times: slice, block: Block) -> None:
        """Store a block. Threads may call this at the same time, for different blocks."""

    def finish(self, command: str, notes: dict[int, list[str]]) -> None:
        """Record the history, and complete the file."""

    def close(self) -> None:
        """Let go of the file, finished or not."""


class Source(Protocol):
    """An open file, which is never written to."""

    format: str
    sets: list[SolutionSet]
    notices: list[str]  # what the user should know about how the file was read

    def read(self, index: int, directions: slice, times: slice, dtype: DTypeLike) -> Block:
        """Return a block of a set. Threads may call this at the same time."""

    def create(self, paths: Sequence[Path]) -> Writer:
        """Start the output: one path for each file behind this source."""

    def close(self) -> None: ...
