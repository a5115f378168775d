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
from jonesinterp.geometry.arrays import Indices, Mask, Reals
from jonesinterp.reporting.axes import Axis
from jonesinterp.reporting.escaping import printable
from jonesinterp.reporting.page.stations import Row
from jonesinterp.series.quantiles import median
from jonesinterp.verbs.shared.views import View, thinned

HAS_INPUT, HAS_OUTPUT = 1, 2
# Readers look first at the most changed station and at the worst ones, so this many keep so many
# times the others' cells. These are choices of appearance.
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


def _axis(axis: Axis, distinct: Mask, shared: Indices) -> dict[str, Any]:
    """Describe an axis for the script.

    `distinct` is the view's, (file, sample). `shared` are the samples that all stations have.
    """
    edges, samples = axis.cells()
    tick_positions, tick_labels = axis.ticks(6)
    return {
        "title": axis.title,
        "phrase": axis.phrase,
        "positions": axis.positions.round(2).tolist(),
        "labels": axis.labels(),
        "ticks": [tick_positions.tolist(), tick_labels],
        "gaps": axis.gaps.round(2).tolist(),
        "edges": edges.round(2).tolist(),
        "samples": samples.tolist(),
        "shared": shared.tolist(),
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
        layers = [
            _layer(np.abs(base), 1e-3 * size, 1e-3),
            _layer(np.degrees(centre + wrap(np.angle(base) - centre)), 0.1, 1e-3),
            _layer(np.abs(before) - np.abs(base), 1e-4 * size),
            _layer(np.degrees(np.angle(before * base.conj())), 0.01),
            _layer(np.log(view.errors[element, station]), 2),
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


def _pack(view: View, ranked: Sequence[Row], events: Sequence[Event], cells: float) -> str:
    """Pack the ranked stations, with about `cells` for each but the first few, which get more.

    The others' cells are among those of the first, so that all can be drawn at the same places.
    """
    by_station: dict[str, list[Event]] = {}
    for event in events:
        by_station.setdefault(event.station, []).append(event)
    grids = []
    stations = []
    chunks = []
    offset = 0
    first, others = ranked[:DETAILED_STATIONS], ranked[DETAILED_STATIONS:]
    slots, channels = thinned(view.layout.plane, DETAIL_FACTOR * cells)
    shared = thinned((len(slots), len(channels)), cells if others else DETAIL_FACTOR * cells)
    for rows, samples, places, station_cells in (
        (first, (slots, channels), shared, DETAIL_FACTOR * cells),
        (
            others,
            (slots[shared[0]], channels[shared[1]]),
            [np.arange(len(k)) for k in shared],
            cells,
        ),
    ):
        thinned_view = view.subset(np.array([row.index for row in rows], int), *samples)
        axes = Axis.of(thinned_view.layout, "time"), Axis.of(thinned_view.layout, "freq")
        grids.append(list(map(_axis, axes, thinned_view.distinct, places)))
        for place, name in enumerate(thinned_view.layout.stations):
            data, codes = _station(thinned_view, place)
            station_events = by_station.get(name, [])
            marked = _events(station_events, axes, int(station_cells) // 8)
            stations.append(
                {
                    "index": rows[place].index,
                    "novelty": [float(f"{size:.3g}") for size in rows[place].novelty],
                    "fault": rows[place].remark if rows[place].fault else "",
                    "name": printable(name),
                    "hasErrors": rows[place].has_errors,
                    "grid": len(grids) - 1,
                    "offset": offset,
                    "codes": codes,
                    "events": marked,
                    "allEvents": len(station_events),
                }
            )
            chunks.append(data)
            offset += len(data)
    window = view.layout.window if len(view.whole.freqs) > 1 else None
    header = {
        "frame": printable(view.frame),
        "asStored": view.keep_frames or (view.frame == "input" and not view.is_turned),
        "spw": window.spw if window else None,
        "lowestFrequency": float(view.layout.freqs[0]),
        # Only the spectral windows of a bandpass need to be matched in time.
        "seconds": view.layout.times[slots[shared[0]]].round().tolist() if window else None,
        "polarisations": view.layout.polarisations,
        "unit": view.unit,
        "isParameter": view.unit != View.unit,
        "perDegree": view.per_degree,
        "whole": view.whole.plane,
        "errorSource": view.error_source if np.isfinite(view.errors).any() else None,
        "phaseShare": view.phase_share,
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


def pack(view: View, ranked: Sequence[Row], events: Sequence[Event], size: float) -> str:
    """Return at most `size` characters: thin the cells, and at last leave out stations.

    `ranked` has the stations, the most interesting first. That one is kept, however large it is.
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
