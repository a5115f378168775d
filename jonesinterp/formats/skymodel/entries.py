"""Turn the lines of a sky model into sources and patches."""

from collections.abc import Iterator
from typing import NamedTuple

from jonesinterp.formats.skymodel.angles import (
    DECLINATION,
    RIGHT_ASCENSION,
    read_angle,
    read_number,
)
from jonesinterp.formats.skymodel.columns import DEFAULT_FORMAT, Columns, format_in
from jonesinterp.formats.skymodel.fields import BLANKS, cite

_SOURCE_TYPES = {"", "point", "gaussian", "disk", "shapelet"}
_WITHOUT_FORMAT = (
    " (with no FORMAT line above it, the file is read as a sky model with the columns "
    "Name, Type, Ra, Dec, I)"
)


class LineError(Exception):
    """A line that cannot be read."""

    def __init__(self, number: int, cause: str) -> None:
        super().__init__(f"line {number}: {cause}")
        self.number = number


class Entry(NamedTuple):
    """A line that gives a source or, if it names none, declares a patch."""

    number: int
    source: str
    patch: str
    ra: float | None  # radians
    dec: float | None
    flux: float  # Stokes I as written, whatever the spectrum and the frequency


def _entry(number: int, fields: dict[str, str], *, lenient: bool) -> Entry:
    source, patch = fields.get("name", ""), fields.get("patch", "")
    if not (source or patch or lenient):
        raise ValueError("neither a source nor a patch is named")
    ra = read_angle(fields, RIGHT_ASCENSION, lenient=lenient)
    dec = read_angle(fields, DECLINATION, lenient=lenient)
    if source and (ra is None or dec is None):  # DP3 would take zero, which nobody means
        missing = RIGHT_ASCENSION if ra is None else DECLINATION
        raise ValueError(f"the source {cite(source)} has no {missing.noun}")
    flux = read_number(fields.get("i") or "1") if source else 0.0
    return Entry(number, source, patch, ra, dec, flux)


def _check_type(fields: dict[str, str]) -> None:
    """Refuse an unknown type, which is the surest sign that the columns are not as assumed."""
    if fields.get("type", "").lower() not in _SOURCE_TYPES:
        raise ValueError(f"{cite(fields['type'])} is no type of source, such as POINT")


def read_entries(text: str, *, lenient: bool) -> Iterator[Entry]:
    """Yield an entry for each line that is not empty, a comment or a FORMAT line.

    DP3 heeds only a FORMAT line that comes before all others and before the data. The lenient
    reading heeds each, so that files with different columns can be joined.
    """
    default = Columns(DEFAULT_FORMAT, lenient=lenient)
    columns = None
    for number, line in enumerate(text.splitlines() if lenient else text.split("\n"), 1):
        line = line.strip() if lenient else line.removesuffix("\r").lstrip(BLANKS)
        try:
            if (template := format_in(line)) is not None:
                if lenient or columns is None:
                    columns = Columns(template, lenient=lenient)
            elif (line.strip(",;" + BLANKS) if lenient else line) and not line.startswith("#"):
                columns = columns or default
                fields = columns.fields_of(line)
                if columns is default or not lenient:
                    _check_type(fields)
                yield _entry(number, fields, lenient=lenient)
        except ValueError as error:
            hint = _WITHOUT_FORMAT if columns is default and template is None else ""
            raise LineError(number, f"{error}{hint}") from None
