"""Read and write the arrays of corrections that the MWA's two formats share.

A correction is the inverse of a Jones matrix, and an array of them is (time, station, channel, 4).
The unitary ambiguity of an inverse sits on its left, and a weak polarisation makes it huge, so they
are inverted on the way in and out. NaN is the only flag.
"""

import math
import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.formats.protocol import Block, Change, SolutionSet
from jonesinterp.geometry.algebra import determinant, squared, widened
from jonesinterp.geometry.arrays import Coordinates, Gains, Reals
from jonesinterp.geometry.flags import apply_flags
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.axes import Axis, Polarisations, Roster, Unit
from jonesinterp.model.errors import DataError, blaming
from jonesinterp.model.layout import Layout
from jonesinterp.model.limits import check_size
from jonesinterp.model.stations import renumbering
from jonesinterp.runtime.storage import transfer

# A matrix is singular if |det| / (squared norm) is at most this. It is a choice, some thousands of
# times the rounding of a double.
SINGULAR = 1e-12
SAMPLED_MATRICES = 2**16  # about so many are read on opening, to see whether most are singular
GPS_EPOCH = 44244 * 86400.0  # in MJD seconds
TAI_MINUS_GPS = 19  # seconds


def _leap_seconds(utc: Coordinates) -> Reals:
    """Return GPS less UTC. Astropy's `Time` would look for a newer table on the network."""
    import erfa

    table = erfa.leap_seconds.get()
    starts = erfa.cal2jd(table["year"], table["month"], 1)[1] * 86400
    return table["tai_utc"][starts.searchsorted(utc, "right") - 1] - TAI_MINUS_GPS


def from_gps(seconds: Coordinates) -> Coordinates:
    """Turn GPS seconds into UTC, in MJD seconds."""
    times = seconds + GPS_EPOCH
    # The table is looked up by UTC, so a first look-up gives the time for the second.
    return times - _leap_seconds(times - _leap_seconds(times))


def to_gps(times: Coordinates) -> Coordinates:
    """Turn UTC, in MJD seconds, into GPS seconds."""
    return times - GPS_EPOCH + _leap_seconds(times)


def _inverse(matrices: Gains) -> Gains:
    """Invert (element, ...). What is singular or not finite becomes NaN."""
    with np.errstate(all="ignore"):
        area = determinant(matrices)
        area[~(np.abs(area) > SINGULAR * squared(matrices).sum(0))] = np.nan
        return np.stack([matrices[3], -matrices[1], -matrices[2], matrices[0]]) / area


def layout_of(shape: tuple[int, ...]) -> Layout:
    """Return the layout of an array (time, station, channel, ...) whose axes are mere indices.

    An array that is empty or too large is refused.
    """
    slots, stations, channels = shape[:3]
    if not slots * stations * channels:
        raise DataError(
            f"is empty: it has {slots} slots, {stations} stations and {channels} channels"
        )
    check_size(stations=stations, slots=slots, channels=channels)
    time_axis, freq_axis = (Axis(np.arange(float(n)), Unit.INDEX) for n in (slots, channels))
    roster = Roster.of([str(k) for k in range(stations)], numbered=True, named=False)
    return Layout(Kind.FULL, Polarisations(4), time_axis, freq_axis, roster)


def channel_count_warnings(old: Layout | None, new: Layout) -> list[str]:
    """Warn if an output without frequencies is new, or has another number of channels.

    Programs that apply such a file can match its channels with the data's only by their count.
    """
    if old is not None and len(old.freqs) == len(new.freqs):
        return []
    return [
        "the output holds no frequencies, so it fits only data that have its "
        f"{len(new.freqs)} channels, or a multiple of them, across the same band."
    ]


