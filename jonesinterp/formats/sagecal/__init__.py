"""SAGECal solution files."""

from pathlib import Path
from typing import TYPE_CHECKING

from jonesinterp.formats.declaration import Format, Holds
from jonesinterp.formats.selection import Selection

if TYPE_CHECKING:
    from jonesinterp.formats.protocol import Source


def _recognises(_: Path, head: bytes | None) -> bool:
    from jonesinterp.formats.sagecal.text import looks_like_solutions

    return head is not None and looks_like_solutions(head)


def _open(path: Path, selection: Selection, _: bool) -> "Source":
    from jonesinterp.formats.sagecal.source import SagecalSource

    return SagecalSource(path, selection)


FORMAT = Format(
    name="SAGECal",
    noun="a SAGECal solution file",
    selectors=("directions", "clusters"),
    holds=Holds(directions=True, spectral_windows=False, errors=False),
    recognises=_recognises,
    open=_open,
)
