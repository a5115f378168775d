"""Sort a calibration table's rows into the subsets that must not mix, and access them by row."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jonesinterp.formats.casa import MAX_ROWS
from jonesinterp.formats.casa.tables import Table, check_rows, column
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Indices
from jonesinterp.model.errors import DataError
from jonesinterp.model.limits import check_size


@dataclass(frozen=True, eq=False)
class RowSubset:
    """The rows of one observation, field and spectral window, and perhaps of one scan."""

    observation: int
    field: int | None  # None for the joined fields
    spw: int
    times: Coordinates
    rows: Indices  # (time, antenna); -1 where the row is missing

    @property
    def first_rows(self) -> Indices:
        """One existing row for each slot, from which to take the labels that its rows share."""
        return self.rows.max(1)


def present_fields(table: Table) -> list[int]:
    """Return the fields that have rows. It is the first to read a column, so it checks the size."""
    check_rows(table, MAX_ROWS, "rows")
    if not table.nrows():
        raise DataError("has no rows")
    return [int(field) for field in np.unique(column(table, "FIELD_ID"))]


def _row_grid(
    rows: Indices, times: Coordinates, antenna: Indices, antennas: int, spw: int
) -> tuple[Coordinates, Indices]:
    """Return the distinct times of some rows, and the rows as (time, antenna), or -1."""
    distinct, slot = np.unique(times[rows], return_inverse=True)
    check_size(stations=antennas, slots=len(distinct), channels=1)
    if len(distinct) * antennas > 2 * MAX_ROWS:
        raise DataError(
            f"too large: spw {spw} spans more than the limit of {2 * MAX_ROWS:,} times and antennas"
        )
    grid = np.full((len(distinct), antennas), -1, np.int32)
    grid[slot, antenna[rows]] = rows
    return distinct, grid


def find_subsets(
    table: Table, antennas: int, *, per_scan: bool, joined: Sequence[int]
) -> list[RowSubset]:
    """Group the rows by observation, field, spectral window and perhaps scan, in that order.

    `antennas` is their number. The `joined` fields count as one.
    """
    times = column(table, "TIME")
    antenna = column(table, "ANTENNA1")
    if not np.isfinite(times).all():
        raise DataError("the TIME column has non-finite coordinates")
    if antenna.min() < 0 or antenna.max() >= antennas:
        raise DataError(
            f"ANTENNA1 runs from {antenna.min()} to {antenna.max()}, but ANTENNA has {antennas} "
            "rows"
        )
    names = ["OBSERVATION_ID", "FIELD_ID", "SPECTRAL_WINDOW_ID"]
    if per_scan:
        names.append("SCAN_NUMBER")
    keys = np.stack([column(table, name) for name in names])  # (name, row)
    field_ids = keys[1]
    is_joined = np.isin(field_ids, joined)
    field_ids[is_joined] = min(joined, default=0)  # which changes `keys`
    order = np.lexsort(keys[::-1])
    starts = np.flatnonzero(np.diff(keys[:, order]).any(0)) + 1
    subsets = []
    for rows in np.split(order, starts):
        observation, field_id, spw = map(int, keys[:3, rows[0]])
        field = None if is_joined[rows[0]] else field_id
        distinct, grid = _row_grid(rows, times, antenna, antennas, spw)
        if np.count_nonzero(grid >= 0) < len(rows):
            owner = "the joined fields" if field is None else f"field {field}"
            raise DataError(f"spw {spw} of {owner} has duplicate rows for one time and antenna")
        subsets.append(RowSubset(observation, field, spw, distinct, grid))
    return subsets


def read_cells(table: Table, name: str, rows: Indices) -> AnyArray:
    """Read an array column at these rows, which must share a shape."""
    if (np.diff(rows) == 1).all():
        return table.getcol(name, int(rows[0]), len(rows))
    with table.selectrows(rows) as chosen:
        return chosen.getcol(name)


def write_cells(table: Table, rows: Indices, columns: dict[str, AnyArray]) -> None:
    """Write the named columns at these rows. Consecutive rows take a faster way."""
    if (np.diff(rows) == 1).all():
        for name, cells in columns.items():
            table.putcol(name, np.ascontiguousarray(cells), int(rows[0]), len(rows))
        return
    with table.selectrows(rows) as chosen:
        for name, cells in columns.items():
            chosen.putcol(name, np.ascontiguousarray(cells))
