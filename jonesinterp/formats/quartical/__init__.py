"""Read and write QuartiCal's zarr stores of gains.

A store has a directory for each term of the gain, and in it a *group* for each scan, field and
spectral window: STORE/TERM/TERM_n. It comes out as one set for each term, field and window.

- Reading: `terms` chooses the terms, `groups` checks each of their groups, and `source` joins those
  into sets and reads their blocks.
- Writing: `writer` makes a changed copy of a store, or a new one. It collects each set's blocks
  with `staging`, until whole chunks can be written.
- All of them reach zarr through `arrays`.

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


def _recognises(path: Path, head: bytes | None) -> bool:
    return head is None and any((path / name).is_file() for name in (".zgroup", "zarr.json"))


def _is_store(path: Path) -> bool:
    """Tell whether a directory holds terms, and nothing else."""
    terms = [
        term for term in path.iterdir() if term.name not in (".zgroup", ".zattrs", ".zmetadata")
    ]
    return _recognises(path, None) and all(any(term.glob("*/gains/.zarray")) for term in terms)


def _open(path: Path, selection: Selection, every_factor: bool) -> "Source":
    from jonesinterp.formats.quartical.source import StoreSource

    return StoreSource(path, selection, every_factor=every_factor)


def _build(path: Path, sets: Sequence["SolutionSet"], _: "Like | None") -> "Writer":
    from jonesinterp.formats.quartical.writer import NewStore

    return NewStore(path, sets)


def _read_grids(path: Path) -> list["Grid"]:
    from jonesinterp.formats.protocol import grids_of

    return grids_of(_open(path, Selection(), True))


FORMAT = Format(
    key="quartical",
    suffixes=(".qc", ".zarr"),
    is_directory=True,
    name="QuartiCal",
    noun="a QuartiCal store",
    selectors=("terms", "directions", "spws", "fields", "per_scan", "join_fields"),
    holds=Holds(directions=True, spectral_windows=True, errors=True, weights=True),
    consumer=Consumer(
        name="QuartiCal",
        time=Lookup.LINE,
        freq=Lookup.LINE,
        bridges_flags=True,
        references_polarisations=True,
        mirrors_descending_channels=True,  # as of 0.2.7
    ),
    recognises=_recognises,
    open=_open,
    build=_build,
    needs=("times", "frequencies"),
    read_grids=_read_grids,
    grid_nouns=("a QuartiCal store",),
    is_solution_directory=_is_store,
)
