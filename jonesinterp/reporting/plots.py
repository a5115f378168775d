"""Draw the pictures of `plot` with Matplotlib, as pages of stations. It needs no display."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from jonesinterp.frames.survey import fullest_run
from jonesinterp.geometry.arrays import Gains, Reals
from jonesinterp.reporting.axes import HOLE, LEAST_AMPLITUDE, LEAST_PHASE, Axis, value_range
from jonesinterp.reporting.escaping import printable
from jonesinterp.runtime.workspace import split
from jonesinterp.series.quantiles import median
from jonesinterp.verbs.plot import PlotResult
from jonesinterp.verbs.shared.views import View

FLAGGED = "#00c060"  # in none of the colour maps
GAP = "#b0b0b0"
# Of each element, by the number of elements.
COLOURS = {
    1: ["#0072b2"],
    2: ["#0072b2", "#d55e00"],
    4: ["#0072b2", "#666666", "#cc79a7", "#d55e00"],
}
STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.formatter.useoffset": False,
}
PANELS = 24  # on a page
PAGE_INCHES = 13.0  # the width
ROW_INCHES = 1.45  # the height of a row of panels


@dataclass(frozen=True)
class _Page:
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
            right=0.98 if self.result.style != "plane" else 0.9,
            bottom=0.6 / height,
            top=1 - 0.85 / height,
            wspace=0.2 if self.result.style != "plane" else 0.06,
            hspace=0.24,
        )
        return [figure.add_subplot(cells[k]) for k in range(count)]


def _set_x_axis(axes: Axes, axis: Axis, ticks: int, *, shown: bool) -> None:
    axes.set_xticks(*axis.ticks(ticks))
    axes.set_xlim(axis.positions[0] - 0.5, axis.positions[-1] + 0.5)
    axes.tick_params(labelbottom=shown, length=2)


class _Scale(NamedTuple):
    """The colour scale of a waterfall."""

    norm: Normalize
    colour_map: str
    label: str


def _waterfalls(page: _Page) -> tuple[Reals, list[_Scale]]:
    """Return what to draw, (waterfall, element, station, time, frequency), and each one's scale.

    There is a waterfall for each file, and for two files a third of their difference.
    """
    gains = page.view.gains[:, page.result.elements]
    values = page.values(gains)
    least = page.least(gains)
    low, high = value_range(values, least, about_zero=page.is_phase)
    colour_map = "coolwarm" if page.is_phase else "magma"
    if page.is_phase and high > 2 / 3 * page.half_turn:  # it may wrap, so use a cyclic map
        low, high, colour_map = -page.half_turn, page.half_turn, "twilight_shifted"
    scales = [_Scale(Normalize(low, high), colour_map, page.unit)] * len(gains)
    if len(gains) == 2:
        change = page.values(gains[1] * gains[0].conj()) if page.is_phase else values[1] - values[0]
        values = np.concatenate([values, change[None]])
        _, reach = value_range(change, least, about_zero=True)
        if page.is_phase:
            reach = min(reach, page.half_turn)
        scales.append(_Scale(Normalize(-reach, reach), "RdBu_r", f"after - before: {page.unit}"))
    return values, scales


def _draw_planes(figure: Figure, page: _Page) -> list[Any]:
    """Draw the waterfalls of each station and polarisation, and return the legend's keys."""
    layout = page.view.layout
    elements = page.result.elements
    files = len(page.view.gains)
    values, scales = _waterfalls(page)
    maps = [
        ScalarMappable(scale.norm, colormaps[scale.colour_map].with_extremes(bad=FLAGGED))
        for scale in scales
    ]
    time, freq = Axis.of(layout, "time"), Axis.of(layout, "freq")
    (time_edges, slots), (freq_edges, channels) = time.cells(), freq.cells()
    panels = list(product(page.stations, range(len(elements)), range(len(scales))))
    across = min(len(panels), 4 if files == 1 else 6 if len(panels) > 12 else 3)
    grid = page.grid(figure, len(panels), across)
    for place, (axes, (station, element, k)) in enumerate(zip(grid, panels, strict=True)):
        cells = values[k, element, station][np.ix_(slots, channels)]
        axes.pcolormesh(
            time_edges, freq_edges, cells.T, norm=scales[k].norm, cmap=maps[k].cmap, rasterized=True
        )
        for hole in np.flatnonzero(slots < 0):
            axes.axvspan(time_edges[hole], time_edges[hole + 1], color=GAP, linewidth=0)
        for hole in np.flatnonzero(channels < 0):
            axes.axhspan(freq_edges[hole], freq_edges[hole + 1], color=GAP, linewidth=0)
        role = ["before", "after", "after - before"][k] if files == 2 else ""
        name = f"{printable(layout.stations[station])} {layout.polarisations[elements[element]]}"
        axes.set_title(f"{name} {role}".strip() if k == 0 else role, pad=2)
        _set_x_axis(axes, time, 3, shown=place + across >= len(panels))
        axes.set_yticks(*freq.ticks(4))
        axes.tick_params(labelleft=place % across == 0)
    figure.colorbar(maps[0], figure.add_axes((0.92, 0.52, 0.012, 0.3)), label=scales[0].label)
    if files == 2:
        figure.colorbar(maps[2], figure.add_axes((0.92, 0.14, 0.012, 0.3)), label=scales[2].label)
    figure.supxlabel(time.title)
    figure.supylabel(freq.title, x=0.012)
    keys = [Patch(color=FLAGGED, label="flagged")]
    if min(slots.min(), channels.min()) < 0:
        keys.append(Patch(color=GAP, label="gap, closed up"))
    return keys


