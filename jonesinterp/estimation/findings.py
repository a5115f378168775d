"""Add up the statistics of all tiles into the figures of the report."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from jonesinterp.estimation.interface import Findings, LeftAlone, StationFigures, StationWidths
from jonesinterp.estimation.noise_shapes import ShapeName
from jonesinterp.estimation.tile_statistics import TileStatistics
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Reals
from jonesinterp.series.masks import FREQUENCY, TIME

UNCHANGED = 1e-5  # a relative change that the rounding of single precision could give
# A fit has left a station alone if it removed less than this share of the noise's variance, which
# would lower the rms by 5%. It must also have changed the gains by less than the second share.
LITTLE_REMOVED = 0.1
LITTLE_CHANGE = 0.01
# The mean cosine of a phase's changes is 1 if it stands still, and 0 if it is new in every slot.
# It can be followed if that is nearer to 1.
FOLLOWED_COSINE = 0.5
# Noise with over this share of a station's power could hide a phase that does not move at all.
DROWNING_NOISE = 0.5


Figure = Literal["noise", "error", "change", "removed"]
# Each figure of `TileStatistics` is a sum of squares. This names the Σ ‖G‖² that it is divided by.
_POWER_OF = {"noise": "power", "error": "power", "change": "input_power", "removed": "input_power"}


def _added_up(tiles: Sequence[TileStatistics], figure: Figure) -> list[tuple[float, float]]:
    """Return each polarisation's Σ squares and Σ power, over the tiles that know the figure."""
    pairs = [(getattr(tile, figure), getattr(tile, _POWER_OF[figure])) for tile in tiles]
    known = [(squares, power) for squares, power in pairs if math.isfinite(sum(squares))]
    return [
        (sum(squares[k] for squares, _ in known), sum(power[k] for _, power in known))
        for k in range(2)
    ]


def _rounded_root(mean_square: float) -> float | None:
    return float(f"{math.sqrt(mean_square):.4g}") if math.isfinite(mean_square) else None


def _overall_rms(tiles: Sequence[TileStatistics], figure: Figure) -> float | None:
    """Return √(Σ squares / Σ power), so that weak stations and polarisations count little."""
    squares, power = map(sum, zip(*_added_up(tiles, figure), strict=True))
    return _rounded_root(squares / power) if 0 < power < math.inf else None


def _station_rms(tiles: Sequence[TileStatistics], figure: Figure) -> float | None:
    """Return the rms over the polarisations of √(Σ squares / Σ power), so that a weak one shows."""
    ratios = [squares / power for squares, power in _added_up(tiles, figure) if power > 0]
    return _rounded_root(sum(ratios) / len(ratios)) if ratios else None


def _why_left_alone(tiles: Sequence[TileStatistics]) -> LeftAlone | None:
    """Return why a station was not smoothed, or None if it was.

    "clean" is relative: the gains vary by more than their noise, however large that is.
    """
    noise, removed = _overall_rms(tiles, "noise"), _station_rms(tiles, "removed")
    if removed is None:  # the output has none of its solutions
        return None
    if noise is None:
        return "few samples" if _is_little(removed, noise) else None
    cosines = sum(tile.phase_cosines for tile in tiles)
    pairs = sum(tile.phase_pairs for tile in tiles)
    left_by_noise = math.exp(-(noise**2))
    if pairs and cosines < FOLLOWED_COSINE * pairs * left_by_noise:
        return "no signal" if noise**2 > DROWNING_NOISE else "phase"
    if not _is_little(removed, noise):
        return None
    return "clean" if any(tile.has_automatic_width for tile in tiles) else "narrow widths"


def _is_little(change: float, noise: float | None) -> bool:
    """Tell whether a station whose gains moved by so much can be said to be left alone."""
    if noise is None:
        return change < LITTLE_CHANGE
    return change < min(max(math.sqrt(LITTLE_REMOVED) * noise, UNCHANGED), LITTLE_CHANGE)


def with_change(station: StationFigures, change: float | None) -> StationFigures:
    """Return a station's figures with the change that was measured on the final output.

    Borrowing from other directions, or returning to parameters, may have moved a station that the
    fit itself left alone. It then no longer counts as left alone.
    """
    is_about_phase = station.left_alone in ("phase", "no signal")
    still_holds = is_about_phase or _is_little(change or 0, station.noise)
    return replace(station, change=change, left_alone=station.left_alone if still_holds else None)


