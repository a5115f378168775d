"""Lengths along an axis, as people type them."""

import math
import re
from dataclasses import dataclass
from typing import Literal

AxisName = Literal["time", "freq"]

_TIME = {
    "ms": 1e-3,
    "s": 1,
    "sec": 1,
    "second": 1,
    "min": 60,
    "minute": 60,
    "h": 3600,
    "hour": 3600,
}
_FREQ = {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_SCALES: dict[AxisName, dict[str, float]] = {"time": _TIME, "freq": _FREQ}
_SAMPLES = {"time": ("slot",), "freq": ("chan", "channel")}
_LISTED = {"time": "s, min, h or slots", "freq": "Hz, kHz, MHz, GHz or chans"}
_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)\s*")


@dataclass(frozen=True)
class Length:
    """A distance along an axis, in seconds or Hz, or else in samples."""

    amount: float
    in_samples: bool = False

    def resolve(self, step: float) -> float:
        """Return seconds or Hz, given the axis's typical step."""
        return self.amount * step if self.in_samples else self.amount


OFF = Length(0)
WHOLE = Length(math.inf)


def parse_length(text: str, axis: AxisName) -> Length:
    """Read '5min', '300 s', '7slots', '2MHz', '5chans', '0' or 'all'."""
    lower = text.strip().lower()
    if lower in ("all", "inf"):
        return WHOLE
    if match := _NUMBER_AND_UNIT.fullmatch(lower):
        amount = float(match[1])
        unit = match[2]
        if amount < 0:
            raise ValueError(f"'{text}' is negative")
        if unit.removesuffix("s") in _SAMPLES[axis] or not (unit or amount):
            return Length(amount, in_samples=amount > 0)
        if scale := _SCALES[axis].get(unit) or _SCALES[axis].get(unit.removesuffix("s")):
            return Length(amount * scale)
    raise ValueError(f"'{text}' needs a number and one of the units {_LISTED[axis]}")


def unit_of(text: str) -> str:
    """Return the unit of a length, which is empty if there is none."""
    match = _NUMBER_AND_UNIT.fullmatch(text.lower())
    return match[2] if match else ""


def parse_gap(text: str, axis: AxisName) -> Length:
    """Read the length of a gap. MaxGaps are counted, so a bare whole number means samples."""
    return parse_length(text + _SAMPLES[axis][0] if text.strip().isdecimal() else text, axis)


def parse_width(text: str, axis: AxisName) -> Length | None:
    """Read a smoothing width. None stands for 'auto'."""
    return None if text.strip().lower() == "auto" else parse_length(text, axis)


def parse_widths(time: str | None, freq: str | None) -> tuple[Length | None, Length | None]:
    """Read both widths. With neither, both are automatic; naming one leaves the other off."""
    if time is None and freq is None:
        return None, None
    return parse_width(time or "0", "time"), parse_width(freq or "0", "freq")


def format_length(amount: float, axis: AxisName) -> str:
    """Write seconds or Hz briefly, in a form that `parse_length` reads."""
    if axis == "time":
        return f"{amount:.4g}s" if amount < 600 else f"{amount / 60:.4g}min"
    unit = "GHz" if amount >= 1e9 else "MHz" if amount >= 1e6 else "kHz" if amount >= 1e3 else "Hz"
    return f"{amount / _FREQ[unit.lower()]:.4g}{unit}"
