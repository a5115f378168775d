"""Write a QuartiCal store: a copy with groups patched or replaced, or a new one."""

import re
import shutil
import threading
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from jonesinterp.formats.directories import replicate
from jonesinterp.formats.protocol import Block, Change, SolutionSet
from jonesinterp.formats.quartical.arrays import (
    ZarrArray,
    create_group,
    read_json,
    reopen_for_writing,
    row_chunks,
    write_attributes,
)
from jonesinterp.formats.quartical.groups import Group, group_paths
from jonesinterp.geometry.algebra import widened
from jonesinterp.geometry.arrays import Coordinates, Indices, Mask
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.errors import DataError, some_of
from jonesinterp.model.layout import ALL
from jonesinterp.model.stations import renumbering
from jonesinterp.runtime.storage import ScratchFile, ScratchRows
from jonesinterp.runtime.workspace import split

# What becomes of a cell.
KEPT, CHANGED, FLAGGED = 0, 1, 2
DEAD_STATIONS = (
    "{} are flagged throughout a set, and QuartiCal corrects the data of such stations to 0 "
    "without flagging them."
)


def _in_any(marks: Mask) -> Mask:
    """Join the correlations' marks. `any` is slow on so short an axis."""
    return np.ascontiguousarray(marks).view(f"u{marks.shape[-1]}")[..., 0] > 0


