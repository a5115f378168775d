"""Read and write lengths along time or frequency, such as '5min', '2 MHz' or '7slots'."""

import math
import re
from dataclasses import dataclass
from typing import Literal

AxisName = Literal["time", "freq"]


@dataclass(frozen=True)
class _Units:
    """The units that one axis accepts. They are in lower case, and may also end in a plural s."""

    scales: dict[str, float]  # the seconds or Hz in each physical unit
    samples: tuple[str, ...]  # the words for one sample
    listed: str  # what a message offers


_UNITS: dict[AxisName, _Units] = {
    "time": _Units(
        scales={
            "ms": 1e-3,
            "s": 1,
            "sec": 1,
            "second": 1,
            "min": 60,
            "minute": 60,
            "h": 3600,
            "hour": 3600,
        },
        samples=("slot",),
        listed="s, min, h or slots",
    ),
    "freq": _Units(
        scales={"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9},
        samples=("chan", "channel"),
        listed="Hz, kHz, MHz, GHz or chans",
    ),
}
_NUMBER_AND_UNIT = re.compile(
    r"\s*(?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(?P<unit>[a-z]*)\s*"
)


@dataclass(frozen=True)
class Length:
    """A distance along an axis, in seconds or Hz, or else in samples."""

    amount: float
    in_samples: bool = False

    def resolve(self, step: float) -> float:
        """Return the length in seconds or Hz, on an axis whose samples are `step` apart."""
        return self.amount * step if self.in_samples else self.amount


OFF = Length(0)  # leaves an axis alone
WHOLE = Length(math.inf)  # the whole axis


def parse_length(text: str, axis: AxisName) -> Length:
    """Read '5min', '300 s', '7slots', '2MHz', '5chans', '0' or 'all', in any case.

    Only 0 needs no unit, and 0 in any unit is `OFF`.
    """
    lower = text.strip().lower()
    if lower in ("all", "inf"):
        return WHOLE
    units = _UNITS[axis]
    if match := _NUMBER_AND_UNIT.fullmatch(lower):
        amount, unit = float(match["number"]), match["unit"]
        singular = unit.removesuffix("s")
        if amount < 0:
            raise ValueError(f"'{text}' is negative")
        if amount == 0 and not unit:
            return Length(amount)
        if singular in units.samples:
            return Length(amount, in_samples=amount > 0)
        for spelling in unit, singular:  # the s of 'ms' is no plural
            if spelling in units.scales:
                return Length(amount * units.scales[spelling])
    raise ValueError(f"'{text}' needs a number and one of the units {units.listed}")


def unit_of(text: str) -> str:
    """Return the unit of a length in lower case, or '' if it has none or is no length."""
    match = _NUMBER_AND_UNIT.fullmatch(text.lower())
    return match["unit"] if match else ""


def parse_gap(text: str, axis: AxisName) -> Length:
    """Read the length of a gap. Gaps are usually counted, so a bare whole number means samples."""
    if text.strip().isdecimal():
        text += _UNITS[axis].samples[0]
    return parse_length(text, axis)


def parse_width(text: str, axis: AxisName) -> Length | None:
    """Read a smoothing width. Returns None for 'auto'."""
    return None if text.strip().lower() == "auto" else parse_length(text, axis)


def parse_widths(time: str | None, freq: str | None) -> tuple[Length | None, Length | None]:
    """Read both widths. With neither, both are automatic; naming one leaves the other off."""
    if time is None and freq is None:
        return None, None
    return parse_width(time or "0", "time"), parse_width(freq or "0", "freq")


def format_length(amount: float, axis: AxisName) -> str:
    """Write seconds or Hz with four digits and a fitting unit, as `parse_length` reads them."""
    if axis == "time":
        return f"{amount:.4g}s" if amount < 600 else f"{amount / 60:.4g}min"
    for unit in "GHz", "MHz", "kHz":
        scale = _UNITS["freq"].scales[unit.lower()]
        if amount >= scale:
            return f"{amount / scale:.4g}{unit}"
    return f"{amount:.4g}Hz"
