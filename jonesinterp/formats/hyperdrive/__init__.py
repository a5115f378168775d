"""Read and write the FITS files of the MWA's hyperdrive.

A file has an image SOLUTIONS of inverse gains, and optional tables of its times, tiles and
channels. `hdus` opens it safely, `source` presents it as one set of full matrices, and `writer`
makes one, from a source or from nothing. The image is left to `jonesinterp.formats.corrections`.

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
    from jonesinterp.model.grids import Grid


def _recognises(_: Path, head: bytes | None) -> bool:
    return head is not None and head.startswith(b"SIMPLE  =")


def _name_notice(path: Path) -> str | None:
    return None if path.suffix == ".fits" else "hyperdrive needs the name to end in '.fits'"


def _open(path: Path, selection: Selection, _: bool) -> "Source":
    from jonesinterp.formats.hyperdrive.source import FitsSource

    return FitsSource(path)


def _build(path: Path, sets: Sequence["SolutionSet"], _: "Like | None") -> "Writer":
    from jonesinterp.formats.hyperdrive.writer import FitsWriter

    return FitsWriter(path, None)


def _read_grids(path: Path) -> list["Grid"]:
    from jonesinterp.formats.protocol import grids_of

    return grids_of(_open(path, Selection(), True))


FORMAT = Format(
    key="hyperdrive",
    suffixes=(".fits",),
    name="hyperdrive",
    noun="a hyperdrive file",
    selectors=(),
    holds=Holds(directions=False, spectral_windows=False, errors=False),
    consumer=Consumer(
        name="hyperdrive", time=Lookup.HOLDING_BLOCK, freq=Lookup.NEAREST, labels_feeds=False
    ),
    recognises=_recognises,
    open=_open,
    build=_build,
    caveat="polarisations keep their places, although the MWA's X is the IAU's Y",
    read_grids=_read_grids,
    grid_nouns=("a hyperdrive file",),
    name_notice=_name_notice,
)
