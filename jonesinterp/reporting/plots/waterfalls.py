"""Draw each station over time and frequency, in colour."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from jonesinterp.geometry.arrays import Gains, Reals
from jonesinterp.reporting.axes import LEAST_CHANGE, Axis, value_range
from jonesinterp.reporting.escaping import printable
from jonesinterp.reporting.plots.sheet import FLAGGED, GAP, Sheet, set_x_axis


class _Waterfall(NamedTuple):
    role: str  # 'before', 'after' or their difference; empty for a single file
    values: Reals  # (time, frequency)
    limits: tuple[float, float]
    colour_map: str


def _waterfalls(sheet: Sheet, gains: Gains) -> list[_Waterfall]:
    """Return a waterfall for each file of gains (file, time, frequency), and one of their change.

    The files share a colour scale, but stations do not: the phases of an array's core would vanish
    on the scale of its remote stations.
    """
    values = sheet.centred(gains)
    least = sheet.least(gains)
    limits = value_range(values, least)
    colour_map = "plasma" if sheet.is_phase else "magma"
    if sheet.is_phase and np.ptp(limits) > 4 / 3 * sheet.half_turn:
        values, colour_map = sheet.values(gains), "twilight_shifted"
        limits = -sheet.half_turn, sheet.half_turn
    if len(gains) == 1:
        return [_Waterfall("", values[0], limits, colour_map)]
    change = sheet.values(gains[1] * gains[0].conj()) if sheet.is_phase else values[1] - values[0]
    _, reach = value_range(change, LEAST_CHANGE * least, about_zero=True)
    if sheet.is_phase:
        reach = min(reach, sheet.half_turn)
    return [
        _Waterfall("before", values[0], limits, colour_map),
        _Waterfall("after", values[1], limits, colour_map),
        _Waterfall("after - before", change, (-reach, reach), "RdBu_r"),
    ]


def draw_waterfalls(figure: Figure, sheet: Sheet) -> list[Any]:
    """Draw the waterfalls of each station and polarisation, and return the legend's keys."""
    view = sheet.view
    layout = view.layout
    time, freq = Axis.of(layout, "time"), Axis.of(layout, "freq")
    (time_edges, slots), (freq_edges, channels) = time.cells(), freq.cells()
    panels = []
    for station, element in product(sheet.stations, sheet.result.elements):
        polarisation = layout.polarisations[element] if layout.elements > 1 else ""
        name = f"{printable(layout.stations[station])} {polarisation}".strip()
        panels += [(name, shown) for shown in _waterfalls(sheet, view.gains[:, element, station])]
    across = min(len(panels), 4 if len(view.gains) == 1 else 6 if len(panels) > 12 else 3)
    for place, axes in enumerate(sheet.grid(figure, len(panels), across)):
        name, waterfall = panels[place]
        mesh = axes.pcolormesh(
            time_edges,
            freq_edges,
            waterfall.values[np.ix_(slots, channels)].T,
            norm=Normalize(*waterfall.limits),
            cmap=colormaps[waterfall.colour_map].with_extremes(bad=FLAGGED),
            rasterized=True,
        )
        for hole in np.flatnonzero(slots < 0):
            axes.axvspan(time_edges[hole], time_edges[hole + 1], color=GAP, linewidth=0)
        for hole in np.flatnonzero(channels < 0):
            axes.axhspan(freq_edges[hole], freq_edges[hole + 1], color=GAP, linewidth=0)
        is_first = waterfall.role in ("", "before")
        axes.set_title(f"{name} {waterfall.role}".strip() if is_first else waterfall.role, pad=2)
        set_x_axis(axes, time, 3 if across < 6 else 2, shown=place + across >= len(panels))
        axes.set_yticks(*freq.ticks(4))
        axes.tick_params(labelleft=place % across == 0)
        if waterfall.role != "before":  # which has the scale of the panel beside it
            bar = figure.colorbar(mesh, axes.inset_axes((1.02, 0, 0.035, 1)), ticks=MaxNLocator(4))
            bar.ax.tick_params(labelsize=6, length=1.5, pad=1)
    figure.supxlabel(time.title)
    figure.supylabel(freq.title, x=0.012)
    keys = [
        Patch(color="none", label=f"colour: {sheet.unit}, on each station's own scale"),
        Patch(color=FLAGGED, label="flagged"),
    ]
    if min(slots.min(), channels.min()) < 0:
        keys.append(Patch(color=GAP, label="gap in the file"))
    return keys
