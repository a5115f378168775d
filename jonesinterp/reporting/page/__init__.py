"""Write `--report`: one HTML page, with all that it needs inside it.

A `Page` sees each set's input and output as the run goes. It has `stations` make a row of figures
for each station, and `packing` thin and compress the gains. At the end `worst` names the worst
stations, and the page fills the template page.html. That includes page.css and five scripts:
unpack.js undoes the packing, ranges.js chooses the ranges of axes, overview.js draws all stations,
detail.js draws one with Plotly, and controls.js runs the table and the selectors.

Other packages import only the package itself.
"""

from collections.abc import Sequence
from importlib.metadata import distribution
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jinja2 import Environment, PackageLoader
from markupsafe import Markup

from jonesinterp.estimation.findings import UNCHANGED
from jonesinterp.jobs.reports import Entry, Report
from jonesinterp.model.solutions import Solutions
from jonesinterp.reporting.escaping import printable
from jonesinterp.reporting.page import packing
from jonesinterp.reporting.page.stations import Row, rows_of, worst_first
from jonesinterp.reporting.page.worst import complaints
from jonesinterp.reporting.summary import summary
from jonesinterp.reporting.text import warnings
from jonesinterp.reporting.verdict import verdict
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


class _Drawn(NamedTuple):
    """A set that the page can draw."""

    name: str
    packed: Markup
    band: int | None  # the spectral windows of one bandpass share this number
    most_changed: Row
    element: int  # in which that station changed most
    quantity: str  # 'phase' or 'amplitude', whichever changed more in all stations together


def _largest_change(view: View, station: int) -> tuple[int, str]:
    """Return the element that changed most in a station, and the quantity that did in all.

    Elements off the diagonal are passed over, since their phases are mostly noise.
    """
    elements = np.array([0, 3]) if view.layout.elements == 4 else np.arange(view.layout.elements)
    before, after = view.gains[:, elements]
    # The logarithm's real part is the amplitude's relative change, and its imaginary part the
    # phase's change. Means of moduli keep a few outliers from deciding.
    change = np.nan_to_num(np.log(after / before), posinf=0, neginf=0)
    change[np.abs(change) < UNCHANGED] = 0
    is_amplitude = np.abs(change.real).sum() > np.abs(change.imag).sum()
    element = elements[np.abs(change[:, station]).sum((1, 2)).argmax()]
    return int(element), "amplitude" if is_amplitude else "phase"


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
        self._sets: list[_Drawn] = []
        self._rows: list[Row] = []
        self._bands: dict[tuple[str, int | None], int] = {}  # by factor and field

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
        room = DATA_BYTES - sum(len(drawn.name) + len(drawn.packed) for drawn in self._sets)
        size = room / max(to_draw - len(self._sets), 1)
        view = self._view(entry, before, after, size, workspace)
        place = len(self._sets) if is_drawn else None
        rows = rows_of(entry, (before, after), view, place, workspace)
        self._rows += rows
        if is_drawn:
            self._sets.append(self._picture(entry, view, rows, size))

    def _picture(self, entry: Entry[Result], view: View, rows: list[Row], size: float) -> _Drawn:
        """Pack a set into `size` characters, and note what to show first of it."""
        most_changed = max(rows, key=lambda row: (row.novelty, row.flagged_after < 1))

        def interest(row: Row) -> tuple[bool, bool, tuple[int, float]]:
            has_solutions = min(row.flagged_before, row.flagged_after) < 1
            return row is most_changed, has_solutions, row.badness

        events = entry.result.findings.events if isinstance(entry.result, FitResult) else ()
        packed = packing.pack(view, sorted(rows, key=interest, reverse=True), events, size)
        layout = view.whole
        band = None
        if layout.window and len(layout.freqs) > 1:
            band = self._bands.setdefault((layout.factor, layout.window.field), len(self._bands))
        opening = _largest_change(view, most_changed.index)
        return _Drawn(entry.title, Markup(packed), band, most_changed, *opening)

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
        return view_of(
            [before, after],
            entry.result.frame if self._as_they_are and entry.result else "auto",
            min(cells, MOST_CELLS, CELLS_IN_ALL / stations),
            workspace,
            keep_frames=self._as_they_are,
        )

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
        rows = worst_first(self._rows)
        prefix = _common_prefix([entry.title for entry in report.entries])
        page = environment.get_template("page.html").render(
            version=VERSION,
            command=self._command,
            title=report.outputs[0].absolute().name,
            notices=report.notices,
            warnings=list(warnings(report)),
            summary=list(summary(report.entries)),
            verdict=verdict(report.entries),
            complaints=complaints(rows, self._seen, prefix),
            rows=rows[:MOST_ROWS],
            all_rows=len(rows),
            sets=self._sets,
            opening=max(self._sets, key=lambda drawn: drawn.most_changed.novelty, default=None),
            all_sets=self._seen,
            is_fit=any(isinstance(entry.result, FitResult) for entry in report.entries),
            common_prefix=prefix,
            library=Markup(packing.as_text(Path(str(library)).read_bytes())),
        )
        staged.write_text(page, "utf-8")
