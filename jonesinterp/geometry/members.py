"""The slots to average, laid out so that one matrix product serves all members of a mean.

A slot is held transposed, as (batch, column, station * row).
"""

from functools import cached_property

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Indices, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.geometry.quotient import nearest_frame, weigh


def transpose(slots: Gains) -> Gains:
    """Turn (batch, station, row, column) into (batch, column, station * row)."""
    return np.ascontiguousarray(slots.transpose(0, 3, 1, 2)).reshape(len(slots), slots.shape[3], -1)


def untranspose(rows: Gains) -> Gains:
    batch, side, _ = rows.shape
    return rows.reshape(batch, side, -1, side).transpose(0, 2, 3, 1)


def best_frames(overlaps: Gains, kind: Kind) -> Gains:
    """Turn each J_k^H M into its frame P_k. Both are transposed: (batch, side, member * side)."""
    batch, side, _ = overlaps.shape
    if side == 1:
        return algebra.polar(overlaps, kind)
    blocks = overlaps.reshape(batch, 2, -1, 2)
    if kind is Kind.FULL:  # spare the copies that the general way makes
        elements = np.ascontiguousarray(blocks.transpose(3, 1, 0, 2)).reshape(4, -1)
        frames = algebra.polar(elements, kind).reshape(2, 2, batch, -1).transpose(2, 1, 3, 0)
    else:
        frames = nearest_frame(blocks.transpose(0, 2, 3, 1), kind).transpose(0, 3, 1, 2)
    return frames.reshape(overlaps.shape)


class Members:
    """jones: (batch, member, station, 2, 2), or (batch, member, station, 1, 1) for plain numbers.
    weights: (batch, member, station), or None if all are equal.
    """

    def __init__(self, jones: Gains, weights: Weights | None) -> None:
        _, self.count, _, self.side, _ = jones.shape
        self.jones = weigh(jones, None)
        self.weights = weights

    @cached_property
    def total(self) -> Weights:
        """The sum of the weights, (batch, 1, station * row)."""
        weights = np.ones(self.jones.shape[:3]) if self.weights is None else self.weights
        total = np.repeat(np.ones(self.count) @ weights, self.side, axis=1)
        return np.asarray(total[:, None], self.jones.real.dtype)

    @cached_property
    def _columns(self) -> Gains:
        rows = np.ascontiguousarray(weigh(self.jones, self.weights).transpose(0, 1, 4, 2, 3))
        return rows.reshape(len(rows), self.count * self.side, -1)

    def aligned_sum(self, mean: Gains, kind: Kind) -> Gains:
        """Return sum_k w_k J_k P_k, with each member aligned to the mean."""
        overlaps = np.vecdot(self._columns[:, None], mean[:, :, None])
        return best_frames(overlaps, kind) @ self._columns

    def plain_sum(self) -> Gains:
        """Return sum_k w_k J_k."""
        return self._columns.reshape(len(self.total), self.count, self.side, -1).sum(1)

    def fullest(self) -> tuple[Gains, Indices]:
        """Return the first of the members that have the most stations, and how many it has."""
        if self.weights is None:
            return transpose(self.jones[:, 0]), np.full(len(self.jones), self.jones.shape[2])
        present = self.weights > 0
        index = np.arange(len(present)), present.sum(2).argmax(1)
        return transpose(weigh(self.jones[index], present[index])), present[index].sum(1)
