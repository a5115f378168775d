"""Draw pages of stations with Matplotlib. It needs no display."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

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

from jonesinterp.frames.survey import fullest
from jonesinterp.geometry.arrays import Gains, Reals
from jonesinterp.reporting.axes import LEAST_AMPLITUDE, LEAST_PHASE, Axis, value_range
from jonesinterp.reporting.escaping import printable
from jonesinterp.runtime.workspace import split
from jonesinterp.series.masks import median
from jonesinterp.verbs.plot import PlotResult
from jonesinterp.verbs.shared.views import View

FLAGGED = "#00c060"  # in none of the colour maps
GAP = "#b0b0b0"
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
PAGE_INCHES = 13.0
ROW_INCHES = 1.45


@dataclass(frozen=True)
class _Page:
    """Some of a result's stations."""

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
        return np.angle(gains) * self.half_turn / np.pi if self.is_phase else np.abs(gains)

    @property
    def half_turn(self) -> float:
        return 180 * self.view.per_degree

    def least(self, gains: Gains) -> float:
        size = median(np.abs(gains[np.isfinite(gains)])) or 1
        return LEAST_PHASE * self.view.per_degree if self.is_phase else LEAST_AMPLITUDE * size

    def grid(self, figure: Figure, count: int, across: int) -> list[Axes]:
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


def _label(axes: Axes, axis: Axis, ticks: int, *, shown: bool) -> None:
    axes.set_xticks(*axis.ticks(ticks))
    axes.set_xlim(axis.positions[0] - 0.5, axis.positions[-1] + 0.5)
    axes.tick_params(labelbottom=shown, length=2)


def _planes(figure: Figure, page: _Page) -> list[Any]:
    """Each station and polarisation gets a waterfall of each file, and one of their difference."""
    layout = page.view.layout
    elements = page.result.elements
    gains = page.view.gains[:, elements]
    values = page.values(gains)
    least = page.least(gains)
    low, high = value_range(values, least, about_zero=page.is_phase)
    shades = "coolwarm" if page.is_phase else "magma"
    if page.is_phase and high > 2 / 3 * page.half_turn:
        low, high, shades = -page.half_turn, page.half_turn, "twilight_shifted"
    scales = [(Normalize(low, high), shades, page.unit)] * len(gains)
    if len(gains) == 2:
        change = page.values(gains[1] * gains[0].conj()) if page.is_phase else values[1] - values[0]
        values = np.concatenate([values, change[None]])
        reach = min(
            value_range(change, least, about_zero=True)[1],
            page.half_turn if page.is_phase else np.inf,
        )
        scales.append((Normalize(-reach, reach), "RdBu_r", f"after - before: {page.unit}"))
    maps = [ScalarMappable(n, colormaps[name].with_extremes(bad=FLAGGED)) for n, name, _ in scales]
    time, freq = Axis.of(layout, "time"), Axis.of(layout, "freq")
    (time_edges, slots), (freq_edges, channels) = time.cells(), freq.cells()
    panels = [
        (p, e, k) for p in page.stations for e in range(len(elements)) for k in range(len(maps))
    ]
    across = min(len(panels), 4 if len(gains) == 1 else 6 if len(panels) > 12 else 3)
    grid = page.grid(figure, len(panels), across)
    for place, (axes, (p, e, k)) in enumerate(zip(grid, panels, strict=True)):
        cells = values[k, e, p][np.ix_(slots, channels)]
        axes.pcolormesh(
            time_edges, freq_edges, cells.T, norm=scales[k][0], cmap=maps[k].cmap, rasterized=True
        )
        for edges, samples, span in (
            (time_edges, slots, axes.axvspan),
            (freq_edges, channels, axes.axhspan),
        ):
            for hole in np.flatnonzero(samples < 0):
                span(edges[hole], edges[hole + 1], color=GAP, linewidth=0)
        role = ["before", "after", "after - before"][k] * (len(gains) == 2)
        name = f"{printable(layout.stations[p])} {layout.polarisations[elements[e]]}"
        axes.set_title(f"{name} {role}".strip() if k == 0 else role, pad=2)
        _label(axes, time, 3, shown=place + across >= len(panels))
        axes.set_yticks(*freq.ticks(4))
        axes.tick_params(labelleft=place % across == 0)
    for k, bottom in zip((0, 2)[: len(gains)], (0.52, 0.14), strict=False):
        figure.colorbar(maps[k], figure.add_axes((0.92, bottom, 0.012, 0.3)), label=scales[k][2])
    figure.supxlabel(time.title)
    figure.supylabel(freq.title, x=0.012)
    gaps = [Patch(color=GAP, label="gap, closed up")] * bool(min(slots.min(), channels.min()) < 0)
    return [Patch(color=FLAGGED, label="flagged"), *gaps]


