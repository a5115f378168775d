"""Write an H5parm: changed soltabs are made anew, and everything else is copied."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from jonesinterp.formats.h5parm import hdf5
from jonesinterp.formats.h5parm.factor import Factor
from jonesinterp.formats.h5parm.history import add_history
from jonesinterp.formats.h5parm.side_tables import merged_name, write_antennas, write_sources
from jonesinterp.formats.h5parm.soltab import WEIGHT_MEANING, Axes, Soltab, source_table
from jonesinterp.formats.protocol import Block, Change
from jonesinterp.geometry.arrays import AnyArray, Gains, Mask, Weights
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import ALL, Region
from jonesinterp.model.sky import centre_of
from jonesinterp.model.stations import distinct_stations, lacking

DP3_ORDER = ("time", "freq", "ant", "dir", "pol")


def _copy_where(target: AnyArray, source: AnyArray, where: Mask) -> None:
    """Like `np.copyto`, but four times as fast if the polarisations come last and share a mask."""
    if where.ndim and where.shape[-1] == 1 and source.shape == target.shape:
        whole = f"V{target.shape[-1] * target.itemsize}"
        target, source = target.view(whole), source.view(whole)
    np.copyto(target, source, where=where)


@dataclass(frozen=True)
class _Fates:
    """What becomes of each group of a block."""

    update: Mask
    flag: Mask
    frozen: Mask
    weights: Weights
    are_errors: bool

    def arranged(self, axes: Axes, region: Region) -> "_Fates":
        arrays = self.update, self.flag, self.frozen, self.weights
        update, flag, frozen, weights = (
            np.ascontiguousarray(axes.arrange(own, region)) for own in arrays
        )
        return _Fates(update, flag, frozen, weights, self.are_errors)

    def merged(self, weight: Weights, values: AnyArray) -> Weights:
        """Change the input's weights only where a cell is filled, is flagged, or is not a
        number."""
        usable = np.isfinite(values) & (weight > 0) & (weight < np.inf)
        if (junk := ~usable & (weight != 0)).any():
            weight[junk & ~self.frozen] = 0
        if self.are_errors:
            np.copyto(weight, self.weights, where=(self.weights > 0) & ~self.frozen)
        else:
            _copy_where(usable, np.ones_like(usable), ~self.update)  # a faster `|=`
            if not usable.all():
                np.copyto(weight, self.weights, where=~usable)
        if self.flag.any():
            np.copyto(weight, 0, where=self.flag)
        return weight


class H5parmWriter:
    def __init__(self, source: h5py.File, gains: list[Factor], path: Path) -> None:
        self.warnings: list[str] = []
        self._source = source
        self._gains = gains
        self._file = h5py.File(path, "w", libver="earliest")
        self._outputs: dict[int, tuple[bool, dict[str, tuple[h5py.Group, Axes]]]] = {}
        self._all_errors: dict[int, bool] = {}  # by set: whether each block had them throughout
        self._new_sources: dict[str, dict[str, tuple[float, float]]] = {}
        self._new_antennas: dict[str, dict[str, AnyArray]] = {}

    def begin(self, index: int, change: Change) -> None:
        gain = self._gains[index]
        if not change.in_place and len(gain.written) < len(gain.tables):
            raise DataError(
                "the amplitude and the phase of a full matrix must change grids together"
            )
        solset = self._file.require_group(gain.solset)
        outputs = {role: self._create(solset, gain.tables[role], change) for role in gain.written}
        self._outputs[index] = change.in_place, outputs
        if change.new_directions and source_table(self._source[gain.solset]) is None:
            raise DataError(f"{gain.solset} has no source table for the new directions")
        if obstacle := next(filter(None, (axes.obstacle for _, axes in outputs.values())), None):
            self.warnings.append(
                f"DP3 cannot apply {gain.label}, since, as in the input, {obstacle}; "
                "'convert --to h5parm' reorders that."
            )
        if change.layout and (roster := change.layout.roster):
            for k in lacking(gain.layout(), roster):
                added = self._new_antennas.setdefault(gain.solset, {})
                added[roster.names[k]] = roster.positions[k]
        sources = self._new_sources.setdefault(gain.solset, {})
        sources |= {own.name: own.sky for own in change.new_directions if own.sky}
        for members in change.directions:
            if len(names := [gain.first.directions[k] for k in members]) > 1:
                sky = np.nan_to_num(gain.first.sky()[list(members)])
                sources[merged_name(names)] = centre_of(sky, np.ones(len(sky)))

    def _create(self, solset: h5py.Group, table: Soltab, change: Change) -> tuple[h5py.Group, Axes]:
        group = solset.create_group(table.name)
        axes = table.axes
        shape = table.val.shape
        hdf5.copy_attributes(table.group, group)
        if change.layout and not change.in_place:
            times = change.layout.times
            freqs = change.layout.freqs
            directions = [own.name for own in change.new_directions] or [
                merged_name([table.directions[k] for k in members]) for members in change.directions
            ]
            new = {"time": times, "freq": freqs, "dir": hdf5.names_array(directions)}
            if (stations := distinct_stations(change.layout)) != table.stations:
                new["ant"] = hdf5.names_array(stations)
            present = {*axes.names, *["dir"] * bool(change.new_directions)}
            new = {name: axis for name, axis in new.items() if name in present}
            names = tuple(name for name in DP3_ORDER if name in present)
            for name, axis in new.items():
                if name in axes.names:
                    hdf5.write_small(group, name, axis, table.group[name])
                else:
                    group[name] = axis
            shape = tuple(len(new[name] if name in new else table.group[name]) for name in names)
            axes = Axes(names, np.arange(len(times)), np.arange(len(freqs)))
        for name, original in ("val", table.val), ("weight", table.weight):
            dtype = np.result_type(original.dtype, np.float32)  # half precision saturates
            created = group.create_dataset(name, shape, dtype)
            hdf5.copy_attributes(original, created)
            created.attrs["AXES"] = np.bytes_(",".join(axes.names))
        for name in table.group:
            if name not in group:
                hdf5.copy_readable(table.group, name, group)
        return group, axes

    def write(self, index: int, directions: slice, times: slice, block: Block) -> None:
        self.write_band(index, directions, (times, ALL), block)

    def write_band(self, index: int, directions: slice, region: Region, block: Block) -> None:
        gain = self._gains[index]
        in_place, outputs = self._outputs[index]
        if block.variances is None or block.frozen.any():
            self._all_errors[index] = False
        self._all_errors.setdefault(index, True)
        valid = block.weights > 0
        weights = gain.to_file(block.recorded_weights)
        frozen = gain.to_file(np.broadcast_to(block.frozen, valid.shape))
        changed = gain.to_file(np.broadcast_to(block.changed, valid.shape))
        valid = gain.to_file(valid)
        parts = dict.fromkeys(gain.tables, gain.to_file(block.values))
        if gain.is_rotated or (len(parts) > 1 and gain.parameters):
            parts = _split(gain, block.values, directions, region, in_place=in_place)
            weights, frozen, valid = weights[:1], frozen[:1], valid[:1]
            changed = changed.max(0, keepdims=True)
        fates = _Fates(
            changed & valid, changed & ~valid, frozen, weights, block.variances is not None
        )
        arranged: dict[object, _Fates] = {}  # the soltabs' axes are usually the same
        for role, (group, axes) in outputs.items():
            table = gain.tables[role]
            where = axes.locate(directions, region)
            convert: Callable[[AnyArray], AnyArray] = np.real
            if not gain.parameters and role != "rotation":
                convert = np.angle if role == "phase" else np.abs if "phase" in parts else np.real
            values = axes.arrange(convert(parts[role]), region).astype(
                group["val"].dtype, order="C"
            )
            own = arranged[axes.key] = arranged.get(axes.key) or fates.arranged(axes, region)
            if in_place:
                old = np.asarray(table.val[where], values.dtype)
                weight = own.merged(np.asarray(table.weight[where], group["weight"].dtype), old)
                _copy_where(values, old, ~own.update)
            else:
                _copy_where(values, np.full_like(values, np.nan), own.weights == 0)
                weight = np.broadcast_to(own.weights, values.shape)
            group["val"][where] = values
            group["weight"][where] = weight

    def finish(self, command: str, notes: dict[int, list[str]]) -> None:
        for index, (_, outputs) in self._outputs.items():
            for group, _ in outputs.values():
                if self._all_errors.get(index):
                    group["weight"].attrs[WEIGHT_MEANING[0]] = np.bytes_(WEIGHT_MEANING[1])
                add_history(group["val"], [command, *notes.get(index, [])])
        hdf5.copy_attributes(self._source, self._file)
        for name in self._source:
            if name in self._file:
                self._complete_solset(name, self._source[name], self._file[name])
            else:
                hdf5.copy_member(self._source, name, self._file)
        self._file.close()

    def _complete_solset(self, name: str, source: h5py.Group, solset: h5py.Group) -> None:
        hdf5.copy_attributes(source, solset)
        side_tables = [member for member in source if member in ("antenna", "source")]
        for member in source:
            if member not in solset and member not in side_tables:
                hdf5.copy_member(source, member, solset)
        write_antennas(source, solset, self._new_antennas.get(name, {}))
        self.warnings += write_sources(source, solset, self._new_sources.get(name, {}))
        for member in side_tables:
            if member not in solset:
                hdf5.copy_readable(source, member, solset)

    def close(self) -> None:
        # On a full disk closing fails too, and the first error is the one to report.
        with suppress(OSError, RuntimeError):
            self._file.close()


def _split(
    gain: Factor, values: Gains, directions: slice, region: Region, *, in_place: bool
) -> dict[str, AnyArray]:
    """Return each soltab's part of parameters that were solved together, or of rotated gains."""
    if gain.parameters:
        return dict(zip(gain.tables, np.split(values, len(values)), strict=True))
    table = gain.tables["rotation"]
    former = table.axes.read(table.val, directions, region) if in_place else None
    diagonal, angle = gain.unrotated(values, former)
    return dict.fromkeys(gain.tables, diagonal) | {"rotation": angle}
