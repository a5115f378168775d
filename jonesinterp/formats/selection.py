"""Which solutions of a file to work on. Each field is an option of the command and a keyword."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Selector:
    """How a field of `Selection` appears on the command line."""

    option: str
    meaning: str
    metavar: str = "NAME"


def _selector(default: Any, *description: str) -> Any:
    """Declare a field of `Selection`, with the arguments of its `Selector`."""
    return field(default=default, metadata={"selector": Selector(*description)})


@dataclass(frozen=True, kw_only=True)
class Selection:
    """The solutions to work on. A field that is left empty selects all.

    A format declares the fields that apply to it, and refuses the others.
    """

    solsets: Sequence[str] = _selector((), "--solset", "only this solset")
    soltabs: Sequence[str] = _selector((), "--soltab", "only this soltab")
    terms: Sequence[str] = _selector((), "--term", "only this term")
    directions: Sequence[str] = _selector((), "--direction", "only this direction or cluster")
    spws: Sequence[str | int] | int = _selector((), "--spw", "only this spectral window", "ID")
    fields: Sequence[str | int] | int = _selector((), "--field", "only this field, by name or id")
    per_scan: bool = _selector(False, "--per-scan", "keep scans apart")
    join_fields: bool = _selector(False, "--join-fields", "treat the selected fields as one series")
    clusters: PathLike | None = _selector(  # noqa: RUF009
        None, "--clusters", "the cluster file, which hybrid clusters need"
    )

    @property
    def files(self) -> list[Path]:
        """The files that must be read beside the input."""
        return [Path(self.clusters)] if self.clusters else []


class SharedSelection(Selection):
    """A selection that serves several inputs at once.

    It may name soltabs that only the other inputs have. Each soltab that it names is a separate
    factor of the gain.
    """


SELECTORS: dict[str, Selector] = {f.name: f.metadata["selector"] for f in fields(Selection)}
