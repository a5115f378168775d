"""Estimate the noise-free solutions: the work that `smooth` and `fill` share."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jonesinterp.estimation.fitting.noise import redness, white_share
from jonesinterp.estimation.fitting.station import Part, Prepared, fit_part, parts_of, prepare
from jonesinterp.estimation.fitting.surfaces import Widths
from jonesinterp.estimation.gaps import Gaps
from jonesinterp.estimation.interface import Observations, Posterior, StationWidths, read_tile
from jonesinterp.estimation.repeats import Distinct, distinct, find_repeats
from jonesinterp.estimation.shrinkage import coherent_share, restore_amplitude
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.layout import ALL, Layout
from jonesinterp.model.lengths import Length
from jonesinterp.model.tiles import Tile, tiles_of
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.localfit import REACH

SAMPLED_TILES = 12
SAMPLED_CELLS = 2**17  # on which the whiteness of the scatter is judged

Task = tuple[int, Tile]


def resolve_widths(time: Length | None, freq: Length | None, layout: Layout) -> Widths:
    """Turn widths into seconds and Hz. Beyond a thousand spans, all windows are alike."""

    def resolve(width: Length | None, x: Coordinates) -> float | None:
        step = typical_step(x)
        return None if width is None else min(width.resolve(step), 1e3 * (float(np.ptp(x)) + step))

    return resolve(time, layout.times), resolve(freq, layout.freqs)


@dataclass(frozen=True)
class _Outcome:
    station: int
    widths: Reals
    noise: float
    outliers: int
    steps: int


@dataclass(frozen=True)
class _Fitted:
    """The core of one station's tile."""

    gains: Gains
    weights: Weights
    influence: Weights
    outcomes: list[_Outcome]


class _Estimator:
    def __init__(
        self,
        observed: Observations,
        widths: Widths,
        gaps: Gaps | None,
        flag_outliers: bool,
        workspace: Workspace,
    ) -> None:
        self.observed = observed
        self.widths = widths
        self.flag_outliers = flag_outliers
        self.layout = layout = observed.solutions.layout
        self.reach = gaps.on(layout) if gaps else None
        self.repeats = find_repeats(observed.solutions, workspace)

    def _reach_along(self, axis: int, x: Coordinates) -> float:
        window = REACH * (self.widths[axis] or 0) / typical_step(x)
        return max(window, self.reach.samples[axis] if self.reach else 0)

    def tasks(self) -> list[Task]:
        reach = self._reach_along(0, self.layout.times), self._reach_along(1, self.layout.freqs)
        tiles = tiles_of(self.layout, reach)
        return [(station, tile) for tile in tiles for station in range(len(self.layout.stations))]

    def _distinct(self, tile: Tile) -> tuple[Distinct, Distinct]:
        slots = tile.times.padded
        channels = tile.freqs.padded
        return (
            distinct(self.layout.times[slots], self.repeats[0][slots]),
            distinct(self.layout.freqs[channels], self.repeats[1][channels]),
        )

    def _prepared(
        self, gains: Gains, weights: Weights, tile: Tile
    ) -> Iterator[tuple[Part, Prepared]]:
        slots, channels = self._distinct(tile)
        if self.observed.quality is not None:
            weights = (
                weights
                * self.observed.quality[ALL, ALL, tile.times.padded, tile.freqs.padded][:, 0]
            )
        gains, weights = (
            channels.drop_repeats(slots.drop_repeats(a, 1), 2) for a in (gains, weights)
        )
        for part in parts_of(gains, weights, together=not self.layout.leakage):
            yield part, prepare(part, slots.centres, channels.centres, leakage=self.layout.leakage)

    def redness(self, task: Task) -> list[float]:
        parts = self._prepared(*read_tile(self.observed, *task), task[1])
        return [ratio for _, ready in parts for ratio in redness(ready.plane, ready.chart.quiet)]

    def fit(self, task: Task, whiteness: float) -> _Fitted:
        station, tile = task
        given, given_weights = read_tile(self.observed, station, tile)
        gains = given.copy()
        weights = given_weights.copy()
        influence = np.zeros_like(given_weights)
        slots, channels = self._distinct(tile)
        core = (tile.times.inner, tile.freqs.inner)
        outcomes = []
        for part, prepared in self._prepared(given, given_weights, tile):
            fit = fit_part(prepared, self.widths, whiteness, holes=self.reach is not None)
            gains[part.elements], outliers, relative = (
                channels.repeat(slots.repeat(array, -2), -1)
                for array in (fit.values, prepared.outliers, prepared.plane.weights)
            )
            # Inverse variance; the floor stops one very clean or bright station from taking over.
            influence[part.groups] = (
                np.minimum(relative, 4) / (fit.misfit + 1e-4) / prepared.scale**2
            )
            for group in part.groups:
                if self.reach:
                    weights[group] = self.reach.fill_weights(
                        weights[group], *tile.axes(self.layout)
                    )
                if self.flag_outliers:
                    weights[group][outliers] = 0
            count = int(outliers[core].sum())
            outcomes.append(_Outcome(station, fit.widths, fit.noise, count, fit.steps))
        if not self.layout.leakage:
            self._keep_invertible(gains, weights, given, given_weights)
        gains = np.where(weights > 0, gains, 0)
        return _Fitted(gains[:, *core], weights[:, *core], influence[:, *core], outcomes)

    def _keep_invertible(
        self, gains: Gains, weights: Weights, given: Gains, given_weights: Weights
    ) -> None:
        """Where the fit is singular, fall back to the input: to its value, or to its flag."""
        broken = algebra.is_singular(gains, self.layout.kind) & (weights > 0)
        if broken.any():
            # With a dead polarisation the input is singular too, and the fit is no worse.
            broken &= (
                ~algebra.is_singular(given, self.layout.kind)
                | (given_weights == 0)
                | ~np.isfinite(gains).all(0)
            )
            np.copyto(gains, given, where=broken)
            np.copyto(weights, given_weights, where=broken)


