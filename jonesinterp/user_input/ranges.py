"""Read ranges along time or frequency, such as '5..20min', '0~15chans' or two dates.

The limits on amplitudes of `flag --clip` are written in the same way.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, time
from typing import Literal, NamedTuple

from jonesinterp.user_input.lengths import AxisName, parse_length, unit_of

MJD_EPOCH = datetime(1858, 11, 17, tzinfo=UTC)  # from which files count their seconds

_SEPARATOR = re.compile(r"\.\.+|~")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_CLOCK = re.compile(r"\d\d?:\d\d")
_EXAMPLES = {"time": "5min..20min or 10..19slots", "freq": "120..130MHz or 0..15chans"}


@dataclass(frozen=True)
class Bound:
    """One end of a range. Its `measure` says what the amount is.

    A coordinate is in Hz, or in seconds since `MJD_EPOCH`. An offset is in seconds since the first
    slot. An index counts samples from 0. A clock is in seconds since midnight, UTC.
    """

    amount: float
    measure: Literal["coordinate", "offset", "index", "clock"]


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


def _parse_clock(text: str) -> Bound:
    """Read a time of day, in UTC."""
    try:
        clock = time.fromisoformat(text if text[1] != ":" else f"0{text}")
    except ValueError:
        clock = None
    if clock is None or clock.tzinfo:
        raise ValueError(f"'{text}' is not a time of day in UTC, such as 08:30 or 08:30:15")
    seconds = 3600 * clock.hour + 60 * clock.minute + clock.second + clock.microsecond / 1e6
    return Bound(seconds, "clock")


def _parse_bound(text: str, axis: AxisName) -> Bound:
    """Read one end of a range: a date, a time of day, an offset, a frequency or an index."""
    if axis == "time" and _DATE.match(text):
        return _parse_date(text)
    if axis == "time" and _CLOCK.match(text):
        return _parse_clock(text)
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
    if start_text[-1:].isdecimal() and not (_DATE.match(start_text) or _CLOCK.match(start_text)):
        start_text += unit_of(end_text)
    start = _parse_bound(start_text, axis) if start_text else None
    end = _parse_bound(end_text, axis) if end_text else None
    # Two times of day may lie on either side of midnight.
    if start and end and start.measure == end.measure != "clock" and start.amount > end.amount:
        raise ValueError(f"'{text}' ends before it starts")
    return Range(start, end)


class Limits(NamedTuple):
    """The lowest and the highest amplitude that are kept."""

    low: float
    high: float
    is_relative: bool  # to the station's median


def parse_clip(value: str | float) -> Limits:
    """Read a factor above 1, or 'LOW..HIGH', of which either end may be left out."""
    text = str(value)
    ends = [end.strip() for end in _SEPARATOR.split(text)]
    with suppress(ValueError):
        if len(ends) == 1 and 1 < float(text) < math.inf:
            return Limits(1 / float(text), float(text), is_relative=True)
        if len(ends) == 2 and any(ends) and "..." not in text:
            low, high = float(ends[0] or 0), float(ends[1] or math.inf)
            if 0 <= low < high:
                return Limits(low, high, is_relative=False)
    raise ValueError(f"'{text}' is neither a factor above 1 nor a range such as 0.5..2")
