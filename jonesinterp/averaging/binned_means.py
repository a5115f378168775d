"""Average the solutions in each bin or window, whatever their frames, in bounded memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from jonesinterp.averaging.bins import PlaneBins
from jonesinterp.averaging.chunks import CHUNK_CELLS, MemberReader
from jonesinterp.averaging.screening import Screening, has_outliers, without_outliers
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.geometry.means import Chunks, Iteration, Mean, solve, weighted_mean
from jonesinterp.geometry.members import Members, untranspose
from jonesinterp.model.layout import Region
from jonesinterp.model.solutions import Solutions, is_phase_only
from jonesinterp.runtime.workspace import Workspace

# Phases whose mean is shorter than this have cancelled. In single precision, which rounds at 1e-7,
# the phase of such a mean would be mostly rounding.
CANCELLED_AMPLITUDE = 1e-6
LARGEST_WEIGHT = 1e38  # sums of weights must fit in single precision, which ends at 3.4e38


@dataclass(frozen=True)
class Convergence:
    """How the iteration ended for some means."""

    iterations: int  # the most that any mean took
    unconverged: int  # the number of means that reached the limit of iterations
    # With `Screening.REJECT`, the cells left out. With `WATCH`, the blocks in which any were seen.
    outliers: int


def mean_over_bins(
    directions: Sequence[Solutions],
    scales: Sequence[float],
    bins: PlaneBins,
    iteration: Iteration,
    workspace: Workspace,
    screening: Screening = Screening.NONE,
) -> tuple[Solutions, Convergence]:
    """Average each bin over its slots and channels, and over all directions.

    With Algorithm I, the mean M_p of station p and the frames U_k of the members k minimise

        Σ_kp w_kp ‖M_p - c_k J_kp U_k‖²,

    where c_k is the entry of `scales` for the member's direction. Weights add up: M_p has Σ_k w_kp.
    The frame of M is then still free. It is aligned to the members' plain mean Σ w c J / Σ w, and
    so keeps their frame if they share one. Solutions that are mere phases stay so.

    The result's cubes are (element or group, station, time bin, frequency bin).
    """
    first = directions[0]
    reader = MemberReader(directions, scales, bins.in_time, bins.in_freq)
    layout = first.layout.on_grid(bins.in_time.centres, bins.in_freq.centres)
    result = first.blank(workspace, layout)
    kind = layout.kind
    phase_only = all(is_phase_only(direction, workspace) for direction in directions)
    if kind is Kind.UNALIGNED:  # without frames, both algorithms are the plain mean
        iteration = replace(iteration, tangent=False)

    def average_block(block: Region) -> Convergence:
        chunks = _chunks_of(reader, block)
        outliers = 0
        if screening is Screening.REJECT:
            chunks, outliers = without_outliers(chunks, reader.members_per_mean, kind)
        # `solve` can take its faster way only if it is handed the one chunk itself.
        members = next(iter(chunks())) if reader.has_single_chunks else chunks
        mean = solve(members, kind, iteration)
        if screening is Screening.WATCH:
            outliers = has_outliers(chunks, reader.members_per_mean, mean.jones, kind)

        values, weights = _in_frame_of_members(mean, chunks, reader, block, kind)
        if phase_only:
            values = algebra.divide(values, np.abs(values) * (np.abs(values) > CANCELLED_AMPLITUDE))
        if kind is not Kind.UNALIGNED or phase_only:
            weights = np.where(algebra.is_singular(values, kind), 0, weights)
        result.write(values, np.minimum(weights, LARGEST_WEIGHT), *block)
        return Convergence(
            iterations=int(mean.iterations.max()),
            unconverged=int((~mean.converged).sum()),
            outliers=outliers,
        )

    by_block = workspace.run_with_progress(average_block, reader.blocks(), CHUNK_CELLS)
    return result, Convergence(
        iterations=max(block.iterations for block in by_block),
        unconverged=sum(block.unconverged for block in by_block),
        outliers=sum(block.outliers for block in by_block),
    )


def _chunks_of(reader: MemberReader, block: Region) -> Chunks:
    """Return a function that gives a block's chunks. A single chunk is read once, and kept."""
    if not reader.has_single_chunks:
        return partial(reader.chunks, block)
    kept = list(reader.chunks(block))
    return lambda: kept


def _in_frame_of_members(
    mean: Mean, chunks: Chunks, reader: MemberReader, block: Region, kind: Kind
) -> tuple[Gains, Weights]:
    """Return a block's means, aligned to the plain means of their members, and the summed weights.

    Both are (element or group, station, time, frequency).
    """
    plain, total_weight = weighted_mean(chunks, Members.plain_sum)
    rows = plain.shape[1]  # of a matrix; `total_weight` repeats a station's weight for each
    values = reader.as_cube(mean.jones, block)
    target = reader.as_cube(untranspose(plain), block)
    weights = reader.as_cube(total_weight[:, 0, ::rows], block)
    return algebra.aligned_to(values, target, kind), weights
