"""Read and write the MWAOCAL `.bin` files of the MWA's and ASKAP's calibration.

A file is a short header and an array of inverse gains, without frequencies or names. `source` opens
it as one set of full matrices, and `writer` makes one, from a source or from nothing. Both use
`header`, and leave the array to `jonesinterp.formats.corrections`.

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


SIGNATURE = b"MWAOCAL\0"


def _recognises(_: Path, head: bytes | None) -> bool:
    return head is not None and head.startswith(SIGNATURE)


def _open(path: Path, selection: Selection, _: bool) -> "Source":
    from jonesinterp.formats.mwaocal.source import BinSource

    return BinSource(path)


def _build(path: Path, sets: Sequence["SolutionSet"], like: "Like | None") -> "Writer":
    from jonesinterp.formats.mwaocal.writer import BinWriter

    return BinWriter(path, None, fits_data=bool(like and like.grids[0].freqs is not None))


FORMAT = Format(
    key="mwaocal",
    suffixes=(".bin",),
    name="MWAOCAL",
    noun="an MWAOCAL file",
    selectors=(),
    holds=Holds(
        directions=False, spectral_windows=False, errors=False, frequencies=False, names=False
    ),
    consumer=Consumer(name="applysolutions", time=Lookup.COUNT, freq=Lookup.COUNT),
    recognises=_recognises,
    open=_open,
    build=_build,
)
