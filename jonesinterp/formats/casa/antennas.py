"""Read and extend the ANTENNA subtable. Rows refer to an antenna by its place in it."""

from pathlib import Path

import numpy as np

from jonesinterp.formats.casa.tables import column, open_table, subtable_names
from jonesinterp.geometry.arrays import Indices
from jonesinterp.model.axes import Roster
from jonesinterp.model.layout import Layout
from jonesinterp.model.stations import missing_stations, renumbering

ANTENNA_COLUMNS = "ANTENNA1", "ANTENNA2"


def antenna_names(path: Path) -> tuple[str, ...]:
    """Return the antennas' names. One that has none goes by its number."""
    return tuple(name or str(k) for k, name in enumerate(subtable_names(path, "ANTENNA")))


def read_roster(path: Path) -> Roster | None:
    """Return a table's antennas, or None if it has none. Missing positions are (0, 0, 0)."""
    names = antenna_names(path)
    if not names:
        return None
    with open_table(path / "ANTENNA") as antennas:
        known = "POSITION" in antennas.colnames() and antennas.iscelldefined("POSITION", 0)
        positions = column(antennas, "POSITION") if known else np.zeros((len(names), 3))
    return Roster(names, positions, numbered=True)


def follow_roster(path: Path, layout: Layout, roster: Roster) -> Indices | None:
    """Add the antennas that the input's layout lacks, and order all as the roster does.

    Returns each one's new number, if any changes.
    """
    added = missing_stations(layout, roster)
    order = renumbering(layout, roster)
    if not (added or order):
        return None
    with open_table(path / "ANTENNA", writable=True) as antennas:
        rows = antennas.row()
        records = [rows.get(k) for k in range(antennas.nrows())]
        for k in added:
            # The other columns are copied from the first antenna.
            cells = {"NAME": roster.names[k], "POSITION": roster.positions[k], "STATION": ""}
            records.append({name: cells.get(name, cell) for name, cell in records[0].items()})
        antennas.addrows(len(added))
        for new, old in enumerate(order or range(len(records))):
            rows.put(new, records[old])
    return np.argsort(order).astype(np.int32) if order else None


def renumbered(antennas: Indices, numbers: Indices | None) -> Indices:
    """Replace each antenna by its new number. A negative one stands for no antenna, and stays."""
    if numbers is None:
        return antennas
    return np.where(antennas < 0, antennas, numbers.take(antennas, mode="clip"))
