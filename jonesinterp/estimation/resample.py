"""Move solutions that share a frame to another grid, one station at a time.

Gaps are the model's business: they come here filled, on a padded grid. What is left is the way
from one sample to the next.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from jonesinterp.estimation.gaps import Reach
from jonesinterp.estimation.interface import AsGiven, Observations, read_tile
from jonesinterp.estimation.noise import is_measurable
from jonesinterp.estimation.parts import Part, invertible, parts_of
from jonesinterp.estimation.plane_move import Method, Move, moves_of
from jonesinterp.geometry.algebra import squared
from jonesinterp.geometry.arrays import Coordinates, Gains, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import ALL, Layout, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.model.tiles import TILE_CELLS, Tile
from jonesinterp.runtime.workspace import Workspace, split


def _within_range(gains: Gains, weights: Weights) -> tuple[Gains, Weights]:
    """Flag the cells of (element, time, frequency) that diverged beyond their precision."""
    finite = np.isfinite(squared(gains).sum(0))
    return (gains, weights) if finite.all() else (np.where(finite, gains, 0), weights * finite)


@dataclass(frozen=True, kw_only=True)
class Resampling:
    """How to go from a posterior, and the observations behind it, to a new grid."""

    source: Layout  # of the input, before it was padded
    reach: Reach
    method: Method
    smooth: bool  # take the model's values everywhere
    max_error: float
    variances: bool

    def _found(self, given: Part, fitted: Part, expected: Gains, move: Move) -> Gains:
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
        self, observed: Observations, model: Solutions, station: int, tile: Tile, move: Move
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
            result = result.with_room_for_variances(workspace)

        moves = list(
            moves_of(model.layout, self.source, target.times, target.freqs, self.reach.steps)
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

    def fill(task: tuple[Tile, Region, Move]) -> None:
        tile, block, move = task
        frames, weights = read_tile(AsGiven(solutions), 0, tile)
        shape = len(move.in_time.targets), len(move.in_freq.targets)
        moved = np.zeros((len(frames), *shape), frames.dtype)
        known = np.zeros((len(weights), *shape), np.float32)
        for part in parts_of(frames, weights, leakage=False, together=False):
            moved[part.elements] = move.gains(part, part.weights > 0, cubic=True)[0]
            known[part.groups] = 1
        result.write(moved[:, None], known[:, None], *block)

    workspace.run(fill, moves_of(layout, layout, times, freqs, layout.steps), 2 * TILE_CELLS)
    return result
