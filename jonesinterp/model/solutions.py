"""The one type that formats produce and verbs work on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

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
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import consecutive
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import ALL, Layout, Region
from jonesinterp.model.limits import ascending_axis
from jonesinterp.runtime.storage import Cube
from jonesinterp.runtime.workspace import Workspace


@dataclass(frozen=True, eq=False, repr=False)
class Solutions:
    """The Jones matrices of one direction, or of one field and spectral window, on a grid.

    `values` is (element, station, time, frequency) and `weights` is (group, station, time,
    frequency). A weight of 0 is a flag, and the value under it is 0.
    """

    layout: Layout
    values: Cube
    weights: Cube
    name: str = ""
    notes: dict[str, Any] = field(
        default_factory=dict
    )  # the last verb's result, for Python's users
    variances: Cube | None = None  # E|error|^2 of each of `values`, if they are an estimate
    history: tuple[str, ...] = ()  # the Python calls that made them, and what each chose

    def __repr__(self) -> str:
        slots, channels = self.layout.plane
        sizes = f"slots={slots} channels={channels} stations={len(self.stations)}"
        return f"<Solutions {self.name!r} {self.kind} {sizes}>"

    @classmethod
    def allocate(cls, layout: Layout, dtype: DTypeLike, workspace: Workspace, name: str) -> Self:
        """Make solutions that are all flagged."""
        values = workspace.zeros(layout.shape(layout.elements), dtype)
        return cls(layout, values, workspace.zeros(layout.shape(layout.groups), np.float32), name)

    def blank(self, workspace: Workspace, layout: Layout | None = None) -> Self:
        """Make flagged solutions like these, on the same grid or another."""
        return self.allocate(layout or self.layout, self.values.dtype, workspace, self.name)

    def with_room_for_variances(self, workspace: Workspace) -> Self:
        return replace(self, variances=workspace.zeros(self.values.shape, np.float32))

    def read(
        self, times: slice, freqs: slice = ALL, stations: slice = ALL
    ) -> tuple[Gains, Weights]:
        """Return values and weights as (element, station, time, frequency). Do not modify them."""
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
        """Store a block that has the axes of `read`."""
        index = ALL, stations, times, freqs
        self.values[index] = values if weights.all() else algebra.masked(values, weights != 0)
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

    def put_back(self, given: "Solutions", where: Mask, block: Region) -> None:
        """Replace some of this estimate with the solutions that it was made from, in their frame.

        where: broadcasts to (group, station, time, frequency). Unless it is known, a given value's
        expected squared error is its squared distance from the estimate plus the estimate's own.
        """
        index = ALL, ALL, *block
        values, weights = self.read(*block)
        given_values, given_weights = given.read(*block)
        if self.variances is not None:
            own = self.variances[index]
            theirs = (
                algebra.squared(given_values - values) + np.where(weights > 0, own, 0)
                if given.variances is None
                else given.variances[index]
            )
            self.variances[index] = np.where(where, theirs, own)
        self.write(
            np.where(where, given_values, values), np.where(where, given_weights, weights), *block
        )

    @classmethod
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
        """Wrap matrices (time, frequency, station, 2, 2) and weights (time, frequency, station)."""
        kind = Kind(kind)
        jones = np.asarray(jones, np.complex128)
        times = ascending_axis("time", times)
        freqs = ascending_axis("frequency", freqs)
        names = tuple(stations or map(str, range(jones.shape[2] if jones.ndim == 5 else 0)))
        if jones.shape != (expected := (len(times), len(freqs), len(names), 2, 2)):
            raise DataError(f"expected matrices of shape {expected}, found {jones.shape}")
        values = algebra.to_elements(jones, kind)
        given = np.broadcast_to(1.0 if weights is None else weights, values.shape)
        values, weights = apply_flags(values, given.astype(np.float32), kind)
        layout = Layout(kind, len(values), times, freqs, names)
        solutions = cls.allocate(layout, values.dtype, Workspace(memory=math.inf), name)
        solutions.write(np.moveaxis(values, 3, 1), np.moveaxis(weights, 3, 1), ALL)
        return solutions

    @property
    def times(self) -> Coordinates:
        """Seconds, ascending."""
        return self.layout.times

    @property
    def freqs(self) -> Coordinates:
        """Hz, ascending."""
        return self.layout.freqs

    @property
    def stations(self) -> tuple[str, ...]:
        return self.layout.stations

    @property
    def kind(self) -> Kind:
        return self.layout.kind

    @property
    def jones(self) -> Gains:
        """A copy of the matrices, (time, frequency, station, 2, 2), with 0 under flags."""
        values, weights = self.read(ALL)
        if formula := self.layout.parameters:
            freqs = self.freqs if self.layout.has_frequencies else np.array([formula.centre])
            values = formula.gains(values, freqs) * formula.per_gain(weights > 0)
        matrices = algebra.to_matrices(np.moveaxis(values, 1, 3))
        return np.asarray(matrices[..., ::-1] + np.eye(2)) if self.layout.leakage else matrices

    @property
    def parameters(self) -> dict[str, Reals]:
        """TEC, delays or rotations by name, (time, frequency, station, polarisation); else
        empty."""
        if not (formula := self.layout.parameters):
            return {}
        values = np.moveaxis(self.read(ALL)[0].real, (0, 1), (3, 2)).copy()
        return dict(zip(formula.names, np.split(values, len(formula.names), 3), strict=True))

    @property
    def variance(self) -> Variances | None:
        """E|error|^2 of each element of `jones`, with 0 under flags; None if it is not known."""
        if self.variances is None:
            return None
        known = np.where(self.read(ALL)[1] > 0, self.variances[ALL, ALL, ALL, ALL], 0)
        known = self.layout.parameters.per_gain(known) if self.layout.parameters else known
        matrices = algebra.to_matrices(np.moveaxis(known, 1, 3)).real.astype(float)
        return matrices[..., ::-1] if self.layout.leakage else matrices

    @property
    def flags(self) -> Mask:
        """Whether any element of a matrix is flagged, (time, frequency, station)."""
        return np.moveaxis((self.read(ALL)[1] == 0).any(0), 0, 2)


def apply_flags(values: Gains, weights: Weights, kind: Kind) -> tuple[Gains, Weights]:
    """Turn a file's values and weights, both (element, ...), into those of `Solutions`."""
    weights = algebra.masked(weights, np.isfinite(values) & (weights > 0) & (weights < np.inf))
    if kind is Kind.FULL:
        weights = weights.min(0, keepdims=True)
    return (values if weights.all() else algebra.masked(values, weights != 0)), weights


