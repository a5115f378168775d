"""File formats, each behind `protocol.Source`. The format is told from the content."""

import stat
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from jonesinterp.errors import DataError, blaming
from jonesinterp.formats.protocol import Grid, Selection, Source

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def _open_one(path: Path, selection: Selection) -> Source:
    with blaming(path, "cannot be read"):
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            from jonesinterp.formats.casa.source import CasaSource

            return CasaSource(path, selection)
        if not stat.S_ISREG(mode):
            raise DataError("is not a regular file")
        with path.open("rb") as file:
            head = file.read(4096 + len(HDF5_SIGNATURE))
        if any(head.startswith(HDF5_SIGNATURE, offset) for offset in (0, 512, 1024, 2048, 4096)):
            from jonesinterp.formats.h5parm.source import H5parmSource

            return H5parmSource(path, selection)
        from jonesinterp.formats.sagecal.source import SagecalSource
        from jonesinterp.formats.sagecal.text import looks_like_solutions

        if looks_like_solutions(head):
            return SagecalSource(path, selection)
        raise DataError(
            "is not an H5parm, a CASA table or a SAGECal solution file" if head else "is empty"
        )


def open_source(paths: Sequence[Path], selection: Selection) -> Source:
    """Open one file, or several as one band."""
    if len(paths) == 1:
        return _open_one(paths[0], selection)
    from jonesinterp.formats.band import BandSource

    with ExitStack() as opened:
        sources = []
        for path in paths:
            sources.append(_open_one(path, selection))
            opened.callback(sources[-1].close)
        band = BandSource(paths, sources)
        opened.pop_all()
        return band


def read_grids(path: Path) -> list[Grid]:
    """Return the grids of a solution file of any type, or of a Measurement Set."""
    with blaming(path, "cannot be read"):
        if path.is_dir():
            from jonesinterp.formats.casa.grids import table_grids

            return table_grids(path)
        with path.open("rb") as file:
            is_hdf5 = file.read(len(HDF5_SIGNATURE)) == HDF5_SIGNATURE
        if not is_hdf5:
            raise DataError("--like needs an H5parm, a CASA table or a Measurement Set")
        from jonesinterp.formats.h5parm.soltab import finest_grid

        return [finest_grid(path)]


def is_solution_table(path: Path) -> bool:
    """Tell whether a directory is a CASA calibration table, and so may be overwritten."""
    from jonesinterp.formats.casa.tables import table_type

    return table_type(path)[0] == "Calibration" and (path / "table.dat").is_file()
