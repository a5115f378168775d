"""Collect rows in a scratch file, and write them to a table once, in the order that applycal needs.

casacore takes three times as long over scattered rows as over consecutive ones.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jonesinterp.formats.casa.antennas import ANTENNA_COLUMNS, renumbered
from jonesinterp.formats.casa.subsets import read_cells, write_cells
from jonesinterp.formats.casa.tables import Table, column
from jonesinterp.geometry.arrays import AnyArray, Indices
from jonesinterp.model.coordinates import indices_by_key
from jonesinterp.runtime.storage import ScratchFile, ScratchRows
from jonesinterp.runtime.workspace import split

# Numbers of one column that are moved in one call. A choice: more take more memory, and fewer take
# more calls into casacore.
NUMBERS_AT_ONCE = 2**17
SORTED_BY = "ANTENNA1", "SPECTRAL_WINDOW_ID", "TIME"  # as for `np.lexsort`: the last decides first


class NewRows:
    """Rows that are added in any order, and written in that of `SORTED_BY`.

    Each addition is one block of records in a scratch file. Only the sorting keys stay in memory.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._file: ScratchFile | None = None
        self._blocks: list[ScratchRows] = []
        self._keys: list[list[AnyArray]] = []
        self._numbers = 1  # in the largest cell

    def __bool__(self) -> bool:
        return bool(self._blocks)

    def add(self, columns: Mapping[str, AnyArray]) -> None:
        """Add rows, given as an array (row, ...) for each column."""
        count = len(columns["TIME"])
        if not count:
            return
        order = np.lexsort([columns[name] for name in SORTED_BY])
        record_type = [(name, cells.dtype, cells.shape[1:]) for name, cells in columns.items()]
        records = np.empty(count, record_type)
        for name, cells in columns.items():
            records[name] = cells[order]
            self._numbers = max(self._numbers, cells[0].size)
        self._file = self._file or ScratchFile(self._folder)
        self._blocks.append(ScratchRows(self._file, records.shape, records.dtype))
        self._blocks[-1][:] = records
        self._keys.append([records[name].copy() for name in SORTED_BY])

    def add_from(self, table: Table, rows: Indices) -> None:
        """Add rows of a table, even if a column is empty in only some of them."""
        if not len(rows):
            return
        arrays = [name for name in table.colnames() if not table.isscalarcol(name)]
        # Rows can be read together if they share a window, and so a shape, and have the same cells
        # defined. Their key is the window's id, followed by a bit for each array column.
        alike = column(table, "SPECTRAL_WINDOW_ID")[rows].astype(int)
        for name in arrays:
            escaped = re.sub(r"(\W)", r"\\\1", name)
            with table.query(f"isdefined({escaped})") as filled:
                alike = 2 * alike + np.isin(rows, filled.rownumbers(table))
        for places in indices_by_key(alike).values():
            row = int(rows[places[0]])
            names = [name for name in table.colnames() if table.iscelldefined(name, row)]
            size = max(np.size(table.getcell(name, row)) for name in names)
            for chunk in split(len(places), NUMBERS_AT_ONCE // size):
                self.add({name: read_cells(table, name, rows[places[chunk]]) for name in names})

    def _by_type(self, rows: Indices, starts: Indices) -> Iterator[tuple[Indices, AnyArray]]:
        """Fetch some rows, and yield (places in `rows`, records) for each type of record.

        Rows are numbered through all blocks, and `starts` has the first row of each block.
        """
        by_type: dict[np.dtype[Any], list[tuple[Indices, AnyArray]]] = {}
        for block, places in indices_by_key(starts.searchsorted(rows, "right") - 1).items():
            in_block = rows[places] - starts[block]
            first, last = in_block.min(), in_block.max()
            records = self._blocks[block][first : last + 1][in_block - first]
            by_type.setdefault(records.dtype, []).append((places, records))
        for pieces in by_type.values():
            places, records = map(np.concatenate, zip(*pieces, strict=True))
            order = np.argsort(places, kind="stable")
            yield places[order], records[order]

    def write(self, table: Table, antennas: Indices | None = None) -> None:
        """Write all rows to an empty table. `antennas` has any new numbers of the antennas."""
        if not self:
            return
        starts = np.cumsum([0, *(len(keys[0]) for keys in self._keys)])
        keys = [np.concatenate(in_blocks) for in_blocks in zip(*self._keys, strict=True)]
        self._keys.clear()
        order = np.lexsort([renumbered(keys[0], antennas), *keys[1:]])
        del keys
        table.addrows(len(order))
        for chunk in split(len(order), NUMBERS_AT_ONCE // self._numbers):
            for places, records in self._by_type(order[chunk], starts):
                cells = {name: records[name] for name in records.dtype.names or ()}
                cells |= {name: renumbered(cells[name], antennas) for name in ANTENNA_COLUMNS}
                write_cells(table, chunk.start + places, cells)

    def close(self) -> None:
        """Give back the scratch file."""
        if self._file:
            self._file.close()
