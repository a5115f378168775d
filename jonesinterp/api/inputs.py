"""Take the solutions that a function is given, and check that they fit together."""

import math
from collections.abc import Sequence
from pathlib import Path

from jonesinterp.formats.selection import PathLike
from jonesinterp.model.errors import DataError, SettingError
from jonesinterp.model.layout import layout_difference
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace

OneOrMore = Solutions | Sequence[Solutions]


def in_memory() -> Workspace:
    """Return a workspace without a budget, so that no cube goes to a short-lived scratch file."""
    return Workspace(memory=math.inf)


def optional_path(path: PathLike | None) -> Path | None:
    """Return the path that a keyword names, if it names any."""
    return Path(path) if path else None


def as_list(solutions: OneOrMore) -> list[Solutions]:
    """Return one `Solutions` as a list of one, and refuse an empty list."""
    if isinstance(solutions, Solutions):
        return [solutions]
    if not solutions:
        raise SettingError("the list of solutions is empty")
    return list(solutions)


def check_same_layout(first: Solutions, *others: Solutions) -> None:
    """Refuse solutions that cannot be paired cell by cell."""
    for other in others:
        if difference := layout_difference(first.layout, other.layout):
            raise DataError(f"'{other.name}' does not fit with '{first.name}': {difference}")


def counterparts(wanted: Sequence[Solutions], offered: Sequence[Solutions]) -> list[Solutions]:
    """Return one of `offered` for each of `wanted`: by name if possible, or else in order."""
    by_name = {solutions.name: solutions for solutions in offered}
    if len(by_name) == len(offered) and all(solutions.name in by_name for solutions in wanted):
        return [by_name[solutions.name] for solutions in wanted]
    if len(wanted) != len(offered):
        raise DataError(
            f"lists of {len(wanted)} and {len(offered)} solutions cannot be paired, since their "
            "names differ too"
        )
    return list(offered)
