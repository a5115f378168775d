"""Lay the members of a batch of means out so that one matrix product serves all members.

The *members* of a mean are the stacks J_k that it averages. A stack's matrices form one tall
matrix, (station * row, column), on which a frame acts from the right. Here that matrix is held
transposed, as (batch, column, station * row), so that its long axis is contiguous. The transposed
members are stacked too, as (batch, member * column, station * row). Then

    (sum_k w_k J_k P_k)^T = [P_1^T ... P_K^T] [(w_1 J_1)^T; ...; (w_K J_K)^T]

is a single product. Rows and columns both number `side`: 2 for matrices, and 1 for plain numbers.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Indices, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.geometry.quotient import nearest_frame, weigh


def transpose(stacks: Gains) -> Gains:
    """Turn (batch, station, row, column) into (batch, column, station * row)."""
    columns_first = np.ascontiguousarray(stacks.transpose(0, 3, 1, 2))
    return columns_first.reshape(len(stacks), stacks.shape[3], -1)


def untranspose(rows: Gains) -> Gains:
    """Turn (batch, column, station * row) back into (batch, station, row, column)."""
    batch, side, _ = rows.shape
    return rows.reshape(batch, side, -1, side).transpose(0, 2, 3, 1)


def best_frames(overlaps: Gains, kind: Kind) -> Gains:
    """Return the frame P_k = polar(J_k^H M) that aligns each member J_k to the mean M.

    overlaps: the matrices J_k^H M. They and the frames are transposed and side by side, as
    (batch, column, member * row).
    """
    batch, side, _ = overlaps.shape
    if side == 1:
        return algebra.polar(overlaps, kind)
    matrices = overlaps.reshape(batch, 2, -1, 2)  # (batch, column, member, row)
    if kind is Kind.FULL:  # going straight to elements spares the copies of `nearest_frame`
        elements = np.ascontiguousarray(matrices.transpose(3, 1, 0, 2)).reshape(4, -1)
        frames = algebra.polar(elements, kind).reshape(2, 2, batch, -1).transpose(2, 1, 3, 0)
    else:
        frames = nearest_frame(matrices.transpose(0, 2, 3, 1), kind).transpose(0, 3, 1, 2)
    return frames.reshape(overlaps.shape)


class Fullest(NamedTuple):
    """For each mean of a batch, the first of the members that have the most valid stations."""

    stack: Gains  # (batch, column, station * row), with 0 under flags
    valid_stations: Indices  # (batch)


class Members:
    """The members of a batch of means, and the weighted sums over them.

    jones: (batch, member, station, 2, 2), or (batch, member, station, 1, 1) for plain numbers.
    weights: (batch, member, station), or None if all are equal.
    """

    def __init__(self, jones: Gains, weights: Weights | None) -> None:
        _, self.count, _, self.side, _ = jones.shape
        self.jones = weigh(jones, None)  # without weights, this only makes it complex
        self.weights = weights

    @cached_property
    def total(self) -> Weights:
        """sum_k w_k, as (batch, 1, station * row), so that it can divide a transposed stack."""
        weights = np.ones(self.jones.shape[:3]) if self.weights is None else self.weights
        total = np.repeat(np.ones(self.count) @ weights, self.side, axis=1)
        return total[:, None].astype(self.jones.real.dtype, copy=False)

    @cached_property
    def _stacked(self) -> Gains:
        """All (w_k J_k)^T, as (batch, member * column, station * row)."""
        rows = np.ascontiguousarray(weigh(self.jones, self.weights).transpose(0, 1, 4, 2, 3))
        return rows.reshape(len(rows), self.count * self.side, -1)

    def aligned_sum(self, mean: Gains, kind: Kind) -> Gains:
        """Return sum_k w_k J_k P_k, where the frame P_k aligns the member J_k to the mean.

        The mean and the result are transposed, (batch, column, station * row).
        """
        overlaps = np.vecdot(self._stacked[:, None], mean[:, :, None])
        return best_frames(overlaps, kind) @ self._stacked

    def plain_sum(self) -> Gains:
        """Return sum_k w_k J_k without any alignment, as (batch, column, station * row)."""
        return self._stacked.reshape(len(self.total), self.count, self.side, -1).sum(1)

    def fullest(self) -> Fullest:
        """Return the member of each mean that an iteration should start from."""
        batch, _, stations = self.jones.shape[:3]
        if self.weights is None:
            return Fullest(transpose(self.jones[:, 0]), np.full(batch, stations))
        valid = self.weights > 0
        chosen = np.arange(len(valid)), valid.sum(2).argmax(1)
        return Fullest(transpose(weigh(self.jones[chosen], valid[chosen])), valid[chosen].sum(1))
