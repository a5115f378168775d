"""Lay out one page of panels, and turn gains into the numbers that are drawn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jonesinterp.geometry.arrays import Gains, Reals
from jonesinterp.reporting.axes import LEAST_AMPLITUDE, LEAST_PHASE, Axis
from jonesinterp.series.quantiles import median
from jonesinterp.verbs.plot import PlotResult
from jonesinterp.verbs.shared.views import View

FLAGGED = "#00c060"  # in none of the colour maps
GAP = "#b0b0b0"
PAGE_INCHES = 13.0  # the width
ROW_INCHES = 1.45  # the height of a row of panels


@dataclass(frozen=True)
class Sheet:
    """The stations of a result that go on one page."""

    result: PlotResult
    stations: range
    names: Sequence[str]  # of the files

    @property
    def view(self) -> View:
        return self.result.view

    @property
    def is_phase(self) -> bool:
        return self.result.quantity == "phase"

    @property
    def unit(self) -> str:
        return self.view.unit if self.is_phase else "amplitude"

    def values(self, gains: Gains) -> Reals:
        """Return what is drawn of gains: their phases in the view's unit, or their amplitudes."""
        return np.angle(gains) * self.half_turn / np.pi if self.is_phase else np.abs(gains)

    def centred(self, gains: Gains) -> Reals:
        """Return `values`, with phases that wrap opposite their mean and not at 180 degrees."""
        if not self.is_phase:
            return self.values(gains)
        centre = np.exp(1j * np.angle(np.nansum(gains)))
        return self.values(gains / centre) + self.values(centre)

    @property
    def half_turn(self) -> float:
        """What a phase of 180 degrees is in the view's unit."""
        return 180 * self.view.per_degree

    def least(self, gains: Gains) -> float:
        """Return the narrowest range in which to draw these gains."""
        size = median(np.abs(gains[np.isfinite(gains)])) or 1
        return LEAST_PHASE * self.view.per_degree if self.is_phase else LEAST_AMPLITUDE * size

    def grid(self, figure: Figure, count: int, across: int) -> list[Axes]:
        """Size the figure for `count` panels, in rows of `across`, and return them."""
        down = math.ceil(count / across)
        height = down * ROW_INCHES * (2 if down < 3 else 1) + 1.4
        figure.set_size_inches(PAGE_INCHES, height)
        cells = figure.add_gridspec(
            down,
            across,
            left=0.07,
            right=0.95 if self.result.style == "plane" else 0.98,
            bottom=0.6 / height,
            top=1 - 0.85 / height,
            wspace=0.36 if self.result.style == "plane" else 0.26,
            hspace=0.24,
        )
        return [figure.add_subplot(cells[k]) for k in range(count)]


def set_x_axis(axes: Axes, axis: Axis, ticks: int, *, shown: bool) -> None:
    axes.set_xticks(*axis.ticks(ticks))
    axes.set_xlim(axis.positions[0] - 0.5, axis.positions[-1] + 0.5)
    axes.tick_params(labelbottom=shown, length=2)
