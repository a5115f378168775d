"""Read and extend the ANTENNA subtable. Rows refer to an antenna by its place in it."""

from pathlib import Path

import numpy as np

from jonesinterp.formats.casa.tables import column, open_table, subtable_names
from jonesinterp.geometry.arrays import Indices
from jonesinterp.model.layout import Layout, Roster
from jonesinterp.model.stations import lacking, renumbering

ANTENNA_COLUMNS = "ANTENNA1", "ANTENNA2"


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


def follow_roster(path: Path, layout: Layout, roster: Roster) -> Indices | None:
    """Add the antennas that the input's layout lacks, and order all as the roster does.

    Returns each one's new number, if any changes.
    """
    added = lacking(layout, roster)
    order = renumbering(layout, roster)
    if not (added or order):
        return None
    with open_table(path / "ANTENNA", writable=True) as antennas:
        rows = antennas.row()
        records = [rows.get(k) for k in range(antennas.nrows())]
        for k in added:
            own = {"NAME": roster.names[k], "POSITION": roster.positions[k], "STATION": ""}
            records.append({name: own.get(name, cell) for name, cell in records[0].items()})
        antennas.addrows(len(added))
        for new, old in enumerate(order or range(len(records))):
            rows.put(new, records[old])
    return np.argsort(order).astype(np.int32) if order else None


def renumbered(given: Indices, numbers: Indices | None) -> Indices:
    """A negative number stands for no antenna."""
    if numbers is None:
        return given
    return np.where(given < 0, given, numbers.take(given, mode="clip"))