def _centred(page: _Page, gains: Gains) -> Reals:
    """Return what is drawn of gains (file, sample).

    Phases wrap opposite their mean, not at 180 degrees.
    """
    if not page.is_phase:
        return page.values(gains)
    centre = np.exp(1j * np.angle(np.nansum(gains)))
    return page.values(gains / centre) + page.values(centre)


def _draw_station(axes: Axes, page: _Page, axis: Axis, gains: Gains, errors: Reals) -> None:
    """Draw one station's gains (file, element, sample), and the errors (element, sample) of the
    last file.

    The first file is drawn as dots, and a second as a line.
    """
    x = axis.positions
    shown = []
    for element in page.result.elements:
        colour = COLOURS[len(gains[0])][element]
        values = _centred(page, gains[:, element])
        shown.append(values)
        # Half of a complex error's variance is in the amplitude, and half in the phase.
        sigma = errors[element] / np.sqrt(2)
        jumps = np.diff(x) > HOLE
        if page.is_phase:
            sigma = sigma / np.abs(gains[-1, element]) * page.half_turn / np.pi
            jumps |= np.abs(np.diff(values[-1])) > page.half_turn
        # A NaN breaks the line at each hole, and wherever the phase wraps.
        breaks = np.flatnonzero(jumps) + 1
        along, line, band = (np.insert(array, breaks, np.nan) for array in (x, values[-1], sigma))
        style: dict[str, Any] = {"color": colour, "linewidth": 0}
        axes.fill_between(along, line - band, line + band, alpha=0.3, **style)
        size = 4 if len(x) < 100 else 2.5
        axes.plot(x, values[0], ".", markersize=size, alpha=1 / len(gains), **style)
        # A sample without neighbours makes no line or band, so it gets a dash and a bar.
        lone = np.isnan(np.diff(line, prepend=np.nan)) & np.isnan(np.diff(line, append=np.nan))
        if len(gains) == 2:
            axes.plot(along[lone], line[lone], "_", color=colour)
            axes.plot(along, line, color=colour, linewidth=1)
        lone &= np.isfinite(band)
        axes.vlines(along[lone], (line - band)[lone], (line + band)[lone], colour, alpha=0.3)
    flagged = x[np.isnan(gains[0, page.result.elements]).any(0)]
    below = axes.get_xaxis_transform()
    axes.plot(flagged, 0 * flagged + 0.04, "|", color=FLAGGED, markeredgewidth=2, transform=below)
    axes.vlines(axis.gaps, 0, 1, GAP, ":", linewidth=0.8, transform=below)
    axes.set_ylim(*value_range(np.array(shown), page.least(gains[:, page.result.elements])))
    axes.yaxis.set_major_locator(MaxNLocator(4))


