"""Ranges along an axis, as people type them."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from jonesinterp.user_input.lengths import AxisName, parse_length, unit_of

MJD_EPOCH = datetime(1858, 11, 17, tzinfo=UTC)  # from which files count their seconds

_SEPARATOR = re.compile(r"\.\.+|~")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_EXAMPLES = {"time": "5min..20min or 10..19slots", "freq": "120..130MHz or 0..15chans"}


@dataclass(frozen=True)
class Bound:
    """One end of a range: a coordinate, the seconds since the first slot, or a sample's index."""

    amount: float
    measure: Literal["coordinate", "offset", "index"]


@dataclass(frozen=True)
class Range:
    """Both ends belong to it. None leaves an end open."""

    start: Bound | None = None
    end: Bound | None = None


def _parse_date(text: str) -> Bound:
    try:
        date = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"'{text}' is not a date such as 2024-03-01T22:15:00") from None
    return Bound(
        (date.replace(tzinfo=date.tzinfo or UTC) - MJD_EPOCH).total_seconds(), "coordinate"
    )


def _parse_bound(text: str, axis: AxisName) -> Bound:
    if axis == "time" and _DATE.match(text):
        return _parse_date(text)
    amount = parse_length(text, axis).amount
    # A length of 0 forgets its unit, but channel 0 is not 0 Hz.
    if not (unit := unit_of(text)) or not parse_length(f"1{unit}", axis).in_samples:
        return Bound(amount, "offset" if axis == "time" else "coordinate")
    if not amount.is_integer():
        raise ValueError(f"'{text}' is an index, so it must be a whole number")
    return Bound(amount, "index")


def parse_range(text: str | None, axis: AxisName) -> Range:
    """Read 'START..END' or 'START~END'. A START without a unit takes the END's. None is all."""
    if text is None:
        return Range()
    ends = [part.strip() for part in _SEPARATOR.split(text)]
    if len(ends) != 2 or not any(ends) or "..." in text:
        raise ValueError(f"'{text}' is not a range such as {_EXAMPLES[axis]}")
    if ends[0][-1:].isdecimal() and not _DATE.match(ends[0]):
        ends[0] += unit_of(ends[1])
    start, end = (_parse_bound(part, axis) if part else None for part in ends)
    if start and end and start.measure == end.measure and start.amount > end.amount:
        raise ValueError(f"'{text}' ends before it starts")
    return Range(start, end)
