"""Stack inputs that hold different directions into one gain."""

from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from itertools import combinations, count
from pathlib import Path

import numpy as np

from jonesinterp.conversion.inputs.factors import Factor
from jonesinterp.formats.protocol import selected_sets
from jonesinterp.formats.registry import open_file
from jonesinterp.formats.selection import Selection
from jonesinterp.model.axes import Direction
from jonesinterp.model.errors import DataError
from jonesinterp.model.sky import separations

# Directions nearer than this, in radians, are one. It is 20 arcseconds: a choice, which allows for
# a patch's centre to move between sky models, and is far less than the size of any facet.
SAME_DIRECTION = 1e-4


def _are_the_same(a: Direction, b: Direction) -> bool:
    """Go by position, or by name if either has none. Files fill in (0, 0) for an unknown one."""
    if not (a.sky and b.sky and any(a.sky) and any(b.sky)):
        return a.name == b.name
    return bool(separations(np.array([a.sky]), np.array([b.sky]))[0, 0] < SAME_DIRECTION)


def _directions_in(path: Path, selection: Selection) -> list[Direction]:
    """Return a file's directions. A field's position is none, since it is only a pointing."""
    with closing(open_file(path, selection, every_factor=True)) as source:
        sets = [source.sets[index] for index in selected_sets(source)]
    if sets[0].layout.window or not source.format.holds.directions:
        return [Direction("")]
    return [sets[0].layout_of(k).direction or Direction("") for k in sets[0].selected]


def by_directions(paths: Sequence[Path], selection: Selection) -> list[list[Path]]:
    """Group the files that hold the same directions, and so are periods or bands of one series."""
    if len(paths) == 1:
        return [list(paths)]
    groups: list[tuple[list[Direction], list[Path]]] = []
    for path in paths:
        ours = _directions_in(path, selection)
        for theirs, members in groups:
            if any(_are_the_same(a, b) for a in ours for b in theirs):
                members.append(path)  # joining refuses it unless all directions agree
                break
        else:
            groups.append((ours, [path]))
    return [members for _, members in groups]


def _with_distinct_names(directions: Sequence[Direction]) -> list[Direction]:
    """Number the directions whose names clash: [P] becomes [P_0] and [P_1]."""
    uses = Counter(direction.name for direction in directions)
    taken = set(uses)
    distinct = []
    for direction in directions:
        if uses[direction.name] > 1:
            stem = direction.name.strip("[]")
            form = "[{}_{}]" if direction.name.startswith("[") else "{}_{}"
            name = next(each for k in count() if (each := form.format(stem, k)) not in taken)
            taken.add(name)
            direction = replace(direction, name=name)
        distinct.append(direction)
    return distinct


def stacked(factors: Sequence[Factor]) -> tuple[Factor, list[str]]:
    """Return one factor with the directions of all, each on its own grid, and any warnings."""
    first = factors[0]
    warnings: list[str] = []
    for a, b in combinations(factors, 2):
        if a.consumer != b.consumer:
            raise DataError(f"cannot be stacked with {a.path}, which has another format", b.path)
        if a.elements > 1 and b.elements > 1 and a.feeds and b.feeds and a.feeds != b.feeds:
            raise DataError(f"cannot be stacked with {a.path}, which is for other feeds", b.path)
        (a_start, a_end), (b_start, b_end) = a.layout.time_axis.span, b.layout.time_axis.span
        if not warnings and max(a_start - b_end, b_start - a_end) > 0:
            warnings.append(
                f"{a.label} and {b.label} are stacked, since their directions differ, but they "
                "have no time in common. Each direction holds its nearest solution."
            )
    directions = [direction for factor in factors for direction in factor.directions]
    return replace(
        first,
        directions=_with_distinct_names(directions),
        series=[windows for factor in factors for windows in factor.series],
    ), warnings
