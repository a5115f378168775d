"""Hold what `convert` has read: each factor of the gain, by direction and spectral window."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from jonesinterp.consumers.rules import Consumer
from jonesinterp.geometry.arrays import Indices
from jonesinterp.model.axes import Direction, Roster
from jonesinterp.model.errors import DataError, some_of
from jonesinterp.model.layout import Layout
from jonesinterp.model.solutions import Solutions
from jonesinterp.model.stations import joined_roster
from jonesinterp.parameters.evaluating import gain_elements


@dataclass(frozen=True, eq=False)
class Part:
    """One set of a file, in one direction: complete matrices, or parameters such as a TEC."""

    solutions: Solutions
    # The ids of each slot's field and scan, (time), if the file has them.
    fields: Indices | None = None
    scans: Indices | None = None


@dataclass(frozen=True, eq=False)
class Series:
    """The parts of one direction and spectral window, such as its fields, on one axis of time.

    Consumers take the nearest solution whatever its field, so they see this axis.
    """

    parts: Sequence[Part]
    layout: Layout
    part_of_slot: Indices  # (time)
    slot_in_part: Indices  # (time)
    fields: Indices  # (time); 0 if not known
    scans: Indices | None  # (time)

    @classmethod
    def of(cls, parts: Sequence[Part]) -> Self:
        """Join parts, which must have the same channels and different times."""
        layouts = [part.solutions.layout for part in parts]
        first = layouts[0]
        times = np.concatenate([layout.times for layout in layouts])
        order = np.argsort(times, kind="stable")
        if not np.diff(times[order]).all():
            raise DataError("several of its fields have the same times; choose with --field")
        if any(not np.array_equal(layout.freqs, first.freqs) for layout in layouts):
            raise DataError(
                "the fields of one window differ in their channels; choose with --field"
            )
        counts = [len(layout.times) for layout in layouts]
        fields = [
            np.full(len(layout.times), (layout.window and layout.window.field) or 0)
            if part.fields is None
            else part.fields
            for part, layout in zip(parts, layouts, strict=True)
        ]
        scans = [part.scans for part in parts if part.scans is not None]
        return cls(
            parts,
            replace(first, time_axis=first.time_axis.moved_to(times[order])),
            np.repeat(np.arange(len(parts)), counts)[order],
            np.concatenate([np.arange(count) for count in counts])[order],
            np.concatenate(fields)[order],
            np.concatenate(scans)[order] if len(scans) == len(parts) else None,
        )


@dataclass(frozen=True, eq=False)
class Factor:
    """One gain that a consumer would apply: a table, a term, or a soltab or a pair of them."""

    label: str  # names it in messages
    path: Path | None
    consumer: Consumer
    directions: Sequence[Direction]
    series: Sequence[Sequence[Series]]  # by direction and then by spectral window
    names: tuple[str, ...] = ()  # of its soltabs or its term, as a selection names them
    rank: int | None = None  # its consumer sorts the factors that it is given by this
    has_amplitude_table: bool = False
    field_table: Mapping[int, Direction] = field(default_factory=dict)
    stated_feeds: str | None = None  # by its file alone, whatever the --like file has
    new_feeds: str | None = None  # "XY" or "RL", if its matrices are to be turned to those

    @property
    def elements(self) -> int:
        """The number of elements that its gains need in the output."""
        count = max(gain_elements(solutions.layout) for solutions in self.solutions)
        return 4 if self.new_feeds and count > 1 else count

    @property
    def is_chromatic(self) -> bool:
        """Whether it holds parameters that give another gain at every frequency."""
        return any(is_chromatic(windows[0].layout) for windows in self.series)

    @property
    def feeds(self) -> str | None:
        """The feeds that its gains will be for, if that is known."""
        return self.new_feeds or self.layout.matrix.feeds

    @property
    def roster(self) -> Roster:
        """The stations that it has in any direction."""
        return joined_roster([windows[0].layout.roster for windows in self.series])

    @property
    def windows(self) -> list[Layout]:
        """The layout of each spectral window, or a single one if there are no windows."""
        return [series.layout for series in self.series[0]]

    @property
    def layout(self) -> Layout:
        """The layout of the first window, for what all of them share."""
        return self.series[0][0].layout

    @property
    def solutions(self) -> Iterator[Solutions]:
        """The solutions of every direction, window and field."""
        for direction in self.series:
            yield from (part.solutions for series in direction for part in series.parts)


def is_chromatic(layout: Layout) -> bool:
    """Tell whether the values are parameters that give another gain at every frequency."""
    return bool(layout.parameters and layout.parameters.is_chromatic)


def factor_of(parts: Sequence[Part], label: str, path: Path | None, consumer: Consumer) -> Factor:
    """Sort the parts of one gain by direction and by spectral window."""
    first = parts[0].solutions
    if len(gains := list(dict.fromkeys(part.solutions.layout.factor for part in parts))) > 1:
        raise DataError(f"holds several gains ({some_of(gains)}); write one at a time")
    grouped: dict[object, dict[int | None, list[Part]]] = {}
    field_table = {}
    for place, part in enumerate(parts):
        solutions = part.solutions
        if solutions.stations != first.stations:
            raise DataError(f"'{solutions.name}' and '{first.name}' differ in their stations")
        direction, window = solutions.layout.direction, solutions.layout.window
        by_window = grouped.setdefault(direction.name if direction else place, {})
        by_window.setdefault(window.spw if window else None, []).append(part)
        if window and window.field is not None:
            field_table[window.field] = Direction(
                window.field_name, direction.sky if direction else None
            )
    if len({tuple(by_window) for by_window in grouped.values()}) > 1:
        raise DataError("its directions differ in their spectral windows")
    series = [list(map(Series.of, by_window.values())) for by_window in grouped.values()]
    leading = [windows[0].parts[0].solutions for windows in series]
    directions = [gains.layout.direction or Direction(gains.name) for gains in leading]
    return Factor(label, path, consumer, directions, series, field_table=field_table)


def leading_factor(factors: Sequence[Factor]) -> int:
    """Return the place of the factor whose fields the output keeps: that with the most slots."""
    return max(
        range(len(factors)),
        key=lambda k: (bool(factors[k].layout.window), len(factors[k].layout.times)),
    )
