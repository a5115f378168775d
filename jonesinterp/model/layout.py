"""Everything about solutions except their values, and how they are cut into blocks."""

import math
from dataclasses import dataclass

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Mask, Reals
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.parameters import Parameters
from jonesinterp.runtime.workspace import SLAB_CELLS, split

ALL = slice(None)
Region = tuple[slice, slice]  # of time and frequency
SECOND_ROW = " row 2"  # after a station's name, where the rows of its matrices are held apart


@dataclass(frozen=True, eq=False)
class Window:
    """The spectral window and the field that solutions belong to, in a format that has them."""

    spw: int
    field: int | None  # None if several are joined
    field_name: str
    # Each time at which the window's next slot after one of these belongs to other solutions.
    interruptions: Coordinates


@dataclass(frozen=True, eq=False)
class Roster:
    """The stations of the data that solutions are meant for."""

    names: tuple[str, ...]
    positions: Reals  # (station, 3), in metres; 0 if not known
    numbered: bool  # whether the data refer to a station by its place in this list


@dataclass(frozen=True)
class Direction:
    name: str
    sky: tuple[float, float] | None = None  # right ascension and declination, in radians


@dataclass(frozen=True, eq=False)
class Layout:
    """Everything about a set of solutions except their values."""

    kind: Kind
    elements: int  # 4 for full matrices, else the number of independent gains
    times: Coordinates  # seconds, ascending
    freqs: Coordinates  # Hz, ascending
    stations: tuple[str, ...]
    leakage: bool = False  # values lie around 0, so they have no phase to follow
    fixed_frame: bool = False  # one factor of a product, whose frames the other factors rely on
    has_axes: tuple[bool, bool] = (True, True)  # whether time and frequency can be regridded
    tiled: bool = False  # times count from the start of the first cell, which must stay put
    window: Window | None = None
    has_errors: bool = False  # the weights are 1 / E|error|^2 of an element, not just in proportion
    roster: Roster | None = None  # of the file whose grid this is
    feeds: str | None = None  # "XY" or "RL", if the file says
    cross_hand: bool = False  # the one element is the first of a diagonal whose second is 1
    indexed: tuple[bool, bool] = (False, False)  # the times, or frequencies, are mere indices
    named: bool = True  # or else the stations' names are mere indices
    numbered: bool = False  # consumers find a station by its place, not by its name
    positions: Reals | None = None  # (station, 3), in metres
    factor: str = ""  # sets that differ in this are separate gains, not parts of one
    direction: Direction | None = None  # of one direction's solutions
    parameters: Parameters | None = None
    # These gains may stand for others, of which a small change is so many times theirs.
    magnification: float = 1

    @property
    def groups(self) -> int:
        """The number of independent flags in one solution."""
        return 1 if self.kind is Kind.FULL else self.elements

    @property
    def polarisations(self) -> list[str]:
        """Name the elements."""
        p, q = list(self.feeds or "XY")
        if self.parameters and (self.parameters.is_joint or self.elements == 1):
            return list(self.parameters.names)
        if self.elements == 1:
            return ["I"]
        if self.leakage:
            return [p + q, q + p]
        return [p + p, p + q, q + p, q + q][:: 1 if self.elements == 4 else 3]

    @property
    def has_dates(self) -> bool:
        """Whether the times are seconds since the epoch of modified Julian dates."""
        counted = self.tiled or self.indexed[0] or not self.has_axes[0]
        return not counted and 0 < self.times[0] <= self.times[-1] < 1e11

    @property
    def has_frequencies(self) -> bool:
        return not self.indexed[1] and self.freqs[0] > 0

    @property
    def series(self) -> tuple[str, int] | None:
        """What the fields that take turns in one spectral window have in common."""
        return (self.factor, self.window.spw) if self.window else None

    @property
    def plane(self) -> tuple[int, int]:
        """The numbers of slots and channels."""
        return len(self.times), len(self.freqs)

    @property
    def steps(self) -> tuple[float, float]:
        """The usual spacing in time and in frequency."""
        return typical_step(self.times), typical_step(self.freqs)

    @property
    def interrupted(self) -> Mask:
        """Mark (time) the slots after which another field is observed."""
        if not self.window:
            return np.zeros(len(self.times), bool)
        marks = self.window.interruptions
        return np.diff(marks.searchsorted(self.times, "right"), append=len(marks)) > 0

    def shape(self, depth: int) -> tuple[int, int, int, int]:
        """The shape of a cube with `depth` elements or groups."""
        return depth, len(self.stations), *self.plane

    @property
    def _block_cells(self) -> int:
        """Small blocks stay in the cache. A large grid is on disk, where long runs count more."""
        return SLAB_CELLS * (2 if math.prod(self.shape(1)) > 64 * SLAB_CELLS else 1)

    def slabs(self) -> list[slice]:
        """Cut time into blocks of all stations and channels."""
        return split(len(self.times), self._block_cells // (len(self.stations) * len(self.freqs)))

    @property
    def slab_cells(self) -> int:
        return max(self._block_cells, len(self.stations) * len(self.freqs))

    def blocks(self) -> list[Region]:
        """Cut time and frequency into blocks of all stations, for work on single slots."""
        bands = split(len(self.freqs), self._block_cells // len(self.stations))
        return [(times, freqs) for times in self.slabs() for freqs in bands]


def layout_difference(expected: Layout, found: Layout) -> str | None:
    """Say how two layouts differ, or return None if solutions on them can be paired."""
    held = [
        " and ".join(x.parameters.names) if x.parameters else "gains" for x in (found, expected)
    ]
    if held[0] != held[1]:
        return f"it holds {held[0]}, not {held[1]}"
    if (found.kind, found.elements) != (expected.kind, expected.elements):
        actual, wanted = (f"{x.kind} with {x.elements} elements" for x in (found, expected))
        return f"its kind is {actual}, not {wanted}"
    if len(found.stations) != len(expected.stations):
        return f"it has {len(found.stations)} stations, not {len(expected.stations)}"
    for ours, theirs in zip(expected.stations, found.stations, strict=True):
        if ours != theirs:
            return f"it has the station '{theirs}' in the place of '{ours}'"
    for name, unit, x, y in (
        ("slots", "s", expected.times, found.times),
        ("channels", "Hz", expected.freqs, found.freqs),
    ):
        if len(x) != len(y):
            return f"it has {len(y)} {name}, not {len(x)}"
        offset = np.abs(x - y).max()
        if offset > (0.05 * np.diff(x).min() if len(x) > 1 else 1.0):
            return f"its {name} are offset by up to {offset:.6g} {unit}"
    return None


def on_one_grid(a: Layout, b: Layout) -> bool:
    same_axes = np.array_equal(a.times, b.times) and np.array_equal(a.freqs, b.freqs)
    return same_axes and a.stations == b.stations