def _centred(page: _Page, gains: Gains) -> Reals:
    """Return the values of (file, sample). Phases are cut opposite their mean, not at 180
    degrees."""
    if not page.is_phase:
        return page.values(gains)
    centre = np.exp(1j * np.angle(np.nansum(gains)))
    return page.values(gains / centre) + page.values(centre)


def _curves(axes: Axes, page: _Page, axis: Axis, gains: Gains, errors: Reals) -> None:
    """Draw one station's (file, element, sample): the last file as a line, if it has a rival."""
    x = axis.positions
    shown = []
    for element in page.result.elements:
        colour = COLOURS[len(gains[0])][element]
        values = _centred(page, gains[:, element])
        shown.append(values)
        # Half of a complex error's variance is in the amplitude, and half in the phase.
        sigma = errors[element] / np.sqrt(2)
        sigma = (
            sigma / np.abs(gains[-1, element]) * page.half_turn / np.pi if page.is_phase else sigma
        )
        jumps = (np.diff(x) > 2.5) | (
            page.is_phase & (np.abs(np.diff(values[-1])) > page.half_turn)
        )
        along, line, band = (
            np.insert(own, np.flatnonzero(jumps) + 1, np.nan) for own in (x, values[-1], sigma)
        )
        style: dict[str, Any] = {"color": colour, "linewidth": 0}
        axes.fill_between(along, line - band, line + band, alpha=0.3, **style)
        size = 4 if len(x) < 100 else 2.5
        axes.plot(x, values[0], ".", markersize=size, alpha=1 / len(gains), **style)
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


def _lines(figure: Figure, page: _Page) -> list[Any]:
    view = page.view
    in_time = page.result.style == "time"
    gains = view.gains
    errors = np.full(gains.shape[1:], np.nan) if view.errors is None else view.errors[-1]
    if not in_time:
        gains, errors = gains.swapaxes(3, 4), errors.swapaxes(2, 3)
    # Show the line with the most data, and of equals the most central.
    line = fullest(np.isfinite(gains[0]).sum((0, 1, 2)), 1).start
    time, freq = Axis.of(view.layout, "time"), Axis.of(view.layout, "freq")
    axis, other = (time, freq) if in_time else (freq, time)
    count = len(page.stations)
    across = 1 if count < 4 else 2 if count <= 8 else 3 if count <= 15 else 4
    for place, axes in enumerate(page.grid(figure, count, across)):
        p = page.stations[place]
        _curves(axes, page, axis, gains[:, :, p, :, line], errors[:, p, :, line])
        axes.set_title(printable(view.layout.stations[p]), pad=2)
        _label(axes, axis, 4 if across > 2 else 6, shown=place + across >= count)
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
    keys += [Patch(color="black", alpha=0.3, label="1 sigma")] * bool(np.isfinite(errors).any())
    keys += [key("gap, closed up", GAP, line=":")] * bool(len(axis.gaps))
    return [*keys, key("flagged", FLAGGED, marker="|", markeredgewidth=2)]


def figures(result: PlotResult, names: Sequence[str], *, paged: bool = True) -> Iterator[Figure]:
    """Yield the pages. names: of the one or two files."""
    view = result.view
    names = list(map(printable, names))
    count = len(view.layout.stations)
    most = PANELS
    if result.style == "plane":
        most = max((PANELS if len(names) == 1 else PANELS // 2) // len(result.elements), 1)
    parts = split(count, most if paged else count)
    for number, part in enumerate(parts, 1):
        page = _Page(result, range(count)[part], names)
        facts = [printable(view.name), f"frame {printable(view.frame)}"]
        facts += [f"{count} of {result.stations_asked} stations"] * (count < result.stations_asked)
        if view.layout.plane != view.whole.plane:
            facts.append("thinned to {} x {} samples".format(*view.layout.plane))
        facts += [f"page {number} of {len(parts)}"] * (len(parts) > 1)
        with rc_context(STYLE), np.errstate(all="ignore"):
            figure = Figure(dpi=110)
            keys = (_planes if result.style == "plane" else _lines)(figure, page)
            title = ": ".join(
                filter(None, [" against ".join(names), ", ".join(filter(None, facts))])
            )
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
                pdf.savefig(figure) if pdf else figure.savefig(next_file())

        yield save
