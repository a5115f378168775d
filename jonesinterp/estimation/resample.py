"""Move solutions that share a frame to another grid, one station at a time.

Gaps are the model's business: they come here filled, on a padded grid. What is left is the way
from one sample to the next.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from jonesinterp.estimation.axis_move import AxisMove
from jonesinterp.estimation.components import decompose
from jonesinterp.estimation.gaps import Reach
from jonesinterp.estimation.interface import AsGiven, Observations, read_tile
from jonesinterp.estimation.noise import is_measurable
from jonesinterp.estimation.padding import OWN_CELL
from jonesinterp.estimation.parts import Part, invertible, parts_of
from jonesinterp.geometry.algebra import squared
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Mask, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import ALL, Layout, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.model.tiles import TILE_CELLS, Tile, tiles_of
from jonesinterp.runtime.workspace import Workspace, split
from jonesinterp.series.interpolation import Smoothness, bridge
from jonesinterp.series.masks import next_valid, previous_valid

Method = Literal["cubic", "linear", "nearest"]
LOOK_AHEAD = 256  # samples that a tile looks ahead for data, where it must draw a line across a gap
ON_A_SAMPLE = 1e-3  # steps


@dataclass(frozen=True)
class _Move:
    """From one tile of a station to a block of the new grid."""

    in_time: AxisMove
    in_freq: AxisMove
    leakage: bool

    def _both(
        self, move: Callable[[AxisMove, AnyArray, int], AnyArray], array: AnyArray
    ) -> AnyArray:
        """Take (component, time, frequency) along time, and then along frequency."""
        array = move(self.in_time, array.swapaxes(0, 1), 0)
        return move(self.in_freq, array.T, 1).transpose(1, 2, 0)

    def weights(self, weights: Weights, reach: Reach) -> Weights:
        def move(axis: AxisMove, lines: Weights, index: int) -> Weights:
            return axis.weights(lines, partial(reach.spans, axis=index))

        return np.asarray(self._both(move, weights[None])[0])

    def reals(self, values: Reals, weights: Weights, bends: Sequence[Reals | None]) -> Reals:
        by_time = weights[:, None]
        by_freq = (
            self.in_time.weights(by_time, lambda gaps: gaps < np.inf).T
            if self.in_freq.cell
            else by_time
        )
        return self._both(
            lambda axis, lines, k: axis.values(lines, (by_time, by_freq)[k], bends[k]), values
        )

    def gains(self, part: Part, solved: Mask, *, cubic: bool) -> tuple[Gains, Reals]:
        """Interpolate a part. Also returns the relative variance that the way between samples adds.

        solved: the cells that had a solution of their own, on which smoothness is judged.
        """
        axes = self.in_time.x, self.in_freq.x
        valid = (part.weights > 0) & (self.leakage | part.gains.any(0))
        components, chart = decompose(part.gains, valid, *axes, leakage=self.leakage)
        bridge(components, valid, *axes, cubic=cubic)
        bends: list[Reals | None] = [None, None]
        between = [np.zeros(1, np.float32)] * 2
        for k, axis in enumerate((self.in_time, self.in_freq)):
            if not axis.stays:
                lines = components.swapaxes(1, 1 + k), (valid & solved).swapaxes(0, k)
                own = Smoothness.of(*lines, axis.x)
                bends[k] = own.bends if cubic else None
                variance = (own.midway * (own.bent_share if cubic else 1)).sum()
                between[k] = (axis.is_midway * variance).astype(np.float32)
        moved = np.ascontiguousarray(self.reals(components, part.weights, bends))
        gains = chart.gains(moved, self.in_time.targets, self.in_freq.targets)
        return gains, between[0][:, None] + between[1]

    def restore_samples(self, moved: Gains, given: Part) -> None:
        """Give the targets that lie on a solution its very value, in place."""
        slots, channels = (
            np.flatnonzero(axis.x[axis.closest] == axis.targets)
            for axis in (self.in_time, self.in_freq)
        )
        if not (self.in_time.cell or self.in_freq.cell):
            own: Any = np.ix_(self.in_time.closest[slots], self.in_freq.closest[channels])
            there: Any = (..., *np.ix_(slots, channels))
            if self.in_freq.stays:  # whole rows move much faster
                own, there = (self.in_time.closest[slots],), (ALL, slots)
            moved[there] = np.where(given.weights[own] > 0, given.gains[:, *own], moved[there])

    def nearest(self, part: Part) -> Gains:
        """Take the nearest valid slot of each channel, and then the nearest such channel."""

        def move(axis: AxisMove, lines: Gains, _: int) -> Gains:
            valid = lines[:, -1] != 0
            before = previous_valid(valid)[axis.closest]
            after = next_valid(valid)[axis.closest]
            x = np.append(axis.x, np.inf)  # for -1 and for the length alike
            distances = np.abs(x[np.stack([before, after])] - axis.targets[:, None])
            chosen = np.where(distances[0] <= distances[1], before, after).clip(0, len(valid) - 1)
            return np.take_along_axis(lines, chosen[:, None], 0)

        return self._both(move, np.concatenate([part.gains, (part.weights > 0)[None]]))[:-1]

    def has_own_solution(self, solved: Mask, method: Method) -> Mask:
        """Mark the targets that merely take over solutions, which no limit on errors flags."""
        by_time, by_freq = (
            axis.offsets < (OWN_CELL if method == "nearest" or axis.cell else ON_A_SAMPLE)
            for axis in (self.in_time, self.in_freq)
        )
        closest = solved[np.ix_(self.in_time.closest, self.in_freq.closest)]
        return np.asarray(closest & by_time[:, None] & by_freq)


def _within_range(gains: Gains, weights: Weights) -> tuple[Gains, Weights]:
    """Flag the cells of (element, time, frequency) that diverged beyond their precision."""
    finite = np.isfinite(squared(gains).sum(0))
    return (gains, weights) if finite.all() else (np.where(finite, gains, 0), weights * finite)


def _moves(
    layout: Layout,
    source: Layout,
    times: Coordinates,
    freqs: Coordinates,
    steps: tuple[float, float],
) -> Iterator[tuple[Tile, Region, _Move]]:
    """Share out the new grid among the tiles of `layout`, which is `source` padded."""
    targets = times, freqs
    old = source.times, source.freqs
    cells = [
        AxisMove.cell_width(x, new, step) for x, new, step in zip(old, targets, steps, strict=True)
    ]
    owners = nearest(layout.times, times), nearest(layout.freqs, freqs)
    margins = LOOK_AHEAD + cells[0] / steps[0] / 2, LOOK_AHEAD + cells[1] / steps[1] / 2
    for tile in tiles_of(layout, margins):
        slots, channels = (
            slice(*own.searchsorted([span.core.start, span.core.stop]))
            for own, span in zip(owners, (tile.times, tile.freqs), strict=True)
        )
        if slots.start == slots.stop or channels.start == channels.stop:
            continue
        x, y = tile.axes(layout)
        in_freq = AxisMove(y, freqs[channels], steps[1], cells[1], len(old[1]) == 1)
        widest = max(len(in_freq.targets), len(y))
        for run in split(slots.stop - slots.start, TILE_CELLS // widest):
            own = slice(slots.start + run.start, slots.start + run.stop)
            in_time = AxisMove(x, times[own], steps[0], cells[0], len(old[0]) == 1)
            yield tile, (own, channels), _Move(in_time, in_freq, layout.leakage)


@dataclass(frozen=True, kw_only=True)
class Resampling:
    """How to go from a posterior, and the observations behind it, to a new grid."""

    source: Layout  # of the input, before it was padded
    reach: Reach
    method: Method
    smooth: bool  # take the model's values everywhere
    max_error: float
    variances: bool

    def _found(self, given: Part, fitted: Part, expected: Gains, move: _Move) -> Gains:
        if self.method == "nearest":
            return move.nearest(fitted if self.smooth else given)
        if self.smooth:
            return expected
        gains, weights = _within_range(given.gains.astype(fitted.gains.dtype), given.weights)
        own = replace(given, gains=gains, weights=weights)
        if not (solved := weights > 0).any():
            return expected
        if self.method == "cubic":
            own = replace(fitted, gains=np.where(solved, own.gains, fitted.gains))
        found = move.gains(own, solved, cubic=self.method == "cubic")[0].astype(given.gains.dtype)
        move.restore_samples(found, given)
        return found

    def _block(
        self, observed: Observations, model: Solutions, station: int, tile: Tile, move: _Move
    ) -> tuple[Gains, Weights, Reals, int]:
        """Return gains, weights and variances, and how many cells are flagged for their error."""
        given, given_weights = read_tile(observed, station, tile)
        fitted, weights = _within_range(*read_tile(AsGiven(model), station, tile))
        assert model.variances is not None
        spread = model.variances[
            ALL, slice(station, station + 1), tile.times.padded, tile.freqs.padded
        ][:, 0]
        shape = len(move.in_time.targets), len(move.in_freq.targets)
        gains = np.zeros((len(given), *shape), given.dtype)
        variances = np.zeros(gains.shape, np.float32)
        support = np.zeros((len(weights), *shape), np.float32)
        lost = 0
        for part in parts_of(fitted, weights, leakage=move.leakage):
            own_weights = given_weights[part.groups].min(0)
            solved = own_weights > 0
            expected, between = move.gains(part, solved, cubic=self.method != "linear")
            own = replace(part, gains=given[part.elements], weights=own_weights)
            found = self._found(own, part, expected, move)
            power = squared(expected) + move.leakage
            error = np.maximum(move.reals(spread[part.elements], part.weights, (None, None)), 0)
            error = error + squared(found.astype(expected.dtype) - expected) + between * power

            covered = move.weights(part.weights, self.reach)
            judged = error
            if not is_measurable(solved):  # its own variances are only the file's weights
                judged = error - move.reals(
                    spread[part.elements] * solved, part.weights, (None, None)
                )
            doubtful = ~(judged.sum(0) <= self.max_error**2 * power.sum(0))
            doubtful &= (covered > 0) & ~move.has_own_solution(solved, self.method)
            if model.kind is not Kind.UNALIGNED:
                covered *= invertible(found)
            gains[part.elements] = found
            variances[part.elements] = error
            support[part.groups] = covered * ~doubtful
            lost += int(doubtful.sum())
        return gains, support, variances, lost

    def __call__(
        self, observed: Observations, model: Solutions, target: Target, workspace: Workspace
    ) -> tuple[Solutions, int]:
        """Also returns the number of cells that are flagged for their expected error."""
        result = observed.solutions.blank(
            workspace, replace(self.source, times=target.times, freqs=target.freqs)
        )
        if self.variances:
            result = replace(result, variances=workspace.zeros(result.values.shape, np.float32))

        moves = list(
            _moves(model.layout, self.source, target.times, target.freqs, self.reach.steps)
        )
        cells = max(
            *(tile.cells for tile, _, _ in moves), min(math.prod(result.layout.plane), TILE_CELLS)
        )
        batches = split(len(model.stations), TILE_CELLS // cells)
        tasks = [(k, stations) for k in range(len(moves)) for stations in batches]

        def moved(task: tuple[int, slice]) -> tuple[Gains, Weights, Reals | None, int]:
            tile, _, move = moves[task[0]]
            stations = range(task[1].start, task[1].stop)
            blocks = (self._block(observed, model, p, tile, move) for p in stations)
            gains, weights, variances, lost = zip(*blocks, strict=True)
            errors = np.stack(variances, 1) if self.variances else None
            return np.stack(gains, 1), np.stack(weights, 1), errors, sum(lost)

        total = 0
        found = workspace.map(moved, tasks, 2 * max(cells, TILE_CELLS // 2), pure=True)
        for (gains, weights, variances, lost), (k, stations) in zip(
            workspace.track(found, len(tasks)), tasks, strict=True
        ):
            result.write(gains, weights, *moves[k][1], stations)
            if result.variances is not None and variances is not None:
                result.variances[(ALL, stations, *moves[k][1])] = variances
            total += lost
        return result, total


def interpolate_everywhere(
    solutions: Solutions, times: Coordinates, freqs: Coordinates, workspace: Workspace
) -> Solutions:
    """Give frames, held as one station, a value in every cell of a grid. They need no model."""
    layout = solutions.layout
    result = solutions.blank(workspace, replace(layout, times=times, freqs=freqs))

    def fill(task: tuple[Tile, Region, _Move]) -> None:
        tile, block, move = task
        frames, weights = read_tile(AsGiven(solutions), 0, tile)
        shape = len(move.in_time.targets), len(move.in_freq.targets)
        moved = np.zeros((len(frames), *shape), frames.dtype)
        known = np.zeros((len(weights), *shape), np.float32)
        for part in parts_of(frames, weights, leakage=False, together=False):
            moved[part.elements] = move.gains(part, part.weights > 0, cubic=True)[0]
            known[part.groups] = 1
        result.write(moved[:, None], known[:, None], *block)

    workspace.run(fill, _moves(layout, layout, times, freqs, layout.steps), 2 * TILE_CELLS)
    return result
