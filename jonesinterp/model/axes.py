"""The axes of solutions: time, frequency, stations, the elements of a matrix, and directions.

Each says what its cells are, so that those of two files can be matched: by their edges, their
names, their labels or their positions on the sky.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Self

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Reals

Band = tuple[float, float]  # the lowest and the highest frequency, in Hz
FEED_NAMES = {"XY": "linear", "RL": "circular"}


class Unit(Enum):
    """What the numbers on an axis of time or frequency are."""

    PHYSICAL = auto()  # seconds or hertz
    ELAPSED = auto()  # seconds since the start of the first slot, which must therefore stay put
    INDEX = auto()  # 0, 1, 2 and so on, since the file has nothing better


@dataclass(frozen=True, eq=False)
class Axis:
    """The slots or the channels of solutions."""

    centres: Coordinates  # ascending
    unit: Unit = Unit.PHYSICAL
    # False if the file lacks this axis, or has one solution for all of it by construction.
    can_be_regridded: bool = True
    stated_edges: Reals | None = None  # (cell, 2): where each begins and ends, if the file says

    @property
    def is_indexed(self) -> bool:
        """Whether the centres are mere indices."""
        return self.unit is Unit.INDEX

    @property
    def edges(self) -> Reals:
        """Where each cell begins and ends, (cell, 2).

        Unless the file states them, cells meet halfway between their centres, and the outer ones
        are symmetric. A single cell then has no width.
        """
        if self.stated_edges is not None:
            return self.stated_edges
        borders = (self.centres[1:] + self.centres[:-1]) / 2
        ends = self.centres[[0, -1]]
        if len(borders):
            ends = 2 * ends - borders[[0, -1]]
        return np.column_stack([np.append(ends[0], borders), np.append(borders, ends[1])])

    @property
    def borders(self) -> Coordinates:
        """Where each cell gives way to the next: halfway across any gap between them."""
        edges = self.edges
        return np.maximum.accumulate((edges[:-1, 1] + edges[1:, 0]) / 2)

    @property
    def span(self) -> Band:
        """Where the first cell begins and the last one ends."""
        edges = self.edges
        return float(edges[0, 0]), float(edges[-1, 1])

    def moved_to(self, centres: Coordinates) -> Self:
        """Return an axis with these centres. The stated edges hold only if those are the same."""
        same = np.array_equal(centres, self.centres)
        return replace(self, centres=centres, stated_edges=self.stated_edges if same else None)


@dataclass(frozen=True, eq=False)
class Roster:
    """The stations of solutions or of data, in their order."""

    names: tuple[str, ...]
    positions: Reals  # (station, 3), in metres; 0 if not known
    numbered: bool = False  # consumers find a station by its place in this list, not by its name
    named: bool = True  # False if the names are mere indices

    @classmethod
    def of(cls, names: Sequence[str], *, numbered: bool = False, named: bool = True) -> Self:
        """Return stations whose positions are not known."""
        return cls(tuple(names), np.zeros((len(names), 3)), numbered, named)

    def with_names(self, names: Sequence[str]) -> Self:
        """Return a roster of these stations. Those that this one has keep their positions."""
        if tuple(names) == self.names:
            return self
        known = dict(zip(self.names, self.positions, strict=False))
        positions = np.array([known.get(name, np.zeros(3)) for name in names], float)
        return replace(self, names=tuple(names), positions=positions.reshape(-1, 3))


class Part(Enum):
    """Which part of a Jones matrix the elements of solutions are."""

    WHOLE = auto()  # g I, diag(g, h), or all four elements
    LEAKAGE = auto()  # d and e of [[1, d], [e, 1]]. They are near 0, so have no phase to follow.
    CROSS_HAND = auto()  # g of diag(g, 1)


@dataclass(frozen=True)
class Polarisations:
    """The elements of each matrix. Readers put them into the order of `labels`."""

    count: int  # 4 for full matrices, else the number of independent gains or parameters
    feeds: str | None = None  # "XY" or "RL", if the file says
    part: Part = Part.WHOLE

    @property
    def labels(self) -> list[str]:
        """A label for each element, such as XX and YY. Feeds that are not known count as linear."""
        p, q = list(self.feeds or "XY")
        if self.count == 1:
            return ["I"]
        if self.part is Part.LEAKAGE:
            return [p + q, q + p]
        if self.count == 4:
            return [p + p, p + q, q + p, q + q]
        return [p + p, q + q]


def identify_polarisations(labels: Sequence[str]) -> tuple[str | None, list[int]]:
    """Return the feeds that a file's labels name, and the file's place of each usual element.

    LL, RR gives "RL" and [1, 0]. Labels that we do not know give None, and go by their places.
    """
    found = [label.strip().upper() for label in labels]
    for feeds in "XY", "RL":
        usual = Polarisations(max(len(found), 2), feeds).labels
        if sorted(found) == sorted(usual):
            return feeds, [found.index(label) for label in usual]
        if len(found) == 1 and found[0] in usual:
            return feeds, [0]
    return None, list(range(len(found)))


@dataclass(frozen=True)
class Direction:
    """A direction on the sky that has separate solutions, such as a facet or a patch."""

    name: str
    sky: tuple[float, float] | None = None  # right ascension and declination, in radians
