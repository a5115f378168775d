"""The slots to average, laid out so that one matrix product serves all members of a mean.

A slot is held transposed, as (batch, column, station * row).
"""

from functools import cached_property

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Indices, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.geometry.quotient import checked, nearest_frame, weigh

CACHED_NUMBERS = 2**16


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
        batch, self.count, stations, self.side, _ = jones.shape
        self.jones = weigh(jones, None)
        self.weights = weights
        total = (
            np.full((batch, stations), self.count)
            if weights is None
            else np.ones(self.count) @ weights
        )
        self.total = np.repeat(total, self.side, axis=1)[:, None].astype(self.jones.real.dtype)

    @cached_property
    def _columns(self) -> Gains:
        rows = np.ascontiguousarray(weigh(self.jones, self.weights).transpose(0, 1, 4, 2, 3))
        return rows.reshape(len(rows), self.count * self.side, -1)

    def aligned_sum(self, mean: Gains, kind: Kind) -> Gains:
        """Return sum_k w_k J_k P_k, with each member aligned to the mean."""
        overlaps = np.vecdot(self._columns[:, None], mean[:, :, None])
        return np.asarray(best_frames(overlaps, kind) @ self._columns)

    def plain_sum(self) -> Gains:
        """Return sum_k w_k J_k."""
        return np.asarray(self._columns.reshape(len(self.total), self.count, self.side, -1).sum(1))

    def fullest(self) -> tuple[Gains, Indices]:
        """Return the first of the members that have the most stations, and how many it has."""
        if self.weights is None:
            return transpose(self.jones[:, 0]), np.full(len(self.jones), self.jones.shape[2])
        present = self.weights > 0
        index = np.arange(len(present)), present.sum(2).argmax(1)
        return transpose(weigh(self.jones[index], present[index])), present[index].sum(1)


class ColumnSpan:
    """A mean is a combination of its members' columns, each row weighed by w / sqrt(sum of w). So
    an iteration needs only those columns' inner products, however many stations there are."""

    @np.errstate(invalid="ignore")
    def __init__(self, members: Members) -> None:
        jones = members.jones
        batch, count, stations, side, _ = jones.shape
        real = jones.real.dtype
        order = np.arange(count)
        self._unscale: Reals = np.full((1, 1, 1), 1 / count, real)
        scales = None
        if members.weights is not None:
            weights = checked(members.weights, real)
            root = np.sqrt(members.total[:, :, ::side])
            # The start is the fullest member on its own, so it stands before the others.
            fullest = ((weights > 0) @ np.ones(stations, np.float32)).argmax(1)
            has = weights[np.arange(batch), fullest, None] > 0
            scales = np.concatenate([root * has, algebra.divide(weights, root)], 1).swapaxes(1, 2)
            self._unscale = algebra.divide(np.ones((), real), root)[:, 0, :, None]
            order = np.arange(-1, count).clip(0)
        size = len(order) * side
        self.shares = np.ones((1, 1, size), jones.dtype)
        self.start = np.tile(np.eye(side, size, dtype=jones.dtype), (batch, 1, 1))
        if scales is None:
            self.start *= count
        else:
            self.shares[..., :side] = 0
        # (batch, station * row, member * column). Rows of the 2x2 matrices move whole.
        rows = np.ascontiguousarray(jones).reshape(batch, -1, side)
        places = np.arange(stations * side)[:, None] + stations * side * order
        self._stacked = np.empty((batch, stations * side, size), jones.dtype)
        self.gram = np.empty((batch, size, size), jones.dtype)
        few = max(1, CACHED_NUMBERS // jones[0].size)
        for part in (slice(first, first + few) for first in range(0, batch, few)):
            stacked = self._stacked[part]
            rows[part].take(places, 1, stacked.reshape(len(stacked), *places.shape, -1), "clip")
            # BLAS has a fast symmetric product, but for real matrices only.
            parts = stacked.view(real)
            if scales is not None:
                first = jones[part][np.arange(len(stacked)), fullest[part]]
                stacked[:, :, :side] = first.reshape(len(stacked), -1, side)
                by_station = parts.reshape(len(stacked), stations, side, -1)
                factors = scales[part].repeat(2 * side, 2)[:, :, None]
                by_station *= factors
            products = (parts.swapaxes(1, 2) @ parts).view(jones.dtype)
            if scales is not None and not np.isfinite(products.sum()):  # junk under the flags
                np.copyto(by_station, 0, where=factors == 0)
                products = (parts.swapaxes(1, 2) @ parts).view(jones.dtype)
            np.multiply(products[:, 1::2], -1j, out=self.gram[part])
            self.gram[part] += products[:, 0::2]

    @staticmethod
    def suits(members: Members) -> bool:
        return bool(2 * members.count <= members.jones.shape[2])

    def slots(self, coefficients: Gains) -> Gains:
        """Return the means that coefficients stand for, as (batch, station, row, column)."""
        batch, side, _ = coefficients.shape
        real = self._unscale.dtype
        # For so thin a product, BLAS is twice as fast on real matrices.
        pairs = np.stack([coefficients, 1j * coefficients], 3).transpose(0, 2, 3, 1)
        right = np.ascontiguousarray(pairs).view(real).reshape(batch, -1, 2 * side)
        sums = self._stacked.view(real) @ right
        sums.reshape(batch, -1, 2 * side * side)[:] *= self._unscale
        return np.asarray(sums.view(self._stacked.dtype).reshape(batch, -1, side, side))
