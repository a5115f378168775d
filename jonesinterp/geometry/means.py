"""Algorithms I and II of Yatawatta (2012): the mean of stacks whose frames all differ."""

import ctypes
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real

import numpy as np

from jonesinterp import native
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Indices, Mask, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.geometry.members import Members, best_frames, untranspose
from jonesinterp.geometry.quotient import checked_weights, is_real

# NumPy solves together as many means as have this many complex numbers in their members. It is a
# choice: more hide Python's overhead, and fewer keep the temporary arrays small.
BLOCK_NUMBERS = 2**18

# Each call goes once through the members of a batch of means, a few members at a time.
Chunks = Callable[[], Iterable[Members]]
# Takes the means M to the next iterate G. Both are transposed, as in `members`.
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

    tangent: bool = False  # Algorithm II, and not I
    rho: float = 0.3  # the length of Algorithm II's step
    tolerance: float = 1e-6  # a mean has converged when `Mean.change` is below this
    max_iterations: int = 60

    def __post_init__(self) -> None:
        for name, value in ("rho", self.rho), ("tolerance", self.tolerance):
            if np.ndim(value) or not is_real(value):
                raise ValueError(f"{name} must be a number, not {value!r}")
        limit = self.most_iterations
        if isinstance(limit, bool) or not isinstance(limit, Integral):
            raise ValueError(f"max_iterations must be a whole number, not {limit!r}")

    @property
    def most_iterations(self) -> int:
        """`max_iterations`, which may be huge or infinite, as a number that fits into 64 bits."""
        is_huge = isinstance(self.max_iterations, Real) and self.max_iterations > 2**62
        return 2**62 if is_huge else self.max_iterations


def weighted_mean(chunks: Chunks, add_up: Callable[[Members], Gains]) -> tuple[Gains, Weights]:
    """Return the weighted mean over all chunks, and its total weight.

    add_up: gives one chunk's weighted sum, (batch, column, station * row). The mean has those axes
    too, and is 0 where the weight, (batch, 1, station * row), is.
    """
    terms = ((add_up(members), members.total) for members in chunks())
    sums, total = next(terms)
    for chunk_sums, chunk_total in terms:
        sums, total = sums + chunk_sums, total + chunk_total
    return algebra.divide(sums, total), total


def _procrustes_step(chunks: Chunks, kind: Kind) -> Step:
    """Algorithm I: G is the weighted mean of the members, each aligned to M."""

    def step(mean: Gains) -> Gains:
        following, _ = weighted_mean(chunks, lambda members: members.aligned_sum(mean, kind))
        return following

    return step


def _tangent_step(chunks: Chunks, rho: float) -> Step:
    """Algorithm II: G = M + rho (I - M (M^H M)^-1 M^H) mean(J), without forming the projector."""
    centre, _ = weighted_mean(chunks, Members.plain_sum)

    def step(mean: Gains) -> Gains:
        adjoint = mean.conj().swapaxes(1, 2)
        along = centre @ adjoint @ np.linalg.pinv(mean @ adjoint, hermitian=True) @ mean
        return mean + rho * (centre - along)

    return step


def _squared_norm(stacks: Gains) -> Reals:
    """Return the squared Frobenius norm of transposed stacks, as (batch)."""
    return np.vecdot(stacks, stacks).real.sum(1)


def _relative_distance(mean: Gains, following: Gains, kind: Kind) -> Reals:
    """Return min_P ||M - G P|| / ||M||, as (batch), for the mean M and the following iterate G."""
    overlaps = np.vecdot(following[:, None], mean[:, :, None])
    miss = best_frames(overlaps, kind) @ following - mean
    return np.sqrt(algebra.divide(_squared_norm(miss), _squared_norm(mean)))


def _iterate(step: Step, mean: Gains, kind: Kind, stop: Iteration) -> Mean:
    """Repeat a step until each mean has moved by less than the tolerance.

    A mean that has converged is frozen, so no result depends on the rest of its batch.
    """
    iterations = np.zeros(len(mean), int)
    change = np.full(len(mean), np.inf)
    for _ in range(stop.most_iterations):
        moving = ~(change < stop.tolerance)
        if not moving.any():
            break
        following = step(mean)
        change[moving] = _relative_distance(mean, following, kind)[moving]
        mean = following if moving.all() else np.where(moving[:, None, None], following, mean)
        iterations += moving
    return Mean(mean, iterations, change, change < stop.tolerance)


