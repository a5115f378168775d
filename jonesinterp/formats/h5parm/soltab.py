"""Check one soltab, and read its blocks with their axes in one fixed order."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import h5py
import numpy as np

from jonesinterp.formats.h5parm import hdf5
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Indices, Reals
from jonesinterp.model.axes import Roster, identify_polarisations
from jonesinterp.model.errors import DataError
from jonesinterp.model.grids import Grid
from jonesinterp.model.layout import Region
from jonesinterp.model.limits import check_coordinates, check_size

ORDER = ("pol", "dir", "ant", "time", "freq")  # of the blocks that are read and written
DP3_ORDER = ("time", "freq", "ant", "dir", "pol")  # of the datasets of a new grid
# We mark weights that are errors with this attribute and value, to know them again.
MEANING = "MEANING"
INVERSE_VARIANCE = "inverse variance"


def mark_as_errors(weight: h5py.Dataset) -> None:
    """Record that a soltab's weights are 1 / variance, and not just in proportion to that."""
    weight.attrs[MEANING] = np.bytes_(INVERSE_VARIANCE)


def soltabs_in(solset: h5py.Group) -> dict[str, str]:
    """Map the name of each soltab to its type."""
    return {
        name: hdf5.text(group.attrs["TITLE"])
        for name, group in hdf5.groups_in(solset)
        if "TITLE" in group.attrs
    }


@dataclass(frozen=True)
class Axes:
    """How blocks in `ORDER`, with ascending coordinates, map to a dataset."""

    names: tuple[str, ...]  # of the dataset's axes, in its order
    time_order: Indices  # positions in the file, in ascending order of the coordinate
    freq_order: Indices
    pol_order: tuple[int, ...] = (0,)  # the position in the file of each element, as in XX, YY

    @cached_property
    def key(self) -> object:
        """A hashable value that is equal for equal axes."""
        return self.names, self.time_order.tobytes(), self.freq_order.tobytes(), self.pol_order

    @property
    def obstacle(self) -> str | None:
        """What keeps DP3 from applying a soltab with these axes."""
        if [name for name in self.names if name in ("time", "freq")] == ["freq", "time"]:
            return "freq comes before time"
        if any((np.diff(order) < 0).any() for order in (self.time_order, self.freq_order)):
            return "times or frequencies do not ascend"
        return None

    def _stored(self, where: Region) -> tuple[Indices, Indices]:
        """Return the positions in the file of a region's slots and of its channels."""
        return self.time_order[where[0]], self.freq_order[where[1]]

    def locate(self, directions: slice, where: Region) -> tuple[slice | Indices, ...]:
        """Return the index of a block in a dataset.

        The block must be one slot, or else the whole band, since h5py takes a list of positions for
        only one axis.
        """
        chosen: dict[str, slice | Indices] = {"dir": directions}
        for name, rows in zip(("time", "freq"), map(np.sort, self._stored(where)), strict=True):
            chosen[name] = slice(rows[0], rows[-1] + 1) if np.ptp(rows) < len(rows) else rows
        return tuple(chosen.get(name, slice(None)) for name in self.names)

    @property
    def _permutation(self) -> list[int]:
        """The transposition to `ORDER`, once the axes that the dataset lacks are appended."""
        stored = [*self.names, *(name for name in ORDER if name not in self.names)]
        return [stored.index(name) for name in ORDER]

    def read(self, dataset: h5py.Dataset, directions: slice, where: Region) -> AnyArray:
        """Return a block (pol, dir, ant, time, freq), with ascending times and frequencies."""
        raw = np.asarray(dataset[self.locate(directions, where)])
        block = raw.reshape(raw.shape + (1,) * (len(ORDER) - raw.ndim)).transpose(self._permutation)
        slots, channels = (np.argsort(np.argsort(positions)) for positions in self._stored(where))
        block = _reorder(block, np.array(self.pol_order), 0)
        return _reorder(_reorder(block, slots, 3), channels, 4)

    def arrange(self, block: AnyArray, where: Region) -> AnyArray:
        """Put a block into the order of the file, as a view where possible."""
        slots, channels = map(np.argsort, self._stored(where))
        if len(block) > 1:  # or else it stands for all polarisations
            block = _reorder(block, np.argsort(self.pol_order), 0)
        raw = _reorder(_reorder(block, slots, 3), channels, 4).transpose(
            np.argsort(self._permutation)
        )
        return raw.squeeze(tuple(range(len(self.names), len(ORDER))))


def _reorder(block: AnyArray, order: Indices, axis: int) -> AnyArray:
    return block if (np.diff(order) > 0).all() else block.take(order, axis)


