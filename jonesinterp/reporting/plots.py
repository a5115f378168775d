"""Draw a page of stations from a verb's result. It needs no display."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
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

from jonesinterp.geometry.arrays import Coordinates, Indices, Reals
from jonesinterp.model.coordinates import typical_step
from jonesinterp.verbs.plot import PlotResult, PlotSettings

FLAGGED = "#00c060"  # in none of the colour maps
STYLE: Any = {"text.parse_math": False, "text.usetex": False, "font.size": 8, "axes.titlesize": 8}
ELEMENTS = {1: ["gain"], 2: ["XX", "YY"], 4: ["XX", "XY", "YX", "YY"]}
COLOURS = {"gain": "#0072b2", "XX": "#0072b2", "YY": "#d55e00", "XY": "#999999", "YX": "#cc79a7"}
CELL_INCHES = 1.9, 1.25


def _element_names(scene: PlotResult) -> list[str]:
    return ["XY", "YX"] if scene.leakage else ELEMENTS[scene.gains.shape[1]]


def _axis(scene: PlotResult, name: str) -> tuple[Coordinates, str]:
    if name == "time":
        return (scene.times - scene.times[0]) / 60, "time since the first slot [min]"
    return scene.freqs / 1e6, "frequency [MHz]"


def _panels(scene: PlotResult, quantity: str) -> tuple[Reals, str]:
    """Return (panel, element, station, time, frequency): the files, and then their difference."""
    gains = scene.gains
    values = np.degrees(np.angle(gains)) if quantity == "phase" else np.abs(gains)
    if len(gains) == 2:
        change = (
            np.degrees(np.angle(gains[1] * gains[0].conj()))
            if quantity == "phase"
            else values[1] - values[0]
        )
        values = np.concatenate([values, change[None]])
    return values, "phase [deg]" if quantity == "phase" else "amplitude"


def _limits(values: Reals, quantity: str, *, difference: bool) -> tuple[float, float]:
    """Choose a range that a few diverged solutions do not stretch."""
    finite = values[np.isfinite(values)]
    if not finite.size:
        return -1, 1
    if difference or quantity == "phase":
        reach = min(
            1.3 * float(np.quantile(np.abs(finite), 0.99)), 180 if quantity == "phase" else np.inf
        )
        return -(reach or 1), reach or 1
    low, high = np.quantile(finite, [0.005, 0.995])
    margin = 0.05 * (high - low) + 1e-3 * high + 1e-12
    return float(low - margin), float(high + margin)


def _grid(page: Figure, scene: PlotResult, panels: int) -> list[list[Axes]]:
    """Lay out a row of panels for each station. Only the outer ones get tick labels."""
    count = len(scene.stations)
    across = min(count, max(1, round(math.sqrt(count / panels * 1.1))))
    down = math.ceil(count / across)
    zoom = 2.2 if count <= 2 else 1.4 if count <= 12 else 1
    width = across * panels * CELL_INCHES[0] * zoom + 2.2
    height = down * CELL_INCHES[1] * zoom + 1.3
    page.set_size_inches(width, height)
    margins = {
        "left": 0.8 / width,
        "right": 1 - 1.4 / width,
        "bottom": 0.6 / height,
        "top": 1 - 0.7 / height,
    }
    cells = page.add_gridspec(
        down, across, wspace=0.12 if panels == 1 else 0.1, hspace=0.32, **margins
    )
    rows = []
    for k, name in enumerate(scene.stations):
        inner = cells[k].subgridspec(1, panels, wspace=0.06)
        row = [page.add_subplot(inner[panel]) for panel in range(panels)]
        for axes, title in zip(row, ("before", "after", "after - before"), strict=False):
            station = "".join(c if c.isprintable() else "?" for c in name)[:24]
            axes.set_title(
                station if panels == 1 else f"{station} {title}" if axes is row[0] else title, pad=2
            )
            axes.tick_params(
                labelleft=k % across == 0 and axes is row[0],
                labelbottom=k + across >= count,
                length=2,
            )
            axes.xaxis.set_major_locator(MaxNLocator(4))
            axes.yaxis.set_major_locator(MaxNLocator(4))
        rows.append(row)
    return rows


def _cells(x: Coordinates) -> tuple[Coordinates, Indices]:
    """Return cell edges, and the sample in each cell: -1 in a hole, which is drawn as flagged."""
    step = typical_step(x)
    holes = np.flatnonzero(np.diff(x) > 1.5 * step)
    edges = np.concatenate([[x[0] - step / 2], (x[1:] + x[:-1]) / 2, [x[-1] + step / 2]])
    edges[holes + 1] = x[holes + 1] - step / 2
    return np.insert(edges, holes + 1, x[holes] + step / 2), np.insert(
        np.arange(len(x)), holes + 1, -1
    )


def _planes(page: Figure, scene: PlotResult, quantity: str) -> None:
    values, label = _panels(scene, quantity)
    values = values[:, 0]
    time, time_label = _axis(scene, "time")
    freq, freq_label = _axis(scene, "freq")
    time_edges, slots = _cells(time)
    freq_edges, channels = _cells(freq)
    low, high = _limits(values[:2], quantity, difference=False)
    shades = "magma" if quantity != "phase" else "twilight_shifted" if high == 180 else "coolwarm"
    main = Normalize(low, high), shades
    scales = [main, main, (Normalize(*_limits(values[-1], quantity, difference=True)), "RdBu_r")]
    maps = [
        ScalarMappable(norm, colormaps[name].with_extremes(bad=FLAGGED)) for norm, name in scales
    ]
    for station, row in enumerate(_grid(page, scene, len(values))):
        for axes, panel, (norm, _), colours in zip(
            row, values[:, station], scales, maps, strict=False
        ):
            cells = np.pad(panel, (0, 1), constant_values=np.nan)[np.ix_(slots, channels)]
            axes.pcolormesh(
                time_edges,
                freq_edges,
                cells.T,
                norm=norm,
                cmap=colours.cmap,
                rasterized=True,
            )
    left = 1 - 1.15 / page.get_figwidth()
    thickness = 0.15 / page.get_figwidth()
    page.colorbar(
        maps[0],
        page.add_axes((left, 0.52, thickness, 0.3)),
        label=f"{_element_names(scene)[0]} {label}",
    )
    if len(values) == 3:
        page.colorbar(maps[2], page.add_axes((left, 0.15, thickness, 0.3)), label="after - before")
    page.legend(handles=[Patch(color=FLAGGED, label="flagged")], loc="upper right", frameon=False)
    page.supxlabel(time_label)
    page.supylabel(freq_label, x=0.15 / page.get_figwidth())


def _lines(page: Figure, scene: PlotResult, quantity: str, along: str) -> None:
    values, label = _panels(scene, quantity)
    values = values if along == "time" else values.swapaxes(3, 4)
    # Show the line with the most data, and of equals the most central.
    counts = np.isfinite(values[0]).sum((0, 1, 2))
    fullest = np.flatnonzero(counts == counts.max())
    line = fullest[len(fullest) // 2]
    x, x_label = _axis(scene, along)
    values = values[..., line]
    diagonal = [
        k
        for k, name in enumerate(_element_names(scene))
        if scene.leakage or name not in ("XY", "YX")
    ]
    limits = [_limits(values[:2], quantity, difference=False)] * 2 + [
        _limits(values[-1, diagonal], quantity, difference=True)
    ]
    for station, row in enumerate(_grid(page, scene, len(values))):
        for axes, panel, limit in zip(row, values[:, :, station], limits, strict=False):
            for k, name in enumerate(_element_names(scene)):
                axes.plot(
                    x,
                    panel[k],
                    ".",
                    color=COLOURS[name],
                    markersize=3 if k in diagonal else 1.5,
                    zorder=2 + (k in diagonal),
                )
            flagged = x[np.isnan(panel).any(0)]
            axes.plot(
                flagged,
                0 * flagged + 0.04,
                "|",
                color=FLAGGED,
                markeredgewidth=2,
                transform=axes.get_xaxis_transform(),
            )
            axes.set_ylim(*limit)
            axes.set_xlim(*_cells(x)[0][[0, -1]])
    handles = [
        Line2D([], [], marker="o", linestyle="", color=COLOURS[name], label=name)
        for name in _element_names(scene)
    ]
    handles.append(Line2D([], [], marker="|", linestyle="", color=FLAGGED, label="flagged"))
    scale = f"differences span\n\N{PLUS-MINUS SIGN}{limits[2][1]:.3g}" if len(values) == 3 else None
    page.legend(handles=handles, loc="center right", frameon=False, title=scale)
    fixed = (
        f"{scene.freqs[line] / 1e6:.6g} MHz"
        if along == "time"
        else f"{_axis(scene, 'time')[0][line]:.4g} min"
    )
    page.supxlabel(f"{x_label}, at {fixed}")
    page.supylabel(label, x=0.15 / page.get_figwidth())


def figure(scene: PlotResult, settings: PlotSettings, files: Sequence[Path]) -> Figure:
    """Draw time-frequency panels of the first element, or lines of all elements along one axis."""
    style = settings.style
    if style == "auto":
        style = "time" if len(scene.freqs) == 1 else "freq" if len(scene.times) == 1 else "plane"
    with rc_context(STYLE):
        page = Figure(dpi=110)
        if style == "plane":
            _planes(page, scene, settings.quantity)
        else:
            _lines(page, scene, settings.quantity, style)
        title = f"{' against '.join(path.name for path in files)}: {scene.name}"
        if len(scene.stations) < scene.stations_asked:
            title += f", {len(scene.stations)} of {scene.stations_asked} stations"
        title = "".join(c if c.isprintable() else "?" for c in title)
        page.suptitle(title, y=1 - 0.12 / page.get_figheight(), fontsize=11, wrap=False)
    return page


@contextmanager
def picture_file(
    path: Path, settings: PlotSettings, files: Sequence[Path]
) -> Iterator[Callable[[PlotResult], None]]:
    """Yield the function that draws and saves a page. Only a PDF holds more than one."""
    if path.suffix != ".pdf":
        yield lambda scene: figure(scene, settings, files).savefig(path)
        return
    with PdfPages(path) as pages:
        yield lambda scene: pages.savefig(figure(scene, settings, files))
