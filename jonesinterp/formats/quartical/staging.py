"""Collect the blocks of one set in a scratch file, and then write its groups chunk by chunk.

A chunk is compressed whole and is much larger than a block, so blocks cannot be written singly.
"""

import threading
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from jonesinterp.formats.protocol import Block
from jonesinterp.formats.quartical.arrays import ZarrArray, reopen_for_writing, row_chunks
from jonesinterp.formats.quartical.groups import Group
from jonesinterp.geometry.algebra import widened
from jonesinterp.geometry.arrays import AnyArray, Mask
from jonesinterp.model.layout import ALL
from jonesinterp.runtime.storage import ScratchFile, ScratchRows
from jonesinterp.runtime.workspace import split

# What becomes of a cell. The scratch file starts as zeros, so a cell without a block is kept.
KEPT, CHANGED, FLAGGED = 0, 1, 2
GAINS_AT_ONCE = 2**16  # 1 MiB of them is patched into a chunk at a time, to spare a second chunk


def _in_any(marks: Mask) -> Mask:
    """Return `marks.any(-1)`, which is slow on so short an axis as the correlations.

    The 1, 2 or 4 marks are viewed as one integer instead.
    """
    return np.ascontiguousarray(marks).view(f"u{marks.shape[-1]}")[..., 0] > 0


class StagedSet:
    """The output of one set. Its arrays are (time, frequency, station, direction, correlation).

    `order` is that of the stations in the output, if it is not the blocks'. The groups are patched,
    unless `is_new` says that they have no values yet.
    """

    def __init__(
        self, groups: Sequence[Group], folder: Path, order: list[int] | None, *, is_new: bool
    ) -> None:
        self.is_new = is_new
        self._groups = groups
        self._order = order or ALL
        self._file = ScratchFile(folder)
        self._lock = threading.Lock()  # blocks of different directions share rows
        shape = sum(len(group.times) for group in groups), *groups[0].shape[1:]
        self._gains = ScratchRows(self._file, shape, complex)
        self._edits = ScratchRows(self._file, (*shape[:4], 1), np.int8)
        self._weights = ScratchRows(self._file, shape, np.float32)
        self._has_errors = False
        self._alive = np.zeros(len(groups[0].stations), bool)

    def dead_stations(self) -> list[str]:
        """Name the stations that no block had a valid cell for."""
        return [self._groups[0].stations[p] for p in np.flatnonzero(~self._alive).tolist()]

    def write(self, directions: slice, times: slice, block: Block) -> None:
        """Keep a block. The store has one flag for all correlations, so a flag on any counts."""
        group = self._groups[0]
        channels = np.argsort(np.argsort(group.freqs))
        valid = np.asarray((block.weights > 0).all(0, keepdims=True))
        changed = np.broadcast_to(block.changed, block.weights.shape).any(0, keepdims=True)
        edits = np.where(changed, np.where(valid, CHANGED, FLAGGED), KEPT)
        weights = block.recorded_weights * (valid & ~block.frozen)
        if len(group.correlations) == 4 and len(block.values) < 4:
            weights = widened(weights, 4)
        destinations = (
            (self._gains, widened(block.values, len(group.correlations))),
            (self._weights, weights),
            (self._edits, edits),
        )
        with self._lock:
            self._has_errors = block.variances is not None
            self._alive |= np.asarray(valid.any((0, 1, 3, 4)))[self._order]
            for rows, cells in destinations:
                cells = cells.transpose(3, 4, 2, 1, 0)[:, channels][:, :, self._order]
                rows.patch(times, (ALL, ALL, ALL, directions), cells)

    def _flush_gains(self, array: ZarrArray, rows: slice, staged: slice, edits: AnyArray) -> Mask:
        """Write a chunk of gains, and return the cells to flag, which get the identity."""
        cells = self._gains[staged] if self.is_new else array[rows]
        if not self.is_new:
            for piece in split(len(cells), GAINS_AT_ONCE // cells[0].size):
                new = self._gains[staged.start + piece.start : staged.start + piece.stop]
                np.copyto(cells[piece], new, where=edits[piece, ..., None] == CHANGED)
        flagged: Mask = (edits == FLAGGED) | _in_any(~np.isfinite(cells))
        cells[flagged] = [1, 0, 0, 1] if cells.shape[4] == 4 else 1
        array[rows] = cells
        return flagged

    def _flush_chunk(self, arrays: dict[str, ZarrArray], rows: slice, staged: slice) -> None:
        """Write these `rows` of a group, which are the `staged` rows of the set.

        Each array is read, patched and written in turn, so that one chunk is held at a time.
        """
        edits = self._edits[staged][..., 0]
        flagged = self._flush_gains(arrays["gains"], rows, staged, edits)
        flags = arrays["gain_flags"]
        old_flags = np.ones(edits.shape, np.int8) if self.is_new else flags[rows]
        flags[rows] = np.where(flagged, 1, np.where(edits == CHANGED, 0, old_flags))
        if "jhj" not in arrays:
            return
        # A cell keeps its weight unless it is filled or flagged, or errors are recorded.
        weights = self._weights[staged]
        jhj = np.zeros(weights.shape, complex) if self.is_new else arrays["jhj"][rows]
        filled = (edits == CHANGED) & ((old_flags != 0) | ~_in_any(jhj.real > 0))
        renewed = filled | flagged
        if self._has_errors:
            renewed |= _in_any(weights != 0)
        if self.is_new or renewed.any():
            np.copyto(jhj, weights, where=renewed[..., None])
            arrays["jhj"][rows] = jhj

    def flush(self) -> None:
        """Write all that was collected to the groups, and close."""
        start = 0
        for group in self._groups:
            paths = [group.path / name for name in ("gains", "gain_flags", "jhj")]
            arrays = {path.name: reopen_for_writing(path) for path in paths if path.is_dir()}
            for rows in row_chunks(arrays["gains"]):
                self._flush_chunk(arrays, rows, slice(start + rows.start, start + rows.stop))
            start += len(group.times)
        self.close()

    def close(self) -> None:
        """Give back the scratch file."""
        self._file.close()
