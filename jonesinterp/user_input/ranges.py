"""Read ranges along time or frequency, such as '5..20min', '0~15chans' or two dates."""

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
    """One end of a range. Its `measure` says what the amount is.

    A coordinate is in Hz, or in seconds since `MJD_EPOCH`. An offset is in seconds since the first
    slot. An index counts samples from 0.
    """

    amount: float
    measure: Literal["coordinate", "offset", "index"]


@dataclass(frozen=True)
class Range:
    """A stretch of an axis, which includes both of its ends. None leaves an end open."""

    start: Bound | None = None
    end: Bound | None = None


def _parse_date(text: str) -> Bound:
    """Read an ISO date and time, which is in UTC unless it names a zone."""
    try:
        date = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"'{text}' is not a date such as 2024-03-01T22:15:00") from None
    if date.tzinfo is None:
        date = date.replace(tzinfo=UTC)
    return Bound((date - MJD_EPOCH).total_seconds(), "coordinate")


def _parse_bound(text: str, axis: AxisName) -> Bound:
    """Read one end of a range: a date, a time since the start, a frequency or an index."""
    if axis == "time" and _DATE.match(text):
        return _parse_date(text)
    amount = parse_length(text, axis).amount
    unit = unit_of(text)
    # A length of 0 forgets its unit, but channel 0 is not 0 Hz. So the unit is tried with a 1.
    is_index = unit != "" and parse_length(f"1{unit}", axis).in_samples
    if not is_index:
        return Bound(amount, "offset" if axis == "time" else "coordinate")
    if not amount.is_integer():
        raise ValueError(f"'{text}' is an index, so it must be a whole number")
    return Bound(amount, "index")


def parse_range(text: str | None, axis: AxisName) -> Range:
    """Read 'START..END' or 'START~END'. None gives the whole axis.

    Either end may be left out, and a START without a unit takes the END's.
    """
    if text is None:
        return Range()
    ends = [end.strip() for end in _SEPARATOR.split(text)]
    if len(ends) != 2 or not any(ends) or "..." in text:
        raise ValueError(f"'{text}' is not a range such as {_EXAMPLES[axis]}")
    start_text, end_text = ends
    if start_text[-1:].isdecimal() and not _DATE.match(start_text):
        start_text += unit_of(end_text)
    start = _parse_bound(start_text, axis) if start_text else None
    end = _parse_bound(end_text, axis) if end_text else None
    if start and end and start.measure == end.measure and start.amount > end.amount:
        raise ValueError(f"'{text}' ends before it starts")
    return Range(start, end)
