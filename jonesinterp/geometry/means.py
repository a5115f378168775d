"""Algorithms I and II of Yatawatta (2012): the mean of slots whose frames all differ."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.kind import Array, Kind
from jonesinterp.geometry.quotient import nearest_frame, weigh


@dataclass(frozen=True)
class Mean:
    """A batch of means, and how the iteration ended for each."""

    jones: Array  # (..., station, 2, 2); 0 for a station that no member has
    iterations: Array  # (...)
    change: Array  # (...): the last step, ||M - G P|| / ||M||
    converged: Array  # (...)


class Members:
    """The slots to average, laid out so that one matrix product serves all members of a mean.

    jones: (batch, member, station, 2, 2), or (batch, member, station, 1, 1) for plain numbers.
    weights: (batch, member, station), or None if all are equal.
    """

    def __init__(self, jones: Array, weights: Array | None) -> None:
        batch, self.count, stations, self.side, _ = jones.shape
        self.jones, self.weights = jones, weights
        rows = weigh(jones, weights).transpose(0, 1, 4, 2, 3)
        # (batch, member * column, station * row)
        self.columns = np.ascontiguousarray(rows).reshape(batch, self.count * self.side, -1)
        total = np.full((batch, stations), self.count) if weights is None else weights.sum(1)
        self.total = np.repeat(total, self.side, axis=1)[:, None].astype(self.columns.real.dtype)

    def aligned_sum(self, mean: Array, kind: Kind) -> Array:
        """Return sum_k w_k J_k P_k, with each member aligned to the mean. Both are transposed."""
        overlap = (self.columns @ mean.conj().swapaxes(1, 2)).conj()
        frames = _frames(overlap.reshape(len(mean), self.count, self.side, self.side), kind)
        return np.asarray(frames.reshape(overlap.shape).swapaxes(1, 2) @ self.columns)

    def plain_sum(self) -> Array:
        """Return sum_k w_k J_k, transposed."""
        return np.asarray(self.columns.reshape(len(self.total), self.count, self.side, -1).sum(1))

    def fullest(self) -> tuple[Array, Array]:
        """Return the first of the members that have the most stations, and how many it has."""
        if self.weights is None:
            return weigh(self.jones[:, 0], None), np.full(len(self.jones), self.jones.shape[2])
        present = self.weights > 0
        index = np.arange(len(present)), present.sum(2).argmax(1)
        return weigh(self.jones[index], present[index]), present[index].sum(1)


Chunks = Callable[[], Iterable[Members]]
Step = Callable[[Array], Array]


def _frames(overlap: Array, kind: Kind) -> Array:
    return algebra.polar(overlap, kind) if overlap.shape[-1] == 1 else nearest_frame(overlap, kind)


def _untranspose(rows: Array) -> Array:
    """Turn (batch, column, station * row) into (batch, station, row, column)."""
    batch, side, _ = rows.shape
    return rows.reshape(batch, side, -1, side).transpose(0, 2, 3, 1)


def _weighted_mean(chunks: Chunks, add_up: Callable[[Members], Array]) -> tuple[Array, Array]:
    terms = ((add_up(members), members.total) for members in chunks())
    sums, total = reduce(lambda a, b: (a[0] + b[0], a[1] + b[1]), terms)
    return algebra.divide(sums, total), total


def summarise(chunks: Chunks) -> tuple[Array, Array, Array]:
    """Return the member to start from, the element-wise mean, and each station's total weight."""

    def fuller(a: tuple[Array, Array], b: tuple[Array, Array]) -> tuple[Array, Array]:
        return np.where((b[1] > a[1])[:, None, None, None], b[0], a[0]), np.maximum(a[1], b[1])

    start, _ = reduce(fuller, (members.fullest() for members in chunks()))
    centre, total = _weighted_mean(chunks, Members.plain_sum)
    return start, _untranspose(centre), total[:, 0, :: start.shape[-1]]


def procrustes_step(chunks: Chunks, kind: Kind) -> Step:
    """Algorithm I: G is the weighted mean of the members, each aligned to M."""
    return lambda mean: _weighted_mean(chunks, lambda members: members.aligned_sum(mean, kind))[0]


