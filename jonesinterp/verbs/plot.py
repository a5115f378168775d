"""`plot`: choose what to draw, and in which frame."""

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
from jonesinterp.verbs.shared.settings import Settings, check_choice
from jonesinterp.verbs.shared.views import View, view_of

MOST_STATIONS = 1024
MOST_CELLS = 2**14  # of one station; a panel has no more pixels than that
CELLS_IN_ALL = 2**21
Style = Literal["auto", "plane", "time", "freq"]
Quantity = Literal["phase", "amplitude"]
_CIRCULAR_AS_LINEAR = str.maketrans("RL", "XY")  # polarisation goes by position


@dataclass(frozen=True, kw_only=True)
class PlotResult:
    view: View
    style: Style
    quantity: Quantity
    elements: list[int]
    stations_asked: int  # before thinning


@dataclass(frozen=True, kw_only=True)
class PlotSettings(Settings):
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

    def _elements(self, layout: Layout, style: Style) -> list[int]:
        names = layout.polarisations
        if not self.polarisation:  # the phases off the diagonal are mostly noise
            return [0] if style == "plane" else [0, 3] if len(names) == 4 else [0, 1][: len(names)]
        known = {
            spelling: name
            for name in names
            for linear in [name.translate(_CIRCULAR_AS_LINEAR)]
            for feeds in ("XY", "RL", "xy", "rl")
            for spelling in [linear.translate(str.maketrans("XY", feeds))]
        }
        chosen = choose("polarisation", self.polarisation, known)
        return [k for k, name in enumerate(names) if name in chosen]

    def run(self, files: Sequence[Solutions], workspace: Workspace) -> PlotResult:
        """Show one file, or a before and an after."""
        layout = files[0].layout
        names = choose("station", self.station, {name: name for name in layout.stations})
        asked = np.flatnonzero([name in names for name in layout.stations])
        style = self.style
        if style == "auto":
            style = "time" if layout.plane[1] == 1 else "freq" if layout.plane[0] == 1 else "plane"
        if layout.parameters and self.quantity == "amplitude":
            raise DataError(f"'{files[0].name}' has no amplitude to draw")
        cells = min(MOST_CELLS, CELLS_IN_ALL / len(layout.stations))
        view = view_of(files, self.frame, cells, workspace)
        elements = self._elements(view.layout, style)
        slots, channels = (np.arange(length) for length in view.layout.plane)
        return PlotResult(
            view=view.part(asked[:: math.ceil(len(asked) / MOST_STATIONS)], slots, channels),
            style=style,
            quantity=self.quantity,
            elements=elements,
            stations_asked=len(asked),
        )
