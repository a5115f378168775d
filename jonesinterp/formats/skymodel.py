"""Read the patches of a sky model in the text format of `makesourcedb`, as directions."""

import codecs
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import Direction
from jonesinterp.model.sky import centre_of

LARGEST_BYTES = 2**28  # the file is read whole
# The line that names the columns: "FORMAT = Name, Ra, ..." or "# (Name, Ra, ...) = format".
_FORMAT = re.compile(r"format\s*=(.*)|#\s*\((.*)\)\s*=\s*format", re.IGNORECASE)
# A field and its comma. Commas within brackets or quotes do not end it.
_FIELD = re.compile(r"""((?:\[[^][]*\]|'[^']*'|"[^"]*"|[^,])*),""")
_NUMBER = r"\d+\.?\d*"
# As 08:12:30.5, 8h12m30.5s, +48.30.00.0 or 48d30m0s.
_SEXAGESIMAL = re.compile(rf"([+-]?)(\d+)([:.hd])(\d+)[:.m]({_NUMBER})?s?")
_DECIMAL = re.compile(r"([-+]?\.?\d[\d.]*(?:e[-+]?\d+)?)\s*(deg|d|rad|)")
_RADIANS_PER_UNIT = {"deg": math.pi / 180, "d": math.pi / 180, "rad": 1.0, "": 1.0}


def _fields(line: str) -> list[str]:
    return [field.strip().strip("'\"") for field in _FIELD.findall(line + ",")]


def _angle(text: str, *, is_declination: bool) -> float:
    """Parse a right ascension or a declination, and return it in radians."""
    if match := _SEXAGESIMAL.fullmatch(text.lower()):
        sign, whole, mark, minutes, seconds = match.groups()
        if mark in ":h" and is_declination:  # some tools would read hours, and others degrees
            raise ValueError(f"the declination '{text}' is ambiguous; write it as +48.30.00.0")
        size = int(whole) + int(minutes) / 60 + float(seconds or 0) / 3600
        angle = math.radians(size * (15 if mark in ":h" else 1)) * (-1 if sign == "-" else 1)
    elif match := _DECIMAL.fullmatch(text.lower()):
        number, unit = match.groups()
        angle = float(number) * _RADIANS_PER_UNIT[unit]
    else:
        raise ValueError(f"'{text}' is no angle")
    if not abs(angle) <= (math.pi / 2 if is_declination else 2 * math.pi) + 1e-6:
        raise ValueError(f"'{text}' is out of range; a number without 'deg' is in radians")
    return angle


def _rows(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield each data line's number, and its fields by their columns' names in lower case.

    An empty field takes the default that the FORMAT line gives, as in "Type='POINT'".
    """
    if path.stat().st_size > LARGEST_BYTES:
        raise DataError(f"too large: a sky model may have {LARGEST_BYTES:,} bytes")
    data = path.read_bytes()
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if is_wide else "utf-8-sig", "replace")
    defaults: dict[str, str] = {}
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if header := _FORMAT.fullmatch(line):
            pairs = (
                column.partition("=")
                for column in _fields((header[1] or header[2] or "").strip("() "))
            )
            defaults = {name.strip().lower(): value.strip(" '\"") for name, _, value in pairs}
        elif line.strip(", \t") and not line.startswith("#"):
            if not {"name", "ra", "dec"} <= defaults.keys():
                break
            cells = zip(defaults, _fields(line), strict=False)
            yield number, defaults | {name: value for name, value in cells if value}


def read_patches(path: Path) -> list[Direction]:
    """Return a direction for each patch, named "[PATCH]" as DP3 does.

    A patch without a position lies at the centre of its flux. A source that is in no patch is a
    patch itself.
    """
    positions: dict[str, tuple[float, float] | None] = {}
    sources: dict[str, list[tuple[float, float, float]]] = {}  # by patch: (RA, Dec, |flux|)
    for number, row in _rows(path):
        name = row.get("patch") or row["name"]
        positions.setdefault(name, None)
        try:
            if row["name"] or row["ra"] or row["dec"]:
                ra = _angle(row["ra"], is_declination=False)
                dec = _angle(row["dec"], is_declination=True)
                if row["name"]:
                    sources.setdefault(name, []).append((ra, dec, abs(float(row.get("i") or 1))))
                elif ra or dec:  # zeros stand for no position
                    positions[name] = ra, dec
        except ValueError as error:
            raise DataError(f"line {number}: {error}") from None
    directions = []
    for name, sky in positions.items():
        if sky:
            directions.append(Direction(f"[{name}]", sky))
        elif name in sources:
            catalogue = np.array(sources[name])
            centre = centre_of(catalogue[:, :2], catalogue[:, 2])
            directions.append(Direction(f"[{name}]", centre))
    return directions
