"""Write `--report`: one HTML page, with all that it needs inside it.

A `Page` sees each set's input and output as the run goes. It keeps a row of figures for each
station, and has `packing` thin and compress the gains. At the end it fills the template page.html,
which includes page.css and three scripts: unpack.js undoes the packing, draw.js draws with Plotly,
and controls.js runs the table and the selectors.

Other packages import only the package itself.
"""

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

# Of the page's 10 MB, the plotting library takes 2 and the table 1, which leaves this for gains.
DATA_BYTES = 6.5e6
# These limits are choices, which keep the page small and quick to make.
MOST_ROWS = 4000  # of the table
MOST_SETS = 256  # that can be drawn
MOST_CELLS = 2**14  # of one station, in the view that is packed
CELLS_IN_ALL = 2**20  # of all stations in that view


@dataclass(frozen=True)
class _Row:
    """One station of one set, in the page's table."""

    set_name: str
    drawn: int | None  # the set's place among those that are drawn
    index: int  # of the station
    figures: StationFigures
    flagged_before: float  # shares of the station's cells
    flagged_after: float

    @property
    def badness(self) -> float:
        """What the table is sorted by: sqrt(error^2 + the share of cells that were lost).

        So a newly flagged cell counts as an error of 100%. Without an error, the change stands in.
        """
        error = self.figures.error
        if error is None:
            error = self.figures.change or 0
        lost = max(self.flagged_after - self.flagged_before, 0)
        return math.hypot(error, math.sqrt(lost))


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


def _common_prefix(names: Sequence[str]) -> str:
    """Return the first word of all names if it is one path, such as their soltabs'.

    The table leaves that out.
    """
    first = names[0].partition(" ")[0] + " " if names else ""
    return first if "/" in first and all(name.startswith(first) for name in names) else ""


class Page:
    """Keeps a thinned picture of each set as the run goes, and then writes them out.

    With `keep_frames`, the input and the output are drawn each in its frame, and not aligned.
    """

    def __init__(self, path: Path, command: str, *, keep_frames: bool) -> None:
        self.path = path
        self._command = command
        self._as_they_are = keep_frames
        self._expected = 1
        self._seen = 0
        self._sets: list[tuple[str, str]] = []  # the name and the packed text of each drawn set
        self._rows: list[_Row] = []
        self._all_rows = 0

    def expect(self, entries: int) -> None:
        """Take note of how many entries will be seen, so that they can share the room."""
        self._expected = entries

    def see(
        self, entry: Entry[Result], before: Solutions, after: Solutions, workspace: Workspace
    ) -> None:
        """Add an entry's stations to the table, and keep its picture if it is among those drawn."""
        to_draw = min(self._expected, MOST_SETS)
        is_drawn = self._seen * to_draw // self._expected >= len(self._sets)  # evenly spread
        self._seen += 1
        room = DATA_BYTES - sum(len(name) + len(packed) for name, packed in self._sets)
        size = room / max(to_draw - len(self._sets), 1)
        view = self._view(entry, before, after, size, workspace)
        findings = entry.result.findings if isinstance(entry.result, FitResult) else None
        fitted = {figures.station: figures for figures in findings.by_station} if findings else {}
        flagged_before = dict(zip(before.stations, flagged_shares(before, workspace), strict=True))
        stations = zip(
            after.stations, _changes(view), flagged_shares(after, workspace), strict=True
        )
        rows = [
            _Row(
                entry.name,
                len(self._sets) if is_drawn else None,
                index,
                fitted.get(name) or StationFigures(name, None, change, None, None, 0, 0),
                float(flagged_before.get(name, 1)),  # a station that was added had no valid cell
                float(flagged_after),
            )
            for index, (name, change, flagged_after) in enumerate(stations)
        ]
        rows.sort(key=lambda row: (-row.badness, row.flagged_after))
        if is_drawn:
            events = findings.events if findings else ()
            ranked = [row.index for row in rows]
            self._sets.append((entry.name, packing.pack(view, ranked, events, size)))
        self._all_rows += len(rows)
        self._rows = sorted(self._rows + rows, key=lambda row: -row.badness)[:MOST_ROWS]

    def _view(
        self,
        entry: Entry[Result],
        before: Solutions,
        after: Solutions,
        size: float,
        workspace: Workspace,
    ) -> View:
        """Thin a set to the cells that its worst stations can keep within `size` characters."""
        stations = len(after.stations)
        cells = packing.DETAIL_FACTOR * packing.cells_for(size, stations, after.layout.elements)
        view = view_of(
            [before, after],
            entry.result.frame if self._as_they_are and entry.result else "auto",
            min(cells, MOST_CELLS, CELLS_IN_ALL / stations),
            workspace,
            keep_frames=self._as_they_are,
        )
        if view.frame == "input" and entry.result:  # the output is shown as it is
            view = replace(view, frame=entry.result.frame)
        return view

    def write(self, staged: Path, report: Report[Result]) -> None:
        """Write the page to `staged`, from where the caller publishes it as `path`."""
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
            common_prefix=_common_prefix([entry.name for entry in report.entries]),
            library=Markup(packing.as_text(Path(str(library)).read_bytes())),
        )
        staged.write_text(page, "utf-8")
