"""Get a subset of gains ready for the model: scale it, drop its outliers, and split it up.

Arrays are (station, time, frequency), with the elements of gains before those.
"""

from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from jonesinterp.estimation.containers import FRAME_COMPONENTS
from jonesinterp.estimation.gains.components import decompose
from jonesinterp.estimation.gains.decomposition import Decomposition
from jonesinterp.estimation.gains.outliers import find_outliers, is_absurd
from jonesinterp.estimation.gains.pilots import find_pilots
from jonesinterp.estimation.gains.random_phases import RandomPhases, find_random_phases
from jonesinterp.estimation.gains.repeats import DistinctGrid
from jonesinterp.estimation.gains.subsets import GainSubset
from jonesinterp.estimation.noise.differences import is_measurable
from jonesinterp.geometry.algebra import divide, masked, squared, sum_of_elements
from jonesinterp.geometry.arrays import Mask, Reals, Weights
from jonesinterp.model.layout import Layout
from jonesinterp.series.masks import count_cells, keep, padded
from jonesinterp.series.packing import scale_stations
from jonesinterp.series.quantiles import quantiles

NEIGHBOUR_WEIGHTS = 1, 2, 0, 2, 1  # of the samples around one, for the power there
CONSTANT_RANGE = 2e-6  # of a component that only the rounding of single precision changes
# Of a weight over its station's usual one. Sums over a wider range would lose the lightest cells to
# the rounding of single precision.
WEIGHT_RANGE = 1e-4, 1e4


@dataclass(frozen=True)
class PreparedGains:
    """A subset of gains as real components, on the grid of its distinct slots and channels."""

    subset: GainSubset
    grid: DistinctGrid
    scale: Reals  # (station): the usual norm of the gains, which was divided out
    components: Reals  # (station, component, time, frequency); 0 under flags and outliers
    weights: Weights  # of the components, scaled so that 1 is usual
    decomposition: Decomposition
    shows_noise: Mask  # (station, component): those that vary, and have the full noise
    has_noise: Mask  # the same, and also the rotation whose noise is spread over several
    stated_noise: Reals  # (station): σ², if the file's weights are 1 / E|error|² of an element
    suspects: Mask  # the cells that are taken for outliers, until the model has judged them
    random_phases: RandomPhases  # suspects beyond doubt, however near some happen to fall

    @cached_property
    def has_measurable_noise(self) -> Mask:
        """Mark the stations that have enough samples to measure their noise on."""
        return is_measurable(self.weights > 0)


def _sum_of_neighbours(values: Reals) -> Reals:
    """Add up the neighbours of each sample of (station, sample), by `NEIGHBOUR_WEIGHTS`."""
    wide = padded(values, 2, 2)
    length = values.shape[1]
    return sum(w * wide[:, k : k + length] for k, w in enumerate(NEIGHBOUR_WEIGHTS) if w)


def local_power(power: Reals, valid: Mask) -> Reals:
    """Return the power ‖G‖² around each cell, as a function of time times one of frequency.

    The cell's power alone would put its noise into its weight. And weights that are not such a
    product would mix the modes.
    """
    sums_and_counts = np.stack([masked(np.minimum(power, 1e3), valid), valid])
    by_slot = sums_and_counts @ np.ones(valid.shape[2], sums_and_counts.dtype)
    by_channel = np.ones(valid.shape[1], sums_and_counts.dtype) @ sums_and_counts
    overall = np.divide(*by_slot.sum(2, keepdims=True))

    def mean_of_neighbours(sums: Reals, counts: Reals) -> Reals:
        sums, counts = _sum_of_neighbours(sums), _sum_of_neighbours(counts)
        return np.where(counts > 0, divide(sums, counts), overall)

    in_time, in_freq = mean_of_neighbours(*by_slot), mean_of_neighbours(*by_channel)
    return (in_time / overall)[:, :, None] * in_freq[:, None]


def _usual_weights(weights: Weights) -> Reals:
    """Return each station's geometric mean weight, with the extreme ones clipped.

    Stations' noise levels are compared at those weights. A median would jump between two values.
    """
    valid = weights > 0
    highest = weights.max((1, 2))
    if np.array_equal(weights == highest[:, None, None], valid):  # as in most files
        return highest.astype(float)
    median = quantiles(weights, valid, 0.5)[0].astype(float)
    logs = np.log(scale_stations(weights, 1 / median).clip(1e-2, 1e2)) * valid
    return median * np.exp(logs.sum((1, 2)) / count_cells(valid))


