"""List the formats, tell a file's format from its content, and open it."""

import math
import stat
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from jonesinterp.formats import casa, h5parm, hyperdrive, killms, mwaocal, quartical, sagecal
from jonesinterp.formats.declaration import Format, Source
from jonesinterp.formats.selection import Selection
from jonesinterp.model.errors import DataError, SettingError, blaming

if TYPE_CHECKING:
    from jonesinterp.model.axes import Direction
    from jonesinterp.model.grids import Grid

# The first that recognises a path gets it. CASA claims any directory, so QuartiCal comes before it.
FORMATS = (
    h5parm.FORMAT,
    quartical.FORMAT,
    casa.FORMAT,
    mwaocal.FORMAT,
    hyperdrive.FORMAT,
    sagecal.FORMAT,
    killms.FORMAT,
)
HEAD_BYTES = 4104  # an HDF5 signature may follow a user block of 4096 bytes


def _one_of(nouns: Sequence[str]) -> str:
    return f"{', '.join(nouns[:-1])} or {nouns[-1]}"


# For the help and for messages: what an input can be, and what `--like` can be.
ANY_FORMAT = _one_of([candidate.noun for candidate in FORMATS])
ANY_GRID = _one_of([noun for candidate in FORMATS for noun in candidate.grid_nouns])
TARGETS = {
    candidate.key: candidate for candidate in FORMATS if candidate.build
}  # what `convert` can write


def target_format(key: str | None, output: Path) -> Format:
    """Return the format that `--to` names, or else the one that the output's suffix implies."""
    by_name = [
        candidate.key
        for candidate in TARGETS.values()
        if output.suffix.lower() in candidate.suffixes
    ]
    if not key:
        key = by_name[0] if by_name else ""
    if key not in TARGETS:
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
    return next((candidate for candidate in FORMATS if candidate.recognises(path, head)), None)


def format_of(path: Path) -> Format:
    """Return the format of a file, and refuse one that has none that we know."""
    with blaming(path, "cannot be read"):
        file_format = _recognise(path)
        if not file_format:
            raise DataError(f"is not {ANY_FORMAT}" if path.stat().st_size else "is empty")
        return file_format


def open_file(path: Path, selection: Selection, *, every_factor: bool = False) -> Source:
    """Open one file. With `every_factor`, the parameters beside its gains are sets too."""
    file_format = format_of(path)
    with blaming(path, "cannot be read"):
        file_format.check(selection)
        return file_format.open(path, selection, every_factor)


def read_grids(path: Path, option: str = "--like") -> list["Grid"]:
    """Return the grids of a file that an option names."""
    with blaming(path, "cannot be read"):
        file_format = _recognise(path)
        if not file_format or not file_format.read_grids:
            raise DataError(f"{option} needs {ANY_GRID}")
        return file_format.read_grids(path)


def is_solution_directory(path: Path) -> bool:
    """Tell whether a directory holds only solutions, and so may be overwritten."""
    return any(candidate.is_solution_directory(path) for candidate in FORMATS)


def read_directions(path: Path) -> list["Direction"]:
    """Return the directions of a file that `--directions` names."""
    from jonesinterp.formats.skymodel import read_patches

    with blaming(path, "cannot be read"):
        file_format = _recognise(path)
        directions = []
        if file_format and file_format.read_directions:
            directions = file_format.read_directions(path)
        elif not file_format and path.is_file():
            directions = read_patches(path)
        if not directions:
            raise DataError(
                "--directions needs an H5parm with a source table, or a sky model with "
                "sources or positions"
            )
        if not all(
            direction.sky and all(map(math.isfinite, direction.sky)) for direction in directions
        ):
            raise DataError("has a direction without a position")
        return directions
