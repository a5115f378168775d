"""Pack a view for the page's script, with a byte for each number, into a given size.

The result is a line of JSON and then the bytes, gzipped and in base64. For each station and element
there are six layers (time, frequency):

- the marks `HAS_INPUT` and `HAS_OUTPUT`;
- the amplitude and the phase of the output, or of the input where the output is flagged;
- the input's amplitude and phase, less those;
- the logarithm of the expected error.
"""

import base64
import gzip
import json
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jonesinterp.estimation.interface import Event
from jonesinterp.geometry.algebra import wrap
from jonesinterp.geometry.arrays import Mask, Reals
from jonesinterp.reporting.axes import Axis
from jonesinterp.reporting.escaping import printable
from jonesinterp.series.quantiles import median
from jonesinterp.verbs.shared.views import View, thinned

HAS_INPUT, HAS_OUTPUT = 1, 2
# Readers look first at the worst stations of a set, so this many of them keep so many times the
# others' cells. These are choices of appearance.
DETAILED_STATIONS = 4
DETAIL_FACTOR = 6
FEWEST_CELLS = 16  # of a station; stations are left out rather than thinned further


def as_text(data: bytes) -> str:
    """Compress bytes, and encode them as text that can stand inside a script element."""
    return base64.b64encode(gzip.compress(data, 6, mtime=0)).decode()


class _Layer(NamedTuple):
    data: bytes
    code: list[float]  # middle, scale, low and step, which decode the bytes


def _layer(values: Reals, least: float, finest: float = 1 / 32) -> _Layer:
    """Store each x as the byte (asinh((x - middle) / scale) - low) / step.

    The asinh keeps the noise's detail beside an outlier. `least` is the smallest scale, and
    `finest` the smallest step.
    """
    finite = values[np.isfinite(values)]
    middle = median(finite)
    scale = max(3 * median(np.abs(finite - middle)), least)
    coded = np.arcsinh((np.where(np.isfinite(values), values, middle) - middle) / scale)
    low, high = float(coded.min()), float(coded.max())
    step = max((high - low) / 255, finest)
    data = np.rint((coded - low) / step).astype(np.uint8).tobytes()
    return _Layer(data, [middle, scale, low, step])


def _axis(axis: Axis, distinct: Mask) -> dict[str, Any]:
    """Describe an axis for the script. `distinct` is the view's, (file, sample)."""
    edges, samples = axis.cells()
    tick_positions, tick_labels = axis.ticks(6)
    return {
        "title": axis.title,
        "unit": axis.unit,
        "positions": axis.positions.round(2).tolist(),
        "labels": axis.labels,
        "ticks": [tick_positions.tolist(), tick_labels],
        "gaps": axis.gaps.round(2).tolist(),
        "edges": edges.round(2).tolist(),
        "samples": samples.tolist(),
        "distinct": distinct.astype(int).tolist(),
    }


def _station(view: View, station: int) -> tuple[bytes, list[list[list[float]]]]:
    """Return the bytes, and for each element and layer the numbers that decode them."""
    chunks = []
    codes = []
    for element, (before, after) in enumerate(view.gains[:, :, station].swapaxes(0, 1)):
        base = np.where(np.isfinite(after), after, before)
        size = median(np.abs(base[np.isfinite(base)])) or 1
        centre = np.angle(np.nansum(base))
        error = base.real * np.nan if view.errors is None else view.errors[1, element, station]
        layers = [
            _layer(np.abs(base), 1e-3 * size, 1e-3),
            _layer(np.degrees(centre + wrap(np.angle(base) - centre)), 0.1, 1e-3),
            _layer(np.abs(before) - np.abs(base), 1e-4 * size),
            _layer(np.degrees(np.angle(before * base.conj())), 0.01),
            _layer(np.log(error), 2),
        ]
        marks = HAS_INPUT * np.isfinite(before) + HAS_OUTPUT * np.isfinite(after)
        chunks += [marks.astype(np.uint8).tobytes(), *(layer.data for layer in layers)]
        codes.append([[float(f"{number:.6g}") for number in layer.code] for layer in layers])
    return b"".join(chunks), codes


def _events(events: Sequence[Event], axes: Sequence[Axis], most: int) -> list[list[float | None]]:
    """Return [time, frequency], as positions, for at most `most` evenly chosen events.

    A step along one axis has None for the other.
    """
    chosen = events[:: len(events) // most + 1]
    return [
        [
            None if at is None else round(float(axis.place([at])[0]), 2)
            for at, axis in zip((event.time_s, event.freq_hz), axes, strict=True)
        ]
        for event in chosen
    ]


def _pack(view: View, ranked: Sequence[int], events: Sequence[Event], cells: float) -> str:
    """Pack the ranked stations, with about `cells` for each but the worst, which get more."""
    by_station: dict[str, list[Event]] = {}
    for event in events:
        by_station.setdefault(event.station, []).append(event)
    grids = []
    stations = []
    chunks = []
    offset = 0
    worst, others = ranked[:DETAILED_STATIONS], ranked[DETAILED_STATIONS:]
    for indices, station_cells in (worst, DETAIL_FACTOR * cells), (others, cells):
        thinned_view = view.subset(
            np.array(indices, int), *thinned(view.layout.plane, station_cells)
        )
        axes = Axis.of(thinned_view.layout, "time"), Axis.of(thinned_view.layout, "freq")
        grids.append([_axis(*pair) for pair in zip(axes, thinned_view.distinct, strict=True)])
        for place, name in enumerate(thinned_view.layout.stations):
            data, codes = _station(thinned_view, place)
            station_events = by_station.get(name, [])
            marked = _events(station_events, axes, int(station_cells) // 8)
            stations.append(
                {
                    "index": indices[place],
                    "name": printable(name),
                    "grid": len(grids) - 1,
                    "offset": offset,
                    "codes": codes,
                    "events": marked,
                    "allEvents": len(station_events),
                }
            )
            chunks.append(data)
            offset += len(data)
    header = {
        "frame": printable(view.frame),
        "asTheyAre": view.keep_frames,
        "polarisations": view.layout.polarisations,
        "unit": view.unit,
        "perDegree": view.per_degree,
        "whole": view.whole.plane,
        "hasErrors": view.errors is not None and bool(np.isfinite(view.errors[1]).any()),
        "grids": grids,
        "stations": stations,
    }
    return as_text(json.dumps(header, separators=(",", ":")).encode() + b"\n" + b"".join(chunks))


def cells_for(size: float, stations: int, elements: int) -> float:
    """Guess how many cells of an ordinary station fit into `size` characters.

    A character of base64 holds 3/4 of a byte, and a cell's element packs into about three bytes.
    """
    ordinary_stations = stations + DETAILED_STATIONS * (DETAIL_FACTOR - 1)  # that would be as large
    return max(size * 0.75 / (3 * elements * ordinary_stations), FEWEST_CELLS)


def pack(view: View, ranked: Sequence[int], events: Sequence[Event], size: float) -> str:
    """Return at most `size` characters: thin the cells, and at last leave out the best stations.

    `ranked` has the stations, worst first. The worst is kept even if it alone is too large.
    """
    cells = cells_for(size, len(ranked), view.layout.elements)
    while True:
        packed = _pack(view, ranked, events, cells)
        if len(packed) <= size or len(ranked) <= 1:
            return packed
        share = 0.9 * size / len(packed)  # aim a little lower, so as to need few rounds
        if cells > FEWEST_CELLS:
            cells = max(min(cells, math.prod(view.layout.plane)) * share, FEWEST_CELLS)
        else:
            ranked = ranked[: max(int(len(ranked) * share), 1)]
