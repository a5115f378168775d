"""The one type that formats produce and operations work on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from jonesinterp.errors import DataError
from jonesinterp.geometry import algebra
from jonesinterp.geometry.kind import Array, Kind
from jonesinterp.storage import Cube
from jonesinterp.workspace import SLAB_CELLS, Workspace, split

ALL = slice(None)
Region = tuple[slice, slice]  # of time and frequency

LIMITS = {"stations": 2**14, "directions": 2**14, "slots": 2**24, "channels": 2**20}
MAX_PER_SLOT = 2**26  # stations x channels
MAX_SOLUTIONS = 2**36  # directions x stations x slots x channels


def check_size(*, stations: int, slots: float, channels: float, directions: int = 1) -> None:
    """Refuse a grid that is past the documented limits, before anything is allocated for it."""
    counts = {"stations": stations, "directions": directions, "slots": slots, "channels": channels}
    sizes = [(name, count, LIMITS[name]) for name, count in counts.items()]
    sizes.append(("solutions in one slot", stations * channels, MAX_PER_SLOT))
    sizes.append(("solutions", directions * stations * slots * channels, MAX_SOLUTIONS))
    for name, count, limit in sizes:
        if count > limit:
            raise DataError(f"too large: {count:,.0f} {name}, and the limit is {limit:,}")


def check_coordinates(name: str, coordinates: Array) -> None:
    """Refuse an axis that is empty, not finite or has duplicates."""
    if not len(coordinates):
        raise DataError(f"the {name} axis is empty")
    if not np.isfinite(coordinates).all():
        raise DataError(f"the {name} axis has non-finite coordinates")
    ordered = np.sort(coordinates)
    repeated = ordered[1:][np.diff(ordered) == 0]
    if len(repeated):
        raise DataError(f"the {name} axis has duplicate coordinates, such as {float(repeated[0])}")


def ascending_axis(name: str, coordinates: ArrayLike) -> Array:
    """Check an axis that a caller gave."""
    axis = np.array(coordinates, float).reshape(-1)
    check_coordinates(name, axis)
    if (np.diff(axis) < 0).any():
        raise DataError(f"the {name} axis must ascend")
    return axis


@dataclass(frozen=True, eq=False)
class Layout:
    """Everything about a set of solutions except their values."""

    kind: Kind
    elements: int  # 4 for full matrices, else the number of independent gains
    times: Array  # seconds, ascending
    freqs: Array  # Hz, ascending
    stations: tuple[str, ...]
    leakage: bool = False  # values lie around 0, so they have no phase to follow
    fixed_frame: bool = False  # one factor of a product, whose frames the other factors rely on

    @property
    def groups(self) -> int:
        """The number of independent flags in one solution."""
        return 1 if self.kind is Kind.FULL else self.elements

    def shape(self, depth: int) -> tuple[int, int, int, int]:
        return len(self.stations), depth, len(self.times), len(self.freqs)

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


@dataclass(frozen=True, eq=False)
class Solutions:
    """The Jones matrices of one direction, or of one field and spectral window, on a grid.

    `values` is (station, element, time, frequency) and `weights` is (station, group, time,
    frequency). A weight of 0 is a flag, and the value under it is 0.
    """

    layout: Layout
    values: Cube
    weights: Cube
    name: str = ""
    notes: dict[str, Any] = field(default_factory=dict)  # what the last operation chose and found

    @classmethod
    def allocate(cls, layout: Layout, dtype: DTypeLike, workspace: Workspace, name: str) -> Self:
        """Make solutions that are all flagged."""
        values = workspace.zeros(layout.shape(layout.elements), dtype)
        return cls(layout, values, workspace.zeros(layout.shape(layout.groups), np.float32), name)

    def blank(self, workspace: Workspace, layout: Layout | None = None) -> Self:
        """Make flagged solutions like these, on the same grid or another."""
        return self.allocate(layout or self.layout, self.values.dtype, workspace, self.name)

    def noting(self, **notes: Any) -> Self:
        return replace(self, notes=self.notes | notes)

    def read(self, times: slice, freqs: slice = ALL, stations: slice = ALL) -> tuple[Array, Array]:
        """Return values and weights as (element, station, time, frequency). Do not modify them."""
        index = stations, ALL, times, freqs
        return self.values[index].swapaxes(0, 1), self.weights[index].swapaxes(0, 1)

    def write(
        self, values: Array, weights: Array, times: slice, freqs: slice = ALL, stations: slice = ALL
    ) -> None:
        """Store a block that has the axes of `read`."""
        index = stations, ALL, times, freqs
        flagged = weights == 0
        self.values[index] = (np.where(flagged, 0, values) if flagged.any() else values).swapaxes(
            0, 1
        )
        self.weights[index] = weights.swapaxes(0, 1)

    @classmethod
    def from_jones(
        cls,
        jones: Array,
        times: Array,
        freqs: Array,
        weights: Array | None = None,
        kind: Kind = Kind.FULL,
        stations: Sequence[str] | None = None,
        name: str = "",
    ) -> Self:
        """Wrap matrices (time, frequency, station, 2, 2) and weights (time, frequency, station)."""
        kind, jones = Kind(kind), np.asarray(jones, np.complex128)
        times, freqs = ascending_axis("time", times), ascending_axis("frequency", freqs)
        names = tuple(stations or map(str, range(jones.shape[2] if jones.ndim == 5 else 0)))
        if jones.shape != (expected := (len(times), len(freqs), len(names), 2, 2)):
            raise DataError(f"expected matrices of shape {expected}, found {jones.shape}")
        values = algebra.to_elements(jones, kind)
        given = np.broadcast_to(1.0 if weights is None else weights, values.shape)
        values, weights = apply_flags(values, given.astype(np.float32), kind)
        layout = Layout(kind, len(values), times, freqs, names)
        return cls(
            layout, np.moveaxis(values, 3, 0).copy(), np.moveaxis(weights, 3, 0).copy(), name
        )

    @property
    def times(self) -> Array:
        """Seconds, ascending."""
        return self.layout.times

    @property
    def freqs(self) -> Array:
        """Hz, ascending."""
        return self.layout.freqs

    @property
    def stations(self) -> tuple[str, ...]:
        return self.layout.stations

    @property
    def kind(self) -> Kind:
        return self.layout.kind

    @property
    def jones(self) -> Array:
        """A copy of the matrices, (time, frequency, station, 2, 2), with 0 under flags."""
        matrices = algebra.to_matrices(np.moveaxis(self.read(ALL)[0], 1, 3))
        return np.asarray(matrices[..., ::-1] + np.eye(2)) if self.layout.leakage else matrices

    @property
    def flags(self) -> Array:
        """Whether any element of a matrix is flagged, (time, frequency, station)."""
        return np.moveaxis((self.read(ALL)[1] == 0).any(0), 0, 2)


def apply_flags(values: Array, weights: Array, kind: Kind) -> tuple[Array, Array]:
    """Turn a file's values and weights, both (element, ...), into those of `Solutions`."""
    weights = np.where(np.isfinite(values) & (weights > 0) & (weights < np.inf), weights, 0)
    if kind is Kind.FULL:
        weights = weights.min(0, keepdims=True)
    flagged = weights == 0
    return (np.where(flagged, 0, values) if flagged.any() else values), weights


def layout_difference(expected: Layout, found: Layout) -> str | None:
    """Say how two layouts differ, or return None if solutions on them can be paired."""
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
