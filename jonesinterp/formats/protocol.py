"""What the pipeline needs from an open file."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.formats.declaration import Format
from jonesinterp.geometry.arrays import Gains, Indices, Mask, Reals, Variances, Weights
from jonesinterp.model.grids import Grid
from jonesinterp.model.layout import Direction, Layout, Region, Roster


@dataclass(frozen=True, eq=False)
class SolutionSet:
    """Directions that share a layout, and are stored together."""

    label: str
    layout: Layout
    directions: tuple[str, ...] = ("",)
    selected: tuple[int, ...] = (0,)  # directions; none if the set is to be left alone
    time_major: bool = True  # whether a range of times is cheap to read
    fields: Indices | None = None  # (time), in a format that has them
    scans: Indices | None = None
    observations: Indices | None = None
    passed_over: bool = False  # it is not selected, but only because of its field
    sky: Reals | None = None  # (direction, 2): right ascension and declination, or NaN
    members: tuple[str, ...] = ()  # the soltabs or the term, as a selection names them

    def layout_of(self, direction: int) -> Layout:
        known = self.sky is not None and np.isfinite(self.sky[direction]).all()
        sky = tuple(self.sky[direction].tolist()) if self.sky is not None and known else None
        return replace(self.layout, direction=Direction(self.directions[direction], sky))

    def name(self, direction: int) -> str:
        return f"{self.label} {self.directions[direction]}".strip()


@dataclass(frozen=True, eq=False)
class Change:
    """What becomes of a set."""

    layout: Layout | None  # None if it is dropped
    directions: tuple[tuple[int, ...], ...]  # for each output direction, the inputs behind it
    in_place: bool  # the grid and the directions are the input's
    like: Grid | None = None  # the grid that was copied, whose labels new rows take
    new_directions: tuple[Direction, ...] = ()  # in the place of all that the set had


@dataclass(frozen=True)
class Block:
    """Values (element, direction, station, time, frequency) and weights (group, ...).

    When a set changes in place, `changed` marks the groups whose values are new. All others keep
    the file's own bits, though a number that is not finite gets a flag. `variances`, which are
    like the values, positive and finite, are the errors to record for all unflagged groups.
    Neither flags nor errors may touch the groups that are `frozen`.
    """

    values: Gains
    weights: Weights
    changed: Mask = field(default_factory=lambda: np.ones((), bool))
    variances: Variances | None = None
    frozen: Mask = field(default_factory=lambda: np.zeros((), bool))

    @property
    def recorded_weights(self) -> Weights:
        """The weights for a format in which they are also the place for errors."""
        return self.weights if self.variances is None else (self.weights > 0) / self.variances

    def part(self, index: tuple[Any, ...]) -> "Block":
        return Block(
            self.values[index],
            self.weights[index],
            np.broadcast_to(self.changed, self.weights.shape)[index],
            None if self.variances is None else self.variances[index],
            np.broadcast_to(self.frozen, self.weights.shape)[index],
        )


@dataclass(frozen=True, eq=False)
class Like:
    """The data that solutions are meant for."""

    path: Path
    grids: Sequence[Grid]


class Writer(Protocol):
    """Makes a file from changes and blocks alone, so it need not start from a copy.

    One that `Source.create` made keeps the source's other sets, and the cells that did not change.
    """

    warnings: list[str]  # what a consumer may stumble over; complete once it is finished

    def begin(self, index: int, change: Change) -> None: ...

    def write(self, index: int, directions: slice, times: slice, block: Block) -> None:
        """Store a block. Threads may call this at the same time, for different blocks."""

    def finish(self, command: str, notes: dict[int, list[str]]) -> None:
        """Record the history, and complete the file."""

    def close(self) -> None:
        """Let go of the file, finished or not."""


class Source(Protocol):
    """An open file, which is never written to."""

    format: Format
    sets: list[SolutionSet]
    notices: list[str]  # what the user should know about how the file was read

    def read(self, index: int, directions: slice, times: slice, dtype: DTypeLike) -> Block:
        """Return a block of a set. Threads may call this at the same time."""

    def create(self, paths: Sequence[Path]) -> Writer:
        """Start the output: one path for each file behind this source."""

    def close(self) -> None: ...


@runtime_checkable
class BandReader(Protocol):
    """A source that can read a part of the band, for when one slot is too large a block."""

    def read_band(
        self, index: int, directions: slice, region: Region, dtype: DTypeLike
    ) -> Block: ...


@runtime_checkable
class BandWriter(Protocol):
    def write_band(self, index: int, directions: slice, region: Region, block: Block) -> None: ...


def selected_sets(source: Source) -> list[int]:
    return [index for index, found in enumerate(source.sets) if found.selected]


def grids_of(source: Source) -> list[Grid]:
    """Return the grids of a file that is opened only for them, and close it."""
    with closing(source):
        return [
            Grid(
                layout.times if layout.has_dates else None,
                layout.freqs if layout.has_frequencies else None,
                roster=Roster(layout.stations, np.zeros((len(layout.stations), 3)), layout.numbered)
                if layout.named
                else None,
                feeds=layout.feeds,
            )
            for layout in (found.layout for found in source.sets)
        ]