@dataclass(frozen=True, eq=False)
class Soltab:
    """A checked soltab. An axis that the file lacks has one sample."""

    group: h5py.Group
    name: str
    val: h5py.Dataset
    weight: h5py.Dataset
    axes: Axes
    times: Coordinates  # ascending
    freqs: Coordinates
    stations: tuple[str, ...]
    directions: tuple[str, ...]
    polarisations: int
    feeds: str | None

    @classmethod
    def open(cls, group: h5py.Group) -> Self:
        """Check a soltab's structure and size, and read its axes but not its values."""
        where = group.name.lstrip("/")
        val = hdf5.dataset(group, "val")
        weight = hdf5.dataset(group, "weight")
        if "AXES" not in val.attrs:
            raise DataError(f"{where}/val has no AXES attribute")
        names = tuple(name.strip() for name in hdf5.text(val.attrs["AXES"]).split(","))
        if len(set(names)) < len(names) or not set(names) <= set(ORDER):
            raise DataError(
                f"{where} has the axes {','.join(names)}; expected some of time,freq,ant,dir,pol"
            )
        axes = {name: hdf5.dataset(group, name) for name in names}
        expected = tuple(axis.shape[0] if axis.ndim == 1 else -1 for axis in axes.values())
        for array in val, weight:
            if array.shape != expected:
                raise DataError(
                    f"{array.name.lstrip('/')} has shape {array.shape}, but its axes "
                    f"{','.join(names)} give {expected}"
                )
            if array.dtype.kind not in "fiub":
                raise DataError(f"{array.name.lstrip('/')} holds {array.dtype}, not real numbers")
        size = dict.fromkeys(ORDER, 1) | dict(zip(names, expected, strict=True))
        if not val.size:
            raise DataError(f"{where} is empty: its shape is {expected}")
        check_size(
            stations=size["ant"], directions=size["dir"], slots=size["time"], channels=size["freq"]
        )

        def coordinates(name: str, word: str) -> Coordinates:
            x = hdf5.read_whole(axes[name]).astype(float) if name in axes else np.zeros(1)
            check_coordinates(f"{where} {word}", x)
            return x

        def labels(name: str) -> tuple[str, ...]:
            return tuple(map(hdf5.text, hdf5.read_whole(axes[name]))) if name in axes else ("",)

        times = coordinates("time", "time")
        freqs = coordinates("freq", "frequency")
        feeds, pol_order = identify_polarisations(labels("pol"))
        order = Axes(names, np.argsort(times), np.argsort(freqs), tuple(pol_order))
        name = where.rpartition("/")[2]
        return cls(
            group,
            name,
            val,
            weight,
            order,
            np.sort(times),
            np.sort(freqs),
            labels("ant"),
            labels("dir"),
            size["pol"],
            feeds,
        )

    @property
    def has_errors(self) -> bool:
        """Whether the weights are marked as 1 / variance."""
        return hdf5.text(self.weight.attrs.get(MEANING, "")) == INVERSE_VARIANCE

    def positions(self) -> Reals:
        """Return (station, 3), with 0 for those that the `antenna` table lacks."""
        return _looked_up(antenna_table(self.group.parent), "position", self.stations, np.zeros(3))

    def sky(self) -> Reals:
        """Return (direction, 2), with NaN for those that the `source` table lacks."""
        table = source_table(self.group.parent)
        if "dir" not in self.axes.names and table is not None and len(table) == 1:
            return np.asarray(table["dir"], float)
        return _looked_up(table, "dir", self.directions, np.full(2, np.nan))

    def shares_grid_with(self, other: "Soltab") -> bool:
        """Tell whether two soltabs have the same stations, directions, times and frequencies."""
        return (
            (self.stations, self.directions) == (other.stations, other.directions)
            and np.array_equal(self.times, other.times)
            and np.array_equal(self.freqs, other.freqs)
        )


def _roster(tables: list[Soltab]) -> Roster | None:
    """Return the stations that any soltab has, at the positions in their `antenna` tables."""
    positions: dict[str, AnyArray] = {}
    for table in (table for table in tables if "ant" in table.axes.names):
        positions |= dict(zip(table.stations, table.positions(), strict=True))
    if not positions:
        return None
    return Roster(tuple(positions), np.array(list(positions.values()), float), numbered=False)


def _looked_up(table: AnyArray | None, column: str, names: Sequence[str], default: Reals) -> Reals:
    """Return a column of an `antenna` or `source` table for each name, or else the default."""
    known = {} if table is None else {hdf5.text(row["name"]): row[column] for row in table}
    return np.array([known.get(name, default) for name in names], float)


def _side_table(solset: h5py.Group, name: str, column: str, length: int) -> AnyArray | None:
    """Return a solset's table, if it has a `name` and this column of `length` numbers."""
    if not hdf5.is_hard_link(solset, name):
        return None
    table = hdf5.fixed_length(hdf5.read_whole(hdf5.dataset(solset, name)))
    usual = table.ndim == 1 and {"name", column} <= set(table.dtype.names or ())
    return table if usual and table.dtype[column].shape == (length,) else None


def antenna_table(solset: h5py.Group) -> AnyArray | None:
    """Return a solset's names and positions, if it has the usual table of them."""
    return _side_table(solset, "antenna", "position", 3)


def source_table(solset: h5py.Group) -> AnyArray | None:
    """Return a solset's names and sky directions, if it has the usual table of them."""
    return _side_table(solset, "source", "dir", 2)


def finest_grid(path: Path) -> Grid:
    """Return the longest time and frequency axes that any soltab of an H5parm has."""
    with hdf5.open_input(path) as file:
        tables = [
            Soltab.open(solset[name])
            for _, solset in hdf5.groups_in(file)
            for name in soltabs_in(solset)
        ]
        roster = _roster(tables)
    if not tables:
        raise DataError("is an HDF5 file but not an H5parm: it has no solution tables")
    times = max((t.times for t in tables if "time" in t.axes.names), key=len, default=None)
    freqs = max((t.freqs for t in tables if "freq" in t.axes.names), key=len, default=None)
    return Grid(times, freqs, roster=roster, feeds=tables[0].feeds)
