"""Make the table's row for each station, and put the rows in order, the worst first."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from jonesinterp.amplitudes.odd_stations import dead_polarisations
from jonesinterp.amplitudes.rows import has_amplitudes
from jonesinterp.amplitudes.station_figures import station_figures
from jonesinterp.estimation.findings import UNCHANGED
from jonesinterp.estimation.interface import LeftAlone, StationFigures
from jonesinterp.geometry.algebra import squared
from jonesinterp.geometry.arrays import Mask
from jonesinterp.jobs.reports import Entry
from jonesinterp.model.layout import ALL, Region
from jonesinterp.model.solutions import Solutions, flagged_by_station
from jonesinterp.reporting.wrapping import percent
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.fitting import FitResult
from jonesinterp.verbs.shared.settings import Result
from jonesinterp.verbs.shared.views import View

LEFT_ALONE: dict[LeftAlone, str] = {
    "few samples": "too few solutions",
    "clean": "little to remove",
    "narrow widths": "widths too narrow",
    "phase": "phase too fast",
    "no signal": "phase is noise",
}


class Severity(IntEnum):
    """The kinds of fault. One that is applied to the data is worse than one that is flagged."""

    DEAD = 1
    FLAGGED_POLARISATION = 2
    WEAK_POLARISATION = 3
    LOST = 4


class Fault(NamedTuple):
    """Why a station, or one of its polarisations, is of no use in the output."""

    severity: Severity
    remark: str  # for the table
    statement: str  # makes a sentence with the station's name before it


DEAD = Fault(Severity.DEAD, "all flagged", "has no unflagged solutions, before or after")
LOST = Fault(Severity.LOST, "all newly flagged", "lost all of its solutions to flags")


@dataclass(frozen=True)
class Row:
    """One station of one set, in the page's table."""

    set_name: str | None  # None if the row stands for all sets
    drawn: int | None  # the set's place among those that are drawn
    index: int  # of the station
    figures: StationFigures
    flagged_before: float  # shares of the station's cells
    flagged_after: float
    fault: Fault | None

    @property
    def lost(self) -> float:
        """The share of the station's cells by which its flags have grown."""
        return max(self.flagged_after - self.flagged_before, 0)

    @property
    def badness(self) -> tuple[int, float]:
        """What the table is sorted by: the fault, and then the larger of two rms errors.

        One is the expected error, for which the change stands in if it is not known. The other
        counts each newly flagged cell as an error of 100%.
        """
        error = self.figures.change if self.figures.error is None else self.figures.error
        return self.fault.severity if self.fault else 0, max(error or 0, math.sqrt(self.lost))

    @property
    def novelty(self) -> tuple[float, float]:
        """How much the run changed: in the values, and if it left those alone, in the flags."""
        change = self.figures.change or 0
        return change if change > UNCHANGED else 0, abs(self.flagged_after - self.flagged_before)

    @property
    def has_errors(self) -> bool:
        """False if a fit could not tell its errors. The variances are then mere weights."""
        return self.figures.error is not None or self.figures.left_alone is None

    @property
    def remark(self) -> str:
        """A few words on the station's fault, or on why its noise stays."""
        if self.fault:
            return self.fault.remark
        return LEFT_ALONE[self.figures.left_alone] if self.figures.left_alone else ""


def _changes(view: View) -> list[float | None]:
    """Return each station's rms change relative to its gain, over the cells valid in both files."""
    before, after = view.gains
    both = np.isfinite(before) & np.isfinite(after)
    differences = squared(after - before).sum((0, 2, 3), where=both)
    powers = squared(before).sum((0, 2, 3), where=both)
    return [
        view.layout.magnification * math.sqrt(difference / power) if 0 < power < math.inf else None
        for difference, power in zip(differences, powers, strict=True)
    ]


def _polarisation_faults(solutions: Solutions, workspace: Workspace) -> dict[int, Fault]:
    """Find the stations in which one polarisation is far too weak, or flagged throughout."""
    layout = solutions.layout
    if layout.elements == 1 or not has_amplitudes(layout):
        return {}
    feeds = layout.matrix.feeds or "XY"
    faults = {}

    def is_valid(block: Region) -> Mask:
        return (solutions.weights[(ALL, ALL, *block)] > 0).any((2, 3))

    valid = np.any(workspace.run(is_valid, layout.blocks()), 0)  # (group, station)
    for feed, station in np.argwhere(~valid & valid.any(0) & valid.any(1, keepdims=True)):
        statement = f"has its {feeds[feed]} polarisation flagged throughout"
        faults[station] = Fault(Severity.FLAGGED_POLARISATION, f"{feeds[feed]} flagged", statement)
    figures = station_figures(solutions, workspace, with_noise=False)
    for feed, station in np.argwhere(dead_polarisations(figures.ratio)):
        ratio = math.exp(-figures.ratio[station] if feed else figures.ratio[station])
        statement = (
            f"has a dead {feeds[feed]} polarisation, with {percent(ratio)} of the gain "
            f"of {feeds[1 - feed]}"
        )
        faults[station] = Fault(Severity.WEAK_POLARISATION, f"{feeds[feed]} is dead", statement)
    return faults


def rows_of(
    entry: Entry[Result],
    files: tuple[Solutions, Solutions],
    view: View,
    drawn: int | None,
    workspace: Workspace,
) -> list[Row]:
    """Return a row for each station of an entry's output. `files` are its input and its output."""
    before, after = files
    by_station = entry.result.findings.by_station if isinstance(entry.result, FitResult) else ()
    fitted = {figures.station: figures for figures in by_station}
    shares_before = dict(zip(before.stations, flagged_by_station(before, workspace), strict=True))
    shares_after = flagged_by_station(after, workspace)
    faults = _polarisation_faults(after, workspace)
    has_solutions = shares_after.min() < 1  # an empty direction or window is no station's fault
    rows = []
    for index, (name, change) in enumerate(zip(after.stations, _changes(view), strict=True)):
        flagged_before = float(shares_before.get(name, 1))  # an added station had no valid cell
        flagged_after = float(shares_after[index])
        fault = faults.get(index)
        if flagged_after == 1 and flagged_before < 1:
            fault = LOST
        elif flagged_after == 1 and has_solutions:
            fault = DEAD
        figures = fitted.get(name) or StationFigures(name, None, change, None, None, 0, 0)
        if entry.is_partial:  # the fit's change includes what was not written
            figures = replace(figures, change=change)
        rows.append(Row(entry.title, drawn, index, figures, flagged_before, flagged_after, fault))
    return rows


def worst_first(rows: Sequence[Row]) -> list[Row]:
    """Sort the rows of all sets. A station that is dead in every set keeps only one row."""
    ever_valid = {
        row.figures.station for row in rows if min(row.flagged_before, row.flagged_after) < 1
    }
    merged: dict[str, Row] = {}
    others = []
    for row in rows:
        if row.figures.station in ever_valid:
            others.append(row)
        else:
            merged.setdefault(row.figures.station, replace(row, set_name=None, fault=DEAD))
    # Of stations with the same fault, that is worse which has it in more sets.
    repeats = Counter((row.figures.station, row.badness[0]) for row in others if row.fault)

    def order(row: Row) -> tuple[int, bool, int, float]:
        severity, error = row.badness
        return severity, row.set_name is None, repeats[row.figures.station, severity], error

    return sorted([*merged.values(), *others], key=order, reverse=True)
