"""Open a zip archive of NumPy arrays without trusting it.

`numpy.load` allocates whatever a header promises. Here every size is checked before it is used, and
a member that holds Python objects is only ever passed on as bytes.
"""

import io
import math
import os
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy

from jonesinterp.formats.killms.columns import PIECE_BYTES, Place
from jonesinterp.geometry.arrays import AnyArray
from jonesinterp.model.errors import DataError, blaming
from jonesinterp.runtime.storage import ScratchFile, transfer

# These limits are choices, which docs/formats.md lists. killMS writes about ten members.
MOST_MEMBERS = 256
MOST_DIRECTORY_BYTES = 2**18
MOST_LOADED_BYTES = 2**26  # of a member that is held in memory whole
# Noisy gains shrink a few times when they are compressed, and a zip bomb a thousand times. An
# archive that unpacks to little is harmless at any ratio.
MOST_EXPANSION = 100
HARMLESS_BYTES = 2**26
MOST_HEADER_BYTES = 2**14

# The record that closes a zip file. Of its fields, we need the number of members and the size of
# their directory. A comment of up to 64 KiB may follow it.
CLOSING_SIGNATURE = b"PK\5\6"
CLOSING_RECORD = struct.Struct("<10xHI6x")
# The record before each member. It ends with the lengths of two texts, after which the data start.
MEMBER_RECORD = struct.Struct("<26x2H")
HEADER_READERS = {(1, 0): npy.read_array_header_1_0, (2, 0): npy.read_array_header_2_0}
# A header is a Python literal, so a damaged one can fail in any way that parsing can.
HEADER_FAULTS = (
    ValueError,
    TypeError,
    LookupError,
    SyntaxError,
    TokenError,
    OverflowError,
    RecursionError,
    MemoryError,
)


@dataclass(frozen=True)
class Header:
    """What a member says of its array, and the bytes in which it does so."""

    shape: tuple[int, ...]
    is_column_major: bool
    dtype: np.dtype[Any]
    text: bytes

    @property
    def size(self) -> int:
        """The array's length in bytes."""
        return math.prod(self.shape) * self.dtype.itemsize


