"""Keep a solset's `antenna` and `source` tables in step with the axes of its soltabs."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import h5py
import numpy as np

from jonesinterp.formats.h5parm import hdf5
from jonesinterp.formats.h5parm.soltab import antenna_table, soltabs_in, source_table
from jonesinterp.geometry.arrays import AnyArray
from jonesinterp.model.axes import Direction

Positions = Mapping[str, tuple[float, float]]  # right ascension and declination, by direction
SOURCE_NAME_BYTES = 128  # the width of a name in DP3's source table


def merged_name(names: list[str]) -> str:
    """Name a group of patches as DP3 does, if that fits the source table."""
    if len(names) == 1:
        return names[0]
    name = "[" + ",".join(name.strip("[]") for name in names) + "]"
    return name if len(hdf5.encode(name)) < SOURCE_NAME_BYTES else "[average]"


def _write_table(solset: h5py.Group, name: str, table: AnyArray, original: h5py.Dataset) -> None:
    hdf5.write_small(solset, name, table, original)
    if "NROWS" in original.attrs:
        solset[name].attrs["NROWS"] = len(table)


def _with_antennas(table: AnyArray, added: dict[str, AnyArray]) -> AnyArray:
    """Add the stations that the antenna table lacks, at their positions."""
    positions = {hdf5.text(row["name"]): row["position"] for row in table}
    positions |= {name: position for name, position in added.items() if name not in positions}
    names = hdf5.names_array(list(positions))
    width = max(names.dtype.itemsize, table.dtype["name"].itemsize)
    rows = list(zip(names, positions.values(), strict=True))
    return np.array(rows, [("name", f"S{width}"), ("position", table.dtype["position"])])


def _with_sources(table: AnyArray, new: Positions, used: Sequence[str]) -> AnyArray:
    """Return a source table of just the `used` directions, from the old one and the new."""
    positions = {hdf5.text(row["name"]): row["dir"] for row in table} | dict(new)
    kept = [(hdf5.encode(name), positions[name]) for name in used if name in positions]
    width = max([SOURCE_NAME_BYTES, *(len(name) + 1 for name, _ in kept)])
    return np.array(kept, [("name", f"S{width}"), ("dir", table.dtype["dir"].base, (2,))])


def listed_directions(path: Path) -> list[Direction]:
    """Return the directions of the first solset that has a source table."""
    with hdf5.open_input(path) as file:
        tables = (source_table(solset) for _, solset in hdf5.groups_in(file))
        table = next((table for table in tables if table is not None), None)
        if table is None:
            return []
        sky = {hdf5.text(row["name"]): row["dir"].astype(float).tolist() for row in table}
    return [Direction(name, (ra, dec)) for name, (ra, dec) in sky.items()]


def _direction_axes(solset: h5py.Group) -> list[list[str]]:
    """Return the names on the `dir` axis of each soltab that has one."""
    groups = [solset[name] for name in soltabs_in(solset)]
    axes = [group["dir"] for group in groups if hdf5.is_hard_link(group, "dir")]
    return [
        list(map(hdf5.text, hdf5.read_whole(axis)))
        for axis in axes
        if isinstance(axis, h5py.Dataset) and axis.ndim == 1
    ]


def write_sources(source: h5py.Group, solset: h5py.Group, new: Positions) -> list[str]:
    """Make the source table list exactly the directions that the finished soltabs have.

    `source` is the input's solset, and `new` has the directions that were made. A table that is
    right already, or is not of the usual layout, is left to be copied. Returns any warning.
    """
    table = source_table(source)
    axes = _direction_axes(solset)
    if table is None or not axes:
        return []
    used = list(dict.fromkeys(name for axis in axes for name in axis))
    listed = [hdf5.text(row["name"]) for row in table]
    if new or set(used) < set(listed):
        _write_table(solset, "source", _with_sources(table, new, used), source["source"])
    if not new or all(len(axis) == len(used) for axis in axes):
        return []
    return [
        f"the soltabs of {solset.name.lstrip('/')} now differ in their directions, and its source "
        "table lists all of them, which WSClean refuses."
    ]


def write_antennas(source: h5py.Group, solset: h5py.Group, added: dict[str, AnyArray]) -> None:
    """Write the antenna table with the added stations, if there are any, at their positions."""
    if added and (table := antenna_table(source)) is not None:
        _write_table(solset, "antenna", _with_antennas(table, added), source["antenna"])
