"""Read and write SAGECal's solution files, which are text.

`source` opens a file as sets of full matrices, with a direction for each cluster. It has `text`
parse the lines, and keeps the result in the scratch file of `numbers`. `writer` fills a second such
file, and prints it. There is no writing from nothing.

A *hybrid* cluster is solved in several *chunks* of time in each interval, and has a column for
each. *Mini-bands* are the frequency axis.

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

MOST_PER_INTERVAL = 2**26  # numbers; one interval is always held in memory whole


def _recognises(_: Path, head: bytes | None) -> bool:
    from jonesinterp.formats.sagecal.text import looks_like_solutions

    return head is not None and looks_like_solutions(head)


def _open(path: Path, selection: Selection, _: bool) -> "Source":
    from jonesinterp.formats.sagecal.source import SagecalSource

    return SagecalSource(path, selection)


def _check_extents(sets: Sequence[Extent]) -> None:
    numbers = sum(8 * extent.stations * extent.directions * extent.channels for extent in sets)
    if numbers > MOST_PER_INTERVAL:
        raise DataError(
            f"too large: {numbers:,.0f} numbers in one interval, and the limit is "
            f"{MOST_PER_INTERVAL:,}"
        )


FORMAT = Format(
    suffixes=(".solutions",),
    key="sagecal",
    name="SAGECal",
    noun="a SAGECal solution file",
    selectors=("directions", "clusters"),
    holds=Holds(directions=True, spectral_windows=False, errors=False),
    consumer=Consumer(name="SAGECal", time=Lookup.NEAREST, freq=Lookup.NEAREST_IN_BAND),
    recognises=_recognises,
    open=_open,
    check_extents=_check_extents,
)
