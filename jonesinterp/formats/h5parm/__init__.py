"""Read and write H5parm files, as DP3 and LoSoTo do.

A file holds *solsets*, and each of those holds *soltabs*: arrays of one real quantity, such as an
amplitude, a phase or a TEC. It comes out as one set for each factor of the gain.

- Reading: `hdf5` opens the file and handles its strings and links, `soltab` checks one soltab and
  reads its blocks, `pairing` decides which soltabs belong together, `factor` combines their values
  into gains, and `source` presents the result.
- Writing: `writer` remakes the changed soltabs and copies the rest, with `side_tables` for the
  `antenna` and `source` tables, and has `product` check that the factors still fit each other.
  `building` makes a file from nothing. Both end with `history`.

Other packages import only the package itself.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from jonesinterp.consumers.rules import Consumer, Lookup
from jonesinterp.formats.declaration import Format, Holds
from jonesinterp.formats.selection import Selection

if TYPE_CHECKING:
    from jonesinterp.formats.protocol import Like, SolutionSet, Source, Writer
    from jonesinterp.model.axes import Direction
    from jonesinterp.model.grids import Grid

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
USER_BLOCKS = 0, 512, 1024, 2048, 4096  # bytes before the signature


def _recognises(_: Path, head: bytes | None) -> bool:
    return head is not None and any(head.startswith(HDF5_SIGNATURE, at) for at in USER_BLOCKS)


def _open(path: Path, selection: Selection, every_factor: bool) -> "Source":
    from jonesinterp.formats.h5parm.source import H5parmSource

    return H5parmSource(path, selection, every_factor=every_factor)


def _build(path: Path, sets: Sequence["SolutionSet"], _: "Like | None") -> "Writer":
    from jonesinterp.formats.h5parm.building import NewH5parm

    return NewH5parm(path, sets[0])


def _read_grids(path: Path) -> list["Grid"]:
    from jonesinterp.formats.h5parm.soltab import finest_grid

    return [finest_grid(path)]


def _read_directions(path: Path) -> list["Direction"]:
    from jonesinterp.formats.h5parm.side_tables import listed_directions

    return listed_directions(path)


def _name_notice(path: Path) -> str | None:
    return (
        None if ".h5" in str(path) else "DP3 takes a file for an H5parm only if its name has '.h5'"
    )


FORMAT = Format(
    key="h5parm",
    suffixes=(".h5", ".h5parm", ".hdf5"),
    name="H5parm",
    noun="an H5parm",
    selectors=("solsets", "soltabs", "directions"),
    holds=Holds(
        directions=True,
        spectral_windows=False,
        errors=True,
        weights=True,
        partial_flags=True,
        sky=True,
    ),
    consumer=Consumer(
        name="DP3",
        time=Lookup.NEAREST,
        freq=Lookup.NEAREST_IN_BAND,
        stations_by_number=False,
        labels_feeds=False,
    ),
    recognises=_recognises,
    open=_open,
    build=_build,
    needs=("times", "frequencies", "station names"),
    read_grids=_read_grids,
    grid_nouns=("an H5parm",),
    read_directions=_read_directions,
    name_notice=_name_notice,
)
