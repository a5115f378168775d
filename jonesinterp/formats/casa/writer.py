"""Write a CASA calibration table: a copy of the input, with rows changed, added or dropped."""

import shutil
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from jonesinterp.formats.casa.antennas import follow_roster
from jonesinterp.formats.casa.cells import add_history, cells_of, in_file_order
from jonesinterp.formats.casa.new_rows import SORTED_BY, NewRows
from jonesinterp.formats.casa.parts import GainSubset, read_cells, write_cells
from jonesinterp.formats.casa.tables import column, open_table
from jonesinterp.formats.casa.windows import rewrite_window
from jonesinterp.formats.directories import replicate
from jonesinterp.formats.protocol import Block, Change, SolutionSet
from jonesinterp.geometry.arrays import AnyArray, Indices, Mask
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.errors import DataError

ERROR_COLUMNS = frozenset({"SNR", "PARAMERR"})


class CasaWriter:
    def __init__(
        self,
        source: Path,
        parts: list[GainSubset],
        sets: Sequence[SolutionSet],
        lock: threading.Lock,
        path: Path,
    ) -> None:
        self.warnings: list[str] = []
        self._parts = parts
        self._sets = sets
        self._lock = lock
        self._path = path
        self._draft = path.with_name(f"{path.name}.draft")
        replicate(source, self._draft, linked=False)
        self._table = open_table(self._draft, writable=True)
        self._new_rows = NewRows(path.parent)
        self._columns = self._table.colnames()
        # CASA neither fills nor reads it. If another tool did, it must be there in every row.
        self._has_weights = "WEIGHT" in self._columns and self._table.iscelldefined("WEIGHT", 0)
        self._changes: dict[int, Change] = {}
        self._labels: dict[int, dict[str, AnyArray]] = {}
        self._channel_order: dict[int, Indices] = {}

    def begin(self, index: int, change: Change) -> None:
        self._changes[index] = change
        if change.layout is None:
            return
        part = self._parts[index]
        times = change.layout.times
        with open_table(self._draft / "SPECTRAL_WINDOW") as windows:
            stored = np.asarray(windows.getcell("CHAN_FREQ", part.spw))
        order = np.arange(len(change.layout.freqs))
        if len(stored) > 1 and np.array_equal(np.sort(stored), change.layout.freqs):
            order = np.argsort(np.argsort(stored))
        elif stored[0] > stored[-1]:
            order = order[::-1]
        self._channel_order[index] = order

        # New rows take their labels from the nearest old slot, or from the grid that was copied.
        models = part.first_rows[nearest(part.times, times)]
        names = (
            "FIELD_ID",
            "SPECTRAL_WINDOW_ID",
            "ANTENNA2",
            "INTERVAL",
            "SCAN_NUMBER",
            "OBSERVATION_ID",
        )
        with self._table.selectrows(models) as chosen:
            labels = {name: column(chosen, name) for name in names} | {"TIME": times}
        if (like := change.like) and like.labels and like.times is not None:
            at = like.times.searchsorted(times)
            labels["SCAN_NUMBER"] = like.labels.scans[at].astype(np.int32)
            for name, subtable, given in (
                ("FIELD_ID", "FIELD", like.labels.fields),
                ("OBSERVATION_ID", "OBSERVATION", like.labels.observations),
            ):
                with open_table(self._draft / subtable) as known:
                    labels[name] = np.where(
                        given[at] < known.nrows(), given[at], labels[name]
                    ).astype(np.int32)
        if not change.in_place:
            labels["INTERVAL"] = np.zeros(len(times))
        self._labels[index] = labels

    def write(self, index: int, directions: slice, times: slice, block: Block) -> None:
        part = self._parts[index]
        in_place = self._changes[index].in_place
        channels = self._channel_order[index]
        if block.variances is not None and (missing := ERROR_COLUMNS.difference(self._columns)):
            raise DataError(f"has no {min(missing)} column to hold the errors")
        changed, frozen = (in_file_order(a, block, channels) for a in (block.changed, block.frozen))
        cells = cells_of(block, self._sets[index].layout, channels)
        valid = ~cells["FLAG"]
        cells = {name: array for name, array in cells.items() if name in self._columns}
        if self._has_weights:
            cells["WEIGHT"] = valid.astype(np.float32)
        rows = part.rows[times] if in_place else np.full(valid.shape[:2], -1)
        # A missing row comes back only if it has been filled; a new grid has all its rows.
        added = (rows < 0) & (valid.any((2, 3)) | (not in_place))
        with self._lock:
            if (old := rows >= 0).any():
                self._update(
                    rows[old],
                    {name: array[old] for name, array in cells.items()},
                    changed[old],
                    frozen[old],
                    all_errors=block.variances is not None,
                )
            slots, antennas = np.nonzero(added)
            labels = {name: array[times][slots] for name, array in self._labels[index].items()}
            self._new_rows.add(
                labels
                | {"ANTENNA1": antennas.astype(np.int32)}
                | {name: array[added] for name, array in cells.items()}
            )

    def _update(
        self,
        rows: Indices,
        cells: dict[str, AnyArray],
        changed: Mask,
        frozen: Mask,
        *,
        all_errors: bool,
    ) -> None:
        """Patch old rows. Filled cells get new errors, or with `all_errors` all unflagged ones."""
        values = "FPARAM" if "FPARAM" in cells else "CPARAM"
        gains, flags = (read_cells(self._table, name, rows) for name in (values, "FLAG"))
        update = changed & ~cells["FLAG"]
        unusable = flags | ~(np.isfinite(gains) | frozen)
        merged = {values: np.where(update, cells[values], gains)}
        if ((new_flags := np.where(changed, cells["FLAG"], unusable)) != flags).any():
            merged["FLAG"] = new_flags
        renewed = ~(cells["FLAG"] | frozen) if all_errors else update & unusable
        if renewed.any():
            for name in ERROR_COLUMNS & cells.keys():
                defined = self._table.iscelldefined(name, int(rows[0]))
                if defined or all_errors:
                    old = read_cells(self._table, name, rows) if defined else 0
                    merged[name] = np.where(renewed, cells[name], old)
        write_cells(self._table, rows, merged)

    def _rewrite_windows(self) -> None:
        for spw in {part.spw for part in self._parts}:
            own = [k for k, part in enumerate(self._parts) if part.spw == spw]
            layouts = [
                self._changes[k].layout if k in self._changes else self._sets[k].layout for k in own
            ]
            grids = [layout.freqs for layout in layouts if layout]
            if not all(np.array_equal(grids[0], freqs) for freqs in grids[1:]):
                raise DataError(
                    f"all fields of spw {spw} share its channels, so they must change together"
                )
            if grids and not np.array_equal(grids[0], self._sets[own[0]].layout.freqs):
                rewrite_window(self._draft, spw, grids[0])

    def _kept_rows(self) -> Indices:
        keep = np.ones(self._table.nrows(), bool)
        for index, change in self._changes.items():
            if not change.in_place:
                rows = self._parts[index].rows
                keep[rows[rows >= 0]] = False
        return np.flatnonzero(keep)

    def _is_in_order(self) -> bool:
        """applycal needs the times of each antenna and window to ascend."""
        antenna, spw, times = (column(self._table, name) for name in SORTED_BY)
        by_series = np.lexsort((antenna, spw))
        same_series = (np.diff(spw[by_series]) == 0) & (np.diff(antenna[by_series]) == 0)
        return bool((np.diff(times[by_series])[same_series] >= 0).all())

    def finish(self, command: str, notes: dict[int, list[str]]) -> None:
        self._rewrite_windows()
        layouts = [change.layout for change in self._changes.values() if change.layout]
        roster = next((layout.roster for layout in layouts if layout.roster), None)
        numbers = follow_roster(self._draft, self._sets[0].layout, roster) if roster else None
        add_history(self._draft, command, notes)
        kept = self._kept_rows()
        is_whole = len(kept) == self._table.nrows() and not self._new_rows and numbers is None
        if is_whole and self._is_in_order():
            self._table.close()
            self._draft.rename(self._path)
            return
        self._new_rows.add_from(self._table, kept)
        with self._table.selectrows([0]) as first:
            first.copy(str(self._path), deep=True, valuecopy=True).close()
        with open_table(self._path, writable=True) as table:
            table.removerows([0])
            self._new_rows.write(table, numbers)
        self._table.close()
        shutil.rmtree(self._draft)

    def close(self) -> None:
        self._new_rows.close()
        with suppress(RuntimeError):  # it is closed already, or the disk is full
            self._table.close()
