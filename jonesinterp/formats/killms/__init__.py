"""Read and write killMS's `.sols.npz` files, which DDFacet applies too.

A file is a zip archive of NumPy arrays, its *members*. `Sols` has a record for each slot, with the
slot's edges `t0` and `t1`, and the matrices `G` as (channel, station, direction, 2, 2).

- `archive` checks the zip file, and hands out members without ever loading a pickle.
- `columns` reads and writes the large members in pieces.
- `intervals` turns the edges of slots and channels into axes, and new axes into edges.
- `gaps` has the rule that stands in for flags: a cell without data repeats the one before.
- `contents` makes sense of the members, and `source` offers them as one set of solutions.
- `writer` makes a file from such a source, with the small members that `labels` remakes. There is
  no writing from nothing.

Other packages import only the package itself.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from jonesinterp.consumers.rules import Consumer, Lookup
from jonesinterp.formats.declaration import Extent, Format, Holds
from jonesinterp.formats.selection import Selection
from jonesinterp.model.errors import DataError

if TYPE_CHECKING:
    from jonesinterp.formats.protocol import Source

# A zip archive starts with its first member, or with its closing record if it has none.
SIGNATURES = b"PK\3\4", b"PK\5\6"
# A slot is one NumPy record, which must stay under 2 GiB, even in double precision.
MOST_PER_SLOT = 2**24  # matrices


def _recognises(_: Path, head: bytes | None) -> bool:
    """Claim every zip archive, so that opening it can say what a foreign or cut one lacks."""
    return head is not None and head.startswith(SIGNATURES)


def _open(path: Path, selection: Selection, _: bool) -> "Source":
    from jonesinterp.formats.killms.source import SolsSource

    return SolsSource(path, selection)


def _check_extents(sets: Sequence[Extent]) -> None:
    for extent in sets:
        matrices = extent.directions * extent.stations * extent.channels
        if matrices > MOST_PER_SLOT:
            raise DataError(
                f"too large: {matrices:,.0f} matrices in one slot, and the limit is "
                f"{MOST_PER_SLOT:,}"
            )


def _name_notice(path: Path) -> str | None:
    return None if ".npz" in path.name else "killMS and DDFacet need '.npz' in the file's name"


FORMAT = Format(
    key="killms",
    name="killMS",
    noun="a killMS solution file",
    selectors=("directions",),
    # Positions are read, but new directions cannot be written: DDFacet needs their offsets from
    # the phase centre, and the file does not record that centre.
    holds=Holds(directions=True, spectral_windows=False, errors=False, sky=False),
    consumer=Consumer(
        name="DDFacet", time=Lookup.HOLDING_BLOCK, freq=Lookup.NEAREST, labels_feeds=False
    ),
    recognises=_recognises,
    open=_open,
    check_extents=_check_extents,
    name_notice=_name_notice,
    suffixes=(".npz",),
)
