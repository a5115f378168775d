"""Get one station ready for the model: scale it, drop its outliers and split it into components."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from jonesinterp.estimation.components import Chart, decompose
from jonesinterp.estimation.outliers import find_outliers, unusable
from jonesinterp.geometry.algebra import divide, is_singular, squared
from jonesinterp.geometry.arrays import Coordinates, Gains, Mask, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.series.masks import median

NEIGHBOURS = 1, 2, 0, 2, 1  # their weights
CONSTANT = 2e-6  # the range of a component that only rounding changes


@dataclass(frozen=True)
class Part:
    """Elements of a station that share their flags, and so are handled together."""

    elements: list[int]
    groups: list[int]
    gains: Gains  # (element, time, frequency)
    weights: Weights  # (time, frequency)


def parts_of(
    gains: Gains, weights: Weights, *, leakage: bool, together: bool = True
) -> Iterator[Part]:
    """Split a station into the parts that have data. A gain that is always 0 stays so."""
    if len(gains) == 4:
        diagonal = [k for k in (0, 3) if gains[k].any()]
        parts = [([0, 1, 2, 3] if gains[1:3].any() else diagonal, [0])]
    elif together and not leakage and np.array_equal(gains[0] != 0, gains[-1] != 0):
        parts = [(list(range(len(gains))), list(range(len(gains))))]
    else:
        parts = [([k], [k]) for k in range(len(gains))]
    for elements, groups in parts:
        part = Part(elements, groups, gains[elements], weights[groups].min(0))
        if (part.weights if leakage else part.gains).any():  # a reference antenna has no leakage
            yield part


@dataclass(frozen=True)
class Prepared:
    """A part as real components, on (time, frequency)."""

    components: Reals  # (component, time, frequency); 0 under flags and outliers
    weights: Weights  # of the components; usually 1
    chart: Chart
    scale: float  # the usual norm, which was divided out
    stated_noise: float  # of a component at unit weight, if the part's weights are 1 / variance
    outliers: Mask
    usable: Mask  # (component): those on which the noise can be measured


def _local_power(power: Reals, valid: Mask) -> Reals:
    """Return the power around each cell, as a function of time times one of frequency.

    A cell's own would put its noise into its weight, and any other form would mix the modes.
    """
    power = np.minimum(power, 1e3) * valid
    usual = float(power.sum() / valid.sum())
    local = np.full((1, 1), usual)
    for axis in 0, 1:
        sums, counts = (np.convolve(a.sum(axis), NEIGHBOURS)[2:-2] for a in (power, valid))
        local = local * np.expand_dims(
            np.where(counts > 0, divide(sums, 1.0 * counts) / usual, 1), axis
        )
    return local.astype(power.dtype)


def _usual(weights: Weights) -> float:
    """Return a geometric mean. Stations are compared at that weight, so it must not jump."""
    middle = median(weights)
    sample = weights[:: len(weights) // 4096 | 1] * (1 / middle)
    return middle * float(np.exp(np.log(sample.clip(1e-2, 1e2)).mean()))


def prepare(
    part: Part,
    times: Coordinates,
    freqs: Coordinates,
    *,
    leakage: bool,
    stretch: float,
    suspects: Mask | None,
) -> Prepared | None:
    """Returns None if no cell is fit for use.

    suspects: cells to take for outliers, beside those that are found. None turns the search off.
    """
    size = np.abs(part.gains).max(0)
    scale = 1.0 if leakage else median(size[size > 0]) * min(len(part.gains), 2) ** 0.5
    gains = part.gains * (1 / scale)
    usual_weight = _usual(part.weights[part.weights > 0])
    weights = np.minimum(part.weights * (1 / usual_weight), 1e4).astype(size.dtype)
    outliers = unusable(gains, part.weights, leakage=leakage)
    if outliers.any():
        gains = np.where(outliers, 0, gains)
    if suspects is not None:
        outliers |= suspects & (weights > 0)
        outliers |= find_outliers(gains, weights * ~outliers, leakage=leakage)
    valid = (part.weights > 0) & ~outliers
    if not valid.any():
        return None
    components, chart = decompose(gains * valid, valid, times, freqs, leakage=leakage)
    # A component's variance is half the variance of an element, over the power of the gain.
    stated_noise = 0.5 / (usual_weight * scale**2)
    if not leakage:
        weights = weights * _local_power(squared(gains).sum(0), valid)
    weights = np.maximum(weights, 1e-4) * valid
    chart = replace(chart, stretch=stretch)
    components *= chart.scales * valid
    first = components[:, *np.unravel_index(valid.argmax(), valid.shape), None, None]
    varies = (np.abs(components - first) * valid).max((1, 2)) > CONSTANT
    return Prepared(components, weights, chart, scale, stated_noise, outliers, varies & chart.noisy)


def invertible(gains: Gains) -> Mask:
    """Mark the cells of a part, (element, time, frequency), that can be applied."""
    return np.asarray(~is_singular(gains, Kind.FULL if len(gains) == 4 else Kind.DIAGONAL).any(0))
