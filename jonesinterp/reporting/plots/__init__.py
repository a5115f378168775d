"""Draw the pictures of `plot` with Matplotlib, as pages of stations. It needs no display.

`sheet` lays out a page, which `curves` or `waterfalls` then fills. This module adds the titles, and
saves the pages.

Other packages import only the package itself.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from jonesinterp.jobs.reports import Entry
from jonesinterp.reporting.escaping import printable
from jonesinterp.reporting.plots.curves import draw_curves
from jonesinterp.reporting.plots.sheet import Sheet
from jonesinterp.reporting.plots.waterfalls import draw_waterfalls
from jonesinterp.runtime.workspace import split
from jonesinterp.verbs.plot import PlotResult
from jonesinterp.verbs.shared.views import View

STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.formatter.useoffset": False,
}
PANELS = 24  # on a page
ROLES = "before", "after"


def distinct_names(paths: Sequence[Path]) -> list[str]:
    """Name each file by as many of the last parts of its path as tell the files apart."""
    all_parts = [path.absolute().parts for path in paths]
    count = 1
    while len({parts[-count:] for parts in all_parts}) < len(set(all_parts)):
        count += 1
    return [str(Path(*parts[-count:])) for parts in all_parts]


def _frame(view: View) -> str:
    """Name the frame. 'input' is true of two files only if both are drawn as they are stored."""
    if view.frame == "input" and view.is_turned:
        return f"frame of '{ROLES[view.leader]}', to which '{ROLES[1 - view.leader]}' is aligned"
    return f"frame {printable(view.frame)}"


def _title(sheet: Sheet, number: int, pages: int) -> str:
    """Name the files in one line. In the next, name the frame and all that the page leaves out."""
    view = sheet.view
    files = sheet.names[0]
    if len(sheet.names) == 2:
        named = zip(ROLES, sheet.names, strict=True)
        files = ",  ".join(f"{role}: {name}" for role, name in named if name != role)
    entry: Entry[None] = Entry(view.name, field_name=view.layout.field_name)
    facts = [printable(entry.title), _frame(view)]
    counts = len(view.layout.stations), *view.layout.plane
    totals = sheet.result.stations_asked, *view.whole.plane
    for count, total, noun in zip(counts, totals, ("stations", "slots", "channels"), strict=True):
        if count < total:
            facts.append(f"{count} of {total} {noun}")
    if pages > 1:
        facts.append(f"page {number} of {pages}")
    return "\n".join(filter(None, [files, "; ".join(filter(None, facts))]))


def figures(result: PlotResult, names: Sequence[str], *, paged: bool = True) -> Iterator[Figure]:
    """Yield a figure for each page of stations, or one for all unless `paged`.

    `names` are those of the one or two files.
    """
    names = list(map(printable, names))
    count = len(result.view.layout.stations)
    most = PANELS
    if result.style == "plane":
        most = max((PANELS if len(names) == 1 else PANELS // 2) // len(result.elements), 1)
    pages = split(count, most if paged else count)
    draw = draw_waterfalls if result.style == "plane" else draw_curves
    for number, stations in enumerate(pages, 1):
        sheet = Sheet(result, range(count)[stations], names)
        title = _title(sheet, number, len(pages))
        with rc_context(STYLE), np.errstate(all="ignore"):
            figure = Figure(dpi=110)
            keys = draw(figure, sheet)
            height = figure.get_figheight()
            longest = max(map(len, title.splitlines()))
            figure.suptitle(title, y=1 - 0.06 / height, fontsize=min(10, 1500 / longest))
            figure.legend(
                handles=keys,
                loc="upper center",
                bbox_to_anchor=(0.5, 1 - 0.4 / height),
                ncols=max(len(keys), 1),
                frameon=False,
            )
        yield figure


@contextmanager
def picture_files(
    next_file: Callable[[], Path], names: Sequence[str], *, is_pdf: bool
) -> Iterator[Callable[[PlotResult], None]]:
    """Yield the function that draws and saves a result's pages. A PDF holds them all."""
    with ExitStack() as stack:
        stack.enter_context(rc_context(STYLE))
        pdf = stack.enter_context(PdfPages(next_file())) if is_pdf else None

        def save(result: PlotResult) -> None:
            for figure in figures(result, names):
                if pdf:
                    pdf.savefig(figure)
                else:
                    figure.savefig(next_file())

        yield save
