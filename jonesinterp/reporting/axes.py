"""Lay out the axes of pictures: times in UTC, long gaps closed up, and robust ranges of values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jonesinterp.geometry.arrays import Coordinates, Indices, Reals
from jonesinterp.model.coordinates import nearest, typical_step
from jonesinterp.model.layout import Layout
from jonesinterp.user_input.lengths import AxisName
from jonesinterp.user_input.ranges import MJD_EPOCH

# These constants are choices of appearance, and change no result.
LONG_GAP = 4  # steps; a longer one is drawn this long
HOLE = 2.5  # steps; samples that are further apart are not joined. The page's script has it too.
TICK_ROOM = 0.6  # the least distance of two ticks, as a share of their even spacing
# The narrowest range of a phase in degrees, and of an amplitude relative to its size.
LEAST_PHASE = 1.0
LEAST_AMPLITUDE = 0.01
LEAST_CHANGE = 0.01  # of those, for the difference of two files
# A curve's trend is its running median over so many samples. The page's script has both numbers.
TREND_SAMPLES = 7
SCATTER_REACH = 4  # a curve's range holds what is within so many times its scatter of its trend

Notation = Callable[[float], str]  # writes a time or a frequency to some precision


class Cells(NamedTuple):
    """The cells of a waterfall along one axis. A hole between samples is a cell too."""

    edges: Reals  # one more than there are cells
    samples: Indices  # the sample in each cell, or -1 in a hole


@dataclass(frozen=True)
class Axis:
    """The time or frequency axis of a picture. Positions are in steps from the first sample."""

    title: str
    positions: Reals  # of the samples
    notations: Sequence[Notation]  # ever more precise
    gaps: Reals  # the middle of each gap that was closed up
    coordinates: Coordinates  # of the samples, in seconds or hertz

    @classmethod
    def of(cls, layout: Layout, name: AxisName) -> Self:
        """Lay out one axis of a layout."""
        x = layout.times if name == "time" else layout.freqs
        steps = np.diff(x) / typical_step(x)
        positions = np.concatenate([[0], np.cumsum(np.minimum(steps, LONG_GAP))])
        title, notations = _in_time(layout) if name == "time" else _in_frequency(layout)
        gaps = positions[1:][steps > LONG_GAP] - LONG_GAP / 2
        return cls(title, positions, notations, gaps, x)

    @property
    def phrase(self) -> str:
        """A pattern that puts a label into running text, such as '{} MHz' or 'channel {}'."""
        unit = self.title.partition("[")[2].partition("]")[0]
        return f"{{}} {unit}" if unit else f"{self.title} {{}}"

    def labels(self, samples: Indices | None = None) -> list[str]:
        """Label some samples, or all, just precisely enough that no two read alike."""
        coordinates = self.coordinates if samples is None else self.coordinates[samples]
        for notation in self.notations:
            labels = [notation(float(coordinate)) for coordinate in coordinates]
            if len(set(labels)) == len(labels):
                break
        return labels

    def place(self, coordinates: Sequence[float]) -> Reals:
        """Return the positions of times or frequencies."""
        return np.interp(coordinates, self.coordinates, self.positions)

    def ticks(self, count: int) -> tuple[Reals, list[str]]:
        """Return the positions and labels of up to `count` evenly spread samples."""
        # The outer ticks keep 0.3 of a spacing from the ends, so that their labels have room.
        wanted = (np.arange(count) + 0.3) / (count - 0.4) * self.positions[-1]
        first, *others = np.unique(nearest(self.positions, wanted))
        chosen = [first]
        for sample in others:  # beside a gap, the nearest samples may crowd together
            distance = self.positions[sample] - self.positions[chosen[-1]]
            if distance >= TICK_ROOM * self.positions[-1] / count:
                chosen.append(sample)
        return self.positions[chosen], self.labels(np.array(chosen))

    def cells(self) -> Cells:
        """Return cells that meet midway between samples, but reach only half a step into a hole."""
        x = self.positions
        holes = np.flatnonzero(np.diff(x) > HOLE)
        edges = np.concatenate([[x[0] - 0.5], (x[1:] + x[:-1]) / 2, [x[-1] + 0.5]])
        edges[holes + 1] = x[holes + 1] - 0.5
        samples = np.insert(np.arange(len(x)), holes + 1, -1)
        return Cells(np.insert(edges, holes + 1, x[holes] + 0.5), samples)


def _decimal(origin: float, unit: float, digits: int, value: float) -> str:
    return f"{(value - origin) / unit:.{digits}f}"


def _decimals(values: Coordinates, origin: float, unit: float) -> list[Notation]:
    """Return notations of (value - origin) / unit, of which the first resolves 2% of the span."""
    span = np.ptp(values) or abs(values[0] - origin) / 100 or unit
    fewest = int(np.clip(1.7 - np.log10(span / unit), 0, 6))
    return [partial(_decimal, origin, unit, digits) for digits in range(fewest, 10)]


def _date(pattern: str, digits: int, time: float) -> str:
    """Write a time in a pattern of `strftime`, and then so many decimals of its seconds."""
    date = MJD_EPOCH + timedelta(seconds=round(time, digits))
    decimals = f"{time % 1:.{digits}f}"[1:]
    return date.strftime(pattern) + decimals


def _in_time(layout: Layout) -> tuple[str, list[Notation]]:
    """Return the axis's title, and its notations."""
    times = layout.times
    if layout.time_axis.is_indexed:
        return "slot", ["{:g}".format]
    if not layout.has_dates:
        return "time [min]", _decimals(times, times[0], 60)
    span = np.ptp(times)
    minutes = "%H:%M" if span < 86400 else "%m-%d %H:%M"
    notations: list[Notation] = [partial(_date, minutes, 0)] if span >= 600 else []
    notations += [partial(_date, f"{minutes}:%S", digits) for digits in range(4)]
    return f"time [UTC], from {_date('%Y-%m-%d', 0, float(times[0]))}", notations


def _in_frequency(layout: Layout) -> tuple[str, list[Notation]]:
    """Return the axis's title, and its notations."""
    if layout.freq_axis.is_indexed:
        return "channel", ["{:g}".format]
    unit, hertz = ("GHz", 1e9) if layout.freqs[0] >= 1e10 else ("MHz", 1e6)
    return f"frequency [{unit}]", _decimals(layout.freqs, 0, hertz)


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


def _without_outliers(curve: Reals) -> Reals:
    """Return the finite values of a curve, less those that lie far outside the range of its trend.

    The median difference of neighbours is about the rms of white noise, and serves as the scatter.
    """
    values = curve[np.isfinite(curve)]
    if len(values) < 2 * TREND_SAMPLES:
        return values
    trend = np.median(sliding_window_view(values, TREND_SAMPLES), axis=1)
    reach = SCATTER_REACH * np.median(np.abs(np.diff(values))) + np.ptp(trend) / 2
    return values[(values >= trend.min() - reach) & (values <= trend.max() + reach)]


def curve_range(curves: Sequence[Reals], least: float) -> tuple[float, float]:
    """Choose a range, at least `least` wide, that holds all of some curves but their outliers."""
    values = np.concatenate([_without_outliers(curve) for curve in curves])
    low, high = (values.min(), values.max()) if values.size else (0, 0)
    middle, reach = (low + high) / 2, max(0.58 * (high - low), least / 2)
    return float(middle - reach), float(middle + reach)
