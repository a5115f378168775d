"""Write a SAGECal solution file. Its reader skips exactly three lines, so there is no history."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from jonesinterp.formats.protocol import Block, Change, SolutionSet
from jonesinterp.formats.sagecal.numbers import Numbers, covering, put_series, to_series
from jonesinterp.formats.sagecal.text import Header
from jonesinterp.geometry.arrays import Coordinates, Indices
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import Layout


def _regular_step(x: Coordinates, whole: float, what: str) -> float:
    """Return the width of equal cells that start at 0 and have the centres `x`.

    The last may be short, as it may be in SAGECal. A single cell has the width `whole`.
    """
    if len(x) == 1:
        return whole
    step = 2 * x[0]
    if not np.allclose(x[:-1], (np.arange(len(x) - 1) + 0.5) * step, rtol=1e-6):
        raise DataError(f"SAGECal needs equal {what}; choose a whole multiple of the present ones")
    return float(step)


def _new_header(old: Header, intervals: int, layout: Layout) -> Header:
    """Return the header for a new grid, and refuse a grid that no header can describe."""
    interval = _regular_step(layout.times, intervals * old.interval * 60, "intervals") / 60
    header = replace(old, interval=interval, bands=len(layout.freqs))
    if not np.allclose(header.frequencies(), layout.freqs, rtol=0, atol=1e3 * old.bandwidth):
        raise DataError(
            f"SAGECal cannot split its {old.channels} channels into these {header.bands} mini-bands"
        )
    return header if header.bands > 1 else replace(header, channels=None)


def _decimals(source: Numbers) -> int:
    """Return 6 for SAGECal's seven digits, or 16 if the input's first numbers have more."""
    first = np.nan_to_num(source.rows(0)).ravel()[:256]
    return 6 if all(float(f"{value:.6e}") == value for value in first) else 16


class SagecalWriter:
    """The `Writer` of a SAGECal file. It collects all sets in one array, and prints that last.

    `columns` has each set's columns in the source, (direction, chunk).
    """

    def __init__(
        self, source: Numbers, columns: list[Indices], sets: Sequence[SolutionSet], path: Path
    ) -> None:
        self.warnings: list[str] = []
        self._source = source
        self._columns = list(columns)
        self._sets = sets
        self._path = path
        self._numbers: Numbers | None = None
        self._changes: dict[int, Change] = {}
        self._lock = threading.Lock()  # blocks of different directions share rows

    def begin(self, index: int, change: Change) -> None:
        """Make the output's array for the first set, and check that each later one fits it."""
        source = self._source
        layout = change.layout or self._sets[index].layout
        self._changes[index] = change
        hybrid = source.header.columns != source.header.clusters
        header = source.header
        intervals = source.intervals
        if not change.in_place:
            header = _new_header(header, intervals, layout)
            intervals = len(layout.times)
            if np.array_equal(layout.times, self._sets[index].layout.times):
                header = replace(header, interval=source.header.interval)
                intervals = source.intervals
            count = len(change.directions)
            if count < len(self._columns[index]):
                if hybrid:
                    raise DataError("hybrid clusters cannot be averaged over directions")
                header = replace(header, clusters=count, columns=count)
                self._columns[index] = np.arange(count)[:, None]
        if self._numbers is None:
            self._numbers = Numbers(header)
            self._numbers.extend(intervals)
            if change.in_place:
                for interval in range(intervals):
                    self._numbers.write(interval, source.read(interval, interval + 1))
        elif (str(self._numbers.header), self._numbers.intervals) != (str(header), intervals):
            raise DataError(
                "hybrid clusters need one new interval for all: give it in s or min, and longer "
                "than the present one"
            )

    def write(self, index: int, directions: slice, times: slice, block: Block) -> None:
        """Patch a block into its columns. A gap, or an old matrix with a NaN, becomes zeros."""
        numbers = self._numbers
        layout = self._changes[index].layout
        assert numbers is not None
        assert layout is not None
        columns = self._columns[index][directions]
        # On a new time axis, the chunks of a hybrid cluster all get the same value.
        chunks = len(layout.times) // numbers.intervals
        start, stop, within = covering(times, chunks)
        with self._lock:
            stored = numbers.read(start, stop)
            series = to_series(stored, columns[:, :chunks])
            old = series[:, :, :, within]
            kept = np.where(np.isfinite(old).all(0), old, 0)
            series[:, :, :, within] = np.where(block.changed, block.values, kept)
            put_series(stored, columns, series)
            numbers.write(start, stored)

    def finish(self, command: str, notes: dict[int, list[str]]) -> None:
        """Print the file. It has no place for the command and the notes."""
        numbers = self._numbers or self._source
        all_in_place = all(change.in_place for change in self._changes.values())
        if len(self._changes) < len(self._sets) and not all_in_place:
            raise DataError("all clusters share one grid, so they must change grids together")
        values_in_row = numbers.header.bands * numbers.header.columns
        template = "%d " + f" %.{_decimals(self._source)}e" * values_in_row + "\n"
        with self._path.open("w", encoding="ascii", newline="\n") as file:
            file.write(str(numbers.header))
            for interval in range(numbers.intervals):
                file.writelines(
                    template % (k, *row) for k, row in enumerate(numbers.rows(interval).tolist())
                )

    def close(self) -> None:
        """Give back the scratch file of the output's numbers."""
        if self._numbers:
            self._numbers.close()
