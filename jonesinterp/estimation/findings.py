"""Add up the statistics of all tiles into the figures of the report."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from jonesinterp.estimation.interface import Findings, LeftAlone, StationFigures, StationWidths
from jonesinterp.estimation.noise_shapes import ShapeName
from jonesinterp.estimation.tile_statistics import TileStatistics
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Reals
from jonesinterp.series.masks import FREQUENCY, TIME

UNCHANGED = 1e-5  # a relative change that the rounding of single precision could give
# A fit that removes less than this share of the noise's variance has left its station alone. That
# would lower the rms by 5%.
LITTLE_REMOVED = 0.1
# The mean cosine of a phase's changes is 1 if it stands still, and 0 if it is new in every slot.
# It can be followed if that is nearer to 1.
FOLLOWED_COSINE = 0.5
# Noise with over this share of a station's power could hide a phase that does not move at all.
DROWNING_NOISE = 0.5


def _relative_rms(sums: Iterable[tuple[float, float]]) -> float | None:
    """Return √(Σ squares / Σ power) to four digits, from the pairs whose squares are known."""
    known = [(squares, power) for squares, power in sums if math.isfinite(squares)]
    squares, power = sum(pair[0] for pair in known), sum(pair[1] for pair in known)
    return float(f"{math.sqrt(squares / power):.4g}") if 0 < power < math.inf else None


def _why_left_alone(tiles: Sequence[TileStatistics], noise: float | None) -> LeftAlone | None:
    if noise is None:
        return "few samples"
    cosines = sum(tile.phase_cosines for tile in tiles)
    pairs = sum(tile.phase_pairs for tile in tiles)
    left_by_noise = math.exp(-(noise**2))
    if cosines < FOLLOWED_COSINE * pairs * left_by_noise:
        return "no signal" if noise**2 > DROWNING_NOISE else "phase"
    removed = sum(tile.removed for tile in tiles)
    power = sum(tile.input_power for tile in tiles)
    if removed < max(LITTLE_REMOVED * noise**2, UNCHANGED**2) * power:
        return "clean"
    return None


def _figures(name: str, tiles: Sequence[TileStatistics]) -> StationFigures:
    noise = _relative_rms((tile.noise, tile.power) for tile in tiles)
    return StationFigures(
        name,
        noise=noise,
        change=_relative_rms((tile.change, tile.input_power) for tile in tiles),
        error=_relative_rms((tile.error, tile.power) for tile in tiles),
        left_alone=_why_left_alone(tiles, noise),
        outliers=sum(tile.outliers for tile in tiles),
        steps=sum(tile.steps for tile in tiles),
    )


def _by_station(tiles: Sequence[TileStatistics]) -> dict[int, list[TileStatistics]]:
    by_station: dict[int, list[TileStatistics]] = {}
    for tile in sorted(tiles, key=lambda tile: tile.station):
        by_station.setdefault(tile.station, []).append(tile)
    return by_station


def _usual_shape(tiles: Sequence[TileStatistics], axis: int) -> ShapeName:
    """Return the shape that the noise has along an axis in most stations' tiles."""
    counts = Counter(tile.noise_shapes[axis] for tile in tiles)
    return counts.most_common(1)[0][0] if counts else "white"


def findings_of(tiles: Sequence[TileStatistics], names: Sequence[str]) -> Findings:
    """Return the figures of each station and of all together. Each is √(Σ squares / Σ ‖G‖²)."""
    events = [
        replace(event, station=names[tile.station]) for tile in tiles for event in tile.events
    ]
    events.sort(key=lambda event: (event.time_s or 0, event.freq_hz or 0))
    overall = _figures("", tiles)
    return Findings(
        outliers=overall.outliers,
        steps=overall.steps,
        unpredictable=sum(tile.unpredictable for tile in tiles),
        noise=overall.noise,
        change=overall.change,
        error=overall.error,
        noise_in_time=_usual_shape(tiles, TIME),
        noise_in_freq=_usual_shape(tiles, FREQUENCY),
        by_station=tuple(
            _figures(names[station], its_tiles) for station, its_tiles in _by_station(tiles).items()
        ),
        events=tuple(events),
    )


def station_widths(
    tiles: Sequence[TileStatistics], names: Sequence[str]
) -> tuple[StationWidths, ...]:
    """Return each station's median widths over its tiles."""
    by_station = []
    for station, its_tiles in _by_station(tiles).items():
        widths = [tile.widths for tile in its_tiles]
        median = np.median(widths, 0) if len(widths) > 1 else widths[0]  # that call is slow
        by_station.append(StationWidths.of(names[station], median))
    return tuple(by_station)


def solved_errors(tiles: Sequence[TileStatistics], stations: int) -> Reals:
    """Return Σ error² / Σ ‖G‖² over the cells that had solutions, (station), or 0 if unknown."""
    errors, powers = np.zeros((2, stations))
    for tile in tiles:
        if math.isfinite(tile.error):
            errors[tile.station] += tile.solved_error
            powers[tile.station] += tile.solved_power
    return divide(errors, powers)


def _in_quadrature(sizes: Iterable[float | None]) -> float | None:
    known = []
    for size in sizes:
        if size is None:
            return None
        known.append(size)
    return math.hypot(*known)


def combine_findings(of_effects: Sequence[Findings], jumps: Mapping[str, int]) -> Findings:
    """Add up the fits of the independent effects of one gain, such as a TEC's and a phase's.

    Their noise and their errors add in quadrature. An outlier is one in every effect, so it counts
    once. Each of the `jumps` that were undone, by station, counts as an outlier too.
    """
    stations = []
    for fits in zip(*(findings.by_station for findings in of_effects), strict=True):
        first = fits[0]
        stations.append(
            replace(
                first,
                noise=_in_quadrature(fit.noise for fit in fits),
                error=_in_quadrature(fit.error for fit in fits),
                left_alone=first.left_alone if all(fit.left_alone for fit in fits) else None,
                outliers=max(fit.outliers for fit in fits) + jumps[first.station],
                steps=sum(fit.steps for fit in fits),
            )
        )
    return replace(
        of_effects[0],
        noise=_in_quadrature(findings.noise for findings in of_effects),
        error=_in_quadrature(findings.error for findings in of_effects),
        outliers=sum(station.outliers for station in stations),
        steps=sum(findings.steps for findings in of_effects),
        unpredictable=max(findings.unpredictable for findings in of_effects),
        by_station=tuple(stations),
        events=tuple(dict.fromkeys(event for findings in of_effects for event in findings.events)),
    )
