"""The terms in which a format declares how its solutions are applied to data.

The command's help reads this module, so it does not import NumPy.
"""

from dataclasses import dataclass
from enum import Enum, auto


class Lookup(Enum):
    """How a consumer finds the solution for a time or for a channel of the data."""

    NEAREST = auto()  # however far away; of two, the lower
    # The nearest. A sample that is more than one step past an end of the axis gets no solution,
    # unless the axis has just one.
    NEAREST_IN_BAND = auto()
    LINE = auto()  # a straight line between the two neighbours, which is constant past the ends
    COUNT = auto()  # the solutions share out the data's samples equally, whatever their values
    HOLDING_BLOCK = auto()  # the cell whose edges hold the sample, or else the first


@dataclass(frozen=True, kw_only=True)
class Consumer:
    """The program that applies a format's solutions, and how it does so."""

    name: str
    time: Lookup = Lookup.NEAREST
    freq: Lookup = Lookup.NEAREST_IN_BAND
    # Whether each spectral window of the data gets the solutions of the same number alone. If not,
    # all solutions are looked up on one grid of times and frequencies.
    windows_by_number: bool = False
    stations_by_number: bool = True  # or else by name
    bridges_flags: bool = False  # it interpolates across flagged solutions, and flags no data
    # It gives each polarisation of a diagonal gain's first station a phase of 0, which erases a
    # phase between the two. Full matrices are applied as they are.
    references_polarisations: bool = False
    # In a window whose channels descend, it takes the first for the lowest, and so on.
    mirrors_descending_channels: bool = False
    labels_feeds: bool = True  # False if its files have XX and YY for circular feeds too
    advice: str | None = None  # the settings under which it follows these rules
