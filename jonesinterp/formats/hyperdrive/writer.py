"""Write hyperdrive's solutions. An HDU whose axis has not changed keeps its bytes."""

import io
import os
import shutil
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import numpy as np
from astropy.io import fits

from jonesinterp.formats.corrections import (
    CorrectionsSource,
    CorrectionsWriter,
    channel_count_warnings,
    to_gps,
)
from jonesinterp.formats.hyperdrive.hdus import Hdu, hdus_of
from jonesinterp.geometry.arrays import AnyArray, Coordinates
from jonesinterp.model.axes import Axis

DTYPE = ">c16"
RECORD = 2880  # bytes, to which FITS pads everything


def _table(name: str, **columns: tuple[str, AnyArray]) -> Hdu:
    """Make a binary table. Each column is a FITS type code and its values."""
    listed = [fits.Column(key, code, array=values) for key, (code, values) in columns.items()]
    return fits.BinTableHDU.from_columns(listed, name=name)


def _timeblocks(axis: Axis) -> Hdu:
    """Make the table TIMEBLOCKS.

    Unless the axis states its edges, the blocks touch. That is because hyperdrive gives the first
    block's solution to a time that is in none.
    """
    starts, ends = map(to_gps, axis.edges.T)
    middles = to_gps(axis.centres)
    return _table("TIMEBLOCKS", Start=("1D", starts), End=("1D", ends), Average=("1D", middles))


def _tiles(names: list[str], old: Hdu | None, old_rows: list[int]) -> Hdu:
    """Make the table TILES.

    `old_rows` has each tile's row in the old table. If no tile is new, those rows are only
    reordered, so that they keep their dipoles.
    """
    if old is not None and max(old_rows) < len(old.data):
        moved = fits.BinTableHDU(old.data[old_rows], old.header)
        if "Antenna" in moved.columns.names:
            moved.data["Antenna"] = np.arange(len(names))
        return moved
    encoded = np.array([name.encode("ascii", "backslashreplace") for name in names])
    numbers = np.arange(len(names))
    return _table(
        "TILES",
        Antenna=("1J", numbers),
        Flag=("1I", np.zeros_like(numbers)),
        TileName=(f"{max(encoded.itemsize, 8)}A", encoded),
    )


def _chanblocks(freqs: Coordinates) -> Hdu:
    """Make the table CHANBLOCKS."""
    numbers = np.arange(len(freqs))
    return _table(
        "CHANBLOCKS", Index=("1J", numbers), Flag=("1B", np.zeros_like(numbers)), Freq=("1D", freqs)
    )


def _as_bytes(hdu: Hdu) -> bytes:
    """Serialise an extension. Astropy needs a primary HDU before it, which is cut off again."""
    buffer = io.BytesIO()
    fits.HDUList([fits.PrimaryHDU(), hdu]).writeto(buffer, output_verify="ignore")
    return buffer.getvalue()[RECORD:]


class FitsWriter(CorrectionsWriter):
    """The `Writer` of a hyperdrive file. `file` is the source's open file, if there is a source.

    The blocks go to a temporary file, since the header before them is complete only with the
    history. `finish` assembles the output.
    """

    def __init__(
        self, path: Path, source: CorrectionsSource | None, file: BinaryIO | None = None
    ) -> None:
        self._path = path
        self._input = file
        super().__init__(path.with_name(f"{path.name}.numbers"), 0, DTYPE, source)

    def _renewed(self, hdus: dict[str, Hdu]) -> dict[str, Hdu | None]:
        """Return the HDUs that differ from the input's, with None for those to leave out."""
        old, new = self._old, self._new
        renewed: dict[str, Hdu | None] = {}
        if not (old and np.array_equal(old.times, new.times)):
            renewed["TIMEBLOCKS"] = _timeblocks(new.time_axis) if new.has_dates else None
            renewed["RESULTS"] = None
        order = self._order or list(range(len(new.stations)))
        if not old or old.stations != new.stations or self._order:
            names = [new.stations[p] for p in order]
            renewed["TILES"] = _tiles(names, hdus.get("TILES"), order) if new.roster.named else None
            renewed["BASELINES"] = None
        if not (old and np.array_equal(old.freqs, new.freqs)):
            renewed["CHANBLOCKS"] = _chanblocks(new.freqs) if new.has_frequencies else None
            renewed["RESULTS"] = None
        return renewed

    def _write_solutions(self, output: BinaryIO, header: Hdu, history: list[str]) -> None:
        """Write the HDU SOLUTIONS: its header with the new shape and history, and the array."""
        for axis, length in enumerate([8, *reversed(self._corrections.shape)], 1):
            header[f"NAXIS{axis}"] = length
        for key in "CHECKSUM", "DATASUM":
            header.remove(key, ignore_missing=True)
        for line in history:
            header.add_history(ascii(line)[1:-1])
        output.write(header.tostring().encode("ascii"))
        self._file.seek(0)
        shutil.copyfileobj(self._file, output)
        output.write(bytes(-self._corrections.size % RECORD))

    def finish(self, command: str, notes: dict[int, list[str]]) -> None:
        """Write the file: the input's HDUs in their order, and then the tables that are new."""
        with ExitStack() as stack:
            output = stack.enter_context(self._path.open("wb"))
            if self._input:
                hdus = stack.enter_context(hdus_of(self._input))
            else:
                primary = fits.Header({"SIMPLE": True, "BITPIX": 8, "NAXIS": 0, "EXTEND": True})
                output.write(primary.tostring().encode("ascii"))
                hdus = [fits.ImageHDU(np.zeros((1, 1, 1, 8)), name="SOLUTIONS")]
            renewed = self._renewed({hdu.name: hdu for hdu in hdus})
            for hdu in hdus:
                if hdu.name == "SOLUTIONS":
                    self._write_solutions(output, hdu.header.copy(), [command, *notes.get(0, [])])
                elif hdu.name not in renewed and self._input:
                    place = hdu.fileinfo()
                    length = place["datLoc"] + place["datSpan"] - place["hdrLoc"]
                    output.write(os.pread(self._input.fileno(), length, place["hdrLoc"]))
            output.writelines(_as_bytes(hdu) for hdu in renewed.values() if hdu is not None)
        if not self._new.has_frequencies:
            self.warnings += channel_count_warnings(self._old, self._new)
        lost = [hdu.name for hdu in hdus if hdu.name in renewed and renewed[hdu.name] is None]
        if lost:
            self.warnings.append(f"{' and '.join(lost)} no longer fit the grid, and are left out.")
