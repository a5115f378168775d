"""Add up the figures of several entries of a report, each counted by the size of its grid."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

from jonesinterp.estimation.interface import Findings
from jonesinterp.jobs.reports import Entry, FlagShares
from jonesinterp.verbs.shared.fitting import FitResult

Wanted = TypeVar("Wanted")
FitFigure = Literal["noise", "change", "error"]


def _size(entry: Entry[object]) -> int:
    return entry.outline.slots * entry.outline.channels if entry.outline else 1


@dataclass(frozen=True)
class Totals:
    """The figures of some entries together."""

    entries: Sequence[Entry[object]]

    def results(self, kind: type[Wanted]) -> list[Wanted]:
        """Return the results of this kind. A dry run has none."""
        return [entry.result for entry in self.entries if isinstance(entry.result, kind)]

    @property
    def fits(self) -> list[Findings]:
        """What the statistical model found, if the verb is `smooth` or `fill`."""
        return [result.findings for result in self.results(FitResult)]

    def rms(self, figure: FitFigure) -> float | None:
        """Return a figure's rms over the entries whose noise could be measured, or else None."""
        known = [
            (value**2, _size(entry))
            for entry in self.entries
            if isinstance(entry.result, FitResult)
            and entry.result.findings.noise is not None
            and (value := getattr(entry.result.findings, figure)) is not None
        ]
        return math.sqrt(statistics.fmean(*zip(*known, strict=True))) if known else None

    @property
    def flags(self) -> FlagShares | None:
        """The flagged shares before and after, unless this is a dry run."""
        known = [(entry.flags, _size(entry)) for entry in self.entries if entry.flags]
        if not known:
            return None
        sizes = [size for _, size in known]
        return FlagShares(
            statistics.fmean([shares.flagged_before for shares, _ in known], sizes),
            statistics.fmean([shares.flagged_after for shares, _ in known], sizes),
        )
