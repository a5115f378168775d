"""All that the rest of the program needs to work with an open file, whatever its format.

Every format implements `Source` and `Writer`. They are defined in `declaration`, beside the
`Format` that opens them, and the data that they exchange are defined in `sets`. This module offers
both, and adds the optional abilities and the helpers that suit any source.
"""

from contextlib import closing
from typing import Protocol, runtime_checkable

from numpy.typing import DTypeLike

from jonesinterp.formats.declaration import Source, Writer
from jonesinterp.formats.sets import Block, Change, Like, SolutionSet
from jonesinterp.model.grids import Grid
from jonesinterp.model.layout import Layout, Region

__all__ = [
    "BandReader",
    "BandWriter",
    "Block",
    "Change",
    "Like",
    "SolutionSet",
    "Source",
    "Writer",
    "grids_of",
    "selected_sets",
]


@runtime_checkable
class BandReader(Protocol):
    """A source that can read a part of the band, for when one slot is too large a block."""

    def read_band(self, index: int, directions: slice, region: Region, dtype: DTypeLike) -> Block:
        """Like `Source.read`, for a range of slots and a range of channels."""


@runtime_checkable
class BandWriter(Protocol):
    """A writer that can store a part of the band, for when one slot is too large a block."""

    def write_band(self, index: int, directions: slice, region: Region, block: Block) -> None:
        """Like `Writer.write`, for a range of slots and a range of channels."""


def selected_sets(source: Source) -> list[int]:
    """Return the indices of the sets in which any direction is selected."""
    return [index for index, solution_set in enumerate(source.sets) if solution_set.selected]


def _grid_of(layout: Layout) -> Grid:
    """Return a layout's axes and stations, without those that are mere indices."""
    return Grid(
        layout.times if layout.has_dates else None,
        layout.freqs if layout.has_frequencies else None,
        roster=layout.roster if layout.roster.named else None,
        feeds=layout.matrix.feeds,
    )


def grids_of(source: Source) -> list[Grid]:
    """Return the grid of each set of a file that is opened only for them, and close it."""
    with closing(source):
        return [_grid_of(solution_set.layout) for solution_set in source.sets]
