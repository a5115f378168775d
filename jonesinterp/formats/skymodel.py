"""The patches of a sky model in the text format of `makesourcedb`."""

import codecs
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import Direction
from jonesinterp.model.sky import centre_of

LARGEST_BYTES = 2**28
_FORMAT = re.compile(r"format\s*=(.*)|#\s*\((.*)\)\s*=\s*format", re.IGNORECASE)
_FIELD = re.compile(r"""((?:\[[^][]*\]|'[^']*'|"[^"]*"|[^,])*),""")
_NUMBER = r"\d+\.?\d*"
_SEXAGESIMAL = re.compile(rf"([+-]?)(\d+)([:.hd])(\d+)[:.m]({_NUMBER})?s?")
_UNITS = {"deg": math.pi / 180, "d": math.pi / 180, "rad": 1.0, "": 1.0}


def _fields(line: str) -> list[str]:
    return [field.strip().strip("'\"") for field in _FIELD.findall(line + ",")]


def _angle(text: str, *, is_declination: bool) -> float:
    if parts := _SEXAGESIMAL.fullmatch(text.lower()):
        sign, whole, mark, minutes, seconds = parts.groups()
        if mark in ":h" and is_declination:  # some tools would read hours, and others degrees
            raise ValueError(f"the declination '{text}' is ambiguous; write it as +48.30.00.0")
        size = int(whole) + int(minutes) / 60 + float(seconds or 0) / 3600
        angle = math.radians(size * (15 if mark in ":h" else 1)) * (-1 if sign == "-" else 1)
    elif parts := re.fullmatch(r"([-+]?\.?\d[\d.]*(?:e[-+]?\d+)?)\s*(deg|d|rad|)", text.lower()):
        angle = float(parts[1]) * _UNITS[parts[2]]
    else:
        raise ValueError(f"'{text}' is no angle")
    if not abs(angle) <= (math.pi / 2 if is_declination else 2 * math.pi) + 1e-6:
        raise ValueError(f"'{text}' is out of range; a number without 'deg' is in radians")
    return angle


def _rows(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield each line's number, and its fields by their names in lower case."""
    if path.stat().st_size > LARGEST_BYTES:
        raise DataError(f"too large: a sky model may have {LARGEST_BYTES:,} bytes")
    data = path.read_bytes()
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if is_wide else "utf-8-sig", "replace")
    defaults: dict[str, str] = {}
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if header := _FORMAT.fullmatch(line):
            pairs = (
                own.partition("=") for own in _fields((header[1] or header[2] or "").strip("() "))
            )
            defaults = {name.strip().lower(): value.strip(" '\"") for name, _, value in pairs}
        elif line.strip(", \t") and not line.startswith("#"):
            if not {"name", "ra", "dec"} <= defaults.keys():
                break
            given = zip(defaults, _fields(line), strict=False)
            yield number, defaults | {name: value for name, value in given if value}


def read_patches(path: Path) -> list[Direction]:
    """A patch without a position lies at the centre of its flux. A lone source is a patch."""
    positions: dict[str, tuple[float, float] | None] = {}
    sources: dict[str, list[tuple[float, float, float]]] = {}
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
        if sky or name in sources:
            own = np.array(sources.get(name, [(0, 0, 1)]))
            directions.append(Direction(f"[{name}]", sky or centre_of(own[:, :2], own[:, 2])))
    return directions
