"""CASA calibration tables."""

from pathlib import Path
from typing import TYPE_CHECKING

from jonesinterp.formats.declaration import Format, Holds
from jonesinterp.formats.selection import Selection

if TYPE_CHECKING:
    from jonesinterp.formats.protocol import Source
    from jonesinterp.model.grids import Grid


def _open(path: Path, selection: Selection, _: bool) -> "Source":
    from jonesinterp.formats.casa.source import CasaSource

    return CasaSource(path, selection)


def _read_grids(path: Path) -> list["Grid"]:
    from jonesinterp.formats.casa.grids import table_grids

    return table_grids(path)


def _is_calibration_table(path: Path) -> bool:
    from jonesinterp.formats.casa.tables import table_type

    return table_type(path)[0] == "Calibration" and (path / "table.dat").is_file()


FORMAT = Format(
    name="CASA table",
    noun="a CASA table",
    selectors=("spws", "fields", "per_scan"),
    holds=Holds(directions=False, spectral_windows=True, errors=True),
    recognises=lambda _, head: head is None,  # opening says what a directory lacks
    open=_open,
    read_grids=_read_grids,
    grid_nouns=("a CASA table", "a Measurement Set"),
    is_solution_directory=_is_calibration_table,
)
