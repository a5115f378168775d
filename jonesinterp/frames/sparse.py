"""Settle the frames where most solutions are flagged at random.

Neighbouring slots then share too few stations for a chain. Each station's nearby cells predict it
instead, each slot is aligned to those predictions, and the two steps take turns.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import AnyArray, Gains, Indices, Mask, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.runtime.workspace import SLAB_CELLS, split
from jonesinterp.series.phases import blur

# The chance that a valid cell's neighbour is valid, below which this does better than the chain. In
# simulations of 8 to 40 stations, the two tie at 0.5, and at 0.2 the chain fails.
SCATTERED = 0.4
ROUNDS = 30
NEIGHBOURS = 6  # valid cells under the kernel
DAMPING = 0.1  # a slot's weight for staying as it is, relative to its stations'
MOST_VOTERS = 64


def scattered_share(valid: Mask) -> float | None:
    """Return the share of valid cells in (station, time, frequency), if it is low and at random."""
    occupied = np.asarray(valid.any(0))
    valid = valid[:, occupied.any(1)][:, :, occupied.any(0)]
    shares = [
        (lines[:, 1:] & lines[:, :-1]).sum() / lines[:, 1:].sum()
        for lines in (valid, valid.swapaxes(1, 2))
        if lines.shape[1] > NEIGHBOURS and lines[:, 1:].any()
    ]
    if not shares or max(shares) >= SCATTERED:
        return None
    return float(valid[valid.any((1, 2))].mean())


@dataclass(frozen=True)
class _Kernel:
    """Nearly a Gaussian over (..., time, frequency)."""

    passes: int
    axes: int

    @classmethod
    def holding_neighbours(cls, share: float, plane: tuple[int, ...]) -> Self:
        axes = max(sum(length > 1 for length in plane), 1)
        variance = (NEIGHBOURS / share) ** (2 / axes) / (4 * np.pi)
        return cls(min(math.ceil(1.5 * variance), 200), axes)

    def __call__(self, values: AnyArray) -> AnyArray:
        planes = values.reshape(-1, *values.shape[-2:])
        for _ in range(self.passes):
            planes = blur(planes) * 3.0**-self.axes
        return planes.reshape(values.shape)

    @cached_property
    def centre(self) -> float:
        return float(
            np.polynomial.polynomial.polypow([1 / 3] * 3, self.passes, None).max() ** self.axes
        )


def _votes(aligned: Gains, carrier: Gains, kernel: _Kernel, kind: Kind) -> tuple[Gains, Weights]:
    """Compare (element, station, time, frequency) with what each station's other cells predict.

    The carrier is each station's phase, which is taken out so that a slope costs the prediction
    nothing. It is updated in place. Returns the overlaps and the weights, summed over the stations.
    """
    valid = np.asarray(aligned.any(0), aligned.real.dtype)
    level = aligned * carrier.conj()
    sums = kernel(level)
    predicted = algebra.normalise(sums - kernel.centre * level, kind) * carrier
    misfit = algebra.power(aligned - predicted, kind)[0] * valid
    usual = algebra.divide(misfit.sum((1, 2), keepdims=True), valid.sum((1, 2), keepdims=True))
    weights = np.maximum(kernel(valid) - kernel.centre, 0) * valid / (usual + misfit / 4 + 1e-6)
    if kind is Kind.FULL:
        cells = sums.swapaxes(0, 1).reshape(len(valid), 4, -1)
        shape = algebra.principal_vector(cells @ cells.conj().swapaxes(1, 2))
        sums = algebra.inner(shape.T[:, :, None, None], sums, kind)
    carrier[:] = algebra.unit(kernel(carrier * algebra.unit(sums)))
    return algebra.cross(aligned, predicted * weights, kind).sum(1), weights.sum(0)


def settle(
    read: Callable[[Indices], Gains], voters: Indices, frames: Gains, share: float, kind: Kind
) -> Gains:
    """Return better frames (element, time, frequency).

    read: gives some stations' solutions, (element, station, time, frequency).
    """
    plane = frames.shape[1:]
    kernel = _Kernel.holding_neighbours(share, plane)
    batches = [voters[part] for part in split(len(voters), SLAB_CELLS // math.prod(plane))]
    carriers = [np.ones((1, len(batch), *plane), frames.dtype) for batch in batches]
    for _ in range(ROUNDS):
        overlap = np.zeros_like(frames)
        for batch, carrier in zip(batches, carriers, strict=True):
            aligned = algebra.product(algebra.normalise(read(batch), kind), frames[:, None], kind)
            votes, weights = _votes(aligned, carrier, kernel, kind)
            overlap += votes + (DAMPING * weights + 1e-20) * algebra.identity(frames, kind)
        frames = algebra.product(frames, algebra.polar(overlap, kind), kind)
    return frames
