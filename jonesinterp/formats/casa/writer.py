"""Write a CASA calibration table: a copy of the input, with rows changed, added or dropped."""

import shutil
import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from jonesinterp.formats.casa.antennas import follow_roster
from jonesinterp.formats.casa.cells import add_history, cells_of, in_file_order
from jonesinterp.formats.casa.new_rows import SORTED_BY, NewRows
from jonesinterp.formats.casa.subsets import RowSubset, read_cells, write_cells
from jonesinterp.formats.casa.tables import column, open_table, without_variables
from jonesinterp.formats.casa.windows import rewrite_window
from jonesinterp.formats.directories import replicate
from jonesinterp.formats.protocol import Block, Change, SolutionSet
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Indices, Mask
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.errors import DataError

ERROR_COLUMNS = frozenset({"SNR", "PARAMERR"})
# The columns that a new row copies from an old one.
LABEL_COLUMNS = (
    "FIELD_ID",
    "SPECTRAL_WINDOW_ID",
    "ANTENNA2",
    "INTERVAL",
    "SCAN_NUMBER",
    "OBSERVATION_ID",
)


class CasaWriter:
    """The `Writer` that changes a copy of a table, the draft.

    Old rows are patched in the draft, and new ones are collected apart. If no row comes, goes or
    moves, the draft becomes the output. Otherwise all rows are written to a new table, in order.
    """

    def __init__(
        self,
        source: Path,
        subsets: list[RowSubset],
        sets: Sequence[SolutionSet],
        lock: threading.Lock,
        path: Path,
    ) -> None:
        self.warnings: list[str] = []
        self._subsets = subsets
        self._sets = sets
        self._lock = lock
        self._links = ExitStack()
        self._path = path = self._links.enter_context(without_variables(path))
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
        """Find the order of a set's channels in the file, and the labels for its new rows."""
        self._changes[index] = change
        if change.layout is None:
            return
        subset = self._subsets[index]
        self._channel_order[index] = self._stored_order(subset.spw, change.layout.freqs)
        self._labels[index] = self._new_labels(subset, change.layout.times, change)

    def _stored_order(self, spw: int, freqs: Coordinates) -> Indices:
        """Return the place among the ascending `freqs` of each channel that is to be stored.

        Old channels keep their order, and new ones run the way that the old ones did.
        """
        with open_table(self._draft / "SPECTRAL_WINDOW") as windows:
            stored = np.asarray(windows.getcell("CHAN_FREQ", spw))
        if len(stored) > 1 and np.array_equal(np.sort(stored), freqs):
            return np.argsort(np.argsort(stored))
        order = np.arange(len(freqs))
        return order[::-1] if stored[0] > stored[-1] else order

    def _new_labels(
        self, subset: RowSubset, times: Coordinates, change: Change
    ) -> dict[str, AnyArray]:
        """Return the scalar columns (time) for new rows.

        They are those of the nearest old slot, or else of the grid that was copied, but for an id
        that the table's subtables lack.
        """
        nearest_rows = subset.first_rows[nearest(subset.times, times)]
        with self._table.selectrows(nearest_rows) as chosen:
            labels = {name: column(chosen, name) for name in LABEL_COLUMNS} | {"TIME": times}
        like = change.like
        if like and like.labels and like.times is not None:
            slots = like.times.searchsorted(times)
            labels["SCAN_NUMBER"] = like.labels.scans[slots].astype(np.int32)
            for name, subtable, ids in (
                ("FIELD_ID", "FIELD", like.labels.fields[slots]),
                ("OBSERVATION_ID", "OBSERVATION", like.labels.observations[slots]),
            ):
                with open_table(self._draft / subtable) as known:
                    labels[name] = np.where(ids < known.nrows(), ids, labels[name]).astype(np.int32)
        if not change.in_place:
            labels["INTERVAL"] = np.zeros(len(times))
        return labels

    def write(self, index: int, directions: slice, times: slice, block: Block) -> None:
        """Patch the rows that the draft has, and collect the others as new rows."""
        subset = self._subsets[index]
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
        rows = subset.rows[times] if in_place else np.full(valid.shape[:2], -1)
        # A missing row comes back only if it has been filled; a new grid has all its rows.
        added = (rows < 0) & (valid.any((2, 3)) | (not in_place))
        old = rows >= 0
        with self._lock:
            if old.any():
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
        new_flags = np.where(changed, cells["FLAG"], unusable)
        if (new_flags != flags).any():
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
        """Store each window's new channels, on which all of its sets must agree."""
        for spw in {subset.spw for subset in self._subsets}:
            indices = [k for k, subset in enumerate(self._subsets) if subset.spw == spw]
            layouts = [
                self._changes[k].layout if k in self._changes else self._sets[k].layout
                for k in indices
            ]
            grids = [layout.freqs for layout in layouts if layout]
            if not all(np.array_equal(grids[0], freqs) for freqs in grids[1:]):
                raise DataError(
                    f"all fields of spw {spw} share its channels, so they must change together"
                )
            if grids and not np.array_equal(grids[0], self._sets[indices[0]].layout.freqs):
                rewrite_window(self._draft, spw, grids[0])

    def _kept_rows(self) -> Indices:
        """Return the draft's rows, less those of the sets that were dropped or got a new grid."""
        keep = np.ones(self._table.nrows(), bool)
        for index, change in self._changes.items():
            if not change.in_place:
                rows = self._subsets[index].rows
                keep[rows[rows >= 0]] = False
        return np.flatnonzero(keep)

    def _is_in_order(self) -> bool:
        """Tell whether the times of each antenna and window ascend, as applycal needs."""
        antenna, spw, times = (column(self._table, name) for name in SORTED_BY)
        by_series = np.lexsort((antenna, spw))
        same_series = (np.diff(spw[by_series]) == 0) & (np.diff(antenna[by_series]) == 0)
        return bool((np.diff(times[by_series])[same_series] >= 0).all())

    def finish(self, command: str, notes: dict[int, list[str]]) -> None:
        """Update the subtables, and turn the draft and the new rows into the output."""
        self._rewrite_windows()
        layouts = [change.layout for change in self._changes.values() if change.layout]
        roster = next(
            (layout.followed_roster for layout in layouts if layout.followed_roster), None
        )
        numbers = follow_roster(self._draft, self._sets[0].layout, roster) if roster else None
        add_history(self._draft, command, notes)
        kept = self._kept_rows()
        is_whole = len(kept) == self._table.nrows() and not self._new_rows and numbers is None
        if is_whole and self._is_in_order():
            self._table.close()
            self._draft.rename(self._path)
            return
        self._new_rows.add_from(self._table, kept)
        # Copy one row and remove it, since a copy without rows would empty the subtables too.
        with self._table.selectrows([0]) as first:
            first.copy(str(self._path), deep=True, valuecopy=True).close()
        with open_table(self._path, writable=True) as table:
            table.removerows([0])
            self._new_rows.write(table, numbers)
        self._table.close()
        shutil.rmtree(self._draft)

    def close(self) -> None:
        """Close the draft, and give back the scratch file of the new rows."""
        self._new_rows.close()
        with suppress(RuntimeError):  # it is closed already, or the disk is full
            self._table.close()
        self._links.close()