def _draw_curves(figure: Figure, page: _Page) -> list[Any]:
    """Draw a panel for each station, along time or frequency, and return the legend's keys."""
    view = page.view
    in_time = page.result.style == "time"
    gains = view.gains
    errors = np.full(gains.shape[1:], np.nan) if view.errors is None else view.errors[-1]
    if not in_time:
        gains, errors = gains.swapaxes(3, 4), errors.swapaxes(2, 3)
    # Show the line with the most data, and of equals the most central.
    line = fullest_run(np.isfinite(gains[0]).sum((0, 1, 2)), 1).start
    time, freq = Axis.of(view.layout, "time"), Axis.of(view.layout, "freq")
    axis, other = (time, freq) if in_time else (freq, time)
    count = len(page.stations)
    across = 1 if count < 4 else 2 if count <= 8 else 3 if count <= 15 else 4
    for place, axes in enumerate(page.grid(figure, count, across)):
        station = page.stations[place]
        _draw_station(axes, page, axis, gains[:, :, station, :, line], errors[:, station, :, line])
        axes.set_title(printable(view.layout.stations[station]), pad=2)
        _set_x_axis(axes, axis, 4 if across > 2 else 6, shown=place + across >= count)
    figure.supxlabel(f"{axis.title}; at {other.labels[line]} {other.unit}")
    figure.supylabel(page.unit, x=0.012)

    def key(label: str, colour: str = "black", line: Any = "", **style: Any) -> Line2D:
        return Line2D([], [], label=label, color=colour, linestyle=line, **style)

    colours = COLOURS[view.layout.elements]
    keys: list[Any] = [
        key(view.layout.polarisations[e], colours[e], marker="s") for e in page.result.elements
    ]
    if len(gains) == 2:
        keys += [key(page.names[0], marker="."), key(page.names[1], line="-")]
    if np.isfinite(errors).any():
        keys.append(Patch(color="black", alpha=0.3, label="1 sigma"))
    if len(axis.gaps):
        keys.append(key("gap, closed up", GAP, line=":"))
    return [*keys, key("flagged", FLAGGED, marker="|", markeredgewidth=2)]


def _title(page: _Page, number: int, pages: int) -> str:
    """Name the files, the set and the frame, and mention whatever the page leaves out."""
    view = page.view
    count = len(view.layout.stations)
    facts = [printable(view.name), f"frame {printable(view.frame)}"]
    if count < page.result.stations_asked:
        facts.append(f"{count} of {page.result.stations_asked} stations")
    if view.layout.plane != view.whole.plane:
        facts.append("thinned to {} x {} samples".format(*view.layout.plane))
    if pages > 1:
        facts.append(f"page {number} of {pages}")
    return ": ".join(filter(None, [" against ".join(page.names), ", ".join(filter(None, facts))]))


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
    draw = _draw_planes if result.style == "plane" else _draw_curves
    for number, stations in enumerate(pages, 1):
        page = _Page(result, range(count)[stations], names)
        title = _title(page, number, len(pages))
        with rc_context(STYLE), np.errstate(all="ignore"):
            figure = Figure(dpi=110)
            keys = draw(figure, page)
            height = figure.get_figheight()
            figure.suptitle(title, y=1 - 0.1 / height, fontsize=min(11, 1500 / len(title)))
            figure.legend(
                handles=keys,
                loc="upper center",
                bbox_to_anchor=(0.5, 1 - 0.3 / height),
                ncols=len(keys),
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
