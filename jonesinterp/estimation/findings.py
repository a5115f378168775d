"""Add up what the fits of all tiles found."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jonesinterp.estimation.interface import (
    Event,
    Findings,
    LeftAlone,
    StationFigures,
    StationWidths,
)
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Reals

MOST_EVENTS = 1000  # of one station's tile
UNCHANGED = 1e-5  # a relative change that rounding could give
LITTLE = 0.1  # of the noise's variance; a fit that removes less has left a station alone
# The mean cosine of a phase's steps lies nearer to that of random ones than to that of none.
FOLLOWED = 0.5


@dataclass(frozen=True)
class Tally:
    """What was found in the core of one part of a station's tile. Sums are over its cells.

    The noise and the error are NaN if they are unknown.
    """

    station: int
    widths: Reals  # (phase or amplitude, axis)
    solver_noise: float  # as a share of the gain's power
    input_power: float
    removed: float  # by the fit, whether or not the output takes that
    change: float
    power: float  # of the output
    noise: float
    error: float
    solved: tuple[float, float]  # the error and the power of the cells that had a sound solution
    phase_steps: tuple[float, int]  # in time: the sum of their cosines, and their number
    outliers: int
    steps: int
    unpredictable: int
    events: list[Event]


def _figures(tallies: Sequence[Tally]) -> dict[str, float | None]:
    def rms(name: str, scale: str) -> float | None:
        known = [tally for tally in tallies if math.isfinite(getattr(tally, name))]
        part, whole = (sum(getattr(tally, key) for tally in known) for key in (name, scale))
        return float(f"{math.sqrt(part / whole):.4g}") if 0 < whole < math.inf else None

    return {
        "noise": rms("noise", "power"),
        "change": rms("change", "input_power"),
        "error": rms("error", "power"),
    }


def _station(name: str, tallies: Sequence[Tally]) -> StationFigures:
    figures = _figures(tallies)
    noise = figures["noise"]
    sums = [(*tally.phase_steps, tally.removed, tally.input_power) for tally in tallies]
    cosines, count, removed, power = map(sum, zip(*sums, strict=True))
    left_alone: LeftAlone | None = None
    if noise is None:
        left_alone = "few samples"
    elif cosines < FOLLOWED * count * math.exp(-(noise**2)):  # noise alone lowers them that much
        left_alone = "phase"
    elif removed < max(LITTLE * noise**2, UNCHANGED**2) * power:
        left_alone = "clean"
    return StationFigures(
        name,
        **figures,
        left_alone=left_alone,
        outliers=sum(tally.outliers for tally in tallies),
        steps=sum(tally.steps for tally in tallies),
    )


def _by_station(tallies: Sequence[Tally]) -> dict[int, list[Tally]]:
    by_station: dict[int, list[Tally]] = {}
    for tally in sorted(tallies, key=lambda tally: tally.station):
        by_station.setdefault(tally.station, []).append(tally)
    return by_station


def _usual_widths(tallies: Sequence[Tally]) -> Reals:
    widths = [tally.widths for tally in tallies]
    return np.median(widths, 0) if widths[1:] else widths[0]  # that call is slow, and most have one


def station_widths(tallies: Sequence[Tally], stations: Sequence[str]) -> tuple[StationWidths, ...]:
    return tuple(
        StationWidths.of(stations[p], _usual_widths(own)) for p, own in _by_station(tallies).items()
    )


def solved_errors(tallies: Sequence[Tally], stations: int) -> Reals:
    """Return each station's relative squared error where it had solutions, or 0 if unknown."""
    sums = np.zeros((stations, 2))
    for tally in tallies:
        sums[tally.station] += tally.solved if math.isfinite(tally.error) else 0
    return divide(*sums.T)


def add_up(tallies: Sequence[Tally], stations: Sequence[str]) -> Findings:
    events = [replace(e, station=stations[t.station]) for t in tallies for e in t.events]
    events.sort(key=lambda event: (event.time_s or 0, event.freq_hz or 0))
    overall = _figures(tallies)
    return Findings(
        outliers=sum(tally.outliers for tally in tallies),
        steps=sum(tally.steps for tally in tallies),
        unpredictable=sum(tally.unpredictable for tally in tallies),
        noise=overall["noise"],
        change=overall["change"],
        error=overall["error"],
        by_station=tuple(_station(stations[p], own) for p, own in _by_station(tallies).items()),
        events=tuple(events),
    )


def _together(parts: Sequence[Findings | StationFigures]) -> dict[str, Any]:
    sizes = {name: [getattr(part, name) for part in parts] for name in ("noise", "error")}
    # An outlier is one in every part.
    counts = {"outliers": max(p.outliers for p in parts), "steps": sum(p.steps for p in parts)}
    return counts | {name: None if None in own else math.hypot(*own) for name, own in sizes.items()}


def combine_findings(parts: Sequence[Findings], jumps: Mapping[str, int]) -> Findings:
    """Add up the fits of the parts of one gain. Each jump that was undone counts as an outlier."""
    stations = []
    for own in zip(*(part.by_station for part in parts), strict=True):
        figures = _together(own)
        figures["outliers"] += jumps[own[0].station]
        reason = own[0].left_alone if all(part.left_alone for part in own) else None
        stations.append(replace(own[0], left_alone=reason, **figures))
    return replace(
        parts[0],
        **_together(parts) | {"outliers": sum(own.outliers for own in stations)},
        unpredictable=max(part.unpredictable for part in parts),
        by_station=tuple(stations),
        events=tuple(dict.fromkeys(event for part in parts for event in part.events)),
    )