def _varies(components: Reals, valid: Mask) -> Mask:
    """Mark the (station, component) that are not constant."""
    cells = components.reshape(*components.shape[:2], -1)
    valid = valid.reshape(len(valid), 1, -1)
    from_first = cells - np.take_along_axis(cells, valid.argmax(2, keepdims=True), 2)
    return ((np.abs(from_first, out=from_first) > CONSTANT_RANGE) & valid).any(2)


def prepare(
    subset: GainSubset,
    grid: DistinctGrid,
    layout: Layout,
    *,
    frame_scale: float,
    unsolved: Mask | None,
    only_with_suspects: bool = False,
) -> PreparedGains | None:
    """Turn gains into components. Stations with no usable cell are left out; if all are, None.

    Noise of the variance 1 / w on an element gives a phase or a log amplitude the variance
    1 / (2 w ‖G‖²). So the components get the weights w ‖G‖², with the power taken around each cell.

    frame_scale: see `Decomposition`.
    unsolved: cells to suspect, beside those that the search finds. None turns the search off.
    only_with_suspects: return None too if no cell of any station is suspected.
    """
    leakage = layout.leakage
    largest = reduce(np.maximum, np.abs(subset.gains))
    dtype = largest.dtype
    # A matrix has two large elements, so its norm is √2 times the largest.
    scale = quantiles(largest, largest > 0, 0.5)[0].astype(float) * min(len(subset.gains), 2) ** 0.5
    if leakage:
        scale = np.ones_like(scale)
    gains = scale_stations(subset.gains, 1 / scale)
    usual_weight = _usual_weights(subset.weights)
    lightest, heaviest = WEIGHT_RANGE
    weights = np.minimum(scale_stations(subset.weights, 1 / usual_weight), heaviest).astype(dtype)

    powers = squared(gains)
    suspects = (subset.weights > 0) & is_absurd(powers, leakage=leakage)
    if suspects.any():
        gains = np.where(suspects, 0, gains)
    random_phases = RandomPhases(*np.zeros((2, *suspects.shape), bool))
    if unsolved is not None:
        suspects |= unsolved & (weights > 0)
        if not leakage:
            random_phases = find_random_phases(gains, weights > 0, *grid.axes)
        suspects |= random_phases.marked
        suspects |= find_outliers(gains, masked(weights, ~suspects), *grid.axes, leakage=leakage)
    valid = (subset.weights > 0) & ~suspects
    usable = valid.any((1, 2))
    if not usable.any() or (only_with_suspects and not suspects.any()):
        return None
    gains, weights, valid = keep(gains, usable, 1), keep(weights, usable), keep(valid, usable)

    pilots = None if leakage else find_pilots(gains, valid, *grid.axes)
    components, decomposition = decompose(gains, valid, *grid.axes, leakage=leakage, pilots=pilots)
    decomposition = replace(decomposition, frame_scale=frame_scale, rotated=layout.rotated)
    components *= valid.astype(dtype)[:, None]
    for component in FRAME_COMPONENTS[components.shape[1]]:
        components[:, component] *= decomposition.scales[component]
    if not leakage:
        power = keep(sum_of_elements(powers), usable)
        if pilots:
            power[pilots.linear] = squared(pilots.gains[:, pilots.linear]).sum(0)
        weights = weights * local_power(power, valid)
    varies = _varies(components, valid)
    return PreparedGains(
        subset=subset.only(usable),
        grid=grid,
        scale=scale[usable],
        components=components,
        weights=masked(np.maximum(weights, lightest), valid),
        decomposition=decomposition,
        shows_noise=varies & decomposition.has_full_noise,
        has_noise=varies & decomposition.has_noise,
        stated_noise=(0.5 / (usual_weight * scale**2))[usable],
        suspects=keep(suspects, usable),
        random_phases=RandomPhases(
            keep(random_phases.marked, usable), keep(random_phases.faded, usable)
        ),
    )
