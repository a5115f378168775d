"""Report what the rules of `flag` and `adjust` did, and to which stations."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from jonesinterp.geometry.arrays import Indices
from jonesinterp.model.layout import Layout
from jonesinterp.verbs.shared.settings import Result


@dataclass(frozen=True)
class StationShare:
    """The share of one station's cells that a rule flagged or changed."""

    station: str
    share: float


@dataclass(frozen=True)
class RuleEffect:
    """What one rule did. A cell counts for the first rule that flags it."""

    rule: str
    share: float  # of all cells
    stations: tuple[StationShare, ...]  # those that it touched, the most affected first

    @classmethod
    def of(cls, rule: str, counts: Indices, layout: Layout) -> Self:
        """Make one from the number of groups that the rule touched, (station)."""
        shares = counts / (layout.groups * math.prod(layout.plane))
        touched = [p for p in np.argsort(-shares, kind="stable") if counts[p]]
        stations = tuple(StationShare(layout.stations[p], float(shares[p])) for p in touched)
        return cls(rule, float(shares.mean()), stations)


@dataclass(frozen=True, kw_only=True)
class RuleResult(Result):
    """The result of a verb that works by rules."""

    rules: tuple[RuleEffect, ...]
