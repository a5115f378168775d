"""Draw each station along time or frequency: the first file as dots, and a second as a line."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from jonesinterp.frames.survey import fullest_run
from jonesinterp.geometry.arrays import Gains, Reals
from jonesinterp.reporting.axes import HOLE, Axis, curve_range
from jonesinterp.reporting.escaping import printable
from jonesinterp.reporting.plots.sheet import FLAGGED, GAP, Sheet, set_x_axis

# Of each element, by the number of elements.
COLOURS = {
    1: ["#0072b2"],
    2: ["#0072b2", "#d55e00"],
    4: ["#0072b2", "#666666", "#cc79a7", "#d55e00"],
}
NEWLY_FLAGGED = "#e0102f"
# The labels of what only some panels have. The legend lists those that were drawn.
BEYOND = "beyond the axis"
FLAG_LABELS = {1: ["flagged"], 2: ["flagged before", "newly flagged"]}  # by the number of files


def _draw_element(
    axes: Axes, sheet: Sheet, x: Reals, values: Reals, sigmas: Reals, colour: str
) -> None:
    """Draw values (file, sample), and a band of the last file's standard errors (sample)."""
    jumps = np.diff(x) > HOLE
    if sheet.is_phase:
        jumps |= np.abs(np.diff(values[-1])) > sheet.half_turn
    # A NaN breaks the line at each hole, and wherever the phase wraps.
    breaks = np.flatnonzero(jumps) + 1
    along, line, band = (np.insert(array, breaks, np.nan) for array in (x, values[-1], sigmas))
    style: dict[str, Any] = {"color": colour, "linewidth": 0}
    axes.fill_between(along, line - band, line + band, alpha=0.3, **style)
    size = 4 if len(x) < 100 else 2.5
    axes.plot(x, values[0], ".", markersize=size, alpha=1 / len(values), **style)
    # A sample without neighbours makes no line or band, so it gets a dash and a bar.
    lone = np.isnan(np.diff(line, prepend=np.nan)) & np.isnan(np.diff(line, append=np.nan))
    if len(values) == 2:
        axes.plot(along[lone], line[lone], "_", color=colour)
        axes.plot(along, line, color=colour, linewidth=1)
    lone &= np.isfinite(band)
    axes.vlines(along[lone], (line - band)[lone], (line + band)[lone], colour, alpha=0.3)


def _mark(axes: Axes, places: Reals, height: float, marker: str, colour: str, label: str) -> None:
    """Put markers at places on the x axis, at a height from 0 at the bottom to 1 at the top."""
    if len(places):
        heights = np.full(len(places), height)
        style: dict[str, Any] = {"markeredgewidth": 2} if marker == "|" else {"markersize": 3.5}
        edge = axes.get_xaxis_transform()
        axes.plot(places, heights, marker, color=colour, label=label, transform=edge, **style)


def _draw_station(axes: Axes, sheet: Sheet, axis: Axis, gains: Gains, sigmas: Reals) -> None:
    """Draw gains (file, element, sample), with the last file's errors (element, sample)."""
    x = axis.positions
    elements = sheet.result.elements
    colours = COLOURS[sheet.view.layout.elements]
    shown = {element: sheet.centred(gains[:, element]) for element in elements}
    curves = [curve for values in shown.values() for curve in values]
    low, high = curve_range(curves, sheet.least(gains[:, elements]))
    for element, values in shown.items():
        _draw_element(axes, sheet, x, values, sigmas[element], colours[element])
        _mark(axes, x[(values > high).any(0)], 0.97, "^", colours[element], BEYOND)
        _mark(axes, x[(values < low).any(0)], 0.03, "v", colours[element], BEYOND)
    flagged = np.isnan(gains[:, elements])
    labels = FLAG_LABELS[len(gains)]
    _mark(axes, x[flagged[0].any(0)], 0.04, "|", FLAGGED, labels[0])
    _mark(axes, x[(flagged[-1] & ~flagged[0]).any(0)], 0.04, "|", NEWLY_FLAGGED, labels[-1])
    axes.vlines(axis.gaps, 0, 1, GAP, ":", linewidth=0.8, transform=axes.get_xaxis_transform())
    axes.set_ylim(low, high)
    axes.yaxis.set_major_locator(MaxNLocator(4))


def _key(label: str, colour: str = "black", line: Any = "", **style: Any) -> Line2D:
    return Line2D([], [], label=label, color=colour, linestyle=line, **style)


def _error_keys(sheet: Sheet, *, has_band: bool) -> list[Patch]:
    """Say whose errors the band shows, or why a file that states errors has no band."""
    source = sheet.view.error_source
    if source == "first file":
        return [
            Patch(color="none", label="no error band: 'after' only repeats the errors of 'before'")
        ]
    whose = "'after'" if len(sheet.names) == 2 else "the file"
    label = "1 sigma, expected by the fit" if source == "fit" else f"1 sigma, as {whose} states it"
    return [Patch(color="black", alpha=0.3, label=label)] if has_band else []


def _keys(figure: Figure, sheet: Sheet, axis: Axis, *, has_band: bool) -> list[Any]:
    """Return the legend's keys for what the figure's panels hold."""
    layout = sheet.view.layout
    keys: list[Any] = []
    if layout.elements > 1:
        colours = COLOURS[layout.elements]
        keys += [
            _key(layout.polarisations[k], colours[k], marker="s") for k in sheet.result.elements
        ]
    if len(sheet.names) == 2:
        keys += [_key("before", marker="."), _key("after", line="-")]
    keys += _error_keys(sheet, has_band=has_band)
    if len(axis.gaps):
        keys.append(_key("long gap, drawn shorter", GAP, line=":"))
    flag_labels = zip(FLAG_LABELS[len(sheet.names)], (FLAGGED, NEWLY_FLAGGED), strict=False)
    marks = [_key(label, colour, marker="|", markeredgewidth=2) for label, colour in flag_labels]
    marks.append(_key(BEYOND, marker="^", markersize=4))
    drawn = {line.get_label() for axes in figure.axes for line in axes.lines}
    return keys + [mark for mark in marks if mark.get_label() in drawn]


def draw_curves(figure: Figure, sheet: Sheet) -> list[Any]:
    """Draw a panel for each station, and return the legend's keys."""
    view = sheet.view
    in_time = sheet.result.style == "time"
    gains, sigmas = view.gains, view.sigmas(of_phase=sheet.is_phase)
    if not in_time:
        gains, sigmas = gains.swapaxes(3, 4), sigmas.swapaxes(2, 3)
    # Show the line with the most data, and of equals the most central.
    line = fullest_run(np.isfinite(gains[0]).sum((0, 1, 2)), 1).start
    gains, sigmas = gains[..., line], sigmas[..., line]
    time, freq = Axis.of(view.layout, "time"), Axis.of(view.layout, "freq")
    axis, other = (time, freq) if in_time else (freq, time)
    count = len(sheet.stations)
    across = 1 if count < 4 else 2 if count <= 8 else 3 if count <= 15 else 4
    for place, axes in enumerate(sheet.grid(figure, count, across)):
        station = sheet.stations[place]
        _draw_station(axes, sheet, axis, gains[:, :, station], sigmas[:, station])
        axes.set_title(printable(view.layout.stations[station]), pad=2)
        set_x_axis(axes, axis, 4 if across > 2 else 6, shown=place + across >= count)
    figure.supxlabel(f"{axis.title}; at {other.phrase.format(other.labels()[line])}")
    figure.supylabel(sheet.unit, x=0.012)
    return _keys(figure, sheet, axis, has_band=bool((sigmas[:, sheet.stations] > 0).any()))
