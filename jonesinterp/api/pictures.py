"""Draw solutions in a Matplotlib figure, which a notebook can show."""

import io
from functools import partial
from typing import TYPE_CHECKING, Any

from jonesinterp.api.inputs import check_same_layout, in_memory
from jonesinterp.model.python.arguments import checked, keywords_from
from jonesinterp.model.solutions import Solutions
from jonesinterp.verbs.plot import PlotSettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _as_png(figure: "Figure") -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return buffer.getvalue()


@checked
@keywords_from(PlotSettings)
def plot(solutions: Solutions, *, against: Solutions | None = None, **settings: Any) -> "Figure":
    """Draw each station's solutions, and return the Matplotlib figure.

        plot(solutions, quantity="amplitude").savefig("amplitudes.png")
        plot(solutions, against=smoothed, style="time", station="RS*")

    With `against`, it draws `solutions` as "before" and those as "after". A notebook shows the
    figure if it is the last expression of a cell. Each keyword is an option of the command, which
    `jonesinterp plot --help` explains.
    """
    from jonesinterp.reporting.plots import figures  # Matplotlib is slow to load

    files = [solutions, against] if against else [solutions]
    check_same_layout(*files)
    with in_memory() as workspace:
        result = PlotSettings(**settings).run(files, workspace)
    figure = next(figures(result, ["before", "after"] if against else [""], paged=False))
    # IPython learns to show figures only once pyplot starts, and until then looks for this method.
    # Pyplot does not know this figure, so it never shows it a second time.
    vars(figure)["_repr_png_"] = partial(_as_png, figure)
    return figure
