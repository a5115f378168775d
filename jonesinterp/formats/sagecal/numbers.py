"""The numbers of a solution file, parsed once and kept in a scratch file."""

import numpy as np

from jonesinterp.formats.sagecal.text import Header
from jonesinterp.geometry.arrays import Gains, Indices, Reals
from jonesinterp.runtime.storage import ScratchFile


class Numbers:
    """A growing array of (interval, station, element, band, column), complex."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.intervals = 0
        self._shape = header.stations, 4, header.bands, header.columns
        self._bytes = 16 * int(np.prod(self._shape))
        self._file = ScratchFile(None)

    def extend(self, count: int) -> None:
        self._file.reserve(count * self._bytes)
        self.intervals += count

    def read(self, start: int, stop: int) -> Gains:
        block = np.empty((stop - start, *self._shape), complex)
        self._file.transfer(block, start * self._bytes, write=False)
        return block

    def write(self, start: int, block: Gains) -> None:
        self._file.transfer(np.ascontiguousarray(block, complex), start * self._bytes, write=True)

    def append_rows(self, rows: Reals) -> None:
        """Add an interval as the file has it: J = [[S0+iS1, S2+iS3], [S4+iS5, S6+iS7]]."""
        pairs = np.ascontiguousarray(np.moveaxis(rows.reshape(-1, 2, rows.shape[1]), 1, 2))
        self.extend(1)
        self.write(self.intervals - 1, pairs.view(complex))

    def rows(self, interval: int) -> Reals:
        """Return an interval as the file has it."""
        block = self.read(interval, interval + 1).reshape(4 * self.header.stations, -1)
        return np.stack([block.real, block.imag], 1).reshape(8 * self.header.stations, -1)

    def close(self) -> None:
        self._file.close()


def covering(times: slice, chunks: int) -> tuple[int, int, slice]:
    """Return the intervals that hold a range of chunks, and that range's place in them."""
    start = times.start // chunks
    stop = -(-times.stop // chunks)
    return start, stop, slice(times.start - start * chunks, times.stop - start * chunks)


def to_series(block: Gains, columns: Indices) -> Gains:
    """Take columns (direction, chunk) of a block, as (element, direction, station, time, band)."""
    series = block[..., columns].transpose(2, 4, 1, 0, 5, 3)
    return series.reshape(*series.shape[:3], -1, series.shape[-1])


def put_series(block: Gains, columns: Indices, series: Gains) -> None:
    """Undo `to_series`."""
    chunked = series.reshape(*series.shape[:3], len(block), -1, series.shape[-1])
    block[..., columns] = chunked.transpose(3, 2, 0, 5, 1, 4)
