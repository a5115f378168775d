"""`plot`: thin solutions to what a picture can show, in one continuous frame."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from jonesinterp.frames.framed import Framed
from jonesinterp.geometry.algebra import aligned_to
from jonesinterp.geometry.arrays import Coordinates, Gains
from jonesinterp.model.layout import ALL
from jonesinterp.model.names import choose
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.settings import Settings, check_choice

MOST_STATIONS = 128  # on a page
MOST_CELLS = 2**14  # of one station; a panel has no more pixels than that

Style = Literal["auto", "plane", "time", "freq"]
Quantity = Literal["phase", "amplitude"]


@dataclass(frozen=True, kw_only=True)
class PlotResult:
    """What a page shows."""

    name: str
    stations: list[str]
    stations_asked: int  # before thinning
    times: Coordinates
    freqs: Coordinates
    gains: Gains  # (file, element, station, time, frequency); NaN where flagged
    leakage: bool


def _stride(count: int, most: int) -> int:
    return math.ceil(count / most)


@dataclass(frozen=True, kw_only=True)
class PlotSettings(Settings):
    style: Style = "auto"
    quantity: Quantity = "phase"
    station: Sequence[str] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check("style", check_choice, Style)
        self.check("quantity", check_choice, Quantity)

    def run(
        self, solutions: Solutions, other: Solutions | None, workspace: Workspace
    ) -> PlotResult:
        layout = solutions.layout
        framed = Framed.of(solutions, workspace)
        second = Framed.of(other, workspace) if other else None
        names = choose("station", self.station, {name: name for name in layout.stations})
        stations = [p for p, name in enumerate(layout.stations) if name in names]
        stations = stations[:: _stride(len(stations), MOST_STATIONS)]
        most_channels = max(128, MOST_CELLS // len(layout.times))
        channels = slice(None, None, _stride(len(layout.freqs), most_channels))
        cells = len(layout.times) * len(layout.freqs[channels])
        slots = range(0, len(layout.times), _stride(cells, MOST_CELLS))

        def read(slot: int) -> Gains:
            versions = [framed.read(slice(slot, slot + 1), ALL)]
            if second:  # where the first has nothing to align to, this one's frame is continuous
                values, weights = second.read(slice(slot, slot + 1), ALL)
                versions.append((aligned_to(values, versions[0][0], layout.kind), weights))
            return np.stack(
                [np.where(w > 0, v, np.nan)[:, stations][..., channels] for v, w in versions]
            )

        return PlotResult(
            name=solutions.name,
            stations=[layout.stations[p] for p in stations],
            stations_asked=len(names),
            times=layout.times[slots],
            freqs=layout.freqs[channels],
            gains=np.concatenate(workspace.run(read, slots, layout.slab_cells), 3),
            leakage=layout.leakage,
        )
