"""Read hyperdrive's solutions. It does not update its Flag columns, so only NaN is a flag."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jonesinterp.formats.corrections import Corrections, CorrectionsSource, from_gps, layout_of
from jonesinterp.formats.hyperdrive import FORMAT
from jonesinterp.formats.hyperdrive.hdus import Hdu, hdus_of
from jonesinterp.formats.hyperdrive.writer import DTYPE, FitsWriter
from jonesinterp.formats.protocol import Writer
from jonesinterp.geometry.arrays import AnyArray, Coordinates
from jonesinterp.model.axes import Axis, Polarisations, Roster
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import Layout
from jonesinterp.model.limits import ascending_axis


def _column(hdus: Mapping[str, Hdu], table: str, name: str, length: int) -> AnyArray | None:
    """Return a column of an optional table, or None if the file lacks either."""
    columns = getattr(getattr(hdus.get(table), "columns", None), "names", [])
    if name.lower() not in map(str.lower, columns):
        return None
    values = np.asarray(hdus[table].data[name])
    if values.shape != (length,):
        raise DataError(f"has {len(values)} rows in {table}, but SOLUTIONS needs {length}")
    return values


def _axis(values: AnyArray | None, name: str) -> Coordinates | None:
    """Return a column as coordinates, or None if it has any NaN or only zeros."""
    if values is None or not np.isfinite(values).all() or not values.any():
        return None
    return ascending_axis(name, values)


def _time_axis(hdus: Mapping[str, Hdu], slots: int) -> Axis | None:
    """Return the times of TIMEBLOCKS, with their edges if it has usable ones."""
    times = _axis(_column(hdus, "TIMEBLOCKS", "Average", slots), "time")
    if times is None:
        return None
    starts, ends = (_column(hdus, "TIMEBLOCKS", name, slots) for name in ("Start", "End"))
    if starts is None or ends is None or not ((starts > 0) & (starts <= ends)).all():
        return Axis(from_gps(times))
    return Axis(from_gps(times), stated_edges=np.column_stack([from_gps(starts), from_gps(ends)]))


class FitsSource(CorrectionsSource):
    """The `Source` of a hyperdrive file. An axis without a usable table is one of indices."""

    format = FORMAT

    def _describe(self) -> tuple[Corrections, Layout]:
        with hdus_of(self._file) as listed:
            hdus = {hdu.name: hdu for hdu in listed}
            if "SOLUTIONS" not in hdus:
                raise DataError("is a FITS file, but not hyperdrive's: it has no SOLUTIONS")
            header = hdus["SOLUTIONS"].header
            shape: Any = getattr(hdus["SOLUTIONS"], "shape", ())
            scaling = header.get("BSCALE", 1), header.get("BZERO", 0)
            if (header["BITPIX"], len(shape), shape[-1:], scaling) != (-64, 4, (8,), (1, 0)):
                raise DataError(
                    f"has SOLUTIONS of shape {shape} and BITPIX {header['BITPIX']}; expected "
                    "(time, tile, channel, 8) of plain doubles"
                )
            layout = layout_of(shape)
            offset = hdus["SOLUTIONS"].fileinfo()["datLoc"]
            time_axis = _time_axis(hdus, shape[0])
            freqs = _axis(_column(hdus, "CHANBLOCKS", "Freq", shape[2]), "frequency")
            names = _column(hdus, "TILES", "TileName", shape[1])
        layout = replace(
            layout,
            matrix=Polarisations(4, "XY"),
            time_axis=time_axis or layout.time_axis,
            freq_axis=layout.freq_axis if freqs is None else Axis(freqs),
        )
        if names is not None:
            stations = [n.decode("latin-1") if isinstance(n, bytes) else str(n) for n in names]
            layout = replace(layout, roster=Roster.of([n.strip() for n in stations], numbered=True))
        return Corrections(self._file.fileno(), offset, DTYPE, shape[:3]), layout

    def create(self, paths: Sequence[Path]) -> Writer:
        """Start an output that keeps whatever does not change of this file."""
        return FitsWriter(paths[0], self, self._file)
