"""Collect rows in a scratch file, and write them to a table once, in the order that applycal needs.

casacore takes three times as long over scattered rows as over consecutive ones.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jonesinterp.formats.casa.antennas import ANTENNA_COLUMNS, renumbered
from jonesinterp.formats.casa.parts import read_cells, write_cells
from jonesinterp.formats.casa.tables import Table, column
from jonesinterp.geometry.arrays import AnyArray, Indices
from jonesinterp.model.coordinates import places_of
from jonesinterp.runtime.storage import ScratchFile, ScratchRows
from jonesinterp.runtime.workspace import split

NUMBERS_AT_ONCE = 2**17
SORTED_BY = "ANTENNA1", "SPECTRAL_WINDOW_ID", "TIME"  # the last comes first


class NewRows:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._file: ScratchFile | None = None
        self._blocks: list[ScratchRows] = []
        self._keys: list[list[AnyArray]] = []
        self._numbers = 1  # in the largest cell

    def __bool__(self) -> bool:
        return bool(self._blocks)

    def add(self, columns: Mapping[str, AnyArray]) -> None:
        if not (count := len(columns["TIME"])):
            return
        order = np.lexsort([columns[name] for name in SORTED_BY])
        records = np.empty(count, [(k, own.dtype, own.shape[1:]) for k, own in columns.items()])
        for name, cells in columns.items():
            records[name] = cells[order]
            self._numbers = max(self._numbers, cells[0].size)
        self._file = self._file or ScratchFile(self._folder)
        self._blocks.append(ScratchRows(self._file, records.shape, records.dtype))
        self._blocks[-1][:] = records
        self._keys.append([records[name].copy() for name in SORTED_BY])

    def add_from(self, table: Table, rows: Indices) -> None:
        """Add rows of a table. A cell may be empty in only some of them."""
        if not len(rows):
            return
        arrays = [name for name in table.colnames() if not table.isscalarcol(name)]
        alike = column(table, "SPECTRAL_WINDOW_ID")[rows].astype(int)
        for name in arrays:
            escaped = re.sub(r"(\W)", r"\\\1", name)
            with table.query(f"isdefined({escaped})") as filled:
                alike = 2 * alike + np.isin(rows, filled.rownumbers(table))
        for places in places_of(alike).values():
            row = int(rows[places[0]])
            names = [name for name in table.colnames() if table.iscelldefined(name, row)]
            size = max(np.size(table.getcell(name, row)) for name in names)
            for part in split(len(places), NUMBERS_AT_ONCE // size):
                self.add({name: read_cells(table, name, rows[places[part]]) for name in names})

    def _by_type(self, rows: Indices, starts: Indices) -> Iterator[tuple[Indices, AnyArray]]:
        """Yield the places among some rows of those whose cells are alike, and their records."""
        found: dict[np.dtype[Any], list[tuple[Indices, AnyArray]]] = {}
        for block, places in places_of(starts.searchsorted(rows, "right") - 1).items():
            own = rows[places] - starts[block]
            records = self._blocks[block][own.min() : own.max() + 1][own - own.min()]
            found.setdefault(records.dtype, []).append((places, records))
        for parts in found.values():
            places, records = map(np.concatenate, zip(*parts, strict=True))
            order = np.argsort(places, kind="stable")
            yield places[order], records[order]

    def write(self, table: Table, antennas: Indices | None = None) -> None:
        """Fill an empty table. antennas: the new number of each."""
        if not self:
            return
        starts = np.cumsum([0, *(len(keys[0]) for keys in self._keys)])
        keys = [np.concatenate(own) for own in zip(*self._keys, strict=True)]
        self._keys.clear()
        order = np.lexsort([renumbered(keys[0], antennas), *keys[1:]])
        del keys
        table.addrows(len(order))
        for part in split(len(order), NUMBERS_AT_ONCE // self._numbers):
            for places, records in self._by_type(order[part], starts):
                cells = {name: records[name] for name in records.dtype.names or ()}
                cells |= {name: renumbered(cells[name], antennas) for name in ANTENNA_COLUMNS}
                write_cells(table, part.start + places, cells)

    def close(self) -> None:
        if self._file:
            self._file.close()
