"""Hold the values and weights of solutions. Formats produce this type, and verbs work on it.

Inside the package, solutions are cubes that are read and written a block at a time, since they may
be larger than the memory. Python's users see whole arrays of matrices, through the properties.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import (
    AnyArray,
    Coordinates,
    Gains,
    Indices,
    Mask,
    Reals,
    Variances,
    Weights,
)
from jonesinterp.geometry.flags import apply_flags, zero_under_flags
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.axes import Axis, Polarisations, Roster
from jonesinterp.model.coordinates import as_slices
from jonesinterp.model.errors import DataError, SettingError
from jonesinterp.model.layout import ALL, Layout, Region
from jonesinterp.model.limits import ascending_axis
from jonesinterp.model.python import datasets, html_view
from jonesinterp.model.python.arguments import checked
from jonesinterp.runtime.storage import Cube
from jonesinterp.runtime.workspace import Workspace

if TYPE_CHECKING:
    from xarray import Dataset

# An amplitude within this of 1 is 1. That is about a hundred roundings of single precision.
UNIT_MODULUS_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False, repr=False)
class Solutions:
    """The calibration solutions of one direction, or of one field and spectral window.

    You get them from `jonesinterp.read`, `Solutions.from_jones` or `Solutions.from_xarray`. Look at
    them through `jones`, `flags`, `variance`, `parameters`, `times`, `freqs`, `stations`, `kind`,
    `name`, `notes` and `history`, or through `to_xarray()`. All other attributes are internal.
    """

    layout: Layout
    values: Cube  # (element, station, time, frequency); 0 under a flag
    weights: Cube  # (group, station, time, frequency); 0 is a flag
    name: str = ""
    notes: dict[str, Any] = field(default_factory=dict)  # what the last Python verb reported
    variances: Cube | None = None  # E|error|^2 of each of `values`, if they are an estimate
    history: tuple[str, ...] = ()  # the Python calls that made them, and what each chose
    last_call: object = None  # what the Python interface keeps of the last one, for its `report`

    def __repr__(self) -> str:
        slots, channels = self.layout.plane
        sizes = f"slots={slots} channels={channels} stations={len(self.stations)}"
        return f"<Solutions {self.name!r} {self.kind} {sizes}>"

    def _repr_html_(self) -> str:
        """Return the table that a notebook shows."""
        flagged = flagged_by_station(self, Workspace(threads=1))
        return html_view.as_html(self.name, self.layout, flagged, self.notes, self.history)

    @classmethod
    def allocate(cls, layout: Layout, dtype: DTypeLike, workspace: Workspace, name: str) -> Self:
        """Return new solutions in which every cell is flagged. `dtype` is that of the values."""
        values = workspace.zeros(layout.shape(layout.elements), dtype)
        return cls(layout, values, workspace.zeros(layout.shape(layout.groups), np.float32), name)

    def blank(self, workspace: Workspace, layout: Layout | None = None) -> Self:
        """Return flagged solutions of this name and precision, with this layout or another."""
        return self.allocate(layout or self.layout, self.values.dtype, workspace, self.name)

    def with_room_for_variances(self, workspace: Workspace) -> Self:
        """Return solutions that share these values and weights, with variances of 0 to fill."""
        return replace(self, variances=workspace.zeros(self.values.shape, np.float32))

    def read(
        self, times: slice, freqs: slice = ALL, stations: slice = ALL
    ) -> tuple[Gains, Weights]:
        """Return a block's values and weights, as (element or group, station, time, frequency).

        They may be views of the cubes, so do not modify them.
        """
        index = ALL, stations, times, freqs
        return self.values[index], self.weights[index]

    def write(
        self,
        values: Gains,
        weights: Weights,
        times: slice,
        freqs: slice = ALL,
        stations: slice = ALL,
    ) -> None:
        """Store a block that has the axes of `read`. Values under flags are stored as 0."""
        index = ALL, stations, times, freqs
        self.values[index] = zero_under_flags(values, weights)
        self.weights[index] = weights

    def write_rotated(self, source: "Solutions", frames: Gains, block: Region) -> None:
        """Store a block of J U, with its variances if these solutions have room for them.

        source: J, which may be these solutions. frames: U, (element, 1, time, frequency).
        """
        values, weights = source.read(*block)
        self.write(algebra.product(values, frames, self.kind), weights, *block)
        if self.variances is not None and source.variances is not None:
            index = ALL, ALL, *block
            variances = source.variances[index]
            self.variances[index] = algebra.rotated_variances(variances, frames, self.kind)

    def put_back(self, original: "Solutions", where: Mask, block: Region) -> None:
        """Replace some cells of this estimate with those of the solutions that it was made from.

        Both must be in the same frames. where: broadcasts to (group, station, time, frequency) of
        the block. If the original has no variances, a value that is put back gets

            E|error|^2 = |original - estimate|^2 + Var(estimate).
        """
        index = ALL, ALL, *block
        values, weights = self.read(*block)
        original_values, original_weights = original.read(*block)
        if self.variances is not None:
            variances = self.variances[index]
            if original.variances is None:
                squared_distances = algebra.squared(original_values - values)
                original_variances = squared_distances + np.where(weights > 0, variances, 0)
            else:
                original_variances = original.variances[index]
            self.variances[index] = np.where(where, original_variances, variances)
        self.write(
            np.where(where, original_values, values),
            np.where(where, original_weights, weights),
            *block,
        )

    @classmethod
    @checked
    def from_jones(
        cls,
        jones: Gains,
        times: Coordinates,
        freqs: Coordinates,
        weights: Weights | None = None,
        kind: Kind = Kind.FULL,
        stations: Sequence[str] | None = None,
        name: str = "",
    ) -> Self:
        """Make solutions from a copy of your own Jones matrices.

            Solutions.from_jones(jones, times, freqs, kind="diagonal", stations=names)

        `jones` has the shape (time, frequency, station, 2, 2). `times` are in seconds and `freqs`
        in Hz, and both must ascend. `weights` has the shape (time, frequency, station), and is
        equal by default. A weight of 0 is a flag, and so is a value that is not finite.

        `kind` is "full", "diagonal", "scalar" or "unaligned", and elements that it lacks are
        ignored. Stations without names are numbered from 0.
        """
        jones = np.asarray(jones, np.complex128)
        times = ascending_axis("time", times)
        freqs = ascending_axis("frequency", freqs)
        names = tuple(stations or map(str, range(jones.shape[2] if jones.ndim == 5 else 0)))
        expected = len(times), len(freqs), len(names), 2, 2
        if jones.shape != expected:
            raise DataError(f"expected matrices of shape {expected}, found {jones.shape}")
        values = algebra.to_elements(jones, kind)
        try:
            element_weights = np.broadcast_to(1.0 if weights is None else weights, values.shape)
        except ValueError:
            found = np.asarray(weights).shape
            raise SettingError(f"weights must have the shape {expected[:3]}, not {found}") from None
        values, weights = apply_flags(values, element_weights.astype(np.float32), kind)
        layout = Layout(
            kind, Polarisations(len(values)), Axis(times), Axis(freqs), Roster.of(names)
        )
        solutions = cls.allocate(layout, values.dtype, Workspace(memory=math.inf), name)
        solutions.write(np.moveaxis(values, 3, 1), np.moveaxis(weights, 3, 1), ALL)
        return solutions

    def to_xarray(self) -> "Dataset":
        """Return a copy of the solutions as an xarray dataset. This needs the package xarray.

            solutions.to_xarray().gain.sel(station="ea03", element="XX")

        Its dimensions are `time`, `freq`, `station` and `element`. Its variables are `gain`, or
        `parameter` for a TEC, delay or rotation, `weight` and, if it is known, `variance`. All
        three are NaN where a solution is flagged. `Solutions.from_xarray` is the way back.
        """
        variances = None if self.variances is None else self.variances[ALL, ALL, ALL, ALL]
        return datasets.to_dataset(
            datasets.Contents(self.layout, *self.read(ALL), variances, self.name, self.history)
        )

    @classmethod
    def from_xarray(cls, dataset: "Dataset") -> Self:
        """Make solutions from a dataset that `to_xarray` returned, and that you may have edited.

            dataset = solutions.to_xarray()
            Solutions.from_xarray(dataset.where(abs(dataset.gain) < 5))

        You can change values, and select times, channels and stations. A value of NaN or a weight
        of 0 is a flag. If you give a flagged solution a value, it is unflagged, and gets the median
        weight of its station.
        """
        contents = datasets.from_dataset(dataset)
        values, weights = apply_flags(contents.values, contents.weights, contents.layout.kind)
        variances = contents.variances
        return cls(
            contents.layout,
            values,
            weights,
            contents.name,
            variances=None if variances is None else np.where(weights > 0, variances, 0),
            history=(*contents.history, "jonesinterp.Solutions.from_xarray()"),
        )

    @property
    def times(self) -> Coordinates:
        """The centre of each slot in seconds, ascending."""
        return self.layout.times

    @property
    def freqs(self) -> Coordinates:
        """The centre of each channel in Hz, ascending."""
        return self.layout.freqs

    @property
    def stations(self) -> tuple[str, ...]:
        """The stations' names, in the order of the station axis."""
        return self.layout.stations

    @property
    def kind(self) -> Kind:
        """The kind of matrix, which says what frames a solver leaves free."""
        return self.layout.kind

    @property
    def jones(self) -> Gains:
        """A copy of the matrices, (time, frequency, station, 2, 2), with 0 under flags.

        For a parameter they are its gains at `freqs`, or in the middle of its band if it has no
        frequencies. Leakage has 1 on the diagonal.
        """
        values, weights = self.read(ALL)
        if formula := self.layout.parameters:
            freqs = self.freqs if self.layout.has_frequencies else np.array([formula.centre])
            values = formula.gains(values, freqs) * formula.per_gain(weights > 0)
        matrices = algebra.to_matrices(np.moveaxis(values, 1, 3))
        return _off_diagonal(matrices) + np.eye(2) if self.layout.leakage else matrices

    @property
    def parameters(self) -> dict[str, Reals]:
        """TEC, delays or rotations by name, each (time, frequency, station, polarisation).

        It is empty if the solutions are gains.
        """
        formula = self.layout.parameters
        if not formula:
            return {}
        values, _ = self.read(ALL)
        values = np.moveaxis(values.real, (0, 1), (3, 2)).copy()
        return dict(zip(formula.names, np.split(values, len(formula.names), 3), strict=True))

    @property
    def variance(self) -> Variances | None:
        """E|error|^2 of each element of `jones`, with 0 under flags; None if it is not known."""
        if self.variances is None:
            return None
        _, weights = self.read(ALL)
        variances = np.where(weights > 0, self.variances[ALL, ALL, ALL, ALL], 0)
        if self.layout.parameters:
            variances = self.layout.parameters.per_gain(variances)
        matrices = algebra.to_matrices(np.moveaxis(variances, 1, 3)).real.astype(float)
        return _off_diagonal(matrices) if self.layout.leakage else matrices

    @property
    def flags(self) -> Mask:
        """Whether any element of a matrix is flagged, (time, frequency, station)."""
        _, weights = self.read(ALL)
        return np.moveaxis((weights == 0).any(0), 0, 2)


