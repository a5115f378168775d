"""Read and extend the ANTENNA subtable. Rows refer to an antenna by its place in it."""

from pathlib import Path

import numpy as np

from jonesinterp.formats.casa.tables import Table, column, open_table, subtable_names
from jonesinterp.model.layout import Layout, Roster
from jonesinterp.model.stations import lacking, renumbering


def antenna_names(path: Path) -> tuple[str, ...]:
    """An antenna without a name goes by its number."""
    return tuple(name or str(k) for k, name in enumerate(subtable_names(path, "ANTENNA")))


def read_roster(path: Path) -> Roster | None:
    if not (names := antenna_names(path)):
        return None
    with open_table(path / "ANTENNA") as antennas:
        known = "POSITION" in antennas.colnames() and antennas.iscelldefined("POSITION", 0)
        positions = column(antennas, "POSITION") if known else np.zeros((len(names), 3))
    return Roster(names, positions, numbered=True)


def follow_roster(main: Table, path: Path, layout: Layout, roster: Roster) -> None:
    """Add the antennas that the input's layout lacks, and number all as the roster does."""
    added = lacking(layout, roster)
    order = renumbering(layout, roster)
    if not (added or order):
        return
    with open_table(path / "ANTENNA", writable=True) as antennas:
        rows = antennas.row()
        records = [rows.get(k) for k in range(antennas.nrows())]
        for k in added:
            own = {"NAME": roster.names[k], "POSITION": roster.positions[k], "STATION": ""}
            records.append({name: own.get(name, cell) for name, cell in records[0].items()})
        antennas.addrows(len(added))
        for new, old in enumerate(order or range(len(records))):
            rows.put(new, records[old])
    if order:
        numbers = np.argsort(order).astype(np.int32)
        for name in "ANTENNA1", "ANTENNA2":
            given = column(main, name)
            main.putcol(name, np.where(given < 0, given, numbers.take(given, mode="clip")))
