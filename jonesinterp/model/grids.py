"""Describe the grids that solutions can be moved to.

A `Grid` is what another file, the one named by `--like`, says about its times, channels and
stations. A `Target` is the grid that one set of the output is to have, and its `Scope` is the cells
that may change.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Indices, Mask, Reals
from jonesinterp.model.axes import Axis, Band, Direction, Roster


@dataclass(frozen=True, eq=False)
class Labels:
    """The scan, field and observation that each time of one spectral window belongs to."""

    scans: Indices  # (time)
    fields: Indices  # (time)
    observations: Indices  # (time)
    field_names: tuple[str, ...]  # by the field's id


@dataclass(frozen=True, eq=False)
class Grid:
    """The coordinates of another file, or of one of its spectral windows, to regrid to."""

    times: Coordinates | None  # None if the file has no such axis
    freqs: Coordinates | None  # likewise
    labels: Labels | None = None
    roster: Roster | None = None
    feeds: str | None = None  # "XY" or "RL", if the file says
    descending: bool = False  # the file stores its channels from high to low; `freqs` still ascend
    centre: tuple[float, float] | None = None  # the first field's position on the sky, in radians
    spw: int | None = None  # the number of the spectral window, if the file has such
    stated_band: Band | None = None  # the outer edges of the channels, if the file says

    @property
    def is_real_data(self) -> bool:
        """Whether the file holds visibilities. Only such a file has both labels and feeds."""
        return bool(self.labels and self.feeds)

    @property
    def band(self) -> Band:
        """Where the first channel begins and the last one ends. The grid must have channels."""
        assert self.freqs is not None
        return self.stated_band or Axis(self.freqs).span


def _union(axes: Sequence[Coordinates | None]) -> Coordinates | None:
    """Return the distinct samples of all axes, ascending, or None if there is no axis."""
    present = [axis for axis in axes if axis is not None]
    return np.unique(np.concatenate(present)) if present else None


def joined_grid(grids: Sequence[Grid]) -> Grid:
    """Return one grid with all the times and channels of a file's windows, and without labels."""
    return replace(
        grids[0],
        times=_union([grid.times for grid in grids]),
        freqs=_union([grid.freqs for grid in grids]),
        labels=None,
        spw=None,
        stated_band=None,
        descending=any(grid.descending for grid in grids),
    )


def covering_grid(freqs: Coordinates, spw: int, grids: Sequence[Grid]) -> Grid:
    """Return the grid whose band best covers the channels `freqs` of the spectral window `spw`.

    That is the band that the channels lie least far outside, on average. Among equals, the grid
    with the same window number wins. A grid without frequencies covers any channel.
    """

    def misfit(grid: Grid) -> tuple[float, bool]:
        band = freqs if grid.freqs is None else grid.freqs
        distance_outside = np.abs(freqs - freqs.clip(band[0], band[-1])).mean()
        same_number = grid.spw == spw
        return float(distance_outside), not same_number

    return min(grids, key=misfit)


@dataclass(frozen=True, eq=False)
class Scope:
    """The cells that a verb may change: those whose station, slot and channel are all marked."""

    stations: Mask  # (station)
    slots: Mask  # (time)
    channels: Mask  # (frequency)

    @property
    def is_empty(self) -> bool:
        """Whether no cell at all is in the scope."""
        return not (self.stations.any() and self.slots.any() and self.channels.any())

    def cells(self, times: slice, freqs: slice) -> Mask:
        """Mark the cells of a block that are in the scope, (station, time, frequency)."""
        return self.stations[:, None, None] & self.slots[times, None] & self.channels[freqs]


@dataclass(frozen=True, eq=False)
class Target:
    """The grid of one set of the output, which is known before any solution is read."""

    times: Coordinates
    freqs: Coordinates
    like: Grid | None = None  # the grid that it was taken from
    scope: Scope | None = None  # the cells that may change, if not all
    # (time): the seconds between the input's slots before and after each new time, whatever their
    # fields. It is infinite before the first slot and after the last.
    brackets: Reals | None = None
    directions: tuple[Direction, ...] = ()  # the directions to predict, if they are to be new

    @property
    def out_of_scope(self) -> bool:
        """Whether the user's limits leave no cell of this set to change."""
        return self.scope is not None and self.scope.is_empty
