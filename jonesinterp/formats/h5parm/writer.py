"""Write an H5parm: changed soltabs are made anew, and everything else is copied."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.formats.h5parm import hdf5
from jonesinterp.formats.h5parm.factor import Factor
from jonesinterp.formats.h5parm.history import add_history
from jonesinterp.formats.h5parm.product import product_warnings
from jonesinterp.formats.h5parm.side_tables import merged_name, write_antennas, write_sources
from jonesinterp.formats.h5parm.soltab import DP3_ORDER, Axes, Soltab, mark_as_errors, source_table
from jonesinterp.formats.protocol import Block, Change
from jonesinterp.geometry.algebra import angle, masked
from jonesinterp.geometry.arrays import AnyArray, Gains, Mask, Weights
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import ALL, Layout, Region
from jonesinterp.model.sky import centre_of
from jonesinterp.model.stations import distinct_stations, missing_stations


def _copy_where(target: AnyArray, source: AnyArray, where: Mask) -> None:
    """Like `np.copyto`, but four times as fast if the polarisations come last and share a mask."""
    if not where.any():
        return
    if where.ndim and where.shape[-1] == 1 and source.shape == target.shape:
        # View each cell's polarisations as one item, so that one test of the mask moves them all.
        whole = f"V{target.shape[-1] * target.itemsize}"
        target, source = target.view(whole), source.view(whole)
    np.copyto(target, source, where=where)


@dataclass(frozen=True)
class _Edits:
    """What a block does to each group of the file."""

    update: Mask  # it gets a new value
    flag: Mask  # it gets a flag
    frozen: Mask  # its weight must not be corrected, or replaced by an error
    weights: Weights  # the block's
    are_errors: bool  # those weights are 1 / variance, and are to be recorded everywhere

    def arranged(self, axes: Axes, region: Region) -> "_Edits":
        """Return the same in the order of a dataset with these axes."""

        def arranged_mask(mask: Mask) -> Mask:
            if mask.all() or not mask.any():  # as is usual, and then its order does not matter
                return np.asarray(mask.flat[0])
            return np.ascontiguousarray(axes.arrange(mask, region))

        update, flag, frozen = map(arranged_mask, (self.update, self.flag, self.frozen))
        weights = np.ascontiguousarray(axes.arrange(self.weights, region))
        return _Edits(update, flag, frozen, weights, self.are_errors)

    def merged(self, weight: Weights, values: AnyArray) -> Weights:
        """Return the output's weights, given the input's `values` and `weight`, which it may alter.

        A weight changes only where a cell is filled, is flagged, or is not a number, unless errors
        are recorded.
        """
        usable = np.isfinite(values) & (weight > 0) & (weight < np.inf)
        junk = ~usable & (weight != 0)
        if junk.any():
            weight[junk & ~self.frozen] = 0
        if self.are_errors:
            np.copyto(weight, self.weights, where=(self.weights > 0) & ~self.frozen)
        else:
            # A faster `usable |= ~self.update`. What is left unusable are the cells being filled.
            _copy_where(usable, np.ones_like(usable), ~self.update)
            if not usable.all():
                weight = masked(weight, usable) + masked(self.weights, ~usable)
        if self.flag.any():
            np.copyto(weight, 0, where=self.flag)
        return weight


class _NewSoltab(NamedTuple):
    group: h5py.Group
    axes: Axes


class _Output(NamedTuple):
    """The soltabs that one set is written to."""

    in_place: bool
    soltabs: dict[str, _NewSoltab]  # by role


def _new_axes(table: Soltab, layout: Layout, change: Change) -> dict[str, AnyArray]:
    """Return the coordinates and names that a new grid replaces, by axis.

    No axis is added that the input lacks, but for that of new directions.
    """
    if change.new_directions:
        directions = [direction.name for direction in change.new_directions]
    else:
        directions = [
            merged_name([table.directions[k] for k in inputs]) for inputs in change.directions
        ]
    axes = {"time": layout.times, "freq": layout.freqs, "dir": hdf5.names_array(directions)}
    stations = distinct_stations(layout)
    if stations != table.stations:
        axes["ant"] = hdf5.names_array(stations)
    return {
        name: axis
        for name, axis in axes.items()
        if name in table.axes.names or (name == "dir" and change.new_directions)
    }


def _create_soltab(solset: h5py.Group, table: Soltab, change: Change) -> _NewSoltab:
    """Make a soltab like the input's, on the output's grid, with `val` and `weight` still blank."""
    group = solset.create_group(table.name)
    axes = table.axes
    shape = table.val.shape
    hdf5.copy_attributes(table.group, group)
    layout = change.layout
    if layout and not change.in_place:
        new = _new_axes(table, layout, change)
        names = tuple(name for name in DP3_ORDER if name in axes.names or name in new)
        for name, axis in new.items():
            if name in axes.names:
                hdf5.write_small(group, name, axis, table.group[name])
            else:
                group[name] = axis
        shape = tuple(len(new[name] if name in new else table.group[name]) for name in names)
        axes = Axes(
            names, np.arange(len(layout.times)), np.arange(len(layout.freqs)), axes.pol_order
        )
    for name, original in ("val", table.val), ("weight", table.weight):
        dtype = np.result_type(original.dtype, np.float32)  # half precision saturates
        created = group.create_dataset(name, shape, dtype)
        hdf5.copy_attributes(original, created)
        created.attrs["AXES"] = np.bytes_(",".join(axes.names))
    for name in table.group:
        if name not in group:
            hdf5.copy_readable(table.group, name, group)
    return _NewSoltab(group, axes)


class H5parmWriter:
    """The `Writer` and `BandWriter` that makes a changed copy of an open H5parm."""

    def __init__(self, source: h5py.File, factors: list[Factor], path: Path) -> None:
        self.warnings: list[str] = []
        self._source = source
        self._factors = factors
        self._file = h5py.File(path, "w", libver="earliest")
        self._outputs: dict[int, _Output] = {}  # by set
        self._all_errors: dict[int, bool] = {}  # by set: whether each block had them throughout
        # By solset and name: the positions of the directions and of the stations that are new.
        self._new_sources: dict[str, dict[str, tuple[float, float]]] = {}
        self._new_antennas: dict[str, dict[str, AnyArray]] = {}

    def begin(self, index: int, change: Change) -> None:
        """Create a set's soltabs, and note the stations and directions that it adds."""
        factor = self._factors[index]
        if not change.in_place and len(factor.written) < len(factor.tables):
            raise DataError(
                "the amplitude and the phase of a full matrix must change grids together"
            )
        solset = self._file.require_group(factor.solset)
        soltabs = {
            role: _create_soltab(solset, factor.tables[role], change) for role in factor.written
        }
        self._outputs[index] = _Output(change.in_place, soltabs)
        if change.new_directions and source_table(self._source[factor.solset]) is None:
            raise DataError(f"{factor.solset} has no source table for the new directions")
        obstacles = [soltab.axes.obstacle for soltab in soltabs.values() if soltab.axes.obstacle]
        if obstacles:
            self.warnings.append(
                f"DP3 cannot apply {factor.label}, since, as in the input, {obstacles[0]}; "
                "'convert --to h5parm' reorders that."
            )
        self._note_additions(factor, change)

    def _note_additions(self, factor: Factor, change: Change) -> None:
        """Keep what the `antenna` and `source` tables will need. Merged directions get a centre."""
        if change.layout and (roster := change.layout.followed_roster):
            for k in missing_stations(factor.layout(), roster):
                added = self._new_antennas.setdefault(factor.solset, {})
                added[roster.names[k]] = roster.positions[k]
        sources = self._new_sources.setdefault(factor.solset, {})
        sources |= {new.name: new.sky for new in change.new_directions if new.sky}
        for inputs in change.directions:
            if len(inputs) > 1:
                name = merged_name([factor.first.directions[k] for k in inputs])
                sky = np.nan_to_num(factor.first.sky()[list(inputs)])
                sources[name] = centre_of(sky, np.ones(len(sky)))

    def write(self, index: int, directions: slice, times: slice, block: Block) -> None:
        """Store a block of the whole band."""
        self.write_band(index, directions, (times, ALL), block)

    def write_band(self, index: int, directions: slice, region: Region, block: Block) -> None:
        """Store a block in each of its soltabs. In place, unchanged cells come from the input."""
        factor = self._factors[index]
        in_place, soltabs = self._outputs[index]
        if block.variances is None or block.frozen.any():
            self._all_errors[index] = False
        self._all_errors.setdefault(index, True)
        valid = block.weights > 0
        weights = factor.to_file(block.recorded_weights)
        frozen = factor.to_file(np.broadcast_to(block.frozen, valid.shape))
        changed = factor.to_file(np.broadcast_to(block.changed, valid.shape))
        valid = factor.to_file(valid)
        by_role = dict.fromkeys(factor.tables, factor.to_file(block.values))
        if factor.is_rotated or (len(by_role) > 1 and factor.parameters):
            by_role = _split(factor, block.values, directions, region, in_place=in_place)
            # All soltabs of one joint solution share a flag and a weight.
            weights, frozen, valid = weights[:1], frozen[:1], valid[:1]
            changed = changed.max(0, keepdims=True)
        block_edits = _Edits(
            changed & valid, changed & ~valid, frozen, weights, block.variances is not None
        )

        def as_stored(role: str, axes: Axes, dtype: DTypeLike) -> AnyArray:
            quantity = _stored_quantity(factor, role, by_role[role])
            return axes.arrange(quantity, region).astype(dtype, order="C")

        edits_by_axes: dict[object, _Edits] = {}  # the soltabs' axes are usually the same
        for role, (group, axes) in soltabs.items():
            table = factor.tables[role]
            where = axes.locate(directions, region)
            if axes.key not in edits_by_axes:
                edits_by_axes[axes.key] = block_edits.arranged(axes, region)
            edits = edits_by_axes[axes.key]
            new_values, new_weights = group["val"], group["weight"]
            dtype = new_values.dtype
            if in_place:
                values = old = np.asarray(table.val[where], dtype)
                weight = edits.merged(np.asarray(table.weight[where], new_weights.dtype), old)
                if edits.update.any():
                    values = as_stored(role, axes, dtype)
                    _copy_where(values, old, ~edits.update)
            else:
                values = as_stored(role, axes, dtype)
                _copy_where(values, np.full_like(values, np.nan), edits.weights == 0)
                weight = np.broadcast_to(edits.weights, values.shape)
            new_values[where] = values
            new_weights[where] = weight

    def finish(self, command: str, notes: dict[int, list[str]]) -> None:
        """Add the history to the changed soltabs, copy all else from the input, and close."""
        for index, output in self._outputs.items():
            for group, _ in output.soltabs.values():
                if self._all_errors.get(index):
                    mark_as_errors(group["weight"])
                add_history(group["val"], [command, *notes.get(index, [])])
        hdf5.copy_attributes(self._source, self._file)
        for name in self._source:
            if name in self._file:
                self._complete_solset(name, self._source[name], self._file[name])
                self._check_product(name)
            else:
                hdf5.copy_object(self._source, name, self._file)
        self._file.close()

    def _complete_solset(self, name: str, source: h5py.Group, solset: h5py.Group) -> None:
        """Copy what a changed solset still lacks. Its side tables follow the soltabs' axes."""
        hdf5.copy_attributes(source, solset)
        side_tables = [child for child in source if child in ("antenna", "source")]
        for child in source:
            if child not in solset and child not in side_tables:
                hdf5.copy_object(source, child, solset)
        write_antennas(source, solset, self._new_antennas.get(name, {}))
        self.warnings += write_sources(source, solset, self._new_sources.get(name, {}))
        for child in side_tables:
            if child not in solset:
                hdf5.copy_readable(source, child, solset)

    def _check_product(self, solset: str) -> None:
        """Warn if a solset's product got worse. That can be judged only if it keeps its grids."""
        indices = [index for index in self._outputs if self._factors[index].solset == solset]
        if all(self._outputs[index].in_place for index in indices):
            changed = [self._factors[index] for index in indices]
            self.warnings += product_warnings(self._source[solset], self._file[solset], changed)

    def close(self) -> None:
        """Close the file, finished or not."""
        # On a full disk closing fails too, and the first error is the one to report.
        with suppress(OSError, RuntimeError):
            self._file.close()


def _stored_quantity(factor: Factor, role: str, values: AnyArray) -> AnyArray:
    """Return the real numbers that the soltab of this role holds of complex values."""
    if not factor.parameters:
        if role == "phase":
            return angle(values)
        if role == "amplitude" and "phase" in factor.tables:  # without a phase, it keeps its sign
            return np.abs(values)
    return np.real(values)


def _split(
    factor: Factor, values: Gains, directions: slice, region: Region, *, in_place: bool
) -> dict[str, AnyArray]:
    """Return the values by role, of parameters that were solved together or of rotated gains."""
    if factor.parameters:
        return dict(zip(factor.tables, np.split(values, len(values)), strict=True))
    table = factor.tables["rotation"]
    former = table.axes.read(table.val, directions, region) if in_place else None
    diagonal, angle = factor.unrotated(values, former)
    return dict.fromkeys(factor.tables, diagonal) | {"rotation": angle}
