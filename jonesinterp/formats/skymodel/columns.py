"""Interpret the FORMAT line of a sky model, and find the fields that it names in other lines.

The FORMAT line is a template. Whatever character follows a column's name there also ends that
column's field in the other lines. `Type='POINT'` gives the value of an empty field, and
`Type=fixed'POINT'` that of a column that has no field at all.
"""

import re
from typing import NamedTuple

from jonesinterp.formats.skymodel.angles import DECLINATION, RIGHT_ASCENSION, read_number
from jonesinterp.formats.skymodel.fields import BLANKS, QUOTES, FieldReader, cite, unquote

# DP3's columns for a model without a FORMAT line.
DEFAULT_FORMAT = "Name, Type, Ra, Dec, I, Q, U, V, MajorAxis, MinorAxis, Orientation"
# The first of DP3's columns for a FORMAT line that gives nothing but a separator.
_STANDARD_ORDER = ("name", "type", "reftype", "ra", "dec", "i")

_POSITION_AND_FLUX = {*RIGHT_ASCENSION.columns, *DECLINATION.columns, "i"}
_NEEDED = {"name", "type", "patch"} | _POSITION_AND_FLUX
# DP3 wants a number in every other column, even in one that it does not know.
_MAY_HOLD_TEXT = (
    {"", "dummy", "reftype", "spectralindex", "logarithmicsi"}
    | {"majoraxis", "minoraxis", "orientation", "orientationisabsolute"}
    | {f"{stokes}shapelet" for stokes in "iquv"}
)

_FORMAT_FIRST = re.compile(r"\s*+format\s*+=(.*)", re.IGNORECASE)
_FORMAT_LAST = re.compile(r"\s*+#\s*+\((.*)\)\s*+=\s*+format\s*+", re.IGNORECASE)
_COLUMN = re.compile(
    r"(?P<name>(?:\w[\w:]*+)?+)[ \t]*+"
    r"""(?:(?P<equals>=)[ \t]*+(?P<fixed>fixed)?+(?P<value>'[^']*+'|"[^"]*+")?+[ \t]*+)?+"""
    r"(?P<separator>\W?+)[ \t]*+",
    re.IGNORECASE | re.ASCII,
)
_FIXED = re.compile(r"""fixed\s*+(?=['"])""", re.IGNORECASE)


class _Column(NamedTuple):
    name: str  # in lower case
    separators: str
    value: str = ""
    is_fixed: bool = False


def format_in(line: str) -> str | None:
    """Return the columns' part of "FORMAT = Name, ..." or "# (Name, ...) = format", else None."""
    match = _FORMAT_FIRST.fullmatch(line) or _FORMAT_LAST.fullmatch(line)
    return match[1] if match else None


def _template_columns(template: str, blank: str) -> list[_Column]:
    """List the columns as DP3 does. `blank` has the characters that a blank stands for."""
    text = template.strip(BLANKS)
    if len(text) == 1:
        return [_Column(name, text) for name in _STANDARD_ORDER]
    columns = []
    for match in _COLUMN.finditer(text):
        if not match[0]:
            break
        name, equals, fixed, value, separator = match.groups("")
        if (equals and not value) or (separator and separator in QUOTES):
            raise ValueError(
                f"the FORMAT line has a bad value for {cite(name)}; write it as in Type='POINT'"
            )
        if not separator and value and match.end() == len(text):
            # A last column with a default ends only at a blank that the FORMAT line ends in.
            separator = template[len(template.rstrip(BLANKS)) :][:1] or "\0"
        columns.append(_Column(name.lower(), separator or blank, value[1:-1], bool(fixed)))
    return columns


def _comma_columns(template: str) -> list[_Column]:
    """List columns that commas separate, whatever is in their names and values."""
    reader = FieldReader(template.strip().strip("() "), lenient=True)
    columns = []
    while reader.has_more:
        name, _, value = (part.strip() for part in reader.take(",").partition("="))
        fixed = _FIXED.match(value)
        value = value[fixed.end() :] if fixed else value
        columns.append(_Column(name.lower(), ",", value.strip(QUOTES + " "), bool(fixed)))
    return columns


def _lenient_columns(template: str) -> list[_Column]:
    """Go by the commas alone if they give a name and a position, and else as DP3 does."""
    by_commas = _comma_columns(template)
    names = {column.name for column in by_commas}
    if names >= {"ra", "dec"} and names & {"name", "patch"}:
        return by_commas
    return _template_columns(template, BLANKS)


class Columns:
    """The columns of one FORMAT line."""

    def __init__(self, template: str, *, lenient: bool) -> None:
        columns = _lenient_columns(template) if lenient else _template_columns(template, " ")
        self._lenient = lenient
        # Of columns with the same name, the last counts.
        needed = {column.name: column for column in columns if column.name in _NEEDED}
        self._defaults = {
            name: unquote(column.value, lenient=lenient) for name, column in needed.items()
        }
        self._with_field = [
            (column, needed.get(column.name) is column) for column in columns if not column.is_fixed
        ]
        for coordinate in RIGHT_ASCENSION, DECLINATION:
            whole, hours, degrees, *_ = coordinate.columns
            if needed.keys().isdisjoint(coordinate.columns):
                raise ValueError(f"the FORMAT line has no column for the {coordinate.noun}")
            if whole not in needed and hours in needed and degrees in needed:
                raise ValueError(f"the FORMAT line has both {hours} and {degrees}")

    def fields_of(self, line: str) -> dict[str, str]:
        """Return the fields that bear on a patch's name and position, by their columns' names.

        What follows the last column is ignored, which is how DP3 comes to allow a comment there.
        """
        fields = self._defaults.copy()
        reader = FieldReader(line, lenient=self._lenient)
        for column, is_needed in self._with_field:
            if not reader.has_more:
                break
            text = reader.take(column.separators)
            comment = ""
            if self._lenient and column.name in _POSITION_AND_FLUX:
                text, comment, _ = text.partition("#")
            elif self._lenient and not reader.has_more:
                text, comment, _ = text.partition(" #")
            value = unquote(text, lenient=self._lenient)
            if is_needed:
                # Empty quotes are a value to DP3, so they keep the default out.
                if value or (text and not self._lenient):
                    fields[column.name] = value
            elif value.strip() and not self._lenient and _wants_number(column.name):
                read_number(value)  # text here shows that the fields are not where DP3 looks
            if comment:
                break
        return fields


def _wants_number(name: str) -> bool:
    return name not in _MAY_HOLD_TEXT and name not in _NEEDED
