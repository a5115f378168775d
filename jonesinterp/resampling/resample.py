"""Move solutions that share a frame to another grid, and judge the error of each new cell.

Gaps are the model's business: they come here filled, on a padded grid. What is left is the way from
one sample to the next. Gains and variances are (element, station, time, frequency).
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from jonesinterp.estimation.gains.subsets import GainSubset, invertible, subsets_of
from jonesinterp.estimation.gaps import GapRule
from jonesinterp.estimation.interface import Observations
from jonesinterp.estimation.noise.differences import is_measurable
from jonesinterp.geometry.algebra import squared
from jonesinterp.geometry.arrays import Coordinates, Gains, Mask, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import ALL, Layout
from jonesinterp.model.solutions import Solutions
from jonesinterp.model.tiles import TILE_CELLS
from jonesinterp.resampling.plane_move import Method, PlaneMove
from jonesinterp.resampling.tiling import TileMove, tile_moves
from jonesinterp.runtime.workspace import Workspace, split


class _Resampled(NamedTuple):
    """Some stations on a block of the new grid."""

    gains: Gains
    weights: Weights
    variances: Reals | None
    unpredictable: int  # the number of cells that are flagged for their expected error


@dataclass(frozen=True, kw_only=True)
class Resampling:
    """How to go from the model's fit, and the observations behind it, to a new grid."""

    source: Layout  # of the input, before it was padded
    gap_rule: GapRule  # which gaps may be bridged
    method: Method
    smooth: bool  # take the model's values everywhere, and not only in gaps
    max_error: float  # relative to the gain
    variances: bool  # whether the result is to have them
    has_known_noise: Mask  # (station); copies of one solution, however many, show none

    def __call__(
        self, observed: Observations, model: Solutions, target: Target, workspace: Workspace
    ) -> tuple[Solutions, int]:
        """Return the solutions on the target's grid, and the number of unpredictable cells.

        observed, model: the input and the posterior mean, with variances, on one padded grid.

        Let G be a new gain, and M the model's fit interpolated to the same cell. Then

            Var G = |G - M|² + Var M + (what interpolating adds) |M|²

        A cell is unpredictable, and flagged, if Σ Var G > max_error² Σ |M|² over its elements,
        unless it merely takes over a solution. For leakage, |M|² + 1 stands in for |M|².
        """
        layout = self.source.on_grid(target.times, target.freqs)
        with workspace.sharing():
            result = observed.solutions.blank(workspace, layout)
            if self.variances:
                result = result.with_room_for_variances(workspace)

        pieces = list(
            tile_moves(model.layout, self.source, target.times, target.freqs, self.gap_rule.steps)
        )
        cells_read = max(piece.tile.cells for piece in pieces)
        cells_written = min(math.prod(layout.plane), TILE_CELLS)
        cells_per_station = max(cells_read, cells_written)
        batches = split(len(model.stations), TILE_CELLS // cells_per_station)
        tasks = [(index, stations) for index in range(len(pieces)) for stations in batches]

        def move_batch(task: tuple[int, slice]) -> int:
            index, stations = task
            block = pieces[index].block
            moved = self._move_piece(observed, model, stations, pieces[index])
            result.write(moved.gains, moved.weights, *block, stations)
            if result.variances is not None and moved.variances is not None:
                result.variances[(ALL, stations, *block)] = moved.variances
            return moved.unpredictable

        cells_per_task = 2 * max(cells_per_station, TILE_CELLS // 2)  # for the memory budget
        counts = workspace.map(move_batch, tasks, cells_per_task, fork_safe=True)
        return result, sum(workspace.track(counts, len(tasks)))

    def _move_piece(
        self, observed: Observations, model: Solutions, stations: slice, piece: TileMove
    ) -> _Resampled:
        """Move one tile of a batch of stations. Elements that share their flags go together."""
        move = piece.move
        region = piece.tile.times.padded, piece.tile.freqs.padded
        observed_gains, observed_weights = observed.read(*region, stations)
        fitted_gains, fitted_weights = _flag_overflow(*model.read(*region, stations))
        assert model.variances is not None
        fitted_variances = model.variances[(ALL, stations, *region)]

        gains = np.zeros((*observed_gains.shape[:2], *move.plane), observed_gains.dtype)
        weights = np.zeros((*fitted_weights.shape[:2], *move.plane), np.float32)
        variances = np.zeros(gains.shape, np.float32) if self.variances else None
        unpredictable = 0
        for fitted in subsets_of(fitted_gains, fitted_weights, leakage=move.leakage):
            moved = self._move_subset(
                fitted.of(observed_gains, observed_weights),
                fitted,
                fitted_variances[fitted.in_elements],
                move,
                model.kind,
                self.has_known_noise[stations][fitted.stations],
            )
            gains[fitted.in_elements] = moved.gains
            weights[fitted.in_groups] = moved.weights
            if variances is not None:
                variances[fitted.in_elements] = moved.variances
            unpredictable += moved.unpredictable
        return _Resampled(gains, weights, variances, unpredictable)

    def _move_subset(
        self,
        observed: GainSubset,
        fitted: GainSubset,
        fitted_variances: Reals,
        move: PlaneMove,
        kind: Kind,
        has_known_noise: Mask,
    ) -> _Resampled:
        """Evaluate the equations of `__call__`. The weights are (station, time, frequency)."""
        solved = observed.weights > 0
        interpolated_fit = move.interpolate(fitted, solved, cubic=self.method != "linear")
        expected = interpolated_fit.gains
        gains = self._new_gains(observed, fitted, expected, move)

        power = squared(expected) + (1 if move.leakage else 0)
        distance = squared(gains.astype(expected.dtype, copy=False) - expected)
        added = distance + interpolated_fit.added_variance() * power
        variances = None
        if self.variances:
            variances = added + np.maximum(move.variances(fitted_variances, fitted.weights), 0)

        # With too few samples to measure the noise on, the variance of a solved cell is only the
        # file's weight, which is no reason to flag anything.
        is_measured = (has_known_noise & is_measurable(solved))[:, None, None] | ~solved
        measured = fitted_variances.sum(0, keepdims=True) * is_measured
        total_variance = np.maximum(move.variances(measured, fitted.weights)[0], 0) + added.sum(0)
        weights = move.weights(fitted.weights, self.gap_rule)
        unpredictable = ~(total_variance <= self.max_error**2 * power.sum(0))  # NaN counts too
        unpredictable &= (weights > 0) & ~move.takes_over_solution(solved, self.method)
        if kind is not Kind.UNALIGNED:
            weights = weights * invertible(gains)
        count = int(np.count_nonzero(unpredictable))
        return _Resampled(gains, weights * ~unpredictable, variances, count)

    def _new_gains(
        self, observed: GainSubset, fitted: GainSubset, expected: Gains, move: PlaneMove
    ) -> Gains:
        """Return the gains G that the method asks for. expected: the interpolated fit M."""
        if self.method == "nearest":
            return move.nearest(fitted if self.smooth else observed)
        if self.smooth:
            return expected
        cubic = self.method == "cubic"
        gains, weights = _flag_overflow(observed.gains.astype(fitted.gains.dtype), observed.weights)
        solved = weights > 0
        # "cubic" takes the model's prediction in gaps. "linear" draws lines across them, except for
        # a station that has no usable solution in this tile.
        fills_from_model = ~solved.any((1, 2), keepdims=True) | cubic
        filled = replace(
            observed,
            gains=np.where(solved | ~fills_from_model, gains, fitted.gains),
            weights=np.where(fills_from_model, fitted.weights, weights),
        )
        moved = move.interpolate(filled, solved, cubic=cubic).gains.astype(observed.gains.dtype)
        move.restore_samples(moved, observed)
        return moved


def _flag_overflow(gains: Gains, weights: Weights) -> tuple[Gains, Weights]:
    """Flag the cells of (element, ...) that have diverged so far that their power is not finite."""
    finite = np.isfinite(squared(gains).sum(0))
    if finite.all():
        return gains, weights
    return np.where(finite, gains, 0), weights * finite


def interpolate_everywhere(
    solutions: Solutions, times: Coordinates, freqs: Coordinates, workspace: Workspace
) -> Solutions:
    """Give frames, held as the gains of one station, a value in every cell of a grid.

    They need no model and no limit on gaps, so each component is line + bend · (cubic - line), as
    in `PlaneMove.interpolate`. The cubes are (element or group, 1, time, frequency). The weights
    are 1, except in a tile that has no frame at all.
    """
    layout = solutions.layout
    result = solutions.blank(workspace, layout.on_grid(times, freqs))

    def move_piece(piece: TileMove) -> None:
        tile, block, move = piece
        frames, weights = solutions.read(tile.times.padded, tile.freqs.padded)
        moved = np.zeros((len(frames), 1, *move.plane), frames.dtype)
        known = np.zeros((len(weights), 1, *move.plane), np.float32)
        for subset in subsets_of(frames, weights, leakage=False, together=False):
            moved[subset.elements] = move.interpolate(subset, subset.weights > 0, cubic=True).gains
            known[subset.groups] = 1
        result.write(moved, known, *block)

    pieces = tile_moves(layout, layout, times, freqs, layout.steps)
    workspace.run(move_piece, pieces, 2 * TILE_CELLS)
    return result