class _Staged:
    """The blocks of one set, in a scratch file until its groups' chunks can be written whole."""

    def __init__(self, groups: Sequence[Group], folder: Path, order: list[int] | None) -> None:
        self._groups = groups
        self._order = order
        self._file = ScratchFile(folder)
        self._lock = threading.Lock()  # blocks of different directions share rows
        shape = sum(len(group.times) for group in groups), *groups[0].shape[1:]
        self._gains = ScratchRows(self._file, shape, complex)
        self._fates = ScratchRows(self._file, (*shape[:4], 1), np.int8)
        self._weights = ScratchRows(self._file, shape, np.float32)
        self._has_errors = False
        self.alive = np.zeros(shape[2], bool)

    def write(self, directions: slice, times: slice, block: Block) -> None:
        group = self._groups[0]
        channels = np.argsort(np.argsort(group.freqs))
        valid = np.asarray((block.weights > 0).all(0, keepdims=True))
        changed = np.broadcast_to(block.changed, block.weights.shape).any(0, keepdims=True)
        fates = np.where(changed, np.where(valid, CHANGED, FLAGGED), KEPT)
        weights = block.recorded_weights * (valid & ~block.frozen)
        if len(group.correlations) == 4 and len(block.values) < 4:
            weights = widened(weights, 4)
        parts = (
            (self._gains, widened(block.values, len(group.correlations))),
            (self._weights, weights),
            (self._fates, fates),
        )
        with self._lock:
            self._has_errors = block.variances is not None
            self.alive |= np.asarray(valid.any((0, 1, 3, 4)))[self._order or ALL]
            for rows, cells in parts:
                cells = cells.transpose(3, 4, 2, 1, 0)[:, channels][:, :, self._order or ALL]
                rows.patch(times, (ALL, ALL, ALL, directions), cells)

    def _flush_rows(
        self, arrays: dict[str, ZarrArray], rows: slice, staged: slice, *, is_new: bool
    ) -> None:
        """Each array is read, patched and written in turn, so that one chunk is held at a time."""
        fates = self._fates[staged][..., 0]
        array = arrays["gains"]
        cells = self._gains[staged] if is_new else array[rows]
        if not is_new:
            for part in split(len(cells), 2**16 // cells[0].size):
                own = slice(staged.start + part.start, staged.start + part.stop)
                np.copyto(cells[part], self._gains[own], where=fates[part, ..., None] == CHANGED)
        flagged = (fates == FLAGGED) | _in_any(~np.isfinite(cells))
        cells[flagged] = [1, 0, 0, 1] if cells.shape[4] == 4 else 1
        array[rows] = cells
        del cells
        array = arrays["gain_flags"]
        old_flags = np.ones(fates.shape, np.int8) if is_new else array[rows]
        array[rows] = np.where(flagged, 1, np.where(fates == CHANGED, 0, old_flags))
        if "jhj" in arrays:
            array = arrays["jhj"]
            weights = self._weights[staged]
            cells = np.zeros(weights.shape, complex) if is_new else array[rows]
            filled = (fates == CHANGED) & ((old_flags != 0) | ~_in_any(cells.real > 0))
            renewed = filled | flagged | (self._has_errors and _in_any(weights != 0))
            if is_new or renewed.any():
                np.copyto(cells, weights, where=renewed[..., None])
                array[rows] = cells

    def flush(self, *, is_new: bool) -> None:
        start = 0
        for group in self._groups:
            paths = [group.path / name for name in ("gains", "gain_flags", "jhj")]
            arrays = {path.name: reopen_for_writing(path) for path in paths if path.is_dir()}
            for rows in row_chunks(arrays["gains"]):
                staged = slice(start + rows.start, start + rows.stop)
                self._flush_rows(arrays, rows, staged, is_new=is_new)
            start += len(group.times)
        self.close()

    def close(self) -> None:
        self._file.close()


def _runs(*labels: Indices) -> list[slice]:
    """Cut the slots wherever a label changes."""
    starts = np.flatnonzero(np.diff(labels).any(0)) + 1
    return [slice(*ends) for ends in pairwise([0, *starts.tolist(), len(labels[0])])]


class _StoreWriter:
    def __init__(self, path: Path) -> None:
        self.warnings: list[str] = []
        self._path = path
        self._staged: _Staged | None = None
        self._is_new = False
        self._stations: Sequence[str] = ()
        self._dead: dict[str, None] = {}

    def _flush(self) -> None:
        if staged := self._staged:
            staged.flush(is_new=self._is_new)
            self._dead |= dict.fromkeys(
                self._stations[p] for p in np.flatnonzero(~staged.alive).tolist()
            )
        self._staged = None

    def _stage(self, groups: Sequence[Group], order: list[int] | None, *, is_new: bool) -> None:
        self._staged = _Staged(groups, self._path.parent, order)
        self._stations = groups[0].stations
        self._is_new = is_new

    def _create(
        self, model: Group, times: Coordinates, fields: Indices, scans: Indices
    ) -> list[Group]:
        """Make a group like the model for each scan, numbered after those that the term has."""
        term = model.path.parent
        numbers = [int(path.name.rpartition("_")[2]) for path in group_paths(term)]
        groups = []
        for number, run in enumerate(_runs(fields, scans), max(numbers, default=-1) + 1):
            labels = {"FIELD_ID": int(fields[run.start]), "SCAN_NUMBER": int(scans[run.start])}
            attributes = model.attributes | labels
            if labels["FIELD_ID"] != model.label("FIELD_ID"):
                attributes["FIELD_NAME"] = ""
            path = term / f"{term.name}_{number}"
            groups.append(replace(model, path=path, attributes=attributes, times=times[run]))
            groups[-1].create()
        return groups

    def write(self, index: int, directions: slice, times: slice, block: Block) -> None:
        assert self._staged
        self._staged.write(directions, times, block)

    def finish(self, command: str, notes: dict[int, list[str]]) -> None:
        self._flush()
        attributes = read_json(self._path / ".zattrs") if (self._path / ".zattrs").exists() else {}
        earlier = attributes.get("HISTORY", [])
        lines = [command, *(line for own in notes.values() for line in own)]
        history = (earlier if isinstance(earlier, list) else [earlier]) + lines
        write_attributes(self._path, attributes | {"HISTORY": history})

    def close(self) -> None:
        if self._staged:
            self._staged.close()


class NewStore(_StoreWriter):
    """Each set has a window, and the labels of its slots."""

    def __init__(self, path: Path, sets: Sequence[SolutionSet]) -> None:
        super().__init__(path)
        self._sets = sets
        factor = sets[0].layout.factor
        self._term = path / (factor if re.fullmatch(r"\w[\w-]*", factor, re.ASCII) else "G")
        create_group(path)
        create_group(self._term)
        bands = {new.layout.series: new.layout.freqs[[0, -1]].tolist() for new in sets}
        for below, above in pairwise(sorted(bands.values())):
            if above[0] <= below[1]:
                raise DataError("QuartiCal cannot load windows that overlap; choose with --spw")

    def begin(self, index: int, change: Change) -> None:
        self._flush()
        new = self._sets[index]
        layout = new.layout
        assert layout.window
        assert new.fields is not None
        assert new.scans is not None
        attributes = {
            "NAME": self._term.name,
            "TYPE": "complex" if layout.elements == 4 else "diag_complex",
            "DATA_DESC_ID": layout.window.spw,
            "FIELD_ID": layout.window.field or 0,
            "FIELD_NAME": layout.window.field_name,
        }
        correlations = tuple(replace(layout, elements=4).polarisations)
        axes = layout.times, layout.freqs, layout.stations, len(new.directions), correlations
        model = Group(self._term / "model", attributes, *axes)
        self._stage(self._create(model, layout.times, new.fields, new.scans), None, is_new=True)

    def finish(self, command: str, notes: dict[int, list[str]]) -> None:
        super().finish(command, notes)
        if self._dead:
            self.warnings.append(DEAD_STATIONS.format(some_of(list(self._dead))))


class StoreCopy(_StoreWriter):
    def __init__(
        self,
        source: Path,
        sets: Sequence[SolutionSet],
        groups: Sequence[Sequence[Group]],
        nets: Sequence[str],
        path: Path,
    ) -> None:
        super().__init__(path)
        replicate(source, path, linked=False)
        self._sets = sets
        self._nets = nets
        self._groups = [
            [replace(group, path=path / group.path.relative_to(source)) for group in own]
            for own in groups
        ]
        self._grids = {k: (own[0].stations, own[0].directions) for k, own in enumerate(groups)}
        self._changed: set[str] = set()

    def begin(self, index: int, change: Change) -> None:
        self._flush()
        old = self._sets[index]
        groups = self._groups[index]
        layout = change.layout
        order = renumbering(old.layout, layout.roster) if layout else None
        self._changed.add(old.layout.factor)
        if change.in_place and not order:
            self._stage(groups, None, is_new=False)
            return
        for group in groups:
            shutil.rmtree(group.path)
        if layout is None:
            del self._grids[index]
            return
        assert old.fields is not None
        assert old.scans is not None
        closest = nearest(old.layout.times, layout.times)
        fields, scans = old.fields[closest], old.scans[closest]
        if (like := change.like) and like.labels and like.times is not None:
            at = like.times.searchsorted(layout.times)
            fields, scans = like.labels.fields[at], like.labels.scans[at]
        model = replace(
            groups[0],
            freqs=layout.freqs[:: -1 if groups[0].freqs[0] > groups[0].freqs[-1] else 1],
            stations=tuple(layout.stations[p] for p in order) if order else layout.stations,
            directions=len(change.directions),
        )
        self._grids[index] = model.stations, model.directions
        self._stage(self._create(model, layout.times, fields, scans), order, is_new=True)

    def write(self, index: int, directions: slice, times: slice, block: Block) -> None:
        whole = replace(block, changed=np.ones((), bool), frozen=np.zeros((), bool))
        super().write(index, directions, times, whole if self._is_new else block)

    def finish(self, command: str, notes: dict[int, list[str]]) -> None:
        for term in self._changed:
            own = [k for k in self._grids if self._sets[k].layout.factor == term]
            if len({self._grids[k] for k in own}) > 1:
                raise DataError(f"all groups of {term} must keep the same stations and directions")
        super().finish(command, notes)
        chain = [term for term in self._changed if term not in self._nets]
        for net in (net for net in self._nets if any(term in net for term in chain)):
            self.warnings.append(
                f"{net} is no longer the product of the terms that it is named for."
            )
