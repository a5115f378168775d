"""Keep a solset's `antenna` and `source` tables in step with the axes of its soltabs."""

from collections.abc import Mapping, Sequence

import h5py
import numpy as np

from jonesinterp.formats.h5parm import hdf5
from jonesinterp.formats.h5parm.soltab import antenna_table, soltabs_in, source_table
from jonesinterp.geometry.arrays import AnyArray


def merged_name(names: list[str]) -> str:
    """Name a group of patches as DP3 does, if that fits the source table."""
    if len(names) == 1:
        return names[0]
    name = "[" + ",".join(name.strip("[]") for name in names) + "]"
    return name if len(hdf5.encode(name)) < 128 else "[average]"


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


def _with_sources(
    table: AnyArray, merged: Mapping[str, Sequence[str]], used: Sequence[str]
) -> AnyArray:
    """Keep the directions that are used. A merged one lies at the centre of its members."""
    positions = {hdf5.text(row["name"]): row["dir"] for row in table}
    for name, members in merged.items():
        ra, dec = np.array([positions.get(member, (0, 0)) for member in members], float).T
        equator = (np.cos(dec) * np.exp(1j * ra)).sum()
        pole = np.sin(dec).sum()
        right_ascension = ra[0] + np.angle(equator * np.exp(-1j * ra[0]))
        positions[name] = right_ascension, np.arctan2(pole, abs(equator))
    rows = [(hdf5.encode(name), positions[name]) for name in used if name in positions]
    width = max(128, table.dtype["name"].itemsize)
    return np.array(rows, [("name", f"S{width}"), ("dir", table.dtype["dir"].base, (2,))])


def _direction_axes(solset: h5py.Group) -> list[list[str]]:
    groups = [solset[name] for name in soltabs_in(solset)]
    axes = [group["dir"] for group in groups if hdf5.is_hard_link(group, "dir")]
    return [
        list(map(hdf5.text, hdf5.read_whole(axis)))
        for axis in axes
        if isinstance(axis, h5py.Dataset) and axis.ndim == 1
    ]


def write_sources(
    source: h5py.Group, solset: h5py.Group, merged: Mapping[str, Sequence[str]]
) -> list[str]:
    """List exactly the directions that the finished soltabs have. Returns any warning.

    merged: each new direction's members. A table that is right, or foreign, is left to be copied.
    """
    table = source_table(source)
    axes = _direction_axes(solset)
    if table is None or not axes:
        return []
    used = list(dict.fromkeys(name for axis in axes for name in axis))
    listed = [hdf5.text(row["name"]) for row in table]
    if merged or set(used) < set(listed):
        _write_table(solset, "source", _with_sources(table, merged, used), source["source"])
    if not merged or all(len(axis) == len(used) for axis in axes):
        return []
    return [
        f"the soltabs of {solset.name.lstrip('/')} now differ in their directions, and its source "
        "table lists all of them, which WSClean refuses."
    ]


def write_antennas(source: h5py.Group, solset: h5py.Group, added: dict[str, AnyArray]) -> None:
    if added and (table := antenna_table(source)) is not None:
        _write_table(solset, "antenna", _with_antennas(table, added), source["antenna"])