@dataclass(frozen=True)
class Corrections:
    """An array of corrections, `offset` bytes into an open file."""

    descriptor: int
    offset: int
    dtype: str  # complex, in the file's byte order
    shape: tuple[int, int, int]  # (time, station, channel)

    @property
    def size(self) -> int:
        """The array's length in bytes."""
        return 4 * math.prod(self.shape) * np.dtype(self.dtype).itemsize

    def check(self) -> None:
        """Refuse a file that is too short, or whose data had only one polarisation."""
        if (length := os.fstat(self.descriptor).st_size) < self.offset + self.size:
            raise DataError(
                f"is truncated: its header needs {self.offset + self.size:,} bytes, and it has "
                f"{length:,}"
            )
        slots, stations, channels = self.shape
        count = max(SAMPLED_MATRICES // (stations * channels), 1)
        stride = math.ceil(slots / count)
        sample = np.concatenate([self.raw(slice(k, k + 1)) for k in range(0, slots, stride)])
        present = (np.isfinite(sample) & (sample != 0)).any(3).sum()
        invertible = np.isfinite(_inverse(np.moveaxis(sample, 3, 0))[0]).sum()
        if 2 * invertible < present:
            raise DataError("has singular matrices, as from data of one polarisation")

    def _move(self, block: Gains, start: int, *, write: bool) -> None:
        transfer(
            self.descriptor, block, self.offset + start * self.size // self.shape[0], write=write
        )

    def raw(self, times: slice) -> Gains:
        """Return the corrections of some slots as they are stored, (time, station, channel, 4)."""
        block = np.empty((times.stop - times.start, *self.shape[1:], 4), self.dtype)
        self._move(block, times.start, write=False)
        return block.astype(complex, copy=False)

    def read(self, times: slice, dtype: DTypeLike) -> Block:
        """Return the gains of some slots, with a weight of 1 wherever the inverse exists."""
        with np.errstate(all="ignore"):
            gains = _inverse(self.raw(times).transpose(3, 1, 0, 2)).astype(dtype)[:, None]
        return Block(*apply_flags(gains, np.ones((), np.float32), Kind.FULL))

    def write(
        self, times: slice, block: Block, original: "Corrections | None", order: list[int] | None
    ) -> None:
        """Store a block, with its stations in this order.

        If there is an `original`, the cells that did not change are copied from it.
        """
        gains = widened(block.values[:, 0].astype(complex), 4)
        valid = (block.weights[:, 0] > 0).all(0)
        cells = np.where(valid, _inverse(gains), complex(np.nan, np.nan)).transpose(2, 1, 3, 0)
        if original:
            changed = np.broadcast_to(block.changed, block.weights.shape)[0, 0].swapaxes(0, 1)
            cells = np.where(changed[..., None], cells, original.raw(times))
        cells = np.ascontiguousarray(cells[:, order] if order else cells, self.dtype)
        self._move(cells, times.start, write=True)


class CorrectionsSource(ABC):
    """The base of both formats' `Source`. A file has one set, with one direction."""

    def __init__(self, path: Path) -> None:
        self.notices: list[str] = []
        self.sets: list[SolutionSet] = []
        self._path = path
        self._file = path.open("rb")
        try:
            self.corrections, layout = self._describe()
            self.corrections.check()
        except BaseException:
            self.close()
            raise
        self.sets.append(SolutionSet("solutions", layout))

    @abstractmethod
    def _describe(self) -> tuple[Corrections, Layout]:
        """Read the file's headers, and return its array and the layout of that."""

    def read(self, index: int, directions: slice, times: slice, dtype: DTypeLike) -> Block:
        """Return the gains of some slots: the inverses of what the file holds."""
        with blaming(self._path, "cannot be read"):
            return self.corrections.read(times, dtype)

    def close(self) -> None:
        """Close the file."""
        self._file.close()


class CorrectionsWriter:
    """The base of both formats' `Writer`. It stores the array, and they add the headers.

    Without a source, it starts from nothing.
    """

    def __init__(
        self, path: Path, offset: int, dtype: str, source: CorrectionsSource | None
    ) -> None:
        self.warnings: list[str] = []
        self._file = path.open("w+b", buffering=0)
        self._offset = offset
        self._dtype = dtype
        self._original = source.corrections if source else None
        self._old = source.sets[0].layout if source else None

    def begin(self, index: int, change: Change) -> None:
        """Fix the shape of the array, and the order of its stations."""
        assert change.layout
        self._new = layout = change.layout
        self._order = renumbering(self._old, layout.followed_roster) if self._old else None
        self._original = self._original if change.in_place else None
        shape = len(layout.times), len(layout.stations), len(layout.freqs)
        self._corrections = Corrections(self._file.fileno(), self._offset, self._dtype, shape)

    def write(self, index: int, directions: slice, times: slice, block: Block) -> None:
        """Store the inverses of a block's gains."""
        self._corrections.write(times, block, self._original, self._order)

    def close(self) -> None:
        """Close the file that holds the array."""
        self._file.close()
