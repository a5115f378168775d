"""Hold arrays in a scratch file when memory is short, and index them as if they were not."""

import ctypes
import errno
import math
import mmap
import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp import native
from jonesinterp.geometry.arrays import AnyArray, Indices
from jonesinterp.runtime.resources import ScratchError

Index = tuple[slice, slice, slice, slice]


class Cube(Protocol):
    """An array of (element, station, time, frequency), in memory or not, indexed by four slices."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The lengths of the four axes."""

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the numbers."""

    def __getitem__(self, index: Index, /) -> AnyArray: ...

    def __setitem__(self, index: Index, value: AnyArray, /) -> None: ...


def station_major_zeros(shape: tuple[int, ...], dtype: DTypeLike, *, shared: bool) -> AnyArray:
    """Make a cube in which each station is contiguous, since fits take a few at a time.

    A `shared` one is not copied by a fork, so the parent sees what its workers write.
    """
    elements, stations, *plane = shape
    order = stations, elements, *plane
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if shared and size:
        return np.ndarray(order, dtype, mmap.mmap(-1, size)).swapaxes(0, 1)
    return np.zeros(order, dtype).swapaxes(0, 1)


def transfer(descriptor: int, run: AnyArray, offset: int, *, write: bool) -> None:
    """Move a contiguous array to or from a file. One system call may move only a part."""
    rest = run.reshape(-1).view(np.uint8).data
    move = os.pwritev if write else os.preadv
    while rest:
        moved = move(descriptor, [rest], offset)
        if not moved:
            raise OSError("it ends too early")
        rest = rest[moved:]
        offset = offset + moved


class ScratchFile:
    """An unnamed file, so that nothing is left behind however the process ends.

    It lies in `directory`, which is an output's private one, or else in TMPDIR.
    """

    def __init__(self, directory: Path | None) -> None:
        self._directory = directory
        with self._blamed():
            self._file = tempfile.TemporaryFile(dir=directory, buffering=0)  # noqa: SIM115
        self._size = 0
        self._lock = threading.Lock()

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        """Turn an `OSError` into a `ScratchError` that names a directory that the user knows."""
        try:
            yield
        except OSError as error:
            place = self._directory.parent if self._directory else "TMPDIR"
            raise ScratchError(error.errno, error.strerror, str(place)) from error

    def reserve(self, size: int) -> int:
        """Append `size` zero bytes, and return their offset."""
        with self._lock, self._blamed():
            disk = os.fstatvfs(self._file.fileno())
            if size > disk.f_bavail * disk.f_frsize:  # fail now, not hours later
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            self._size += size
            os.ftruncate(self._file.fileno(), self._size)
            return self._size - size

    def transfer(self, run: AnyArray, offset: int, *, write: bool) -> None:
        """Write a contiguous array at an offset, or read it from there."""
        with self._blamed():
            transfer(self._file.fileno(), run, offset, write=write)

    def transfer_runs(self, runs: AnyArray, offsets: Indices, *, write: bool) -> None:
        """Move each row of a contiguous array to or from its place in `offsets`."""
        done = 0
        if runs.size and (library := native.library()):
            offsets = np.ascontiguousarray(offsets, np.int64)
            length = ctypes.c_int64(runs[0].nbytes)
            done = library.move_runs(
                self._file.fileno(), write, runs.ctypes, length, offsets.ctypes, len(runs)
            )
        # Python moves whatever C did not. Unlike C, it raises an error that explains a failure.
        for run, offset in zip(runs[done:], offsets[done:].tolist(), strict=True):
            self.transfer(run, offset, write=write)

    def close(self) -> None:
        """Give back the disk space."""
        self._file.close()


class ScratchRows:
    """An array in a scratch file, zero at first, that is read and written along its first axis."""

    def __init__(self, file: ScratchFile, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        self._file = file
        self._shape = shape
        self._dtype = np.dtype(dtype)
        self._row_bytes = math.prod(shape[1:]) * self._dtype.itemsize
        self._offset = file.reserve(shape[0] * self._row_bytes)

    def __getitem__(self, rows: slice) -> AnyArray:
        start, stop, _ = rows.indices(self._shape[0])
        block = np.empty((stop - start, *self._shape[1:]), self._dtype)
        self._file.transfer(block, self._offset + start * self._row_bytes, write=False)
        return block

    def __setitem__(self, rows: slice, block: AnyArray) -> None:
        offset = self._offset + rows.indices(self._shape[0])[0] * self._row_bytes
        self._file.transfer(np.ascontiguousarray(block, self._dtype), offset, write=True)

    def patch(self, rows: slice, within: tuple[slice, ...], values: AnyArray) -> None:
        """Set `self[rows][within] = values`. The rows are read only if some of their cells stay."""
        block = np.empty((len(range(self._shape[0])[rows]), *self._shape[1:]), self._dtype)
        if block[within].size < block.size:
            block = self[rows]
        block[within] = values
        self[rows] = block


class DiskCube:
    """A `Cube` in a scratch file, in the order (station, time, element, frequency).

    So one station's range of times is one contiguous run.
    """

    def __init__(self, file: ScratchFile, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        self.shape = shape
        self.dtype = np.dtype(dtype)
        self._file = file
        self._offset = file.reserve(math.prod(shape) * self.dtype.itemsize)

    def _buffer(self, index: Index) -> AnyArray:
        """Allocate for the index, in the file's order: (station, time, element, frequency)."""
        elements, stations, slots, channels = (
            len(range(length)[chosen]) for length, chosen in zip(self.shape, index, strict=True)
        )
        return np.empty((stations, slots, elements, channels), self.dtype)

    def _transfer(self, index: Index, buffer: AnyArray, *, write: bool) -> None:
        """Move a buffer to or from the file, as contiguous runs."""
        if not buffer.size:
            return
        elements, _, times, freqs = self.shape
        # The elements, stations, slots and channels that the index selects.
        e, p, t, f = (
            np.arange(*chosen.indices(length))
            for length, chosen in zip(self.shape, index, strict=True)
        )
        if buffer.shape[2:] == (elements, freqs):  # whole rows lie one after another
            e, t = e[:1], t[:1]
        starts = (((p[:, None] * times + t)[..., None] * elements + e) * freqs + f[0]).ravel()
        offsets = self._offset + starts * self.dtype.itemsize
        self._file.transfer_runs(buffer.reshape(len(starts), -1), offsets, write=write)

    def __getitem__(self, index: Index) -> AnyArray:
        elements, stations, times, freqs = index
        buffer = self._buffer(index)
        row_size = self.shape[0] * self.shape[3]  # all elements and channels of a station's slot
        if 4 * math.prod(buffer.shape[2:]) >= row_size:
            # A quarter or more of each row is wanted, so read whole rows. They take one call for
            # each station, while pieces of them take one for each slot and element.
            rows = slice(None), stations, times, slice(None)
            buffer = self._buffer(rows)
            self._transfer(rows, buffer, write=False)
            buffer = buffer[:, :, elements, freqs]
        else:
            self._transfer(index, buffer, write=False)
        # Each station is contiguous, as in `station_major_zeros`.
        return np.ascontiguousarray(buffer.swapaxes(1, 2)).swapaxes(0, 1)

    def __setitem__(self, index: Index, value: AnyArray) -> None:
        buffer = self._buffer(index)
        buffer.transpose(2, 0, 1, 3)[...] = value
        self._transfer(index, buffer, write=True)