def _polarisation_ratio(tiles: Sequence[TileStatistics]) -> float:
    """Return the first polarisation's rms amplitude over the second's, or NaN if one is missing."""
    means = []
    for k in range(2):
        cells = sum(tile.cells for tile in tiles if tile.power[k] > 0)
        means.append(sum(tile.power[k] for tile in tiles) / cells if cells else math.nan)
    return math.sqrt(means[0] / means[1])


def _station_figures(name: str, tiles: Sequence[TileStatistics]) -> StationFigures:
    return StationFigures(
        name,
        noise=_station_rms(tiles, "noise"),
        change=_station_rms(tiles, "change"),
        error=_station_rms(tiles, "error"),
        left_alone=_why_left_alone(tiles),
        outliers=sum(tile.outliers for tile in tiles),
        steps=sum(tile.steps for tile in tiles),
        polarisation_ratio=_polarisation_ratio(tiles),
    )


def _by_station(tiles: Sequence[TileStatistics]) -> dict[int, list[TileStatistics]]:
    by_station: dict[int, list[TileStatistics]] = {}
    for tile in sorted(tiles, key=lambda tile: tile.station):
        by_station.setdefault(tile.station, []).append(tile)
    return by_station


def _usual_shape(tiles: Sequence[TileStatistics], axis: int) -> ShapeName:
    """Return the shape that the noise has along an axis, in most of the tiles that have noise."""
    noisy = [tile for tile in tiles if sum(tile.noise) > UNCHANGED**2 * sum(tile.power)]
    counts = Counter(tile.noise_shapes[axis] for tile in noisy)
    return counts.most_common(1)[0][0] if counts else "white"


def findings_of(tiles: Sequence[TileStatistics], names: Sequence[str]) -> Findings:
    """Return the figures of each station and of all together."""
    events = [
        replace(event, station=names[tile.station]) for tile in tiles for event in tile.events
    ]
    events.sort(key=lambda event: (event.time_s or 0, event.freq_hz or 0))
    return Findings(
        outliers=sum(tile.outliers for tile in tiles),
        steps=sum(tile.steps for tile in tiles),
        unpredictable=sum(tile.unpredictable for tile in tiles),
        noise=_overall_rms(tiles, "noise"),
        change=_overall_rms(tiles, "change"),
        error=_overall_rms(tiles, "error"),
        noise_in_time=_usual_shape(tiles, TIME),
        noise_in_freq=_usual_shape(tiles, FREQUENCY),
        by_station=tuple(
            _station_figures(names[station], its_tiles)
            for station, its_tiles in _by_station(tiles).items()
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
        if math.isfinite(sum(tile.error)):
            errors[tile.station] += tile.solved_error
            powers[tile.station] += tile.solved_power
    return divide(errors, powers)


def _of_total_phase(sizes: Iterable[float | None]) -> float | None:
    """Return the relative rms of a gain whose phase has independent parts of these rms sizes.

    Their variances add up to σ², and the gain then misses by √(2 - 2 exp(-σ² / 2)). That is σ
    while it is small, and √2 for a phase that is random.
    """
    variance = 0.0
    for size in sizes:
        if size is None:
            return None
        variance += size**2
    return _rounded_root(-2 * math.expm1(-variance / 2))


def combine_findings(of_effects: Sequence[Findings], jumps: Mapping[str, int]) -> Findings:
    """Add up the fits of the independent effects of one gain, such as a TEC's and a phase's.

    Their noise and their errors add up as phases. An outlier is one in every effect, so it counts
    once. Each of the `jumps` that were undone, by station, counts as an outlier too.
    """
    stations = []
    for fits in zip(*(findings.by_station for findings in of_effects), strict=True):
        first = fits[0]
        stations.append(
            replace(
                first,
                noise=_of_total_phase(fit.noise for fit in fits),
                error=_of_total_phase(fit.error for fit in fits),
                left_alone=first.left_alone if all(fit.left_alone for fit in fits) else None,
                outliers=max(fit.outliers for fit in fits) + jumps[first.station],
                steps=sum(fit.steps for fit in fits),
            )
        )
    return replace(
        of_effects[0],
        noise=_of_total_phase(findings.noise for findings in of_effects),
        error=_of_total_phase(findings.error for findings in of_effects),
        outliers=sum(station.outliers for station in stations),
        steps=sum(findings.steps for findings in of_effects),
        unpredictable=max(findings.unpredictable for findings in of_effects),
        by_station=tuple(stations),
        events=tuple(dict.fromkeys(event for findings in of_effects for event in findings.events)),
    )