def tangent_step(chunks: Chunks, rho: float) -> Step:
    """Algorithm II: G = M + rho (I - M (M^H M)^-1 M^H) mean(J), without forming the projector."""
    centre, _ = _weighted_mean(chunks, Members.plain_sum)

    def step(mean: Array) -> Array:
        adjoint = mean.conj().swapaxes(1, 2)
        along = centre @ adjoint @ np.linalg.pinv(mean @ adjoint, hermitian=True) @ mean
        return np.asarray(mean + rho * (centre - along))

    return step


def iterate(step: Step, start: Array, kind: Kind, tolerance: float, max_iterations: int) -> Mean:
    """Repeat a step from start, (batch, station, side, side), until each mean stops moving.

    A mean that has converged is frozen, so no result depends on the rest of its batch.
    """
    batch, _, side, _ = start.shape
    mean = np.ascontiguousarray(start.transpose(0, 3, 1, 2)).reshape(batch, side, -1)
    iterations, change = np.zeros(batch, int), np.full(batch, np.inf)
    for _ in range(max_iterations):
        moving = ~(change < tolerance)
        if not moving.any():
            break
        following = step(mean)
        frame = _frames(following.conj() @ mean.swapaxes(1, 2), kind)
        miss = (frame.swapaxes(1, 2) @ following - mean).reshape(batch, -1)
        flat = mean.reshape(batch, -1)
        moved = np.sqrt(algebra.divide(np.vecdot(miss, miss).real, np.vecdot(flat, flat).real))
        mean = following if moving.all() else np.where(moving[:, None, None], following, mean)
        change[moving] = moved[moving]
        iterations += moving
    return Mean(_untranspose(mean), iterations, change, change < tolerance)


def _solve(
    jones: Array,
    weights: Array | None,
    make_step: Callable[[Chunks], Step],
    kind: Kind,
    tolerance: float,
    max_iterations: int,
) -> Mean:
    """Solve a batch of any shape, in blocks that stay in the processor's cache."""
    jones = np.asarray(jones)
    batch, shape = jones.shape[:-4], jones.shape[-4:]
    if weights is not None:
        weights = np.broadcast_to(weights, jones.shape[:-2]).reshape(-1, *shape[:2])
    jones = jones.reshape(-1, *shape)

    def solve_block(block: slice) -> Mean:
        members = Members(jones[block], None if weights is None else weights[block])
        step = make_step(lambda: [members])
        return iterate(step, members.fullest()[0], kind, tolerance, max_iterations)

    size = max(1, 2**17 // jones[0].size)
    parts = [solve_block(slice(first, first + size)) for first in range(0, len(jones), size)]
    fields = (
        np.concatenate(field) for field in zip(*(vars(p).values() for p in parts), strict=True)
    )
    return Mean(*(field.reshape(batch + field.shape[1:]) for field in fields))


def procrustes_mean(
    jones: Array,
    weights: Array | None = None,
    kind: Kind = Kind.FULL,
    *,
    tolerance: float = 1e-6,
    max_iterations: int = 60,
) -> Mean:
    """Algorithm I: minimise sum_kp w_kp ||M_p - J_kp P_k||^2 over M and the frames P_k.

    jones: (..., member, station, 2, 2). weights: broadcasts to (..., member, station).
    It starts from the first of the members that have the most stations, and stays near its frame.
    """
    kind = Kind(kind)
    return _solve(
        jones, weights, lambda c: procrustes_step(c, kind), kind, tolerance, max_iterations
    )


def tangent_mean(
    jones: Array,
    weights: Array | None = None,
    *,
    rho: float = 0.3,
    tolerance: float = 1e-6,
    max_iterations: int = 60,
) -> Mean:
    """Algorithm II, for comparison only: its result depends on the members' frames.

    The shapes are those of `procrustes_mean`.
    """
    return _solve(
        jones, weights, lambda c: tangent_step(c, rho), Kind.FULL, tolerance, max_iterations
    )
