"""Use HDF5 as H5parm's consumers need it: fixed-length strings, and no links out of the file."""

import errno
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from jonesinterp.geometry.arrays import AnyArray
from jonesinterp.model.errors import DataError

LARGEST_SMALL_DATASET = 2**28  # bytes of an axis or a table, which is read whole


def open_input(path: Path) -> h5py.File:
    """Open for reading, and explain the two failures that users meet most."""
    try:
        return h5py.File(path, "r")
    except OSError as error:
        text = str(error)
        if error.errno == errno.EAGAIN or "already open for write" in text:
            raise DataError("is locked by a program that is writing it") from error
        if "truncated file" in text:
            raise DataError("is truncated: it is shorter than its HDF5 header says") from error
        raise


def text(value: Any) -> str:
    """Decode a string of any of HDF5's types."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return value.decode("utf-8", "surrogateescape") if isinstance(value, bytes) else str(value)


def encode(name: str) -> bytes:
    """Undo `text`, so that a name keeps its bytes even if they are no UTF-8."""
    return name.encode("utf-8", "surrogateescape")


def names_array(names: Sequence[str]) -> AnyArray:
    """Make a string axis. Without a spare byte DP3 and WSClean misread the longest name."""
    encoded = [encode(name) for name in names]
    return np.array(encoded, f"S{max(map(len, encoded), default=0) + 1}")


def is_hard_link(parent: h5py.Group, name: str) -> bool:
    """Tell whether an object exists under this name, and is no soft or external link."""
    return isinstance(parent.get(name, getlink=True), h5py.HardLink)


def groups_in(parent: h5py.Group) -> Iterator[tuple[str, h5py.Group]]:
    """Yield the groups that are really there. Links are not followed."""
    for name in parent:
        if is_hard_link(parent, name) and isinstance(child := parent[name], h5py.Group):
            yield name, child


def dataset(parent: h5py.Group, name: str) -> h5py.Dataset:
    """Return a dataset whose data lie in this file."""
    where = f"{parent.name}/{name}".lstrip("/")
    if parent.get(name, getlink=True) is None:
        raise DataError(f"{where} is missing")
    if not is_hard_link(parent, name):
        raise DataError(f"{where} is a link, and links are not followed")
    child = parent[name]
    if not isinstance(child, h5py.Dataset) or child.shape is None:
        raise DataError(f"{where} is not an array")
    if child.is_virtual or child.external:
        raise DataError(f"{where} is a link to data in another file, and links are not followed")
    return child


def read_whole(small: h5py.Dataset) -> AnyArray:
    """Read an axis or a table, and refuse one that is too large to be either."""
    if small.size * small.dtype.itemsize > LARGEST_SMALL_DATASET:
        raise DataError(f"{small.name.lstrip('/')} is too large: it is past the limit of 256 MiB")
    return small[()]


def fixed_length(array: AnyArray) -> AnyArray:
    """Replace variable-length strings, also in the fields of a table."""
    if array.dtype.names:
        fields = {name: fixed_length(array[name]) for name in array.dtype.names}
        dtype = [(name, field.dtype, field.shape[array.ndim :]) for name, field in fields.items()]
        table = np.empty(array.shape, dtype)
        for name, field in fields.items():
            table[name] = field
        return table
    if h5py.check_string_dtype(array.dtype) or array.dtype.kind == "U":
        return names_array([text(name) for name in array.ravel()]).reshape(array.shape)
    return array


def copy_attributes(source: h5py.HLObject, target: h5py.HLObject) -> None:
    """Copy all attributes. Strings get a fixed length, as DP3 and LoSoTo need."""
    for name, value in source.attrs.items():
        is_text = isinstance(value, str | bytes)
        target.attrs[name] = np.bytes_(encode(text(value))) if is_text else value


def copy_object(source: h5py.Group, name: str, target: h5py.Group) -> None:
    """Copy an object exactly. A link is copied as a link."""
    if is_hard_link(source, name):
        source.copy(name, target)
    else:
        target[name] = source.get(name, getlink=True)


def write_small(
    target: h5py.Group, name: str, data: AnyArray, attributes_of: h5py.HLObject
) -> None:
    """Write an axis or a table, with the attributes of the one that it replaces."""
    copy_attributes(attributes_of, target.create_dataset(name, data=data))


def _has_unreadable_strings(small: h5py.Dataset) -> bool:
    """Tell whether fixed-length strings are not ASCII, or fill their width with no terminator."""
    if small.dtype.kind != "S" or not small.size:
        return False
    stored = small.id.get_type()
    is_full = np.char.str_len(read_whole(small)).max() == small.dtype.itemsize
    is_unterminated = is_full and stored.get_strpad() != h5py.h5t.STR_NULLTERM
    return bool(stored.get_cset() != h5py.h5t.CSET_ASCII or is_unterminated)


def copy_readable(source: h5py.Group, name: str, target: h5py.Group) -> None:
    """Copy an axis or a table; exactly, unless DP3 or LoSoTo could not read it as it is."""
    child = source[name] if is_hard_link(source, name) else None
    if (
        isinstance(child, h5py.Dataset)
        and child.shape
        and not (child.is_virtual or child.external)
        and (_has_unreadable_strings(child) or child.dtype.hasobject or child.compression)
    ):
        write_small(target, name, fixed_length(read_whole(child)), child)
    else:
        copy_object(source, name, target)
