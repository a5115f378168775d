"""Keep the numbers of a solution file in a scratch file, so that they are parsed only once."""

import numpy as np

from jonesinterp.formats.sagecal.text import Header
from jonesinterp.geometry.arrays import Gains, Indices, Reals
from jonesinterp.runtime.storage import ScratchFile


class Numbers:
    """A complex array (interval, station, element, band, column) that can grow in intervals."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.intervals = 0
        self._shape = header.stations, 4, header.bands, header.columns
        self._bytes = 16 * int(np.prod(self._shape))
        self._file = ScratchFile(None)

    def extend(self, count: int) -> None:
        """Append `count` intervals of zeros."""
        self._file.reserve(count * self._bytes)
        self.intervals += count

    def read(self, start: int, stop: int) -> Gains:
        """Return a range of intervals."""
        block = np.empty((stop - start, *self._shape), complex)
        self._file.transfer(block, start * self._bytes, write=False)
        return block

    def write(self, start: int, block: Gains) -> None:
        """Overwrite the intervals from `start` on."""
        self._file.transfer(np.ascontiguousarray(block, complex), start * self._bytes, write=True)

    def append_rows(self, rows: Reals) -> None:
        """Append an interval as the file has it, (8 * station, band * column).

        A station's eight rows S0 to S7 make J = [[S0+iS1, S2+iS3], [S4+iS5, S6+iS7]].
        """
        pairs = np.ascontiguousarray(np.moveaxis(rows.reshape(-1, 2, rows.shape[1]), 1, 2))
        self.extend(1)
        self.write(self.intervals - 1, pairs.view(complex))

    def rows(self, interval: int) -> Reals:
        """Return an interval as the file has it, (8 * station, band * column)."""
        block = self.read(interval, interval + 1).reshape(4 * self.header.stations, -1)
        return np.stack([block.real, block.imag], 1).reshape(8 * self.header.stations, -1)

    def close(self) -> None:
        """Give back the scratch file."""
        self._file.close()


def covering(times: slice, chunks: int) -> tuple[int, int, slice]:
    """Find the intervals that hold a range of slots, if each interval has `chunks` slots.

    Returns the start and the stop of those intervals, and the range counted from the first of them.
    """
    start = times.start // chunks
    stop = -(-times.stop // chunks)
    return start, stop, slice(times.start - start * chunks, times.stop - start * chunks)


def to_series(block: Gains, columns: Indices) -> Gains:
    """Take some columns of a block of `Numbers`, as (element, direction, station, time, band).

    `columns` is (direction, chunk). The chunks of each interval become consecutive slots.
    """
    series = block[..., columns].transpose(2, 4, 1, 0, 5, 3)
    return series.reshape(*series.shape[:3], -1, series.shape[-1])


def put_series(block: Gains, columns: Indices, series: Gains) -> None:
    """Store a series in those columns of a block from which `to_series` would take it."""
    chunked = series.reshape(*series.shape[:3], len(block), -1, series.shape[-1])
    block[..., columns] = chunked.transpose(3, 2, 0, 5, 1, 4)
