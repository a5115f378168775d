"""The paper's means, over bins or windows of slots, in bounded memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.kind import Array, Kind
from jonesinterp.geometry.means import Members, iterate, procrustes_step, summarise, tangent_step
from jonesinterp.operations.bins import Bins
from jonesinterp.solutions import Solutions
from jonesinterp.workspace import Workspace, split

CHUNK_CELLS = 2**16  # members' solutions that are held at once

Block = tuple[slice, slice]


@dataclass(frozen=True)
class Iteration:
    """Which algorithm to run, and when to stop it."""

    tangent: bool = False
    rho: float = 0.3
    tolerance: float = 1e-6
    max_iterations: int = 60


def is_phase_only(solutions: Solutions, workspace: Workspace) -> bool:
    """Tell whether every element is of unit modulus, or else 0."""

    def unit_modulus(block: Block) -> bool:
        size = np.abs(solutions.read(*block)[0])
        return bool(((np.abs(size - 1) < 1e-5) | (size == 0)).all())

    return all(workspace.map(unit_modulus, solutions.layout.blocks()))


@dataclass(frozen=True)
class _Groups:
    """Gathers the members of a block of means. The groups of a solution join the batch axis."""

    sources: Sequence[Solutions]
    scales: Sequence[float]
    in_time: Bins
    in_freq: Bins

    def _gather(self, source: int, block: Block, ranks: Block) -> tuple[Array, Array]:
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

    def chunks(self, block: Block) -> Iterator[Members]:
        stations, sources = len(self.sources[0].stations), range(len(self.sources))
        if self.members * stations <= CHUNK_CELLS:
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

    def blocks(self) -> list[Block]:
        means = CHUNK_CELLS // (self.members * len(self.sources[0].stations))
        slots, channels = len(self.in_time.centres), len(self.in_freq.centres)
        return list(product(split(slots, means // channels), split(channels, means)))


def grouped_mean(
    sources: Sequence[Solutions],
    scales: Sequence[float],
    bins: tuple[Bins, Bins],
    iteration: Iteration,
    workspace: Workspace,
) -> Solutions:
    """Average each bin over all sources. Weights add up.

    Each mean is aligned to the plain mean of its members, which is their frame if they share one.
    """
    first, groups = sources[0], _Groups(sources, scales, *bins)
    layout = replace(first.layout, times=bins[0].centres, freqs=bins[1].centres)
    result, kind = first.blank(workspace, layout), layout.kind
    phase_only = all(is_phase_only(source, workspace) for source in sources)

    def solve(block: Block) -> tuple[int, int]:
        held = (
            list(groups.chunks(block))
            if groups.members * len(layout.stations) <= CHUNK_CELLS
            else None
        )

        def chunks() -> Iterator[Members]:
            return iter(held) if held else groups.chunks(block)

        tangent = iteration.tangent and kind is not Kind.UNALIGNED
        step = tangent_step(chunks, iteration.rho) if tangent else procrustes_step(chunks, kind)
        start, centre, total = summarise(chunks)
        mean = iterate(step, start, kind, iteration.tolerance, iteration.max_iterations)
        shape = -1, len(layout.times[block[0]]), len(layout.freqs[block[1]]), len(layout.stations)
        values, target = (
            np.moveaxis(a.reshape(*a.shape[:2], -1), 2, 0).reshape(shape)
            for a in (mean.jones, centre)
        )
        values, target, weights = (
            np.moveaxis(a, 3, 1) for a in (values, target, total.reshape(shape))
        )
        frames = algebra.polar(algebra.cross(values, target, kind).sum(1, keepdims=True), kind)
        values = algebra.product(values, frames, kind)
        if phase_only:
            values = algebra.divide(values, np.abs(values) * (np.abs(values) > 1e-6))
        if kind is not Kind.UNALIGNED or phase_only:
            weights = np.where(algebra.is_singular(values, kind), 0, weights)
        result.write(values, np.minimum(weights, 1e38), *block)
        return int((~mean.converged).sum()), int(mean.iterations.max())

    failed, iterations = zip(
        *workspace.run_with_progress(solve, groups.blocks(), CHUNK_CELLS), strict=True
    )
    return result.noting(unconverged=sum(failed), iterations=max(iterations))
