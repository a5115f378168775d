"""Pack a view for the page's script, a byte for each number, into a given size.

A station's layers are (element, time, frequency): its marks; the amplitude and the phase of the
output, or of the input where that has none; how far the input is from those; and the error.
"""

import base64
import gzip
import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from jonesinterp.estimation.interface import Event
from jonesinterp.geometry.algebra import wrap
from jonesinterp.geometry.arrays import Mask, Reals
from jonesinterp.reporting.axes import Axis
from jonesinterp.reporting.escaping import printable
from jonesinterp.series.masks import median
from jonesinterp.verbs.shared.views import View, thinned

HAS_INPUT, HAS_OUTPUT = 1, 2
FAVOURED = 4  # the worst stations of a set, at which readers look first
FAVOUR = 6  # times the others' cells
FEWEST_CELLS = 16


def as_text(data: bytes) -> str:
    return base64.b64encode(gzip.compress(data, 6, mtime=0)).decode()


def _layer(values: Reals, least: float, finest: float = 1 / 32) -> tuple[bytes, list[float]]:
    """Store x as asinh((x - middle) / scale), which keeps the noise's detail beside an outlier."""
    finite = values[np.isfinite(values)]
    middle = median(finite)
    scale = max(3 * median(np.abs(finite - middle)), least)
    coded = np.arcsinh((np.where(np.isfinite(values), values, middle) - middle) / scale)
    low, high = float(coded.min()), float(coded.max())
    step = max((high - low) / 255, finest)
    return np.rint((coded - low) / step).astype(np.uint8).tobytes(), [middle, scale, low, step]


def _axis(axis: Axis, distinct: Mask) -> dict[str, Any]:
    edges, samples = axis.cells()
    return {
        "title": axis.title,
        "unit": axis.unit,
        "positions": axis.positions.round(2).tolist(),
        "labels": axis.labels,
        "ticks": [np.asarray(own).tolist() for own in axis.ticks(6)],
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
        chunks += [marks.astype(np.uint8).tobytes(), *(data for data, _ in layers)]
        codes.append([[float(f"{number:.6g}") for number in code] for _, code in layers])
    return b"".join(chunks), codes


def _events(events: Sequence[Event], axes: Sequence[Axis], most: int) -> list[list[float | None]]:
    """Return [x, y] for each. A step has None for the other axis."""
    chosen = events[:: len(events) // most + 1]
    return [
        [
            None if at is None else round(float(axis.place([at])[0]), 2)
            for at, axis in zip((event.time_s, event.freq_hz), axes, strict=True)
        ]
        for event in chosen
    ]


def _pack(view: View, ranked: Sequence[int], events: Sequence[Event], cells: float) -> str:
    by_station: dict[str, list[Event]] = {}
    for event in events:
        by_station.setdefault(event.station, []).append(event)
    grids = []
    stations = []
    chunks = []
    offset = 0
    for group, own_cells in (ranked[:FAVOURED], FAVOUR * cells), (ranked[FAVOURED:], cells):
        part = view.part(np.array(group, int), *thinned(view.layout.plane, own_cells))
        axes = Axis.of(part.layout, "time"), Axis.of(part.layout, "freq")
        grids.append([_axis(*pair) for pair in zip(axes, part.distinct, strict=True)])
        for place, name in enumerate(part.layout.stations):
            data, codes = _station(part, place)
            own = by_station.get(name, [])
            marked = _events(own, axes, int(own_cells) // 8)
            stations.append(
                {
                    "index": group[place],
                    "name": printable(name),
                    "grid": len(grids) - 1,
                    "offset": offset,
                    "codes": codes,
                    "events": marked,
                    "allEvents": len(own),
                }
            )
            chunks.append(data)
            offset += len(data)
    header = {
        "frame": printable(view.frame),
        "asTheyAre": view.as_they_are,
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
    """Guess how many cells of an ordinary station fit. One packs into about three bytes."""
    return max(size * 0.75 / (3 * elements * (stations + FAVOURED * (FAVOUR - 1))), FEWEST_CELLS)


def pack(view: View, ranked: Sequence[int], events: Sequence[Event], size: float) -> str:
    """Return at most `size` characters: thin the cells, and at last leave out the best stations.

    ranked: the stations, worst first.
    """
    cells = cells_for(size, len(ranked), view.layout.elements)
    while len(packed := _pack(view, ranked, events, cells)) > size and len(ranked) > 1:
        share = 0.9 * size / len(packed)
        if cells > FEWEST_CELLS:
            cells = max(min(cells, math.prod(view.layout.plane)) * share, FEWEST_CELLS)
        else:
            ranked = ranked[: max(int(len(ranked) * share), 1)]
    return packed
