"""`plot` chooses which stations and elements to draw, in which style and in which frame.

The drawing itself is done by `jonesinterp.reporting`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from jonesinterp.frames.names import check_frame
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import Layout
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.user_input.names import choose
from jonesinterp.verbs.shared.reference_choice import is_automatic, with_chosen_station
from jonesinterp.verbs.shared.settings import Settings, check_choice
from jonesinterp.verbs.shared.views import View, view_of

# Beyond these limits, stations and cells are thinned evenly. The first two are choices, which bound
# the time and the memory that a picture takes.
MOST_STATIONS = 1024
MOST_CELLS_IN_ALL = 2**21
MOST_CELLS_PER_STATION = 2**14  # a station's panel has no more pixels than that

Style = Literal["auto", "plane", "time", "freq"]
Quantity = Literal["phase", "amplitude"]


@dataclass(frozen=True, kw_only=True)
class PlotResult:
    """All that is needed to draw one direction."""

    view: View
    style: Style  # never 'auto'
    quantity: Quantity
    elements: list[int]  # the indices of those to draw
    stations_asked: int  # before thinning


def _spellings(polarisations: Sequence[str]) -> dict[str, str]:
    """Map each way to type an element's name to the file's name for it.

    Polarisations go by position, so 'XY', 'RL', 'xy' and 'rl' all name the same element.
    """
    spellings = {}
    for name in polarisations:
        linear = name.translate(str.maketrans("RL", "XY"))
        for feeds in "XY", "RL", "xy", "rl":
            spellings[linear.translate(str.maketrans("XY", feeds))] = name
    return spellings


def _default_elements(count: int, style: Style) -> list[int]:
    """Return the first element for panels, and the diagonal for curves, out of `count` elements.

    The phases off the diagonal are mostly noise.
    """
    if style == "plane" or count == 1:
        return [0]
    return [0, 3] if count == 4 else [0, 1]


@dataclass(frozen=True, kw_only=True)
class PlotSettings(Settings):
    """What to draw. With no `station` all are drawn, and with no `polarisation` the usual ones."""

    style: Style = "auto"
    quantity: Quantity = "phase"
    station: Sequence[str] = ()
    polarisation: Sequence[str] = ()
    frame: str = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check("style", check_choice, Style)
        self.check("quantity", check_choice, Quantity)
        self.check("frame", check_frame)

    def run(self, files: Sequence[Solutions], workspace: Workspace) -> PlotResult:
        """Prepare the picture of one file, or of a before and an after."""
        layout = files[0].layout
        names = choose("station", self.station, {name: name for name in layout.stations})
        asked = np.flatnonzero([name in names for name in layout.stations])
        style = self._style_for(layout)
        if layout.parameters and self.quantity == "amplitude":
            raise DataError(f"'{files[0].name}' has no amplitude to draw")
        cells = min(MOST_CELLS_PER_STATION, MOST_CELLS_IN_ALL / len(layout.stations))
        frame = self.frame
        if is_automatic(frame):
            frame = with_chosen_station(frame, files[:1], workspace)
        view = view_of(files, frame, cells, workspace)
        elements = self._elements(view.layout, style)
        drawn = asked[:: math.ceil(len(asked) / MOST_STATIONS)]
        slots, channels = view.layout.plane
        return PlotResult(
            view=view.subset(drawn, np.arange(slots), np.arange(channels)),
            style=style,
            quantity=self.quantity,
            elements=elements,
            stations_asked=len(asked),
        )

    def _style_for(self, layout: Layout) -> Style:
        """Resolve 'auto': curves if only one axis has several samples, and otherwise panels."""
        if self.style != "auto":
            return self.style
        slots, channels = layout.plane
        if channels == 1:
            return "time"
        return "freq" if slots == 1 else "plane"

    def _elements(self, layout: Layout, style: Style) -> list[int]:
        """Return the indices of the elements to draw."""
        names = layout.polarisations
        if not self.polarisation:
            return _default_elements(len(names), style)
        chosen = choose("polarisation", self.polarisation, _spellings(names))
        return [element for element, name in enumerate(names) if name in chosen]
