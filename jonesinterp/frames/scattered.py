"""Settle the frames where most cells are flagged at random.

Neighbouring slots and channels then share too few stations for a chain. Instead, two steps take
turns. Each cell X_p U is predicted, as P_p, from the same station's nearby cells. Then each slot
and channel is aligned to those predictions:

    U <- U polar(sum_p w_p ((X_p U)^H P_p + DAMPING I)).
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
from jonesinterp.runtime.workspace import BLOCK_CELLS, split
from jonesinterp.series.masks import FREQUENCY, TIME, present
from jonesinterp.series.phases import blur

# The chance that a valid cell's neighbour is valid, below which this does better than the chain. In
# simulations of 8 to 40 stations, the two tie at 0.5, and at 0.2 the chain fails.
SCATTERED = 0.4

# The remaining constants are choices, not measured optima.

# The valid cells under the window. More give a quieter prediction, but from further away.
NEIGHBOURS = 6
# The weight of leaving a frame as it is, relative to its stations'. All frames move at once, so
# without it neighbours could swap their frames back and forth.
DAMPING = 0.1
# A cell's weight is halved if its squared miss is so many times its station's mean.
MISFIT_LIMIT = 4
# These bound the cost. A round carries a correction only about as far as the window reaches.
ROUNDS = 30
MOST_BLURS = 200
MOST_STATIONS = 64  # more than link a chain, since few of them are valid in any one cell


def scattered_share(valid: Mask) -> float | None:
    """Return the share of valid cells if the flags are scattered, and None if a chain will do.

    valid: (station, time, frequency). The flags are scattered if a valid cell's neighbour is valid
    with a chance below SCATTERED, along each axis that is long enough to tell. Slots, channels and
    stations without any data do not count.
    """
    occupied = valid.any(0)
    valid = valid[:, present(occupied, TIME)][:, :, present(occupied, FREQUENCY)]
    chances = []
    for cells in valid, valid.swapaxes(1, 2):  # (station, sample, line)
        later, earlier = cells[:, 1:], cells[:, :-1]
        if cells.shape[1] > NEIGHBOURS and later.any():
            chances.append((later & earlier).sum() / later.sum())
    if not chances or max(chances) >= SCATTERED:
        return None
    return float(valid[valid.any((1, 2))].mean())


@dataclass(frozen=True)
class _Window:
    """A nearly Gaussian mean over (..., time, frequency): a mean of three samples, repeated."""

    blurs: int
    dimensions: int  # the axes of the plane that have more than one sample: 1 or 2

    @classmethod
    def holding_neighbours(cls, valid_share: float, plane: tuple[int, ...]) -> Self:
        """Return the window that covers NEIGHBOURS valid cells.

        In d dimensions, a Gaussian of variance v averages (4 pi v)^(d / 2) cells in effect. Each
        blur adds 2/3 to v.
        """
        dimensions = max(sum(length > 1 for length in plane), 1)
        variance = (NEIGHBOURS / valid_share) ** (2 / dimensions) / (4 * np.pi)
        return cls(min(math.ceil(1.5 * variance), MOST_BLURS), dimensions)

    def mean(self, values: AnyArray) -> AnyArray:
        """Return the weighted mean around each cell. Cells outside the plane count as 0."""
        planes = values.reshape(-1, *values.shape[-2:])
        for _ in range(self.blurs):
            planes = blur(planes) * 3.0**-self.dimensions
        return planes.reshape(values.shape)

    @cached_property
    def central_weight(self) -> float:
        """The weight that a cell has in the mean around it, away from the edges."""
        along_one_axis = np.polynomial.polynomial.polypow([1 / 3] * 3, self.blurs, None)
        return float(along_one_axis.max() ** self.dimensions)


def _prediction_weights(aligned: Gains, predicted: Gains, window: _Window, kind: Kind) -> Weights:
    """Return w = n / (mean m + m / MISFIT_LIMIT), (station, time, frequency); 0 if flagged.

    Both arrays are (element, station, time, frequency). Here n is the window's weight on a cell's
    valid neighbours, and m = ||X U - P||^2 is its squared miss, whose mean is over the station.
    """
    valid = aligned.any(0).astype(aligned.real.dtype)
    misfit = algebra.power(aligned - predicted, kind)[0] * valid
    mean = algebra.divide(misfit.sum((1, 2), keepdims=True), valid.sum((1, 2), keepdims=True))
    support = np.maximum(window.mean(valid) - window.central_weight, 0)
    return support * valid / (mean + misfit / MISFIT_LIMIT + 1e-6)


def _update_carrier(carrier: Gains, means: Gains, window: _Window, kind: Kind) -> None:
    """Add to the carrier, in place, the phase that is left in the local means, and smooth it.

    carrier: (1, station, time, frequency). means: (element, station, time, frequency).
    The phase of a matrix M is arg tr(S^H M), where S is the station's principal matrix.
    """
    if kind is Kind.FULL:
        cells = means.swapaxes(0, 1).reshape(means.shape[1], 4, -1)
        principal = algebra.principal_vector(cells @ cells.conj().swapaxes(1, 2))
        means = algebra.inner(principal.T[:, :, None, None], means, kind)
    carrier[:] = algebra.unit(window.mean(carrier * algebra.unit(means)))


def _predict(aligned: Gains, carrier: Gains, window: _Window, kind: Kind) -> Gains:
    """Predict each cell of (element, station, time, frequency) from the others around it.

    The *carrier* c, (1, station, time, frequency), is the phasor of each station's smooth phase. It
    is taken out of the mean, so that a slope costs the prediction nothing:

        P = c (mean of X U conj(c) without the cell itself), scaled to unit norm.

    The carrier is then updated in place, for the next round.
    """
    demodulated = aligned * carrier.conj()
    means = window.mean(demodulated)
    predicted = algebra.normalise(means - window.central_weight * demodulated, kind) * carrier
    _update_carrier(carrier, means, window, kind)
    return predicted


def settle(
    frames: Gains,
    read: Callable[[Indices], Gains],
    station_weights: Weights,
    valid_share: float,
    kind: Kind,
) -> Gains:
    """Return better frames for one group, starting from these. Both are (element, time, frequency).

    read: returns the solutions of some stations, (element, station, time, frequency).
    station_weights: (station), which only serve to choose the MOST_STATIONS best.
    valid_share: from `scattered_share`.
    """
    plane = frames.shape[1:]
    window = _Window.holding_neighbours(valid_share, plane)
    stations = np.sort(np.argsort(-station_weights, kind="stable")[:MOST_STATIONS])
    batches = [stations[batch] for batch in split(len(stations), BLOCK_CELLS // math.prod(plane))]
    carriers = [np.ones((1, len(batch), *plane), frames.dtype) for batch in batches]
    for _ in range(ROUNDS):
        total = np.zeros_like(frames)
        for batch, carrier in zip(batches, carriers, strict=True):
            aligned = algebra.product(algebra.normalise(read(batch), kind), frames[:, None], kind)
            predicted = _predict(aligned, carrier, window, kind)
            weights = _prediction_weights(aligned, predicted, window, kind)
            overlap = algebra.cross(aligned, predicted * weights, kind).sum(1)
            total += overlap + (DAMPING * weights.sum(0) + 1e-20) * algebra.identity(frames, kind)
        frames = algebra.product(frames, algebra.polar(total, kind), kind)
    return frames
