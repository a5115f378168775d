"""Move one tile of a few stations to a block of a new grid."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from jonesinterp.estimation.gains.components import decompose
from jonesinterp.estimation.gains.subsets import GainSubset
from jonesinterp.estimation.gaps import GapRule
from jonesinterp.geometry.arrays import AnyArray, Coordinates, Gains, Mask, Reals, Weights
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.layout import ALL, Layout, Region
from jonesinterp.model.tiles import TILE_CELLS, Tile, tiles_of
from jonesinterp.resampling.axis_move import AxisMove
from jonesinterp.resampling.padding import HALF_CELL
from jonesinterp.runtime.workspace import split
from jonesinterp.series.bridging import bridge
from jonesinterp.series.masks import next_valid, previous_valid
from jonesinterp.series.smoothness import Smoothness

Method = Literal["cubic", "linear", "nearest"]
LOOK_AHEAD = 256  # samples that a tile looks ahead for data, where it must draw a line across a gap
ON_A_SAMPLE = 1e-3  # steps


@dataclass(frozen=True)
class Move:
    """From one tile of a few stations to a block of the new grid."""

    in_time: AxisMove
    in_freq: AxisMove
    leakage: bool

    def _both(
        self, move: Callable[[AxisMove, AnyArray, int], AnyArray], array: AnyArray
    ) -> AnyArray:
        """Take (station, component, time, frequency) along time, and then along frequency."""
        return move(self.in_freq, move(self.in_time, array, 0).swapaxes(2, 3), 1).swapaxes(2, 3)

    def weights(self, weights: Weights, reach: GapRule) -> Weights:
        def move(axis: AxisMove, lines: Weights, index: int) -> Weights:
            return axis.weights(lines, partial(reach.spans, axis=index))

        return self._both(move, weights[:, None])[:, 0]

    def reals(self, values: Reals, weights: Weights, bends: Sequence[Reals | None]) -> Reals:
        by_time = weights[:, None]
        by_freq = (
            self.in_time.weights(by_time, lambda gaps: gaps < np.inf).swapaxes(2, 3)
            if self.in_freq.cell
            else by_time
        )
        return self._both(
            lambda axis, lines, k: axis.values(lines, (by_time, by_freq)[k], bends[k]), values
        )

    def gains(
        self, part: GainSubset, solved: Mask, *, cubic: bool
    ) -> tuple[Gains, Callable[[], Reals]]:
        """Interpolate a part. Also returns a function for the relative variance that the way
        between samples adds.

        solved: the cells that had a solution of their own, on which smoothness is judged.
        """
        axes = self.in_time.x, self.in_freq.x
        valid = (part.weights > 0) & (self.leakage | part.gains.any(0))
        components, chart = decompose(part.gains, valid, *axes, leakage=self.leakage)
        for p in np.flatnonzero(~valid.all((1, 2))):
            bridge(components[p], valid[p], *axes, cubic=cubic)
        judged = valid & solved
        along = [
            None
            if axis.stays
            else Smoothness(components.swapaxes(2, 2 + k), judged.swapaxes(1, 1 + k), axis.x)
            for k, axis in enumerate((self.in_time, self.in_freq))
        ]

        def added(axis: AxisMove, own: Smoothness | None) -> Reals:
            variance = (own.midway * (own.cubic[1] if cubic else 1)).sum(1) if own else 0
            return np.outer(variance, axis.is_midway).astype(np.float32)

        def between() -> Reals:
            by_time, by_freq = map(added, (self.in_time, self.in_freq), along)
            return by_time[:, :, None] + by_freq[:, None]

        bends = [own.cubic[0] if own and cubic else None for own in along]
        moved = np.ascontiguousarray(self.reals(components, part.weights, bends))
        return chart.gains(moved, self.in_time.targets, self.in_freq.targets), between

    def variances(self, variances: Reals, weights: Weights) -> Reals:
        """Move (element, station, time, frequency) along straight lines."""
        return self.reals(variances.swapaxes(0, 1), weights, (None, None)).swapaxes(0, 1)

    def restore_samples(self, moved: Gains, given: GainSubset) -> None:
        """Give the targets that lie on a solution its very value, in place."""
        slots, channels = (
            np.flatnonzero(axis.x[axis.closest] == axis.targets)
            for axis in (self.in_time, self.in_freq)
        )
        if not (self.in_time.cell or self.in_freq.cell):
            own: Any = (..., *np.ix_(self.in_time.closest[slots], self.in_freq.closest[channels]))
            there: Any = (..., *np.ix_(slots, channels))
            if self.in_freq.stays:  # whole rows move much faster
                own, there = (..., self.in_time.closest[slots], ALL), (..., slots, ALL)
            moved[there] = np.where(given.weights[own] > 0, given.gains[own], moved[there])

    def nearest(self, part: GainSubset) -> Gains:
        """Take the nearest valid slot of each channel, and then the nearest such channel."""

        def move(axis: AxisMove, lines: Gains, _: int) -> Gains:
            valid = np.moveaxis(lines[:, -1:] != 0, 2, 0)
            sides = np.stack([side(valid)[axis.closest] for side in (previous_valid, next_valid)])
            x = np.append(axis.x, np.inf)  # for -1 and for the length alike
            distances = np.abs(x[sides] - axis.targets[:, None, None, None])
            chosen = np.where(distances[0] <= distances[1], sides[0], sides[1]).clip(
                0, len(valid) - 1
            )
            return np.take_along_axis(lines, np.moveaxis(chosen, 0, 2), 2)

        marked = np.concatenate([part.gains, (part.weights > 0)[None]])
        return self._both(move, marked.swapaxes(0, 1)).swapaxes(0, 1)[:-1]

    def has_own_solution(self, solved: Mask, method: Method) -> Mask:
        """Mark the targets that merely take over solutions, which no limit on errors flags."""
        by_time, by_freq = (
            axis.offsets < (HALF_CELL if method == "nearest" or axis.cell else ON_A_SAMPLE)
            for axis in (self.in_time, self.in_freq)
        )
        closest = solved.take(self.in_time.closest, 1).take(self.in_freq.closest, 2)
        return closest & by_time[:, None] & by_freq


def moves_of(
    layout: Layout,
    source: Layout,
    times: Coordinates,
    freqs: Coordinates,
    steps: tuple[float, float],
) -> Iterator[tuple[Tile, Region, Move]]:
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
            yield tile, (own, channels), Move(in_time, in_freq, layout.leakage)