def _off_diagonal(matrices: AnyArray) -> AnyArray:
    """Turn diag(a, b) into [[0, a], [b, 0]], which is where the two elements of leakage belong."""
    return matrices[..., ::-1]


def cropped(solutions: Solutions, block: Region, workspace: Workspace) -> Solutions:
    """Return a copy of one block's values and weights, as solutions on that smaller grid."""
    slots, channels = block
    layout = solutions.layout.on_grid(solutions.times[slots], solutions.freqs[channels])
    copy = solutions.blank(workspace, layout)
    copy.write(*solutions.read(*block), ALL)
    return copy


def on_stations(solutions: Solutions, roster: Roster) -> Solutions:
    """Return solutions in memory with the roster's stations. Those that they lack are flagged."""
    layout = replace(solutions.layout, roster=roster)
    if roster.names == solutions.stations:
        return replace(solutions, layout=layout)
    places = {name: place for place, name in enumerate(solutions.stations)}
    sources = np.array([places.get(name, -1) for name in roster.names])

    def picked(cube: Cube) -> AnyArray:
        array = cube[ALL, ALL, ALL, ALL][:, sources]
        array[:, sources < 0] = 0
        return array

    return replace(
        solutions,
        layout=layout,
        values=picked(solutions.values),
        weights=picked(solutions.weights),
        variances=None if solutions.variances is None else picked(solutions.variances),
    )


