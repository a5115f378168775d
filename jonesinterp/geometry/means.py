"""Algorithms I and II of Yatawatta (2012): the mean of slots whose frames all differ."""

import ctypes
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from jonesinterp import native
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Indices, Mask, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.geometry.members import Members, best_frames, untranspose
from jonesinterp.geometry.quotient import checked

BLOCK_NUMBERS = 2**18  # of the members that are solved together

Chunks = Callable[[], Iterable[Members]]  # the members of a batch of means, a part at a time
Step = Callable[[Gains], Gains]


@dataclass(frozen=True)
class Mean:
    """A batch of means, and how the iteration ended for each."""

    jones: Gains  # (..., station, 2, 2); 0 for a station that no member has
    iterations: Indices  # (...)
    change: Reals  # (...): the last step, ||M - G P|| / ||M||
    converged: Mask  # (...)


@dataclass(frozen=True)
class Iteration:
    """Which algorithm to run, and when to stop it."""

    tangent: bool = False
    rho: float = 0.3
    tolerance: float = 1e-6
    max_iterations: int = 60


def weighted_mean(chunks: Chunks, add_up: Callable[[Members], Gains]) -> tuple[Gains, Weights]:
    """Return the sums of all chunks over their total weight, and that weight."""
    terms = ((add_up(members), members.total) for members in chunks())
    sums, total = reduce(lambda a, b: (a[0] + b[0], a[1] + b[1]), terms)
    return algebra.divide(sums, total), total


def _procrustes_step(chunks: Chunks, kind: Kind) -> Step:
    """Algorithm I: G is the weighted mean of the members, each aligned to M."""
    return lambda mean: weighted_mean(chunks, lambda members: members.aligned_sum(mean, kind))[0]


def _tangent_step(chunks: Chunks, rho: float) -> Step:
    """Algorithm II: G = M + rho (I - M (M^H M)^-1 M^H) mean(J), without forming the projector."""
    centre, _ = weighted_mean(chunks, Members.plain_sum)

    def step(mean: Gains) -> Gains:
        adjoint = mean.conj().swapaxes(1, 2)
        along = centre @ adjoint @ np.linalg.pinv(mean @ adjoint, hermitian=True) @ mean
        return mean + rho * (centre - along)

    return step


def _relative_distance(mean: Gains, following: Gains, kind: Kind) -> Reals:
    miss = best_frames(np.vecdot(following[:, None], mean[:, :, None]), kind) @ following - mean
    return np.sqrt(algebra.divide(*(np.vecdot(own, own).real.sum(1) for own in (miss, mean))))


def _iterate(step: Step, mean: Gains, kind: Kind, stop: Iteration) -> Mean:
    """Repeat a step until each mean has moved by less than the tolerance.

    A mean that has converged is frozen, so no result depends on the rest of its batch.
    """
    iterations = np.zeros(len(mean), int)
    change = np.full(len(mean), np.inf)
    for _ in range(stop.max_iterations):
        moving = ~(change < stop.tolerance)
        if not moving.any():
            break
        following = step(mean)
        change[moving] = _relative_distance(mean, following, kind)[moving]
        mean = following if moving.all() else np.where(moving[:, None, None], following, mean)
        iterations += moving
    return Mean(mean, iterations, change, change < stop.tolerance)


def _suits_c(jones: Gains, kind: Kind, iteration: Iteration) -> bool:
    is_full = kind is Kind.FULL and jones.dtype == complex and jones.size > 0
    return is_full and not iteration.tangent and native.library() is not None


def _solve_in_c(jones: Gains, weights: Weights | None, stop: Iteration) -> Mean:
    count, _, stations = shape = jones.shape[:3]
    given = (
        jones,
        np.broadcast_to(checked(np.ones(1) if weights is None else weights, float), shape),
    )
    means = np.empty((count, stations, 2, 2), complex)
    iterations, change = np.empty(count, np.int64), np.empty(count)
    arrays = *map(np.ascontiguousarray, given), means, iterations, change
    native.call(
        "procrustes_means",
        *map(ctypes.c_int64, (*shape, min(stop.max_iterations, 2**62))),
        ctypes.c_double(stop.tolerance),
        *(array.ctypes for array in arrays),
    )
    return Mean(means, iterations, change, change < stop.tolerance)


def solve(members: Members | Chunks, kind: Kind, iteration: Iteration) -> Mean:
    """Find a batch of means, starting from the first of the members that have the most stations."""
    if isinstance(members, Members) and _suits_c(members.jones, kind, iteration):
        return _solve_in_c(members.jones, members.weights, iteration)
    chunks = members if callable(members) else lambda: [members]

    def fuller(a: tuple[Gains, Indices], b: tuple[Gains, Indices]) -> tuple[Gains, Indices]:
        return np.where((b[1] > a[1])[:, None, None], b[0], a[0]), np.maximum(a[1], b[1])

    start, _ = reduce(fuller, (chunk.fullest() for chunk in chunks()))
    step = (
        _tangent_step(chunks, iteration.rho)
        if iteration.tangent
        else _procrustes_step(chunks, kind)
    )
    mean = _iterate(step, start, kind, iteration)
    return replace(mean, jones=untranspose(mean.jones))


def _solve_in_blocks(
    jones: Gains, weights: Weights | None, kind: Kind, iteration: Iteration
) -> Mean:
    jones = np.asarray(jones)
    batch = jones.shape[:-4]
    shape = jones.shape[-4:]
    if weights is not None:
        weights = np.broadcast_to(weights, jones.shape[:-2]).reshape(-1, *shape[:2])
    jones = jones.reshape(-1, *shape)
    is_whole = _suits_c(jones, kind, iteration)
    size = len(jones) if is_whole else max(1, BLOCK_NUMBERS // jones[0].size)
    blocks = (slice(first, first + size) for first in range(0, len(jones), size))
    parts = [
        solve(Members(jones[b], None if weights is None else weights[b]), kind, iteration)
        for b in blocks
    ]
    fields = (
        np.concatenate(field) if field[1:] else field[0]
        for field in zip(*(vars(p).values() for p in parts), strict=True)
    )
    return Mean(*(field.reshape(batch + field.shape[1:]) for field in fields))


def procrustes_mean(
    jones: Gains,
    weights: Weights | None = None,
    kind: Kind = Kind.FULL,
    *,
    tolerance: float = 1e-6,
    max_iterations: int = 60,
) -> Mean:
    """Algorithm I: minimise sum_kp w_kp ||M_p - J_kp P_k||^2 over M and the frames P_k.

    jones: (..., member, station, 2, 2). weights: broadcasts to (..., member, station).
    It starts from the first of the members that have the most stations, and stays near its frame.
    """
    iteration = Iteration(tolerance=tolerance, max_iterations=max_iterations)
    return _solve_in_blocks(jones, weights, Kind(kind), iteration)


def tangent_mean(
    jones: Gains,
    weights: Weights | None = None,
    *,
    rho: float = 0.3,
    tolerance: float = 1e-6,
    max_iterations: int = 60,
) -> Mean:
    """Algorithm II, for comparison only: its result depends on the members' frames.

    The shapes are those of `procrustes_mean`.
    """
    return _solve_in_blocks(
        jones, weights, Kind.FULL, Iteration(True, rho, tolerance, max_iterations)
    )
