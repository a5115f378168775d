"""Lay out the axes of pictures: times in UTC, long gaps closed up, and robust ranges of values."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple, Self

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Indices, Reals
from jonesinterp.model.coordinates import nearest, typical_step
from jonesinterp.model.layout import Layout
from jonesinterp.user_input.lengths import AxisName
from jonesinterp.user_input.ranges import MJD_EPOCH

# These constants are choices of appearance, and change no result.
LONG_GAP = 4  # steps; a longer one is drawn this long
HOLE = 2.5  # steps; samples that are further apart are not joined. The page's script has it too.
# The narrowest range of a phase in degrees, and of an amplitude relative to its size.
LEAST_PHASE = 1.0
LEAST_AMPLITUDE = 0.01


class Cells(NamedTuple):
    """The cells of a waterfall along one axis. A hole between samples is a cell too."""

    edges: Reals  # one more than there are cells
    samples: Indices  # the sample in each cell, or -1 in a hole


@dataclass(frozen=True)
class Axis:
    """The time or frequency axis of a picture. Positions are in steps from the first sample."""

    title: str
    positions: Reals  # of the samples
    labels: list[str]  # of each sample
    gaps: Reals  # the middle of each gap that was closed up
    coordinates: Coordinates  # of the samples, in seconds or hertz

    @classmethod
    def of(cls, layout: Layout, name: AxisName) -> Self:
        """Lay out one axis of a layout."""
        x = layout.times if name == "time" else layout.freqs
        steps = np.diff(x) / typical_step(x)
        positions = np.concatenate([[0], np.cumsum(np.minimum(steps, LONG_GAP))])
        title, labels = _time_labels(layout) if name == "time" else _frequency_labels(layout)
        gaps = positions[1:][steps > LONG_GAP] - LONG_GAP / 2
        return cls(title, positions, labels, gaps, x)

    @property
    def unit(self) -> str:
        """What to write after a label: the unit in the title's brackets, or else the title."""
        return self.title.partition("[")[2].partition("]")[0] or f"({self.title})"

    def place(self, coordinates: Sequence[float]) -> Reals:
        """Return the positions of times or frequencies."""
        return np.interp(coordinates, self.coordinates, self.positions)

    def ticks(self, count: int) -> tuple[Reals, list[str]]:
        """Return the positions and labels of up to `count` evenly spread samples."""
        # The outer ticks keep 0.3 of a spacing from the ends, so that their labels have room.
        wanted = (np.arange(count) + 0.3) / (count - 0.4) * self.positions[-1]
        chosen = np.unique(nearest(self.positions, wanted))
        return self.positions[chosen], [self.labels[k] for k in chosen]

    def cells(self) -> Cells:
        """Return cells that meet midway between samples, but reach only half a step into a hole."""
        x = self.positions
        holes = np.flatnonzero(np.diff(x) > HOLE)
        edges = np.concatenate([[x[0] - 0.5], (x[1:] + x[:-1]) / 2, [x[-1] + 0.5]])
        edges[holes + 1] = x[holes + 1] - 0.5
        samples = np.insert(np.arange(len(x)), holes + 1, -1)
        return Cells(np.insert(edges, holes + 1, x[holes] + 0.5), samples)


def _time_labels(layout: Layout) -> tuple[str, list[str]]:
    """Return the axis's title, and a label for each slot."""
    times = layout.times
    if layout.time_axis.is_indexed:
        return "slot", [f"{time:g}" for time in times]
    if not layout.has_dates:
        return "time [min]", [f"{(time - times[0]) / 60:.4g}" for time in times]
    dates = [MJD_EPOCH + timedelta(seconds=round(time)) for time in times]
    span = np.ptp(times)
    pattern = "%H:%M:%S" if span < 600 else "%H:%M" if span < 86400 else "%m-%d %H:%M"
    return f"time [UTC], from {dates[0]:%Y-%m-%d}", [date.strftime(pattern) for date in dates]


def _frequency_labels(layout: Layout) -> tuple[str, list[str]]:
    """Return the axis's title, and a label for each channel."""
    freqs = layout.freqs
    if layout.freq_axis.is_indexed:
        return "channel", [f"{freq:g}" for freq in freqs]
    unit, scale = ("GHz", 1e9) if freqs[0] >= 1e10 else ("MHz", 1e6)
    span = np.ptp(freqs) or freqs[0] / 100 or 1
    digits = int(np.clip(1.7 - np.log10(span / scale), 0, 6))  # enough for a fifth of the span
    return f"frequency [{unit}]", [f"{freq / scale:.{digits}f}" for freq in freqs]


def value_range(values: Reals, least: float, *, about_zero: bool = False) -> tuple[float, float]:
    """Choose a range that a few diverged solutions do not stretch, and rounding does not fill.

    It holds the central 99% of the finite values with a margin of 15%, and is at least `least`
    wide.
    """
    finite = values[np.isfinite(values)]
    low, high = np.quantile(finite, [0.005, 0.995]) if finite.size else (0, 0)
    middle = 0 if about_zero else (low + high) / 2
    reach = max(1.15 * max(high - middle, middle - low), least / 2)
    return float(middle - reach), float(middle + reach)
