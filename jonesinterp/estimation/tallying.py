"""Count and measure what the fit of a tile did to some stations."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from jonesinterp.estimation.findings import MOST_EVENTS, Tally
from jonesinterp.estimation.gains.components import AMPLITUDE
from jonesinterp.estimation.interface import Event, Request
from jonesinterp.estimation.members import Members, Prediction
from jonesinterp.estimation.plane.widths import Widths, effective_widths
from jonesinterp.estimation.planes import Surface
from jonesinterp.geometry.algebra import divide, masked, squared
from jonesinterp.geometry.arrays import Coordinates, Gains, Indices, Mask, Reals
from jonesinterp.model.layout import Layout
from jonesinterp.model.tiles import Tile


def _events(
    members: Members, outliers: Mask, surface: Surface, core: tuple[Coordinates, Coordinates]
) -> list[list[Event]]:
    times, freqs = core
    events: list[list[Event]] = [[] for _ in outliers]
    for p in np.flatnonzero(outliers.any((1, 2))):
        cells = np.argwhere(outliers[p])[:MOST_EVENTS]
        events[p] += [Event("outlier", "", float(times[t]), float(freqs[f])) for t, f in cells]
    for axis, (x, breaks) in enumerate(zip(members.axes, surface.breaks, strict=True)):
        for p, at in np.argwhere(breaks & (core[axis][0] <= x) & (x <= core[axis][-1])):
            place = (None, float(x[at])) if axis else (float(x[at]), None)
            events[p].append(Event("step", "", *place))
    return events


def _widths(members: Members, surface: Surface, given: Widths) -> Reals:
    """Return (station, phase or amplitude, axis)."""
    found = [
        effective_widths(surface.freedom[:, :2, axis], x) for axis, x in enumerate(members.axes)
    ]
    for own, width in zip(found, given, strict=True):
        if width is not None:
            own[:] = width
    return np.stack(found, 2)


def reference_power(gains: Gains, *, leakage: bool) -> Reals:
    """Return what errors are relative to. For leakage that is the diagonal, which is 1."""
    power = squared(gains).sum(0)
    return power + 1 if leakage else power


@dataclass(frozen=True)
class Outcome:
    """Some members' input and posterior, in units of their scale, and what became of each cell."""

    members: Members
    surface: Surface
    given: Gains
    found: Prediction
    power: Reals  # of the posterior
    kept: Mask  # the cells that are not flagged in the output
    lost: Mask  # those that are, since the model cannot stand in for them


def tallies(outcome: Outcome, request: Request, layout: Layout, tile: Tile) -> list[Tally]:
    members, surface, found = outcome.members, outcome.surface, outcome.found
    prepared, power = members.prepared, outcome.power
    core: Any = (..., tile.times.inner, tile.freqs.inner)
    kept, used, outliers = outcome.kept[core], found.precision[core] > 0, found.outliers[core]
    compared = kept & (used | outliers)

    def count(cells: Mask) -> Indices:
        return np.count_nonzero(cells, (1, 2))

    def total(cells: Reals, where: Mask) -> Reals:
        return masked(cells[core], where).sum((1, 2)) * prepared.scale**2

    worth = layout.magnification**2
    removed = worth * total(squared(outcome.given - found.gains).sum(0), compared)
    components = prepared.usable @ prepared.chart.scales.astype(float) ** -2
    relative = np.minimum(divide(components.astype(power.dtype)[:, None, None], found.precision), 1)
    noise = worth * total(power * relative, used) * count(kept) / np.maximum(count(used), 1)
    variance = found.variances.sum(0)
    error = worth * total(variance, kept) + removed * request.only_fill
    known = members.has_known_noise | layout.has_errors
    axes = layout.times[tile.times.core], layout.freqs[tile.freqs.core]
    events = _events(members, outliers, surface, axes)
    columns: dict[str, Iterable[Any]] = {
        "station": members.output.stations[members.part.stations].tolist(),
        "widths": _widths(members, surface, request.widths),
        "solver_noise": components * surface.noise * prepared.usable[:, AMPLITUDE],
        "input_power": total(reference_power(outcome.given, leakage=layout.leakage), compared),
        "removed": removed,
        "change": removed * (not request.only_fill),
        "power": total(power, kept),
        "noise": np.where(known, noise, np.nan),
        "error": np.where(known, error, np.nan),
        "solved": zip(worth * total(variance, used), total(power, used), strict=True),
        "phase_steps": zip(*members.phase_steps(), strict=True),
        "outliers": count(outliers).tolist(),
        "steps": [sum(event.kind == "step" for event in own) for own in events],
        "unpredictable": count(outcome.lost[core]).tolist(),
        "events": events,
    }
    rows = zip(*columns.values(), strict=True)
    return [Tally(**dict(zip(columns, row, strict=True))) for row in rows]