def new_header(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Header:
    """Return the header that `numpy.save` would give an array."""
    text = io.BytesIO()
    fields = {"descr": npy.dtype_to_descr(dtype), "fortran_order": False, "shape": shape}
    npy.write_array_header_1_0(text, fields)
    return Header(shape, False, dtype, text.getvalue())


class Archive:
    """An open `.npz` file. `members` go by NumPy's names for them, which lack the `.npy`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with ExitStack() as opened, self._reading():
            self._file = opened.enter_context(path.open("rb"))
            self._size = os.fstat(self._file.fileno()).st_size
            self._check_directory()
            self._zip = opened.enter_context(zipfile.ZipFile(self._file))
            self.members = {
                member.filename.removesuffix(".npy"): member for member in self._zip.infolist()
            }
            self._check_members()
            self._opened = opened.pop_all()

    @contextmanager
    def _reading(self) -> Iterator[None]:
        with blaming(self.path, "cannot be read"):
            try:
                yield
            except (zipfile.BadZipFile, zlib.error, EOFError, struct.error, OverflowError) as error:
                cause = str(error).partition("\n")[0] or "a member ends too early"
                raise DataError(f"is a damaged zip archive: {cause[:200]}") from error

    def _check_directory(self) -> None:
        """Look at the size of the directory, since `zipfile` would load one of any size."""
        self._file.seek(max(self._size - CLOSING_RECORD.size - 2**16, 0))
        tail = self._file.read()
        start = tail.rfind(CLOSING_SIGNATURE)
        if not 0 <= start <= len(tail) - CLOSING_RECORD.size:
            raise DataError("is truncated: it starts as a zip archive, but lacks the end of one")
        count, length = CLOSING_RECORD.unpack_from(tail, start)
        if count > MOST_MEMBERS or length > MOST_DIRECTORY_BYTES:
            raise DataError(
                "is a zip archive with too many members for a killMS solution file; the limit is "
                f"{MOST_MEMBERS}"
            )

    def _check_members(self) -> None:
        members = self._zip.infolist()
        if len(self.members) < len(members):
            raise DataError("is a zip archive in which two members have the same name")
        for member in members:
            is_encrypted = member.flag_bits & 1
            is_stored = member.compress_type == zipfile.ZIP_STORED
            if is_encrypted or not (is_stored or member.compress_type == zipfile.ZIP_DEFLATED):
                raise DataError(
                    f"has the member {member.filename!r}, which is encrypted or is not compressed "
                    "as NumPy does it"
                )
            length = max(member.compress_size, member.file_size * is_stored)
            if member.header_offset + length > self._size:
                raise DataError(f"is truncated: it ends within its member {member.filename!r}")
        unpacked = sum(member.file_size for member in members)
        if unpacked > max(HARMLESS_BYTES, MOST_EXPANSION * self._size):
            raise DataError(
                f"too large: its {self._size:,} bytes would unpack to {unpacked:,}, and the limit "
                f"is {MOST_EXPANSION} times as many"
            )

    def pieces(self, name: str) -> Iterator[bytes]:
        """Yield all bytes of a member, and refuse it if its length or its checksum is wrong."""
        length = 0
        with self._reading(), self._zip.open(self.members[name]) as stream:
            while piece := stream.read(PIECE_BYTES):
                length += len(piece)
                yield piece
            if length != self.members[name].file_size:
                raise DataError(f"is truncated: its member {name!r} ends too early")

    def header(self, name: str) -> Header:
        """Return the header of a member that must be there, and be a whole array of plain data."""
        if name not in self.members:
            raise DataError(f"is a zip archive, but no killMS solution file: it lacks '{name}'")
        with self._reading(), self._zip.open(self.members[name]) as stream:
            start = io.BytesIO(stream.read(MOST_HEADER_BYTES))
        try:
            # NumPy reads the headers that Python 2 wrote, but warns of them.
            with warnings.catch_warnings(action="ignore"):
                shape, is_column_major, dtype = HEADER_READERS[npy.read_magic(start)](start)
        except HEADER_FAULTS as error:
            raise DataError(f"its member '{name}' has no valid header of a NumPy array") from error
        if dtype.hasobject:
            raise DataError(
                f"its member '{name}' is a pickle, which is never loaded since it could run code"
            )
        header = Header(shape, is_column_major, dtype, start.getvalue()[: start.tell()])
        present = self.members[name].file_size - len(header.text)
        if min(shape, default=0) < 0 or header.size != present:
            raise DataError(
                f"its member '{name}' has {present:,} bytes of data, but its header promises the "
                f"shape {shape} with {dtype.itemsize:,} bytes in each item"
            )
        return header

    def load(self, name: str) -> AnyArray:
        """Return a small member as an array. The caller must have checked its shape."""
        header = self.header(name)
        if header.size > MOST_LOADED_BYTES:
            raise DataError(
                f"too large: {header.size:,} bytes in '{name}', and the limit is "
                f"{MOST_LOADED_BYTES:,}"
            )
        array = np.frombuffer(b"".join(self.pieces(name)), header.dtype, offset=len(header.text))
        return array.reshape(header.shape, order="F" if header.is_column_major else "C")

    def verify(self, name: str) -> None:
        """Read a member through, for the sake of its checksum."""
        for _ in self.pieces(name):
            pass

    def locate(self, name: str) -> Place:
        """Verify a large member, and return where its array can be read in any order.

        That is the file itself, or a scratch file if the member is compressed.
        """
        member = self.members[name]
        skipped = len(self.header(name).text)
        if member.compress_type == zipfile.ZIP_STORED:
            self.verify(name)
            descriptor = self._file.fileno()
            record = os.pread(descriptor, MEMBER_RECORD.size, member.header_offset)
            start = member.header_offset + len(record) + sum(MEMBER_RECORD.unpack(record))
            return Place(partial(transfer, descriptor), start + skipped)
        scratch = ScratchFile(None)
        self._opened.callback(scratch.close)
        place = Place(scratch.transfer, scratch.reserve(member.file_size))
        place.fill(self.pieces(name))
        return Place(place.move, place.offset + skipped)

    def close(self) -> None:
        """Close the file, and give back any scratch space."""
        self._opened.close()
