"""The grids that solutions can be moved to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Indices, Mask, Reals
from jonesinterp.model.layout import Direction, Roster


@dataclass(frozen=True, eq=False)
class Labels:
    """Where the rows of one spectral window belong."""

    spw: int
    scans: Indices  # (time)
    fields: Indices
    observations: Indices
    field_names: tuple[str, ...]  # by id


@dataclass(frozen=True, eq=False)
class Grid:
    """Coordinates to regrid to."""

    times: Coordinates | None  # None if the file has no such axis
    freqs: Coordinates | None
    labels: Labels | None = None
    roster: Roster | None = None
    feeds: str | None = None
    descending: bool = False  # in the file, the channels run the other way
    centre: tuple[float, float] | None = None  # on the sky, of the first field


@dataclass(frozen=True, eq=False)
class Scope:
    """A cell is in it if its station, its slot and its channel all are."""

    stations: Mask
    slots: Mask
    channels: Mask

    @property
    def is_empty(self) -> bool:
        return not (self.stations.any() and self.slots.any() and self.channels.any())

    def cells(self, times: slice, freqs: slice) -> Mask:
        """Mark (station, time, frequency) of a block."""
        return self.stations[:, None, None] & self.slots[times, None] & self.channels[freqs]


@dataclass(frozen=True, eq=False)
class Target:
    """The output's grid, which is known before any solution is read."""

    times: Coordinates
    freqs: Coordinates
    like: Grid | None = None  # the grid that it was taken from
    scope: Scope | None = None  # the cells that may change, if not all
    # (time): the distance between the slots on either side, of whatever field; inf past the ends.
    brackets: Reals | None = None
    directions: tuple[Direction, ...] = ()  # if they are to be new

    @property
    def out_of_scope(self) -> bool:
        return self.scope is not None and self.scope.is_empty


def _union(axes: Sequence[Coordinates | None]) -> Coordinates | None:
    present = [axis for axis in axes if axis is not None]
    return np.unique(np.concatenate(present)) if present else None


def joined_grid(grids: Sequence[Grid]) -> Grid:
    """Return all the times and channels of a file's windows."""
    return replace(
        grids[0],
        times=_union([grid.times for grid in grids]),
        freqs=_union([grid.freqs for grid in grids]),
        labels=None,
        descending=any(grid.descending for grid in grids),
    )


def covering_grid(freqs: Coordinates, spw: int, grids: Sequence[Grid]) -> Grid:
    """Find the grid that covers a spectral window: the nearest, or of equals its namesake."""

    def misfit(grid: Grid) -> tuple[float, bool]:
        theirs = freqs if grid.freqs is None else grid.freqs
        outside = np.abs(freqs - freqs.clip(theirs[0], theirs[-1])).mean()
        return float(outside), not (grid.labels and grid.labels.spw == spw)

    return min(grids, key=misfit)
