"""Move solutions that share a frame to another grid, a few stations at a time.

MaxGaps are the model's business: they come here filled, on a padded grid. What is left is the way
from one sample to the next.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from jonesinterp.estimation.gains.subsets import GainSubset, invertible, subsets_of
from jonesinterp.estimation.gaps import GapRule
from jonesinterp.estimation.interface import Observations
from jonesinterp.estimation.noise.differences import is_measurable
from jonesinterp.geometry.algebra import squared
from jonesinterp.geometry.arrays import Coordinates, Gains, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import ALL, Layout, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.model.tiles import TILE_CELLS, Tile
from jonesinterp.resampling.plane_move import Method, Move, moves_of
from jonesinterp.runtime.workspace import Workspace, split


def _within_range(gains: Gains, weights: Weights) -> tuple[Gains, Weights]:
    """Flag the cells of (element, ...) that diverged beyond their precision."""
    finite = np.isfinite(squared(gains).sum(0))
    return (gains, weights) if finite.all() else (np.where(finite, gains, 0), weights * finite)


@dataclass(frozen=True, kw_only=True)
class Resampling:
    """How to go from a posterior, and the observations behind it, to a new grid."""

    source: Layout  # of the input, before it was padded
    reach: GapRule
    method: Method
    smooth: bool  # take the model's values everywhere
    max_error: float
    variances: bool

    def _found(self, given: GainSubset, fitted: GainSubset, expected: Gains, move: Move) -> Gains:
        if self.method == "nearest":
            return move.nearest(fitted if self.smooth else given)
        if self.smooth:
            return expected
        gains, weights = _within_range(given.gains.astype(fitted.gains.dtype), given.weights)
        solved = weights > 0
        # A station that has no sound solution here takes the model's.
        modelled = ~solved.any((1, 2), keepdims=True) | (self.method == "cubic")
        own = replace(
            given,
            gains=np.where(solved | ~modelled, gains, fitted.gains),
            weights=np.where(modelled, fitted.weights, weights),
        )
        found = move.gains(own, solved, cubic=self.method == "cubic")[0].astype(given.gains.dtype)
        move.restore_samples(found, given)
        return found

    def _block(
        self, observed: Observations, model: Solutions, stations: slice, tile: Tile, move: Move
    ) -> tuple[Gains, Weights, Reals | None, int]:
        """Return gains, weights and variances, and how many cells are flagged for their error."""
        where = tile.times.padded, tile.freqs.padded
        given, given_weights = observed.read(*where, stations)
        fitted, weights = _within_range(*model.read(*where, stations))
        assert model.variances is not None
        spreads = model.variances[(ALL, stations, *where)]
        shape = given.shape[1], len(move.in_time.targets), len(move.in_freq.targets)
        gains = np.zeros((len(given), *shape), given.dtype)
        variances = np.zeros(gains.shape, np.float32) if self.variances else None
        support = np.zeros((len(weights), *shape), np.float32)
        lost = 0
        for part in subsets_of(fitted, weights, leakage=move.leakage):
            own = part.of(given, given_weights)
            solved = own.weights > 0
            expected, between = move.gains(part, solved, cubic=self.method != "linear")
            found = self._found(own, part, expected, move)
            power = squared(expected) + move.leakage
            error = squared(found.astype(expected.dtype, copy=False) - expected) + between() * power
            spread = spreads[part.in_elements]
            if variances is not None:
                variances[part.in_elements] = error + np.maximum(
                    move.variances(spread, part.weights), 0
                )
            # With too few samples, a solution's own variances are only the file's weights.
            measured = is_measurable(solved)[:, None, None] | ~solved
            judged = move.variances(spread.sum(0, keepdims=True) * measured, part.weights)[0]
            judged = np.maximum(judged, 0) + error.sum(0)
            covered = move.weights(part.weights, self.reach)
            doubtful = ~(judged <= self.max_error**2 * power.sum(0))
            doubtful &= (covered > 0) & ~move.has_own_solution(solved, self.method)
            if model.kind is not Kind.UNALIGNED:
                covered = covered * invertible(found)
            gains[part.in_elements] = found
            support[part.in_groups] = covered * ~doubtful
            lost += int(np.count_nonzero(doubtful))
        return gains, support, variances, lost

    def __call__(
        self, observed: Observations, model: Solutions, target: Target, workspace: Workspace
    ) -> tuple[Solutions, int]:
        """Also returns the number of cells that are flagged for their expected error."""
        layout = replace(self.source, times=target.times, freqs=target.freqs)
        with workspace.sharing():
            result = observed.solutions.blank(workspace, layout)
            if self.variances:
                result = result.with_room_for_variances(workspace)

        moves = list(
            moves_of(model.layout, self.source, target.times, target.freqs, self.reach.steps)
        )
        cells = max(*(tile.cells for tile, _, _ in moves), min(math.prod(layout.plane), TILE_CELLS))
        batches = split(len(model.stations), TILE_CELLS // cells)
        tasks = [(k, stations) for k in range(len(moves)) for stations in batches]

        def move_some(task: tuple[int, slice]) -> int:
            (tile, block, move), stations = moves[task[0]], task[1]
            gains, weights, variances, lost = self._block(observed, model, stations, tile, move)
            result.write(gains, weights, *block, stations)
            if result.variances is not None and variances is not None:
                result.variances[(ALL, stations, *block)] = variances
            return lost

        found = workspace.map(move_some, tasks, 2 * max(cells, TILE_CELLS // 2), pure=True)
        return result, sum(workspace.track(found, len(tasks)))


def interpolate_everywhere(
    solutions: Solutions, times: Coordinates, freqs: Coordinates, workspace: Workspace
) -> Solutions:
    """Give frames, held as one station, a value in every cell of a grid. They need no model."""
    layout = solutions.layout
    result = solutions.blank(workspace, replace(layout, times=times, freqs=freqs))

    def fill(task: tuple[Tile, Region, Move]) -> None:
        tile, block, move = task
        frames, weights = solutions.read(tile.times.padded, tile.freqs.padded)
        shape = 1, len(move.in_time.targets), len(move.in_freq.targets)
        moved = np.zeros((len(frames), *shape), frames.dtype)
        known = np.zeros((len(weights), *shape), np.float32)
        for part in subsets_of(frames, weights, leakage=False, together=False):
            moved[part.elements] = move.gains(part, part.weights > 0, cubic=True)[0]
            known[part.groups] = 1
        result.write(moved, known, *block)

    workspace.run(fill, moves_of(layout, layout, times, freqs, layout.steps), 2 * TILE_CELLS)
    return result
