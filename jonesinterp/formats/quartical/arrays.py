"""Open and create arrays in zarr's format 2, on the local disk, with the library zarr 2 or 3."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numcodecs import Blosc
from numpy.typing import DTypeLike

from jonesinterp.model.errors import DataError

ZarrArray = Any  # its types differ between the versions
# Other codecs, such as pickle, could run code from the file.
PLAIN_CODECS = {"blosc", "bz2", "gzip", "lz4", "lzma", "vlen-utf8", "zlib", "zstd"}
LARGEST_CHUNK = 2**31  # bytes
MOST_COMPRESSION = 2**15  # more than those codecs reach
LARGEST_METADATA = 2**24  # bytes of a JSON file, which is read whole
DASKMS = "__daskms_zarr_attr__"  # the attribute by which QuartiCal's dask-ms reads a store
_IS_ZARR_2 = zarr.__version__.startswith("2.")


def read_json(path: Path) -> dict[str, Any]:
    """Return the object in a metadata file, and refuse one that is missing or damaged."""
    where = "/".join(path.parts[-3:])
    if not path.is_file():
        raise DataError(f"is incomplete: {where} is missing")
    try:
        content = json.loads(path.read_bytes()) if path.stat().st_size < LARGEST_METADATA else None
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict):
        raise DataError(f"is damaged: {where} is not a JSON object")
    return content


def _check(path: Path, metadata: dict[str, Any]) -> None:
    """Refuse an array that is unsafe to decode, or lacks data that its metadata promise."""
    where = "/".join(path.parts[-2:])
    codecs = [*(metadata.get("filters") or []), *filter(None, [metadata.get("compressor")])]
    if unknown := {str(codec["id"]) for codec in codecs} - PLAIN_CODECS:
        raise DataError(f"{where} needs the codec {min(unknown)}, which we do not run")
    shape, chunks = metadata["shape"], metadata["chunks"]
    if not all(type(length) is int and length > 0 for length in (*shape, *chunks)):
        raise DataError(f"{where} is empty or damaged: its shape is {shape}, in chunks of {chunks}")
    size = math.prod(chunks) * np.dtype(metadata["dtype"]).itemsize
    if size > LARGEST_CHUNK:
        raise DataError(
            f"too large: a chunk of {where} has {size:,} bytes, past the limit of 2 GiB"
        )
    needed = math.prod(-(-length // chunk) for length, chunk in zip(shape, chunks, strict=True))
    stored = [
        chunk_file.stat().st_size for chunk_file in path.rglob("[0-9]*") if chunk_file.is_file()
    ]
    # Where there is no fill value, a missing chunk would be read as whatever the memory holds.
    # Of the directions, only the count is read.
    is_vital = path.name == "gains" or (
        metadata.get("fill_value") is None and path.name != "direction"
    )
    missing = is_vital and len(stored) < needed
    if missing or size > MOST_COMPRESSION * min(stored, default=size):
        raise DataError(f"is truncated: {where} lacks some of the data that its header claims")


def _store(path: Path) -> Any:
    """Return a local store object, since zarr could take a name for a URL."""
    local = getattr(zarr.storage, "DirectoryStore" if _IS_ZARR_2 else "LocalStore")
    return local(str(path.absolute()))


def _options() -> dict[str, Any]:
    """Return the keywords that make zarr write format 2, with every chunk.

    zarr 3 would leave out a chunk of zeros, in whose place QuartiCal then reads stray memory.
    """
    wanted = {"write_empty_chunks": True}
    return wanted if _IS_ZARR_2 else {"config": wanted, "zarr_format": 2}


def open_array(path: Path) -> ZarrArray:
    """Check an array, and open it for reading."""
    _check(path, read_json(path / ".zarray"))
    return zarr.open_array(_store(path), mode="r")


def create_array(
    path: Path, dimensions: Sequence[str], shape: Sequence[int], dtype: DTypeLike, rows: int
) -> ZarrArray:
    """Make an array as dask-ms does, in chunks of so many rows."""
    array = zarr.create(
        tuple(shape),
        chunks=(rows, *shape[1:]),
        dtype=np.dtype(dtype),
        compressor=Blosc("lz4", 5, Blosc.SHUFFLE),
        fill_value=None,
        store=_store(path),
        **_options(),
    )
    is_axis = len(dimensions) == 1
    kind = "numpy.ndarray" if is_axis else "dask.array.core.Array"
    facts = {"dims": list(dimensions), "coordinate": is_axis, "array_type": kind}
    write_attributes(path, {"_ARRAY_DIMENSIONS": list(dimensions), DASKMS: facts})
    return array


def reopen_for_writing(path: Path) -> ZarrArray:
    """Open an array of the output, so that even its chunks of zeros are written."""
    if _IS_ZARR_2:
        return zarr.open_array(_store(path), mode="r+", **_options())
    with zarr.config.set({"array.write_empty_chunks": True}):
        return zarr.open_array(_store(path), mode="r+")


def write_attributes(path: Path, attributes: dict[str, Any]) -> None:
    """Replace all attributes of an array or a group."""
    (path / ".zattrs").write_text(json.dumps(attributes, indent=1))


def create_group(path: Path) -> None:
    """Make a directory that zarr takes for a group."""
    path.mkdir(exist_ok=True)
    (path / ".zgroup").write_text(json.dumps({"zarr_format": 2}))


def row_chunks(array: ZarrArray) -> list[slice]:
    """Cut the first axis where the chunks do, so that each is decoded once."""
    step = array.chunks[0]
    return [slice(k, min(k + step, array.shape[0])) for k in range(0, array.shape[0], step)]