def _suits_c(jones: Gains, kind: Kind, iteration: Iteration) -> bool:
    """Tell whether the compiled loop can serve: Algorithm I, full matrices, double precision."""
    is_full = kind is Kind.FULL and jones.dtype == complex and jones.size > 0
    return is_full and not iteration.tangent and native.library() is not None


def _solve_in_c(jones: Gains, weights: Weights | None, stop: Iteration) -> Mean:
    """Run Algorithm I in `native/means.c`, on matrices (batch, member, station, 2, 2)."""
    count, _, stations = shape = jones.shape[:3]
    weights = np.broadcast_to(
        checked_weights(np.ones(1) if weights is None else weights, float), shape
    )
    means = np.empty((count, stations, 2, 2), complex)
    iterations, change = np.empty(count, np.int64), np.empty(count)
    arrays = np.ascontiguousarray(jones), np.ascontiguousarray(weights), means, iterations, change
    native.call(
        "procrustes_means",
        *map(ctypes.c_int64, (*shape, stop.most_iterations)),
        ctypes.c_double(stop.tolerance),
        *(array.ctypes for array in arrays),
    )
    return Mean(means, iterations, change, change < stop.tolerance)


def _starting_point(chunks: Chunks) -> Gains:
    """Return, for each mean, the first member of any chunk that has the most valid stations."""
    candidates = (chunk.fullest() for chunk in chunks())
    start, most_stations = next(candidates)
    for candidate in candidates:
        is_fuller = candidate.valid_stations > most_stations
        start = np.where(is_fuller[:, None, None], candidate.stack, start)
        most_stations = np.maximum(most_stations, candidate.valid_stations)
    return start


def solve(members: Members | Chunks, kind: Kind, iteration: Iteration) -> Mean:
    """Find a batch of means, starting from the first of the members that have the most stations.

    Members that do not fit into the memory can be given as chunks, which each iteration reads anew.
    """
    if isinstance(members, Members) and _suits_c(members.jones, kind, iteration):
        return _solve_in_c(members.jones, members.weights, iteration)
    chunks = members if callable(members) else lambda: [members]
    start = _starting_point(chunks)
    step = (
        _tangent_step(chunks, iteration.rho)
        if iteration.tangent
        else _procrustes_step(chunks, kind)
    )
    mean = _iterate(step, start, kind, iteration)
    return replace(mean, jones=untranspose(mean.jones))


def _joined(means: list[Mean], batch: tuple[int, ...]) -> Mean:
    """Join consecutive blocks of means, and give them the batch axes `batch`."""
    arrays = {}
    for field in fields(Mean):
        blocks = [getattr(mean, field.name) for mean in means]
        joined = np.concatenate(blocks) if len(blocks) > 1 else blocks[0]
        arrays[field.name] = joined.reshape(batch + joined.shape[1:])
    return Mean(**arrays)


def _solve_in_blocks(
    jones: Gains, weights: Weights | None, kind: Kind, iteration: Iteration
) -> Mean:
    """Find the means of (..., member, station, 2, 2), a block of the flattened batch at a time."""
    jones = np.asarray(jones)
    batch = jones.shape[:-4]
    shape = jones.shape[-4:]
    if weights is not None:
        weights = np.broadcast_to(weights, jones.shape[:-2]).reshape(-1, *shape[:2])
    jones = jones.reshape(-1, *shape)
    all_at_once = _suits_c(jones, kind, iteration)
    size = len(jones) if all_at_once else max(1, BLOCK_NUMBERS // jones[0].size)
    means = []
    for first in range(0, len(jones), size):
        block = slice(first, first + size)
        members = Members(jones[block], None if weights is None else weights[block])
        means.append(solve(members, kind, iteration))
    return _joined(means, batch)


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
    iteration = Iteration(tangent=True, rho=rho, tolerance=tolerance, max_iterations=max_iterations)
    return _solve_in_blocks(jones, weights, Kind.FULL, iteration)
