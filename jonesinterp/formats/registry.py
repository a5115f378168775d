"""The formats that we know. A file's format is told from its content."""

import math
import stat
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from jonesinterp.formats import casa, h5parm, hyperdrive, mwaocal, quartical, sagecal
from jonesinterp.formats.declaration import Format
from jonesinterp.formats.selection import Selection
from jonesinterp.model.errors import DataError, SettingError, blaming

if TYPE_CHECKING:
    from jonesinterp.formats.protocol import Source
    from jonesinterp.model.grids import Grid
    from jonesinterp.model.layout import Direction

FORMATS = (
    h5parm.FORMAT,
    quartical.FORMAT,
    casa.FORMAT,
    mwaocal.FORMAT,
    hyperdrive.FORMAT,
    sagecal.FORMAT,
)
HEAD_BYTES = 4104  # an HDF5 signature may follow a user block of 4096 bytes


def _one_of(nouns: Sequence[str]) -> str:
    return f"{', '.join(nouns[:-1])} or {nouns[-1]}"


ANY_FORMAT = _one_of([known.noun for known in FORMATS])
ANY_GRID = _one_of([noun for known in FORMATS for noun in known.grid_nouns])
TARGETS = {known.key: known for known in FORMATS if known.build}


def target_format(key: str | None, output: Path) -> Format:
    """Return the format of that key, or else the one that the output's name settles."""
    by_name = [known.key for known in TARGETS.values() if output.suffix.lower() in known.suffixes]
    if (key := key or next(iter(by_name), "")) not in TARGETS:
        cause = f"'{key}' is no format" if key else f"the name {output.name} settles no format"
        raise SettingError(f"{cause}; give {_one_of(list(TARGETS))}", "to")
    return TARGETS[key]


def _recognise(path: Path) -> Format | None:
    mode = path.stat().st_mode
    head = None
    if not stat.S_ISDIR(mode):
        if not stat.S_ISREG(mode):
            raise DataError("is not a regular file")
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
    return next((known for known in FORMATS if known.recognises(path, head)), None)


def format_of(path: Path) -> Format:
    with blaming(path, "cannot be read"):
        if not (found := _recognise(path)):
            raise DataError(f"is not {ANY_FORMAT}" if path.stat().st_size else "is empty")
        return found


def open_file(path: Path, selection: Selection, *, every_factor: bool = False) -> "Source":
    """Open one file. With `every_factor`, the parameters beside its gains are sets too."""
    found = format_of(path)
    with blaming(path, "cannot be read"):
        found.check(selection)
        return found.open(path, selection, every_factor)


def read_grids(path: Path) -> list["Grid"]:
    """Return the grids of a file that `--like` names."""
    with blaming(path, "cannot be read"):
        found = _recognise(path)
        if not found or not found.read_grids:
            raise DataError(f"--like needs {ANY_GRID}")
        return found.read_grids(path)


def is_solution_directory(path: Path) -> bool:
    """Tell whether a directory holds only solutions, and so may be overwritten."""
    return any(known.is_solution_directory(path) for known in FORMATS)


def read_directions(path: Path) -> list["Direction"]:
    """Return the directions of a file that `--directions` names."""
    from jonesinterp.formats.skymodel import read_patches

    with blaming(path, "cannot be read"):
        found = _recognise(path)
        reader = found.read_directions if found else read_patches if path.is_file() else None
        if not reader or not (directions := reader(path)):
            raise DataError(
                "--directions needs an H5parm with a source table, or a sky model with a "
                "FORMAT line"
            )
        if not all(own.sky and all(map(math.isfinite, own.sky)) for own in directions):
            raise DataError("has a direction without a position")
        return directions
