"""Read and write CASA calibration tables, and read the grids of Measurement Sets.

A table comes out as one set for each observation, field and spectral window.

- Reading: `tables` opens it without touching it, `subtypes` tells what kind of gain it holds,
  `subsets` sorts its rows into sets, and `source` reads their blocks.
- Writing: `writer` changes a copy of the input, and `building` makes a table from nothing. Both
  turn blocks into columns with `cells`, and put added rows in order with `new_rows`.
- `antennas` and `windows` read and rewrite the subtables ANTENNA and SPECTRAL_WINDOW.
- `grids` reads what `--like` needs of a table or a Measurement Set.

Other packages import only the package itself.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from jonesinterp.consumers.rules import Consumer, Lookup
from jonesinterp.formats.declaration import Extent, Format, Holds
from jonesinterp.formats.selection import Selection
from jonesinterp.model.errors import DataError

if TYPE_CHECKING:
    from jonesinterp.formats.protocol import Like, SolutionSet, Source, Writer
    from jonesinterp.model.grids import Grid

MAX_ROWS = 2**27  # a limit on memory, since the scalar columns are read whole


def _open(path: Path, selection: Selection, _: bool) -> "Source":
    from jonesinterp.formats.casa.source import CasaSource

    return CasaSource(path, selection)


def _build(path: Path, sets: Sequence["SolutionSet"], like: "Like | None") -> "Writer":
    from jonesinterp.formats.casa.building import NewTable

    return NewTable(path, sets, like)


def _read_grids(path: Path) -> list["Grid"]:
    from jonesinterp.formats.casa.grids import table_grids

    return table_grids(path)


def _is_calibration_table(path: Path) -> bool:
    from jonesinterp.formats.casa.tables import table_type

    return table_type(path)[0] == "Calibration" and (path / "table.dat").is_file()


def _check_extents(sets: Sequence[Extent]) -> None:
    rows = sum(extent.slots * extent.stations for extent in sets)
    if rows > MAX_ROWS:
        raise DataError(f"too large: {rows:,.0f} rows, and the limit is {MAX_ROWS:,}")


FORMAT = Format(
    key="casa",
    suffixes=(".cal", ".gcal", ".bcal", ".tbl"),
    is_directory=True,
    name="CASA table",
    noun="a CASA table",
    selectors=("spws", "fields", "per_scan", "join_fields"),
    holds=Holds(directions=False, spectral_windows=True, errors=True, partial_flags=True),
    consumer=Consumer(
        name="applycal",
        time=Lookup.NEAREST,
        freq=Lookup.NEAREST,
        windows_by_number=True,
        advice="applycal gives these gains and flags with interp='nearest,nearestflag'",
    ),
    recognises=lambda _, head: head is None,  # opening says what a directory lacks
    open=_open,
    build=_build,
    needs=("times", "frequencies"),
    read_grids=_read_grids,
    grid_nouns=("a CASA table", "a Measurement Set"),
    is_solution_directory=_is_calibration_table,
    check_extents=_check_extents,
)
