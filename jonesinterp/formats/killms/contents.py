"""Check that an archive's members are killMS's, and read their matrices and gaps."""

import numpy as np

from jonesinterp.formats.declaration import Extent
from jonesinterp.formats.killms import FORMAT, gaps
from jonesinterp.formats.killms.archive import Archive, Header
from jonesinterp.formats.killms.columns import Column
from jonesinterp.formats.killms.intervals import check_edges, without_padding
from jonesinterp.geometry.arrays import AnyArray, Gains, Mask, Reals
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import ALL
from jonesinterp.model.limits import check_size

SOLS = "Sols"
MASK = "MaskedSols"
STATIONS = "StationNames"
CHANNELS = "FreqDomains"
CATALOGUES = "ClusterCat", "SkyModel"  # two copies of the list of directions
ONE = slice(0, 1)


def texts(array: AnyArray) -> list[str]:
    """Return names as strings. Files that Python 2 wrote have them as bytes."""
    if array.dtype.kind == "S":
        return [name.decode(errors="replace") for name in array.tolist()]
    # NumPy does not check the characters, and `tolist` fails on one that does not exist.
    codes = array.astype(array.dtype.newbyteorder("<"))
    return [
        codes[k : k + 1].tobytes().decode("utf-32-le", "replace").rstrip("\0")
        for k in range(len(codes))
    ]


def has_numbers(header: Header, *names: str) -> bool:
    """Tell whether an array's records have a single real number under each of these names."""
    record = header.dtype
    return all(name in (record.names or ()) and record[name].kind == "f" for name in names)


def _shape_of_gains(sols: Header) -> tuple[int, ...]:
    """Return (slot, channel, station, direction, 2, 2), if the records are killMS's."""
    has_fields = has_numbers(sols, "t0", "t1") and "G" in (sols.dtype.names or ())
    if not has_fields or len(sols.shape) != 1:
        raise DataError(f"its member '{SOLS}' is no list of records with t0, t1 and G")
    field = sols.dtype["G"]
    if field.base.char not in "FD" or field.shape[3:] != (2, 2):
        raise DataError(
            f"its G holds {field.base.name} in the shape {field.shape}; expected complex numbers "
            "as (channel, station, direction, 2, 2)"
        )
    slots, channels, stations, directions = shape = *sols.shape, *field.shape[:3]
    if not all(shape):
        raise DataError(
            f"is empty: it has {slots} slots, {channels} channels, {stations} stations and "
            f"{directions} directions"
        )
    check_size(stations=stations, slots=slots, channels=channels, directions=directions)
    FORMAT.check_extents([Extent(directions, stations, slots, channels)])
    return *shape, 2, 2


class Contents:
    """The members of a file that have a meaning for us."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        # All headers are checked before any large member is read, so that a refusal is quick.
        self.sols_header = archive.header(SOLS)
        self.shape = _shape_of_gains(self.sols_header)
        slots, channels, stations, directions = self.shape[:4]
        self._expect(STATIONS, (stations,), "SU", "names")
        self._expect(CHANNELS, (channels, 2), "fiu", "frequencies")
        self.catalogues = {
            name: self._catalogue(name, directions)
            for name in [name for name in CATALOGUES if name in archive.members] or CATALOGUES
        }
        self.mask_header = None
        if MASK in archive.members:
            self.mask_header = self._expect(MASK, self.shape, "biuf", "flags")
            if self.mask_header.is_column_major:
                raise DataError(f"its member '{MASK}' is in Fortran's order, unlike killMS's")

        self.stations = texts(archive.load(STATIONS))
        self.channel_edges: Reals = archive.load(CHANNELS).astype(float)
        check_edges("frequency", self.channel_edges)
        for name in archive.members.keys() - {SOLS, MASK}:
            archive.verify(name)
        self.sols = archive.locate(SOLS)
        self.gains = Column.field(self.sols, slots, self.sols_header.dtype, "G")
        self.mask = None
        if self.mask_header:
            self.mask = Column.whole(archive.locate(MASK), self.shape, self.mask_header.dtype)
        self.slot_edges = without_padding(np.column_stack([self._times("t0"), self._times("t1")]))
        check_edges("time", self.slot_edges)

    def _expect(self, name: str, shape: tuple[int, ...], kinds: str, what: str) -> Header:
        header = self.archive.header(name)
        if header.shape != shape or header.dtype.kind not in kinds or not header.size:
            raise DataError(
                f"its member '{name}' holds {header.dtype.name} in the shape {header.shape}, but "
                f"its solutions need {what} in the shape {shape}"
            )
        return header

    def _catalogue(self, name: str, directions: int) -> AnyArray:
        if not has_numbers(self._expect(name, (directions,), "V", "directions"), "ra", "dec"):
            raise DataError(f"its member '{name}' lacks the directions' ra and dec")
        return self.archive.load(name)

    def _times(self, name: str) -> Reals:
        column = Column.field(self.sols, self.shape[0], self.sols_header.dtype, name)
        times = np.empty(self.shape[0])
        for slots in column.periods():
            times[slots] = column.read(slots, ONE)[:, 0]
        return times

    def masked(self, slots: slice, channels: slice) -> Mask:
        """Mark the cells of a region that the mask covers, (slot, channel, station, direction)."""
        assert self.mask
        return ~gaps.are_equal(self.mask.read(slots, channels), np.zeros(()))

    def read(self, slots: slice, channels: slice, directions: slice = ALL) -> tuple[Gains, Mask]:
        """Return a region's matrices as they are stored, and mark those that are solutions."""
        matrices = self.gains.read(slots, channels)[:, :, :, directions]
        before: AnyArray = gaps.START
        if slots.start:
            before = self.gains.read(slice(slots.start - 1, slots.start), channels)
            before = before[:, :, :, directions]
        solved = gaps.are_solved(matrices, before)
        if self.mask:
            solved &= ~self.masked(slots, channels)[..., directions]
        return matrices, solved
