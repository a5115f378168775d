"""Read the grid of a Measurement Set or of any calibration table."""

from pathlib import Path

import numpy as np

from jonesinterp.formats.casa.antennas import read_roster
from jonesinterp.formats.casa.tables import (
    Table,
    channel_frequencies,
    column,
    field_centres,
    mirrored,
    open_table,
    subtable_names,
)
from jonesinterp.formats.casa.windows import channel_edges, window_bands
from jonesinterp.geometry.arrays import AnyArray, Indices
from jonesinterp.model.errors import DataError
from jonesinterp.model.grids import Grid, Labels
from jonesinterp.model.limits import check_coordinates

ROWS_AT_ONCE = 2**20  # 40 MiB of the five columns, however large the Measurement Set is
FEEDS = {5: "RL", 8: "RL", 9: "XY", 12: "XY"}  # by the first correlation: RR, LL, XX or YY


def _distinct_rows(table: Table, window_column: str) -> AnyArray:
    """Return the distinct rows of (window, time, scan, field, observation), sorted."""
    names = window_column, "TIME", "SCAN_NUMBER", "FIELD_ID", "OBSERVATION_ID"
    distinct = []
    for first in range(0, table.nrows(), ROWS_AT_ONCE):
        count = min(ROWS_AT_ONCE, table.nrows() - first)
        rows = np.stack([table.getcol(name, first, count) for name in names], 1)
        changes = np.concatenate([[True], (rows[1:] != rows[:-1]).any(1)])
        distinct.append(np.unique(rows[changes], axis=0))
    return np.unique(np.concatenate(distinct), axis=0)


def _windows_of_descriptions(path: Path) -> Indices:
    """Return the spectral window that each DATA_DESC_ID of a Measurement Set stands for."""
    with open_table(path / "DATA_DESCRIPTION") as descriptions:
        if descriptions.nrows():
            return column(descriptions, "SPECTRAL_WINDOW_ID")
    with open_table(path / "SPECTRAL_WINDOW") as windows:
        if windows.nrows() != 1:
            raise DataError("has no rows in DATA_DESCRIPTION, so its channels are unknown")
    return np.zeros(1, int)


def _feeds(path: Path) -> str | None:
    if not (path / "POLARIZATION").is_dir():
        return None
    with open_table(path / "POLARIZATION") as setups:
        if not (setups.nrows() and setups.iscelldefined("CORR_TYPE", 0)):
            return None
        return FEEDS.get(int(setups.getcell("CORR_TYPE", 0)[0]))


def table_grids(path: Path) -> list[Grid]:
    """Return one grid for each spectral window that has rows."""
    with mirrored(path) as mirror, open_table(mirror) as table:
        if not table.nrows():
            raise DataError("has no rows")
        if "DATA_DESC_ID" in table.colnames():
            rows = _distinct_rows(table, "DATA_DESC_ID")
            rows[:, 0] = _windows_of_descriptions(mirror).take(rows[:, 0].astype(int), mode="clip")
        else:
            rows = _distinct_rows(table, "SPECTRAL_WINDOW_ID")
        field_names = tuple(subtable_names(mirror, "FIELD"))
        roster = read_roster(mirror)
        feeds = _feeds(mirror)
        centres = field_centres(mirror)
        bands = window_bands(channel_edges(mirror))
        grids = []
        for spw, freqs in channel_frequencies(mirror, np.unique(rows[:, 0])).items():
            in_window = rows[rows[:, 0] == spw]
            times, firsts = np.unique(in_window[:, 1], return_index=True)
            check_coordinates("time", times)
            scans, fields, observations = in_window[firsts, 2:].astype(int).T
            labels = Labels(scans, fields, observations, field_names)
            centre = centres.get(int(fields[0]))
            descending = bool(freqs[0] > freqs[-1])
            grids.append(
                Grid(
                    times,
                    np.sort(freqs),
                    labels,
                    roster,
                    feeds,
                    descending,
                    centre,
                    spw,
                    bands.get(spw),
                )
            )
        return grids