def copied_into(solutions: Solutions, workspace: Workspace) -> Solutions:
    """Copy solutions into this workspace, so that they count against its memory budget."""

    def held(cube: Cube) -> Cube:
        copy = workspace.zeros(cube.shape, cube.dtype)
        copy[ALL, ALL, ALL, ALL] = cube[ALL, ALL, ALL, ALL]
        return copy

    variances = None if solutions.variances is None else held(solutions.variances)
    return replace(
        solutions,
        values=held(solutions.values),
        weights=held(solutions.weights),
        variances=variances,
    )


def flagged_by_station(solutions: Solutions, workspace: Workspace) -> Reals:
    """Return the share of each station's groups that is flagged, (station)."""

    def count(block: Region) -> Indices:
        flags = solutions.weights[(ALL, ALL, *block)] == 0
        return np.array([np.count_nonzero(of_station) for of_station in flags.swapaxes(0, 1)])

    per_station = math.prod(solutions.weights.shape) // len(solutions.stations)
    return sum(workspace.map(count, solutions.layout.blocks())) / per_station


def flagged_share(solutions: Solutions) -> float:
    """Return the share of all groups that is flagged. Counting by station is far slower."""
    weights = solutions.weights
    blocks = solutions.layout.blocks()
    flags = sum(int(np.count_nonzero(weights[(ALL, ALL, *block)] == 0)) for block in blocks)
    return flags / math.prod(weights.shape)


def is_phase_only(solutions: Solutions, workspace: Workspace) -> bool:
    """Tell whether every element is of unit modulus, or else 0."""

    def unit_modulus(block: Region) -> bool:
        values, _ = solutions.read(*block)
        amplitudes = np.abs(values)
        is_unit = (amplitudes > 1 - UNIT_MODULUS_TOLERANCE) | (amplitudes == 0)
        return bool(amplitudes.max() < 1 + UNIT_MODULUS_TOLERANCE and is_unit.all())

    return all(workspace.map(unit_modulus, solutions.layout.blocks()))


def occupied_slots(solutions: Solutions) -> Mask:
    """Mark the slots that have any valid cell, (time)."""
    return np.concatenate(
        [solutions.weights[ALL, ALL, slab, ALL].any((0, 1, 3)) for slab in solutions.layout.slabs()]
    )


def read_stations(cube: Cube, elements: slice, stations: Indices, where: Region) -> AnyArray:
    """Return a block of some stations, (element, station, time, frequency). Do not modify it.

    stations: ascending indices. A cube is read by slices, so each run of them takes one read.
    """
    runs = [cube[(elements, run, *where)] for run in as_slices(stations)]
    return np.concatenate(runs, 1) if len(runs) > 1 else runs[0]
