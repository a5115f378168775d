"""Get stations ready for the model: scale them, drop their outliers and split them into components.

Arrays are (station, time, frequency), with the elements of gains before those.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from jonesinterp.estimation.gains.components import FRAME_COMPONENTS, Decomposition, decompose
from jonesinterp.estimation.gains.outliers import find_outliers, unusable
from jonesinterp.geometry.algebra import divide, is_singular, squared
from jonesinterp.geometry.arrays import Coordinates, Gains, Indices, Mask, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.series.masks import keep, padded, quantiles
from jonesinterp.series.packing import times_each

NEIGHBOURS = 1, 2, 0, 2, 1  # their weights
CONSTANT = 2e-6  # the range of a component that only rounding changes


@dataclass(frozen=True)
class GainSubset:
    """The same elements of some stations. They share their flags, and so are handled together."""

    stations: Indices  # their places among those that were split
    elements: list[int]
    groups: list[int]
    gains: Gains
    weights: Weights

    @property
    def in_elements(self) -> tuple[Indices, ...]:
        """Where the part lies in (element, station, ...)."""
        return np.ix_(np.array(self.elements), self.stations)

    @property
    def in_groups(self) -> tuple[Indices, ...]:
        return np.ix_(np.array(self.groups), self.stations)

    def of(self, gains: Gains, weights: Weights) -> Self:
        """Return the same part of other solutions."""
        whole = (len(self.elements), len(self.stations)) == gains.shape[:2]
        own = gains if whole else gains[self.in_elements]
        return replace(self, gains=own, weights=weights[self.in_groups].min(0))

    def only(self, chosen: Mask) -> Self:
        gains, weights = keep(self.gains, chosen, 1), keep(self.weights, chosen)
        return replace(self, stations=self.stations[chosen], gains=gains, weights=weights)


def _splits(gains: Gains, *, together: bool) -> Iterator[tuple[list[int], list[int], Mask]]:
    """Yield the elements and groups that a part may have, and the stations that have it."""
    used = np.asarray(gains.any((2, 3)))
    if len(gains) == 4:
        diagonal = ~(used[1] | used[2])
        yield [0, 1, 2, 3], [0], ~diagonal
        yield [0, 3], [0], diagonal & used[0] & used[3]
        yield [0], [0], diagonal & ~used[3]
        yield [3], [0], diagonal & ~used[0]
        return
    joint = np.asarray(together & ((gains[0] != 0) == (gains[-1] != 0)).all((1, 2)))
    every = list(range(len(gains)))
    yield every, every, joint
    for k in every:
        yield [k], [k], ~joint


def subsets_of(
    gains: Gains, weights: Weights, *, leakage: bool, together: bool = True
) -> Iterator[GainSubset]:
    """Split stations into the parts that have data. A gain that is always 0 stays so."""
    for elements, groups, chosen in _splits(gains, together=together and not leakage):
        if chosen.any():
            part = GainSubset(np.flatnonzero(chosen), elements, groups, gains, weights).of(
                gains, weights
            )
            # A reference antenna has no leakage, and yet has data.
            alive = np.asarray((part.weights[None] if leakage else part.gains).any((0, 2, 3)))
            if alive.any():
                yield part.only(alive)


@dataclass(frozen=True)
class Prepared:
    """A part as real components."""

    part: GainSubset
    components: Reals  # (station, component, time, frequency); 0 under flags and outliers
    weights: Weights  # of the components; usually 1
    chart: Decomposition
    scale: Reals  # (station): the usual norm, which was divided out
    stated_noise: Reals  # (station): of a component at unit weight, if weights are 1 / variance
    outliers: Mask
    usable: Mask  # (station, component): those on which the noise can be measured


def _of_neighbours(sums: Reals) -> Reals:
    wide = padded(sums, 2, 2)
    return sum(w * wide[:, k : k + sums.shape[1]] for k, w in enumerate(NEIGHBOURS) if w)


def _local_power(power: Reals, valid: Mask) -> Reals:
    """Return the power around each cell, as a function of time times one of frequency.

    A cell's own would put its noise into its weight, and any other form would mix the modes.
    """
    both = np.stack([np.minimum(power, 1e3) * valid, valid])
    by_slot = both @ np.ones(valid.shape[2], both.dtype)
    by_channel = np.ones(valid.shape[1], both.dtype) @ both
    usual = np.divide(*by_slot.sum(2, keepdims=True))
    in_time, in_freq = (
        np.where(counts > 0, divide(sums, counts), usual)
        for sums, counts in (map(_of_neighbours, own) for own in (by_slot, by_channel))
    )
    return (in_time / usual)[:, :, None] * in_freq[:, None]


def _usual(weights: Weights) -> Reals:
    """Return geometric means. Stations are compared at those weights, so they must not jump."""
    valid = weights > 0
    middle = quantiles(weights, valid, 0.5)[0].astype(float)
    logs = np.log(times_each(weights, 1 / middle).clip(1e-2, 1e2)) * valid
    return middle * np.exp(logs.sum((1, 2)) / np.count_nonzero(valid, (1, 2)))


def _varies(components: Reals, valid: Mask) -> Mask:
    cells = components.reshape(*components.shape[:2], -1)
    valid = valid.reshape(len(valid), 1, -1)
    moves = cells - np.take_along_axis(cells, valid.argmax(2, keepdims=True), 2)
    return ((np.abs(moves, out=moves) > CONSTANT) & valid).any(2)


def prepare(
    part: GainSubset,
    times: Coordinates,
    freqs: Coordinates,
    *,
    leakage: bool,
    stretch: float,
    suspects: Mask | None,
) -> Prepared | None:
    """Leave out the stations of which no cell is fit for use. Returns None if that is all.

    suspects: cells to take for outliers, beside those that are found. None turns the search off.
    """
    size = np.abs(part.gains).max(0)
    scale = quantiles(size, size > 0, 0.5)[0].astype(float) * min(len(part.gains), 2) ** 0.5
    scale = np.ones_like(scale) if leakage else scale
    gains = times_each(part.gains, 1 / scale)
    usual_weight = _usual(part.weights)
    weights = np.minimum(times_each(part.weights, 1 / usual_weight), 1e4).astype(size.dtype)
    outliers = unusable(gains, part.weights, leakage=leakage)
    if outliers.any():
        gains = np.where(outliers, 0, gains)
    if suspects is not None:
        outliers |= suspects & (weights > 0)
        outliers |= find_outliers(gains, weights * ~outliers, leakage=leakage)
    valid = (part.weights > 0) & ~outliers
    if not (alive := np.asarray(valid.any((1, 2)))).any():
        return None
    gains = keep(gains, alive, 1)
    valid, weights, outliers = (keep(own, alive) for own in (valid, weights, outliers))
    components, chart = decompose(gains, valid, times, freqs, leakage=leakage)
    if not leakage:
        weights = weights * _local_power(squared(gains).sum(0), valid)
    chart = replace(chart, stretch=stretch)
    components *= valid.astype(size.dtype)[:, None]
    for k in FRAME_COMPONENTS[components.shape[1]]:
        components[:, k] *= chart.scales[k]
    return Prepared(
        part.only(alive),
        components,
        np.maximum(weights, 1e-4) * valid,
        chart,
        scale[alive],
        # A component's variance is half the variance of an element, over the power of the gain.
        (0.5 / (usual_weight * scale**2))[alive],
        outliers,
        _varies(components, valid) & chart.noisy,
    )


def invertible(gains: Gains) -> Mask:
    """Mark the cells of a part that can be applied."""
    return ~is_singular(gains, Kind.FULL if len(gains) == 4 else Kind.DIAGONAL).any(0)
