"""Open casacore tables without writing a byte to an input, and read their small subtables."""

import errno
import fcntl
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from jonesinterp.formats.directories import replicate
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Indices
from jonesinterp.model.errors import DataError
from jonesinterp.model.limits import LIMITS, check_coordinates, check_size
from jonesinterp.runtime.temporary import temporary_directory

Table = Any  # python-casacore has no type information


def table_type(path: Path) -> tuple[str, str]:
    """Return the type and subtype from `table.info`, or empty strings."""
    try:
        with (path / "table.info").open(errors="replace") as info:
            lines = [info.readline(256).partition("=")[2].strip() for _ in range(2)]
    except (FileNotFoundError, NotADirectoryError):
        return "", ""
    return lines[0], lines[1]


def _refuse_if_reference(path: Path) -> None:
    """Refuse a selection of another table's rows, since writing to it would change that table."""
    with (path / "table.dat").open("rb") as description:
        if re.search(b"RefTable|ConcatTable", description.read(64)):
            raise DataError("only refers to the rows of another table; make a deep copy of it")


def open_table(path: Path, *, writable: bool = False) -> Table:
    """Open a table with casacore, which writes a lock file. Open an input through `mirrored`."""
    from casacore.tables import table

    if writable:
        _refuse_if_reference(path)
    return table(str(path), readonly=not writable, ack=False)


def _refuse_if_locked(path: Path) -> None:
    try:
        with (path / "table.lock").open("rb") as lock:
            fcntl.lockf(lock, fcntl.LOCK_SH | fcntl.LOCK_NB, 1)  # a writer holds the first byte
    except OSError as error:
        if error.errno == errno.EAGAIN:
            raise DataError("is locked by a program that is writing it") from error


def _temporary_root() -> Path:
    """Return the folder for temporary files, or the usual one if that has a `$` in its name."""
    folder = Path(tempfile.gettempdir())
    return Path("/tmp") if "$" in str(folder) else folder


@contextmanager
def without_variables(path: Path) -> Iterator[Path]:
    """Yield a way to a new table that has no `$`, since casacore would expand `$NAME`.

    It expands that in the targets of links too, if it looks at them. So the link is to the folder
    two levels up, and the names of the table and of its folder must be plain.
    """
    path = path.absolute()
    if "$" not in str(path):
        yield path
        return
    with temporary_directory(_temporary_root()) as folder:
        (folder / "link").symlink_to(path.parents[1])
        yield folder / "link" / path.parent.name / path.name


@contextmanager
def mirrored(path: Path) -> Iterator[Path]:
    """Yield a tree of links to a table's files, for reading only.

    Even a reader creates or updates lock files. Here they are private copies, so the input is
    untouched and may sit on read-only storage.
    """
    if not (path / "table.dat").is_file():
        raise DataError("is a directory, but not a CASA table: it has no table.dat")
    _refuse_if_locked(path)
    if table_type(path)[0] == "Calibration":
        _refuse_if_reference(path)
    with temporary_directory(_temporary_root()) as folder:
        mirror = folder / "table"
        (folder / "link").symlink_to(path.resolve())  # so that no link in the mirror has a `$`
        replicate(folder / "link", mirror, linked=True)
        yield mirror


def column(table: Table, name: str) -> AnyArray:
    """Return a whole column, and refuse a table that lacks it."""
    if name not in table.colnames():
        raise DataError(f"has no {name} column")
    return table.getcol(name)


def check_rows(table: Table, limit: int, what: str) -> None:
    """Refuse a table with more rows than the limit. The message calls them `what`."""
    if table.nrows() > limit:
        raise DataError(f"too large: {table.nrows():,} {what}, and the limit is {limit:,}")


def subtable_names(path: Path, subtable: str) -> list[str]:
    """Return the NAME column of a subtable, without padding."""
    with open_table(path / subtable) as table:
        check_rows(
            table, LIMITS["stations"] if subtable == "ANTENNA" else 2**20, f"{subtable} rows"
        )
        return [name.strip() for name in table.getcol("NAME")] if table.nrows() else []


def channel_frequencies(path: Path, spws: Indices) -> dict[int, Coordinates]:
    """Return the frequencies of these spectral windows, in the order in which they are stored."""
    freqs = {}
    with open_table(path / "SPECTRAL_WINDOW") as windows:
        for spw in map(int, spws):
            if not 0 <= spw < windows.nrows():
                raise DataError(f"has rows for spw {spw}, which SPECTRAL_WINDOW lacks")
            freqs[spw] = np.asarray(windows.getcell("CHAN_FREQ", spw), float)
            check_size(stations=1, slots=1, channels=len(freqs[spw]))
            check_coordinates(f"spw {spw} frequency", freqs[spw])
    return freqs


def field_centres(path: Path) -> dict[int, tuple[float, float]]:
    """Return the right ascension and declination of the fields that have them."""
    with open_table(path / "FIELD") as fields:
        if "PHASE_DIR" not in fields.colnames():
            return {}
        centres = {}
        for field in range(fields.nrows()):
            if fields.iscelldefined("PHASE_DIR", field):
                angles = np.ravel(fields.getcell("PHASE_DIR", field)).tolist()
                if len(angles) > 1:
                    centres[field] = angles[0], angles[1]
        return centres
