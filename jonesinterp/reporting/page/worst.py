"""Name the worst station of a run, and then those that are worst in other ways."""

import math
import statistics
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from jonesinterp.estimation.findings import UNCHANGED
from jonesinterp.model.errors import some_of
from jonesinterp.reporting.page.stations import Row
from jonesinterp.reporting.wrapping import percent


class Complaint(NamedTuple):
    """A station, and what there is to say against it."""

    row: Row
    statement: str  # makes whole sentences with the station's name, or 'It', before it


def _place(rows: Sequence[Row], sets: int, prefix: str) -> str:
    """Say in which sets a station's rows lie, unless that is all of them."""
    name = rows[0].set_name
    if name is None or len(rows) == sets:
        return ""
    more = f" and {len(rows) - 1} more" if len(rows) > 1 else ""
    return f" in {name.removeprefix(prefix)}{more}"


def _faults(rows: Sequence[Row], sets: int, prefix: str) -> Iterator[Complaint]:
    """Yield a complaint for each kind of fault: it names one station, and counts the rest."""
    for _, group in groupby(rows, lambda row: row.badness[0]):
        faulty = list(group)
        first = faulty[0]
        if not first.fault:
            return
        same_station = [row for row in faulty if row.figures.station == first.figures.station]
        statement = f"{first.fault.statement}{_place(same_station, sets, prefix)}."
        _, *others = dict.fromkeys(row.figures.station for row in faulty)
        if others:
            verb = "has" if len(others) == 1 else "have"
            statement += f" {some_of(others, 3)} {verb} the same kind of fault."
        yield Complaint(first, statement)


def complaints(rows: Sequence[Row], sets: int, prefix: str) -> list[Complaint]:
    """Return the complaints about rows that are sorted with the worst first, in that order too.

    `sets` is the number of sets, and `prefix` what is left out of their names.
    """
    working = [row for row in rows if not row.fault]
    sized: list[tuple[float, Complaint]] = []  # with the rms error that each amounts to
    if losing := [row for row in working if row.lost > 0]:
        row = max(losing, key=lambda row: row.lost)
        statement = (
            f"has the most new flags: {percent(row.lost)} of its solutions"
            f"{_place([row], sets, prefix)}."
        )
        sized.append((math.sqrt(row.lost), Complaint(row, statement)))
    errors = [(row.figures.error, row) for row in working if row.figures.error is not None]
    if errors and max(error for error, _ in errors) > UNCHANGED:
        error, row = max(errors, key=lambda pair: pair[0])
        usual = statistics.median(error for error, _ in errors)
        statement = (
            f"has the largest expected error: {percent(error)}{_place([row], sets, prefix)}, "
            f"against a median of {percent(usual)}."
        )
        sized.append((error, Complaint(row, statement)))
    sized.sort(key=lambda pair: -pair[0])
    return [*_faults(rows, sets, prefix), *(complaint for _, complaint in sized)]
