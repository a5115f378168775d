"""What every format provides: a `Format` that describes it, a `Source` and a `Writer`.

A format opens sources and a source names its format, so they are defined together. The command's
help reads this module, so it imports neither NumPy nor any file library.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from jonesinterp.consumers.rules import Consumer
from jonesinterp.formats.selection import SELECTORS, Selection
from jonesinterp.model.errors import DataError

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

    from jonesinterp.formats.sets import Block, Change, Like, SolutionSet
    from jonesinterp.model.axes import Direction
    from jonesinterp.model.grids import Grid


class Writer(Protocol):
    """Makes a file from changes and blocks alone, so it need not start from a copy.

    It is called in the order of its methods: `begin` and `write` for each set that changes, then
    `finish`, and in any case `close`. `index` is always a set's place among the file's sets.

    A writer that `Source.create` made keeps the source's other sets, and the cells that did not
    change. One that `Format.build` made has no source.
    """

    warnings: list[str]  # what a consumer may stumble over; complete after `finish`

    def begin(self, index: int, change: "Change") -> None:
        """Prepare for the blocks of a set."""

    def write(self, index: int, directions: slice, times: slice, block: "Block") -> None:
        """Store a block. Threads may call this at the same time, for different blocks."""

    def finish(self, command: str, notes: dict[int, list[str]]) -> None:
        """Complete the file. Its history gets the command, and the notes on each set."""

    def close(self) -> None:
        """Let go of the file, finished or not."""


class Source(Protocol):
    """An open input file, which is never written to."""

    format: "Format"
    sets: list["SolutionSet"]
    notices: list[str]  # what the user should know about how the file was read

    def read(self, index: int, directions: slice, times: slice, dtype: "DTypeLike") -> "Block":
        """Return a block of `sets[index]`. Threads may call this at the same time."""

    def create(self, paths: Sequence[Path]) -> Writer:
        """Start the output, given one path for each file behind this source."""

    def close(self) -> None:
        """Let go of the file, and of any scratch space."""


@dataclass(frozen=True)
class Holds:
    """What one file of a format can hold."""

    directions: bool  # several, on one grid
    spectral_windows: bool  # each on a separate grid, and known by its number
    errors: bool  # the expected error of each element
    weights: bool = False  # of which only the ratios are known
    partial_flags: bool = False  # on one polarisation of a diagonal gain
    frequencies: bool = True
    names: bool = True  # of the stations
    sky: bool = False  # the positions of the directions


@dataclass(frozen=True)
class Extent:
    """The size of one set of solutions, by which an output is refused before it is made."""

    directions: int
    stations: int
    slots: float
    channels: float


@dataclass(frozen=True, kw_only=True)
class Format:
    """A file format: its names, what it can hold, and the functions that open and make files."""

    key: str  # the value of `--to`
    suffixes: tuple[str, ...] = ()  # that name this format, so that `convert` needs no `--to`
    is_directory: bool = False  # a "file" of this format is a tree of files
    name: str  # as the report gives it
    noun: str  # in a sentence, with its article
    selectors: tuple[str, ...]  # the fields of `Selection` that apply
    holds: Holds
    consumer: Consumer  # how its solutions are applied to data
    # Tells whether a path is of this format, given the file's first bytes or None for a directory.
    recognises: Callable[[Path, bytes | None], bool]
    # Opens a file. The flag asks for every factor of the gain, even those that a verb only copies.
    open: Callable[[Path, Selection, bool], Source]
    # Starts a file of these sets from nothing; it may take labels from the `--like` file and grids.
    build: Callable[[Path, Sequence["SolutionSet"], "Like | None"], Writer] | None = None
    # What `build` must be told of the solutions: "times", "frequencies" or "station names".
    needs: tuple[str, ...] = ()
    caveat: str | None = None  # a notice for whoever converts from or to this format
    # Reads a file's grids, if `--like` can follow one. The help calls such files by these nouns.
    read_grids: Callable[[Path], list["Grid"]] | None = None
    grid_nouns: tuple[str, ...] = ()
    # Reads a file's directions, if `--directions` can follow one.
    read_directions: Callable[[Path], list["Direction"]] | None = None
    # For a format that is a directory: whether this one holds only solutions, and may be replaced.
    is_solution_directory: Callable[[Path], bool] = lambda _: False
    # Refuses an output of these sets if it is past a limit that only this format has.
    check_extents: Callable[[Sequence[Extent]], None] = lambda _: None
    # Returns the reason, if a consumer would not take a file of this name.
    name_notice: Callable[[Path], str | None] = lambda _: None

    def check(self, selection: Selection) -> None:
        """Refuse a selector that means nothing here, since ignoring it would mislead."""
        for name, selector in SELECTORS.items():
            value = getattr(selection, name)
            if name not in self.selectors and (value or type(value) is int):  # an id may be 0
                raise DataError(f"{selector.option} does not apply to {self.noun}")
