"""Write an H5parm from nothing, as DP3 lays it out."""

from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np

from jonesinterp.formats.h5parm import hdf5
from jonesinterp.formats.h5parm.history import add_history
from jonesinterp.formats.h5parm.side_tables import SOURCE_NAME_BYTES
from jonesinterp.formats.h5parm.soltab import DP3_ORDER, Axes, mark_as_errors
from jonesinterp.formats.protocol import Block, Change, SolutionSet
from jonesinterp.geometry.arrays import AnyArray, Reals
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import ALL


def _table(names: AnyArray, least_width: int, column: str, values: Reals) -> AnyArray:
    """Make an `antenna` or `source` table: a name, and a column of single-precision vectors."""
    fields = [("name", f"S{max(least_width, names.itemsize)}"), (column, "f4", values.shape[1:])]
    return np.array(list(zip(names, values, strict=True)), fields)


def _direction_name(name: str) -> str:
    """Name a direction that has only a number, or no name, in DP3's manner."""
    if name.isdecimal():
        return f"[{name}]"
    return name or "[POINTING]"


class NewH5parm:
    """The `Writer` of a new H5parm, which has one solset with a phase and usually an amplitude."""

    def __init__(self, path: Path, new: SolutionSet) -> None:
        layout = new.layout
        if len(set(layout.stations)) < len(layout.stations):
            raise DataError("several stations have one name, but DP3 finds them by their names")
        sky = np.full((len(new.directions), 2), np.nan) if new.sky is None else new.sky
        self.warnings: list[str] = []
        if len(sky) > 1 and not np.isfinite(sky).all():
            self.warnings.append(
                "the directions' places on the sky are not known, so the source table has zeros, "
                "by which WSClean cannot match facets."
            )
        axes = {
            "time": layout.times,
            "freq": layout.freqs,
            "ant": hdf5.names_array(layout.stations),
            "dir": hdf5.names_array([_direction_name(name) for name in new.directions]),
            "pol": hdf5.names_array(layout.polarisations),
        }
        names = DP3_ORDER if layout.elements > 1 else DP3_ORDER[:-1]  # a scalar has no `pol`
        self._axes = Axes(names, np.arange(len(layout.times)), np.arange(len(layout.freqs)))
        self._file = h5py.File(path, "w", libver="earliest")
        solset = self._file.create_group("sol000")
        solset.attrs["h5parm_version"] = np.bytes_("1.0")
        solset["antenna"] = _table(axes["ant"], 16, "position", layout.roster.positions)
        solset["source"] = _table(axes["dir"], SOURCE_NAME_BYTES, "dir", np.nan_to_num(sky))
        titles = ["amplitude", "phase"] if new.has_amplitude_table else ["phase"]
        self._soltabs = {title: solset.create_group(f"{title}000") for title in titles}
        for title, soltab in self._soltabs.items():
            soltab.attrs["TITLE"] = np.bytes_(title)
            soltab.update({name: axes[name] for name in names})
            for name, dtype in ("val", "f8"), ("weight", "f4"):
                created = soltab.create_dataset(name, [len(axes[axis]) for axis in names], dtype)
                created.attrs["AXES"] = np.bytes_(",".join(names))
            if layout.has_errors:
                mark_as_errors(soltab["weight"])

    def begin(self, index: int, change: Change) -> None:
        """Do nothing, since the only set's soltabs exist already."""

    def write(self, index: int, directions: slice, times: slice, block: Block) -> None:
        """Store a block's amplitudes and phases, with NaN under flags, and its weights in both."""
        weights = np.broadcast_to(block.recorded_weights, block.values.shape)
        where = self._axes.locate(directions, (times, ALL))
        for title, soltab in self._soltabs.items():
            quantity = np.angle(block.values) if title == "phase" else np.abs(block.values)
            values = np.where(weights > 0, quantity, np.nan)
            soltab["val"][where] = self._axes.arrange(values, (times, ALL))
            soltab["weight"][where] = self._axes.arrange(weights, (times, ALL))

    def finish(self, command: str, notes: dict[int, list[str]]) -> None:
        """Add the history to the soltabs, and close the file."""
        for soltab in self._soltabs.values():
            add_history(soltab["val"], [command, *notes.get(0, [])])
        self._file.close()

    def close(self) -> None:
        """Close the file, finished or not."""
        with suppress(OSError, RuntimeError):  # on a full disk, the first error is the one to tell
            self._file.close()