def _station_widths(outcomes: list[_Outcome], layout: Layout) -> tuple[StationWidths, ...]:
    by_station: dict[int, list[Reals]] = {}
    for outcome in outcomes:
        by_station.setdefault(outcome.station, []).append(outcome.widths)
    return tuple(
        StationWidths.of(layout.stations[p], np.median(by_station[p], 0))
        for p in sorted(by_station)
    )


def estimate(
    observed: Observations,
    widths: Widths,
    gaps: Gaps | None,
    flag_outliers: bool,
    workspace: Workspace,
) -> Posterior:
    """Fit every station. With `gaps`, the model also covers the flagged cells within reach."""
    layout = observed.solutions.layout
    estimator = _Estimator(observed, widths, gaps, flag_outliers, workspace)
    tasks = estimator.tasks()
    whiteness = 0.0
    cells = max(tile.cells for _, tile in tasks)
    if None in widths:
        count = int(np.clip(SAMPLED_CELLS // cells, 4, SAMPLED_TILES))
        picks = np.unique(np.linspace(0, len(tasks) - 1, count).round().astype(int))
        ratios = workspace.map(estimator.redness, [tasks[k] for k in picks], cells, pure=True)
        whiteness = white_share([ratio for found in ratios for ratio in found])

    model = observed.solutions.blank(workspace)
    outcomes = []
    influence = workspace.zeros(layout.shape(layout.groups), np.float32)
    fits = workspace.map(lambda task: estimator.fit(task, whiteness), tasks, cells, pure=True)
    for (station, tile), fit in zip(tasks, workspace.track(fits, len(tasks)), strict=True):
        here = ALL, slice(station, station + 1), tile.times.core, tile.freqs.core
        model.values[here] = fit.gains[:, None]
        model.weights[here] = fit.weights[:, None]
        influence[here] = fit.influence[:, None]
        outcomes += fit.outcomes

    # With given widths the residuals may be real structure, which says nothing of the noise.
    if outcomes and widths == (None, None) and layout.kind is not Kind.UNALIGNED:
        noise = float(np.median([outcome.noise for outcome in outcomes]))
        stations = len({outcome.station for outcome in outcomes})
        share = coherent_share(noise, stations, 2 if layout.kind is Kind.FULL else 1)
        restore_amplitude(model, share, workspace)
    return Posterior(
        model,
        influence,
        _station_widths(outcomes, layout),
        outliers=sum(outcome.outliers for outcome in outcomes),
        steps=sum(outcome.steps for outcome in outcomes),
    )
