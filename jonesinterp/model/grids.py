"""The grids that solutions can be moved to."""

from dataclasses import dataclass

from jonesinterp.geometry.arrays import Coordinates, Indices, Reals
from jonesinterp.model.layout import Direction, Roster
from jonesinterp.model.scope import Scope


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
