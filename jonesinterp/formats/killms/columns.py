"""Read and write parts of the large arrays, which need not fit into the memory."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from jonesinterp.geometry.arrays import AnyArray
from jonesinterp.model.layout import Region
from jonesinterp.runtime.workspace import split

PIECE_BYTES = 2**20  # about so much is moved at once. It is a choice, and changes no result.


@dataclass(frozen=True)
class Place:
    """Where an array starts, in the input or in a scratch file."""

    move: Callable[..., None]  # takes an array, an offset and `write`, as `ScratchFile.transfer`
    offset: int

    def pieces(self, size: int) -> Iterator[bytes]:
        """Yield the first `size` bytes."""
        for part in split(size, PIECE_BYTES):
            piece = np.empty(part.stop - part.start, np.uint8)
            self.move(piece, self.offset + part.start, write=False)
            yield piece.tobytes()

    def fill(self, pieces: Iterable[bytes]) -> None:
        """Store these bytes, from the start on."""
        offset = self.offset
        for piece in pieces:
            self.move(np.frombuffer(piece, np.uint8), offset, write=True)
            offset += len(piece)


@dataclass(frozen=True)
class Column:
    """An array (slot, channel, ...) whose slots lie `stride` bytes apart, maybe among others'."""

    place: Place
    stride: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @classmethod
    def whole(cls, place: Place, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Self:
        """Return an ordinary array."""
        return cls(place, math.prod(shape[1:]) * dtype.itemsize, shape, dtype)

    @classmethod
    def field(cls, place: Place, slots: int, record: np.dtype[Any], name: str) -> Self:
        """Return one field of an array of records. A single number counts as one channel."""
        assert record.fields
        dtype, offset = record.fields[name][:2]
        shape = slots, *(dtype.shape or (1,))
        return cls(Place(place.move, place.offset + offset), record.itemsize, shape, dtype.base)

    @property
    def _channel_bytes(self) -> int:
        return math.prod(self.shape[2:]) * self.dtype.itemsize

    def bands(self) -> list[slice]:
        """Cut the channels into pieces. There is just one, unless a slot is larger than a piece."""
        return split(self.shape[1], max(PIECE_BYTES // self._channel_bytes, 1))

    def periods(self, slots: slice = slice(None)) -> Iterator[slice]:
        """Cut a range of slots into pieces."""
        first, stop, _ = slots.indices(self.shape[0])
        length = max(PIECE_BYTES // self.stride, 1)
        return (slice(start, min(start + length, stop)) for start in range(first, stop, length))

    def regions(self, slots: slice = slice(None)) -> Iterator[Region]:
        """Cut a range of slots into the pieces that `read` and `write` should be given."""
        bands = self.bands()
        return ((period, band) for period in self.periods(slots) for band in bands)

    def _fetch(self, slots: slice, channels: slice) -> tuple[AnyArray, int, AnyArray]:
        """Return the bytes from a region's first to its last, their offset, and its array there."""
        shape = slots.stop - slots.start, channels.stop - channels.start, *self.shape[2:]
        raw = np.empty((shape[0] - 1) * self.stride + shape[1] * self._channel_bytes, np.uint8)
        start = self.place.offset + slots.start * self.stride + channels.start * self._channel_bytes
        self.place.move(raw, start, write=False)
        inner = [math.prod(shape[k + 1 :]) * self.dtype.itemsize for k in range(1, len(shape))]
        return raw, start, np.ndarray(shape, self.dtype, raw, strides=(self.stride, *inner))

    def read(self, slots: slice, channels: slice) -> AnyArray:
        """Return a region, as an array that the caller may change."""
        return self._fetch(slots, channels)[2]

    def write(self, slots: slice, channels: slice, values: AnyArray) -> None:
        """Store a region, and keep the bytes between its slots. Only one thread may do so."""
        raw, start, array = self._fetch(slots, channels)
        array[...] = values
        self.place.move(raw, start, write=True)
