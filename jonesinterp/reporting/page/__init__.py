"""`--report`: one HTML page, with all that it needs inside it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
from jinja2 import Environment, PackageLoader
from markupsafe import Markup

from jonesinterp.estimation.interface import StationFigures
from jonesinterp.geometry.algebra import squared
from jonesinterp.jobs.reports import Entry, Report
from jonesinterp.model.solutions import Solutions, flagged_shares
from jonesinterp.reporting.escaping import printable
from jonesinterp.reporting.page import packing
from jonesinterp.reporting.summary import summary
from jonesinterp.reporting.text import warnings
from jonesinterp.reporting.wrapping import percent
from jonesinterp.runtime.version import VERSION
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.fitting import FitResult
from jonesinterp.verbs.shared.settings import Result
from jonesinterp.verbs.shared.views import View, view_of

# Of the page's 10 MB, the plotting library takes 2 and the table 1.
DATA_BYTES = 6.5e6
MOST_ROWS = 4000
MOST_SETS = 256
MOST_CELLS = 2**14  # of one station
CELLS_IN_ALL = 2**20


@dataclass(frozen=True)
class _Row:
    solutions: str
    drawn: int | None  # the set's place among those that are drawn
    index: int
    figures: StationFigures
    flagged: tuple[float, float]

    @property
    def badness(self) -> float:
        """The expected error, or else the change. A station's lost share counts in full."""
        own = self.figures
        lost = max(self.flagged[1] - self.flagged[0], 0)
        return math.hypot(own.change or 0 if own.error is None else own.error, math.sqrt(lost))


def _changes(view: View) -> list[float | None]:
    before, after = view.gains
    both = np.isfinite(before) & np.isfinite(after)
    miss, power = (squared(own).sum((0, 2, 3), where=both) for own in (after - before, before))
    return [
        view.layout.magnification * math.sqrt(a / b) if 0 < b < math.inf else None
        for a, b in zip(miss, power, strict=True)
    ]


def _shared_words(names: Sequence[str]) -> str:
    """Return the soltabs, say, with which all names begin, and which the table can do without."""
    first = names[0].partition(" ")[0] + " " if names else ""
    return first if "/" in first and all(name.startswith(first) for name in names) else ""


class Page:
    """Keeps a thinned picture of each set as the run goes, and then writes them out."""

    def __init__(self, path: Path, command: str, *, as_they_are: bool) -> None:
        self.path = path
        self._command = command
        self._as_they_are = as_they_are
        self._expected = 1
        self._seen = 0
        self._sets: list[tuple[str, str]] = []
        self._rows: list[_Row] = []
        self._all_rows = 0

    def expect(self, entries: int) -> None:
        self._expected = entries

    def see(
        self, entry: Entry[Result], before: Solutions, after: Solutions, workspace: Workspace
    ) -> None:
        count = min(self._expected, MOST_SETS)
        is_drawn = self._seen * count // self._expected >= len(self._sets)
        self._seen += 1
        room = DATA_BYTES - sum(len(name) + len(packed) for name, packed in self._sets)
        size = room / max(count - len(self._sets), 1)
        names = after.stations
        cells = packing.FAVOUR * packing.cells_for(size, len(names), after.layout.elements)
        view = view_of(
            [before, after],
            entry.result.frame if self._as_they_are and entry.result else "auto",
            min(cells, MOST_CELLS, CELLS_IN_ALL / len(names)),
            workspace,
            as_they_are=self._as_they_are,
        )
        if view.frame == "input" and entry.result:  # the output is shown as it is
            view = replace(view, frame=entry.result.frame)
        findings = entry.result.findings if isinstance(entry.result, FitResult) else None
        known = {own.station: own for own in findings.by_station} if findings else {}
        was = dict(zip(before.stations, flagged_shares(before, workspace), strict=True))
        rows = [
            _Row(
                entry.name,
                len(self._sets) if is_drawn else None,
                p,
                known.get(name) or StationFigures(name, None, change, None, None, 0, 0),
                (float(was.get(name, 1)), float(now)),
            )
            for p, (name, change, now) in enumerate(
                zip(names, _changes(view), flagged_shares(after, workspace), strict=True)
            )
        ]
        rows.sort(key=lambda row: (-row.badness, row.flagged[1]))
        if is_drawn:
            events = findings.events if findings else ()
            self._sets.append(
                (entry.name, packing.pack(view, [r.index for r in rows], events, size))
            )
        self._all_rows += len(rows)
        self._rows = sorted(self._rows + rows, key=lambda row: -row.badness)[:MOST_ROWS]

    def write(self, staged: Path, report: Report[Result]) -> None:
        environment = Environment(
            loader=PackageLoader(__name__, "."),
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
            finalize=lambda value: printable(value) if type(value) is str else value,
        )
        environment.filters["percent"] = lambda share: "" if share is None else percent(share)
        # Importing Plotly would take a second, and only its script is needed.
        library = distribution("plotly").locate_file("plotly/package_data/plotly.min.js")
        page = environment.get_template("page.html").render(
            version=VERSION,
            command=self._command,
            title=report.outputs[0].absolute().name,
            notices=report.notices,
            warnings=list(warnings(report)),
            summary=list(summary(report.entries)),
            rows=self._rows,
            all_rows=self._all_rows,
            sets=[(name, Markup(packed)) for name, packed in self._sets],
            all_sets=self._seen,
            is_fit=any(isinstance(entry.result, FitResult) for entry in report.entries),
            shared_words=_shared_words([entry.name for entry in report.entries]),
            library=Markup(packing.as_text(Path(str(library)).read_bytes())),
        )
        staged.write_text(page, "utf-8")
