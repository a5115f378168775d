"""What a format says of itself. The command's help reads this, so it imports nothing heavy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from jonesinterp.formats.selection import SELECTORS, Selection
from jonesinterp.model.errors import DataError

if TYPE_CHECKING:
    from jonesinterp.formats.protocol import Like, SolutionSet, Source, Writer
    from jonesinterp.model.grids import Grid
    from jonesinterp.model.layout import Direction


@dataclass(frozen=True)
class Holds:
    """What one file of a format can hold."""

    directions: bool  # several, on one grid
    spectral_windows: bool  # each on a grid of its own, and known by its number
    errors: bool  # the expected error of each element
    weights: bool = False  # of which only the ratios are known
    partial_flags: bool = False  # on one polarisation of a diagonal gain
    frequencies: bool = True
    names: bool = True  # of the stations
    sky: bool = False  # the positions of the directions
    product: bool = False  # all gains in one file are factors of one product


@dataclass(frozen=True)
class Extent:
    """The size of one set of solutions."""

    directions: int
    stations: int
    slots: float
    channels: float


@dataclass(frozen=True, kw_only=True)
class Format:
    key: str  # for `--to`
    suffixes: tuple[str, ...] = ()  # of the names that settle `--to`
    is_directory: bool = False
    name: str  # as the report gives it
    noun: str  # in a sentence, with its article
    selectors: tuple[str, ...]  # the fields of `Selection` that apply
    holds: Holds
    # Given a path and the file's first bytes, or None for a directory.
    recognises: Callable[[Path, bytes | None], bool]
    # The flag asks for every factor of the gain, even those that a verb would only copy.
    open: Callable[[Path, Selection, bool], "Source"]
    # Starts a file of these sets from nothing; it may take labels from the `--like` file and grids.
    build: Callable[[Path, Sequence["SolutionSet"], "Like | None"], "Writer"] | None = None
    needs: tuple[str, ...] = ()  # for that, of what `describing.lacks` lists
    numbered: bool = True  # consumers find a station by its place, not by its name
    caveat: str | None = None  # for whoever converts from or to it
    # What `--like` can follow, and the words for that.
    read_grids: Callable[[Path], list["Grid"]] | None = None
    grid_nouns: tuple[str, ...] = ()
    read_directions: Callable[[Path], list["Direction"]] | None = None
    # For a format that is a directory: whether this one holds only solutions, and may be replaced.
    is_solution_directory: Callable[[Path], bool] = lambda _: False
    # Refuses an output of these sets if it is past a limit of the format's own.
    check_extents: Callable[[Sequence[Extent]], None] = lambda _: None
    # Says why a consumer would not take a file of this name.
    name_notice: Callable[[Path], str | None] = lambda _: None

    def check(self, selection: Selection) -> None:
        """Refuse a selector that means nothing here, since ignoring it would mislead."""
        for name, selector in SELECTORS.items():
            value = getattr(selection, name)
            if name not in self.selectors and (value or type(value) is int):  # an id may be 0
                raise DataError(f"{selector.option} does not apply to {self.noun}")
