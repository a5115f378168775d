"""Describe a set of solutions without its values, and cut its grid into blocks."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Mask
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.axes import Axis, Band, Direction, Part, Polarisations, Roster, Unit
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.parameters import Parameters
from jonesinterp.runtime.workspace import BLOCK_CELLS, split

ALL = slice(None)
Region = tuple[slice, slice]  # a block: a range of slots, and a range of channels

# Where the two rows of each matrix are held as two stations, this ends the name of the second.
SECOND_ROW = " row 2"
# Times are dates only below this many seconds, which is after the year 5000.
LATEST_DATE = 1e11
# A grid of more than this many usual blocks gets blocks of twice the size. Threads then wait
# less for each other, and a scratch file gets longer runs. Both numbers are choices.
LARGE_GRID_BLOCKS = 8
# Two axes are the same if no sample differs by more than this share of the smallest step, or, where
# there is one sample, by more than a second or a hertz. It is a choice: enough for a file's
# rounding, and far too little to reach the next sample.
AXIS_TOLERANCE = 0.05


@dataclass(frozen=True, eq=False)
class Window:
    """The spectral window and the field that solutions belong to, in a format that has them."""

    spw: int
    field: int | None  # None if several are joined
    field_name: str
    # The times at which other solutions of this spectral window directly follow a slot of these.
    interruptions: Coordinates
    # The band of each window that the file lists, whether it has solutions for it or not.
    listed_bands: Mapping[int, Band] = dataclasses.field(default_factory=dict)
    empty_windows: frozenset[int] = frozenset()  # those of them that it has no solutions for


@dataclass(frozen=True)
class RotatedGain:
    """What a solver was free to fit in matrices D R: a scalar or diagonal D, times a rotation R."""

    has_amplitude: bool
    has_phase: bool
    polarisations: int  # of D: 1 or 2


@dataclass(frozen=True, eq=False)
class Layout:
    """Everything about a set of solutions except their values."""

    kind: Kind
    matrix: Polarisations
    time_axis: Axis
    freq_axis: Axis
    roster: Roster
    fixed_frame: bool = False  # one factor of a product, whose frames the other factors rely on
    window: Window | None = None
    has_errors: bool = False  # the weights are 1 / E|error|^2 of an element, not just in proportion
    followed_roster: Roster | None = None  # the stations of the file that this grid was taken from
    factor: str = ""  # sets that differ in this are separate gains, not pieces of the same gain
    direction: Direction | None = None  # set if these are the solutions of a single direction
    parameters: Parameters | None = None  # set if the values are not gains
    rotated: RotatedGain | None = None  # set if full matrices were solved as a gain and a rotation
    # These gains may be a scaled stand-in for others, as they are for a parameter. A small change
    # of the real gains is then this many times the change of these.
    magnification: float = 1
    # Set for the stand-in of a parameter. A table from GPS or from a model, unlike a solver's, has
    # a real part that all stations share.
    common_part_may_be_real: bool = False

    @property
    def times(self) -> Coordinates:
        """The centres of the slots, in seconds."""
        return self.time_axis.centres

    @property
    def freqs(self) -> Coordinates:
        """The centres of the channels, in Hz."""
        return self.freq_axis.centres

    @property
    def axes(self) -> tuple[Axis, Axis]:
        """The axes of time and of frequency."""
        return self.time_axis, self.freq_axis

    @property
    def stations(self) -> tuple[str, ...]:
        """The stations' names."""
        return self.roster.names

    @property
    def elements(self) -> int:
        """The number of values in one cell."""
        return self.matrix.count

    @property
    def leakage(self) -> bool:
        """Whether the values lie off a unit diagonal."""
        return self.matrix.part is Part.LEAKAGE

    def on_grid(self, times: Coordinates, freqs: Coordinates) -> Self:
        """Return this layout with other slots and channels."""
        return replace(
            self, time_axis=self.time_axis.moved_to(times), freq_axis=self.freq_axis.moved_to(freqs)
        )

    def with_stations(self, names: Sequence[str]) -> Self:
        """Return this layout with other stations."""
        return replace(self, roster=self.roster.with_names(names))

    def with_elements(self, kind: Kind, count: int, part: Part = Part.WHOLE) -> Self:
        """Return this layout with another kind of matrix."""
        return replace(self, kind=kind, matrix=replace(self.matrix, count=count, part=part))

    @property
    def groups(self) -> int:
        """The number of independent flags and weights in one cell."""
        return 1 if self.kind is Kind.FULL else self.elements

    @property
    def polarisations(self) -> list[str]:
        """A label for each element, such as XX and YY, or the names of the parameters."""
        if self.parameters and (self.parameters.is_joint or self.elements == 1):
            return list(self.parameters.names)
        return self.matrix.labels

    @property
    def has_dates(self) -> bool:
        """Whether the times are seconds since the epoch of modified Julian dates."""
        is_absolute = self.time_axis.unit is Unit.PHYSICAL and self.time_axis.can_be_regridded
        return is_absolute and 0 < self.times[0] <= self.times[-1] < LATEST_DATE

    @property
    def has_frequencies(self) -> bool:
        """Whether `freqs` are real frequencies, and neither indices nor a placeholder of 0."""
        return not self.freq_axis.is_indexed and self.freqs[0] > 0

    @property
    def window_key(self) -> tuple[str, int] | None:
        """A key, (factor, spw), that is equal for the fields that take turns in one window."""
        return (self.factor, self.window.spw) if self.window else None

    @property
    def field_name(self) -> str:
        """The name of the observed field, or "" if the format has none, or several are joined."""
        return self.window.field_name if self.window else ""

    @property
    def plane(self) -> tuple[int, int]:
        """The numbers of slots and channels."""
        return len(self.times), len(self.freqs)

    @property
    def steps(self) -> tuple[float, float]:
        """The median spacing in time and in frequency."""
        return typical_step(self.times), typical_step(self.freqs)

    @property
    def interrupted(self) -> Mask:
        """Mark the slots after which another field is observed, (time)."""
        if not self.window:
            return np.zeros(len(self.times), bool)
        interruptions = self.window.interruptions
        count_so_far = interruptions.searchsorted(self.times, "right")
        return np.diff(count_so_far, append=len(interruptions)) > 0

    def shape(self, depth: int) -> tuple[int, int, int, int]:
        """Return the shape of a cube that has `depth` elements or groups."""
        return depth, len(self.stations), *self.plane

    @property
    def _block_cells(self) -> int:
        """The number of cells that a block should have, counted over all stations."""
        is_large = math.prod(self.shape(1)) > LARGE_GRID_BLOCKS * BLOCK_CELLS
        return 2 * BLOCK_CELLS if is_large else BLOCK_CELLS

    def slabs(self) -> list[slice]:
        """Cut the time axis into slabs: blocks of all stations and all channels."""
        return split(len(self.times), self._block_cells // (len(self.stations) * len(self.freqs)))

    @property
    def slab_cells(self) -> int:
        """The most cells that a slab can have. It has at least one whole slot, however large."""
        return max(self._block_cells, len(self.stations) * len(self.freqs))

    def blocks(self) -> list[Region]:
        """Cut the grid into blocks of all stations, for work that needs no neighbouring cells.

        They are the slabs, cut along frequency too if one slot alone is too large.
        """
        bands = split(len(self.freqs), self._block_cells // len(self.stations))
        return [(times, freqs) for times in self.slabs() for freqs in bands]


def _quantity(layout: Layout) -> str:
    """Name what the values are, for a message."""
    return " and ".join(layout.parameters.names) if layout.parameters else "gains"


def _axis_difference(
    samples: str, unit: str, expected: Coordinates, actual: Coordinates
) -> str | None:
    """Describe how an axis differs from the expected one, or return None if it does not."""
    if len(expected) != len(actual):
        return f"it has {len(actual)} {samples}, not {len(expected)}"
    offset = np.abs(expected - actual).max()
    tolerance = AXIS_TOLERANCE * np.diff(expected).min() if len(expected) > 1 else 1.0
    if offset > tolerance:
        return f"its {samples} are offset by up to {offset:.6g} {unit}"
    return None


def layout_difference(expected: Layout, actual: Layout) -> str | None:
    """Describe the first way in which a layout differs from the expected one, for a message.

    Returns None if solutions on the two can be paired cell by cell.
    """
    if _quantity(actual) != _quantity(expected):
        return f"it holds {_quantity(actual)}, not {_quantity(expected)}"
    if (actual.kind, actual.elements) != (expected.kind, expected.elements):
        return (
            f"its kind is {actual.kind} with {actual.elements} elements, "
            f"not {expected.kind} with {expected.elements} elements"
        )
    if len(actual.stations) != len(expected.stations):
        return f"it has {len(actual.stations)} stations, not {len(expected.stations)}"
    for expected_name, name in zip(expected.stations, actual.stations, strict=True):
        if name != expected_name:
            return f"it has the station '{name}' in the place of '{expected_name}'"
    if difference := _axis_difference("slots", "s", expected.times, actual.times):
        return difference
    return _axis_difference("channels", "Hz", expected.freqs, actual.freqs)


def on_one_grid(a: Layout, b: Layout) -> bool:
    """Tell whether two layouts have exactly the same times, frequencies and stations."""
    same_axes = np.array_equal(a.times, b.times) and np.array_equal(a.freqs, b.freqs)
    return same_axes and a.stations == b.stations