def cropped(solutions: Solutions, block: Region, workspace: Workspace) -> Solutions:
    layout = solutions.layout
    part = solutions.blank(
        workspace, replace(layout, times=layout.times[block[0]], freqs=layout.freqs[block[1]])
    )
    part.write(*solutions.read(*block), ALL)
    return part


def held_in(solutions: Solutions, workspace: Workspace) -> Solutions:
    """Copy solutions that were made elsewhere, so that they count against the memory budget."""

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


def flagged_shares(solutions: Solutions, workspace: Workspace) -> Reals:
    """Return the share of each station's cells that is flagged."""

    def count(block: Region) -> Indices:
        return (solutions.weights[(ALL, ALL, *block)] == 0).sum((0, 2, 3))

    cells = math.prod(solutions.weights.shape) // len(solutions.stations)
    return sum(workspace.map(count, solutions.layout.blocks())) / cells


def is_phase_only(solutions: Solutions, workspace: Workspace) -> bool:
    """Tell whether every element is of unit modulus, or else 0."""

    def unit_modulus(block: Region) -> bool:
        size = np.abs(solutions.read(*block)[0])
        return bool(((np.abs(size - 1) < 1e-5) | (size == 0)).all())

    return all(workspace.map(unit_modulus, solutions.layout.blocks()))


def occupied_slots(solutions: Solutions) -> Mask:
    """Mark (time) the slots that have any solution."""
    slabs = solutions.layout.slabs()
    return np.concatenate([solutions.weights[ALL, ALL, s, ALL].any((0, 1, 3)) for s in slabs])


def read_stations(cube: Cube, elements: slice, stations: Indices, where: Region) -> AnyArray:
    """Read a block of some stations, which ascend."""
    blocks = [cube[(elements, run, *where)] for run in consecutive(stations)]
    return np.concatenate(blocks, 1) if blocks[1:] else blocks[0]
