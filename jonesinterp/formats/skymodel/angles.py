"""Read the numbers of a sky model: angles as casacore reads them for DP3, and plain numbers."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from jonesinterp.formats.skymodel.fields import cite


class Coordinate(NamedTuple):
    """A right ascension or a declination."""

    noun: str
    column: str  # with h, d, m or s appended, the columns of an angle that is given in parts
    limit: float  # radians

    @property
    def columns(self) -> list[str]:
        return [self.column + part for part in ("", "h", "d", "m", "s")]


RIGHT_ASCENSION = Coordinate("right ascension", "ra", 6.3)  # DP3 allows a little over a turn
DECLINATION = Coordinate("declination", "dec", math.pi / 2 + 1e-6)

# A column's default is read again for every line, so a huge one would take quadratic time.
LONGEST_NUMBER = 400

# The quantifiers that end in + never give back what they took, so matching takes linear time.
_NUMBER = r"[-+]?(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+"
_START = r"(?=\D*+\d)([-+]*+)(\d*+)"
# Each pattern gives the signs, the whole part, the mark after it, the minutes and the seconds.
_SEXAGESIMAL = [
    re.compile(_START + rest, re.IGNORECASE)
    for rest in (
        rf"(:)(?!:)(\d*+)(?::({_NUMBER})?)?",  # 08:12:30.5 or 08:12
        rf"(\.)(\d*+)\.({_NUMBER})?",  # +48.30.00.0
        rf"([hd])(\d++)m({_NUMBER})?s?",  # 8h12m30.5s or 48d30m
        r"(d)(0*+)()",  # 48d
    )
]
_MIXED_MARKS = re.compile(rf"([-+]?)(\d++)([:.hd])(\d++)[:.m]({_NUMBER})?s?", re.IGNORECASE)
_WITH_UNIT = re.compile(rf"""({_NUMBER})\s*+([a-zA-Z]{{0,8}}+|['":]{{1,3}}+)""")
_RADIANS_PER_UNIT = {"": 1.0, "rad": 1.0, "deg": math.pi / 180}
_LENIENT_RADIANS_PER_UNIT = _RADIANS_PER_UNIT | {"d": math.pi / 180}


def read_number(text: str) -> float:
    """Read a number as C does, which includes the hexadecimal form."""
    try:
        if len(text) <= LONGEST_NUMBER:
            return float.fromhex(text) if "x" in text.lower() else float(text)
    except (ValueError, OverflowError):
        pass
    raise ValueError(f"{cite(text)} is no number")


@lru_cache(maxsize=64)
def _radians_per(unit: str) -> float | None:
    """Look up any of casacore's units of angle or of time, in which a day is a full turn."""
    if unit in _RADIANS_PER_UNIT:
        return _RADIANS_PER_UNIT[unit]
    from casacore.quanta import quantity  # few models need it

    try:
        one = quantity(1.0, unit)
    except RuntimeError:
        return None
    for base, radians in ("rad", 1.0), ("d", math.tau):
        if one.conforms(quantity(1.0, base)):
            return float(one.get_value(base)) * radians
    return None


def _parse(text: str, *, lenient: bool) -> tuple[float, bool]:
    """Return an angle in radians, and whether it was written in hours."""
    if len(text) <= LONGEST_NUMBER:
        for pattern in [*_SEXAGESIMAL, _MIXED_MARKS] if lenient else _SEXAGESIMAL:
            if match := pattern.fullmatch(text):
                signs, whole, mark, minutes, seconds = match.groups()
                size = float(whole or 0) + float(minutes or 0) / 60 + float(seconds or 0) / 3600
                is_in_hours = mark in ":hH"
                degrees = (-1) ** signs.count("-") * size * (15 if is_in_hours else 1)
                return math.radians(degrees), is_in_hours
        if match := _WITH_UNIT.fullmatch(text):
            number, unit = match.groups()
            usual = _LENIENT_RADIANS_PER_UNIT.get(unit.lower()) if lenient else None
            if radians := usual or _radians_per(unit):
                return float(number) * radians, unit == "h" or ":" in unit
    raise ValueError(f"{cite(text)} is no angle")


def _from_one_field(text: str, coordinate: Coordinate, *, lenient: bool) -> float:
    angle, is_in_hours = _parse(text, lenient=lenient)
    if is_in_hours and coordinate is DECLINATION:  # some tools would read hours, and others degrees
        raise ValueError(f"the declination {cite(text)} is ambiguous; write it as +48.30.00.0")
    if not abs(angle) <= coordinate.limit:
        raise ValueError(f"{cite(text)} is out of range; a number without 'deg' is in radians")
    return angle


def _from_parts(fields: Mapping[str, str], coordinate: Coordinate) -> float | None:
    _, hours, degrees, *fractions = coordinate.columns
    texts = [fields.get(name) for name in (hours if hours in fields else degrees, *fractions)]
    if not any(texts):
        return None
    whole, minutes, seconds = (read_number(text or "0") for text in texts)
    fraction = minutes / 60 + seconds / 3600
    if whole == 0 and math.copysign(1, whole) < 0 and fraction > 0:
        raise ValueError(
            f"DP3 drops the sign of a {coordinate.noun} that starts with -0; "
            "write 0, and make the minutes and seconds negative"
        )
    size = whole - fraction if whole < 0 else whole + fraction
    angle = math.radians(size * (15 if hours in fields else 1))
    if not abs(angle) <= coordinate.limit:
        raise ValueError(f"a {coordinate.noun} of {math.degrees(angle):g} degrees is out of range")
    return angle


def read_angle(fields: Mapping[str, str], coordinate: Coordinate, *, lenient: bool) -> float | None:
    """Return a line's coordinate in radians, or None if its fields are empty."""
    if coordinate.column not in fields:
        return _from_parts(fields, coordinate)
    text = fields[coordinate.column]
    return _from_one_field(text, coordinate, lenient=lenient) if text else None
