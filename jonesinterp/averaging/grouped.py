"""The paper's means, over bins or windows of slots, in bounded memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from jonesinterp.averaging.bins import Bins
from jonesinterp.averaging.screening import Screening, meets_outliers, without_outliers
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import AnyArray, Gains, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.geometry.means import Chunks, Iteration, solve, weighted_mean
from jonesinterp.geometry.members import Members, untranspose
from jonesinterp.model.layout import Region
from jonesinterp.model.solutions import Solutions, is_phase_only
from jonesinterp.runtime.workspace import Workspace, split

CHUNK_CELLS = 2**16  # members' solutions that are held at once


@dataclass(frozen=True)
class Convergence:
    iterations: int  # the most that any mean took
    unconverged: int
    outliers: int  # left out, or else 1 for each block in which some were seen


@dataclass(frozen=True)
class _Groups:
    """Gathers the members of a block of means. The groups of a solution join the batch axis."""

    sources: Sequence[Solutions]
    scales: Sequence[float]
    in_time: Bins
    in_freq: Bins

    def _gather(self, source: int, block: Region, ranks: Region) -> tuple[Gains, Weights]:
        (slots, by_time), (channels, by_freq) = (
            bins.members(part, rank)
            for bins, part, rank in zip((self.in_time, self.in_freq), block, ranks, strict=True)
        )
        span = slice(slots.min(), slots.max() + 1), slice(channels.min(), channels.max() + 1)
        values, weights = (np.moveaxis(a, (0, 1), (3, 2)) for a in self.sources[source].read(*span))
        index = (slots - slots.min())[:, None, :, None], (channels - channels.min())[:, None]
        kernel = (by_time[:, None, :, None] * by_freq[:, None])[..., None, None]
        # (bin, member, station, element or group)
        shape = len(slots) * len(channels), -1, values.shape[2]
        values = values[index].reshape(*shape, values.shape[-1]) * self.scales[source]
        weights = (weights[index] * kernel).reshape(*shape, weights.shape[-1])
        if self.sources[0].kind is Kind.FULL:
            return values.reshape(*shape, 2, 2), weights[..., 0]
        values, weights = (
            np.moveaxis(a, 3, 0).reshape(-1, *a.shape[1:3]) for a in (values, weights)
        )
        return values[..., None, None], weights

    def chunks(self, block: Region) -> Iterator[Members]:
        stations = len(self.sources[0].stations)
        sources = range(len(self.sources))
        if self.fit_in_memory:
            parts = [self._gather(source, block, (slice(None), slice(None))) for source in sources]
            yield Members(*(np.concatenate(arrays, 1) for arrays in zip(*parts, strict=True)))
            return
        bands = split(self.in_freq.size, CHUNK_CELLS // stations)
        periods = split(self.in_time.size, CHUNK_CELLS // (stations * self.in_freq.size))
        for source, slots, channels in product(sources, periods, bands):
            yield Members(*self._gather(source, block, (slots, channels)))

    @property
    def members(self) -> int:
        return len(self.sources) * self.in_time.size * self.in_freq.size

    @property
    def fit_in_memory(self) -> bool:
        return self.members * len(self.sources[0].stations) <= CHUNK_CELLS

    def scatter(self, batch: AnyArray, block: Region) -> AnyArray:
        """Turn (batch, station, ...) into (element or group, station, time, frequency)."""
        slots = len(self.in_time.centres[block[0]])
        channels = len(self.in_freq.centres[block[1]])
        numbers = np.moveaxis(batch.reshape(*batch.shape[:2], -1), 2, 0)
        return np.moveaxis(numbers.reshape(-1, slots, channels, batch.shape[1]), 3, 1)

    def blocks(self) -> list[Region]:
        means = CHUNK_CELLS // (self.members * len(self.sources[0].stations))
        slots = len(self.in_time.centres)
        channels = len(self.in_freq.centres)
        return list(product(split(slots, means // channels), split(channels, means)))


def grouped_mean(
    sources: Sequence[Solutions],
    scales: Sequence[float],
    bins: tuple[Bins, Bins],
    iteration: Iteration,
    workspace: Workspace,
    screening: Screening = Screening.NONE,
) -> tuple[Solutions, Convergence]:
    """Average each bin over all sources. Weights add up.

    Each mean is aligned to the plain mean of its members, which is their frame if they share one.
    """
    first = sources[0]
    groups = _Groups(sources, scales, *bins)
    layout = replace(first.layout, times=bins[0].centres, freqs=bins[1].centres)
    result = first.blank(workspace, layout)
    kind = layout.kind
    phase_only = all(is_phase_only(source, workspace) for source in sources)

    if kind is Kind.UNALIGNED:  # without frames, both algorithms are the plain mean
        iteration = replace(iteration, tangent=False)

    def average_block(block: Region) -> tuple[int, int, int]:
        chunks: Chunks = partial(groups.chunks, block)
        if groups.fit_in_memory:
            chunks = list(chunks()).copy
        outliers = 0
        if screening is Screening.REJECT:
            chunks, outliers = without_outliers(chunks, groups.members, kind)
        mean = solve(next(iter(chunks())) if groups.fit_in_memory else chunks, kind, iteration)
        if screening is Screening.WATCH:
            outliers = meets_outliers(chunks, groups.members, mean.jones, kind)
        centre, total = weighted_mean(chunks, Members.plain_sum)
        values, target = (
            groups.scatter(slots, block) for slots in (mean.jones, untranspose(centre))
        )
        weights = groups.scatter(total[:, 0, :: centre.shape[1]], block)
        values = algebra.aligned_to(values, target, kind)
        if phase_only:
            values = algebra.divide(values, np.abs(values) * (np.abs(values) > 1e-6))
        if kind is not Kind.UNALIGNED or phase_only:
            weights = np.where(algebra.is_singular(values, kind), 0, weights)
        result.write(values, np.minimum(weights, 1e38), *block)
        return int((~mean.converged).sum()), int(mean.iterations.max()), outliers

    failed, iterations, outliers = zip(
        *workspace.run_with_progress(average_block, groups.blocks(), CHUNK_CELLS), strict=True
    )
    return result, Convergence(max(iterations), sum(failed), sum(outliers))
