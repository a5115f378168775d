"""A first look at a plane, through quantities that no choice of frames changes."""

from dataclasses import dataclass

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Indices, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.layout import ALL, Layout, Region
from jonesinterp.model.sampling import first_twins
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.masks import MEDIAN_SQUARE, median, quantiles
from jonesinterp.series.phases import LONG_STEP
from jonesinterp.series.slopes import lag_products, slopes_along

SAMPLE_CELLS = 1024
SAMPLE_CHANNELS = 64
VOTERS = 24
FEWEST_VOTERS = 8  # more would not make the frame noticeably quieter
MOST_SAMPLED = 2**18  # solutions, over all stations


@dataclass(frozen=True)
class Survey:
    """What each station can contribute to a frame."""

    weights: Weights  # (station): high for those that are complete, calm and quiet
    slopes: Reals  # (group, axis, station): rate and delay, relative to the array's mean
    mismatch: Reals  # (axis, station): the usual squared step between unit-norm neighbours
    wander: Reals  # (station): the usual squared step in time of the band's phase
    voters: Indices  # the stations that are enough to link all slots
    occupancy: Indices  # (group, time): the number of valid solutions
    sample: tuple[slice, slice]  # a well-filled block


def polarisation_groups(layout: Layout) -> list[tuple[slice, slice]]:
    """Return the elements and the group of each part that has a frame of its own."""
    if layout.kind is Kind.FULL:
        return [(slice(0, 4), slice(0, 1))]
    return [(slice(k, k + 1), slice(k, k + 1)) for k in range(layout.elements)]


def fullest(counts: Indices, length: int) -> slice:
    """Find the run of this length with the most data; the most central one, if several tie."""
    length = min(length, len(counts))
    total = np.concatenate([[0], np.cumsum(counts)])
    sums = total[length:] - total[:-length]
    best = np.flatnonzero(sums == sums.max())
    return slice(int(best[len(best) // 2]), int(best[len(best) // 2]) + length)


def count_solutions(solutions: Solutions, workspace: Workspace) -> tuple[Indices, Indices, Indices]:
    """Count valid solutions per (group, time) and per channel, and each station's absences."""
    layout = solutions.layout
    by_time = np.zeros((layout.groups, len(layout.times)), int)
    by_freq = np.zeros(len(layout.freqs), int)
    missing = np.zeros(len(layout.stations), int)

    def count(block: Region) -> tuple[Indices, Indices]:
        valid = solutions.weights[(ALL, ALL, *block)] > 0
        present = valid.sum(1)
        return present, (~valid & (present[:, None] > 0)).sum((0, 2, 3))

    blocks = layout.blocks()
    for (times, freqs), (present, absent) in zip(blocks, workspace.map(count, blocks), strict=True):
        by_time[:, times] += present.sum(2)
        by_freq[freqs] += present.sum((0, 1))
        missing += absent
    return by_time, by_freq, missing


def _reference(values: Gains, missing: Indices, kind: Kind) -> int:
    """Choose, among the most complete stations, one whose amplitude is steady."""
    power = algebra.power(values, kind).sum(0).reshape(len(missing), -1)
    change = np.abs(np.diff(power)) / (power[:, 1:] + power[:, :-1] + 1e-30)
    unsteady = np.round(np.log(np.nan_to_num(change).sum(1) + 1e-3 * power.shape[1]))
    return int(np.lexsort((unsteady, missing, ~power.any(1)))[0])


def _relative_motion(
    relative: Gains, axes: tuple[Coordinates, Coordinates]
) -> tuple[Reals, Reals, Reals]:
    """Return the slopes and the mismatch (station, axis) of J_p J_ref^H, and the steps of its
    band's phase (station, step)."""
    valid = np.asarray(relative.any(0))
    slopes, mismatch = np.zeros((2, len(valid), 2))
    for axis, x in enumerate(axes):
        slopes[:, axis] = slopes_along(relative, valid, x, axis)
        lines, known = relative.swapaxes(2 + axis, 3), valid.swapaxes(1 + axis, 2)
        turn = algebra.phasor(np.outer(slopes[:, axis], np.diff(x)), relative.real.dtype)
        steps = algebra.squared(lines[..., 1:] - lines[..., :-1] * turn[:, None]).sum(0)
        mismatch[:, axis] = quantiles(steps, known[..., 1:] & known[..., :-1], 0.5)[0]
    products = lag_products(relative, 0)
    steps = np.diff(axes[0])
    usable = (products != 0) & (steps <= LONG_STEP * typical_step(axes[0]))
    turns = algebra.wrap(np.angle(products) - np.outer(slopes[:, 0], steps))
    return slopes, mismatch, np.where(usable, turns, np.nan)


def _wander(steps: Reals) -> Reals:
    """Return each station's usual squared step (station, time) away from the array's median."""
    ordered = np.sort(steps, axis=0)  # NaN sorts last
    middle = np.take_along_axis(ordered, np.isfinite(steps).sum(0, keepdims=True) // 2, 0)
    squares = (steps - middle) ** 2
    return quantiles(squares, np.isfinite(squares), 0.5)[0] / MEDIAN_SQUARE


def _voters(
    solutions: Solutions, weights: Weights, missing: Indices, workspace: Workspace
) -> Indices:
    """Choose the best stations, or all if some slot would be left with too few."""
    best = np.sort(np.argsort(-np.round(np.log(weights), 2), kind="stable")[:VOTERS])

    def suffice(block: Region) -> bool:
        valid = solutions.weights[(ALL, ALL, *block)] > 0
        return bool((valid[:, best].sum(1) >= np.minimum(valid.sum(1), FEWEST_VOTERS)).all())

    certain = len(best) == len(missing) or (missing[best] == 0).sum() >= FEWEST_VOTERS
    enough = certain or all(workspace.map(suffice, solutions.layout.blocks()))
    return best if enough else np.arange(len(missing))


def sample_of(solutions: Solutions, by_time: Indices, by_freq: Indices) -> Region:
    """Choose a well-filled block, given the counts of solutions."""
    cells = min(SAMPLE_CELLS, max(MOST_SAMPLED // len(solutions.stations), SAMPLE_CHANNELS))
    channels = fullest(
        by_freq, max(min(SAMPLE_CHANNELS, cells // 4), cells // len(solutions.times))
    )
    return fullest(by_time.sum(0), cells // (channels.stop - channels.start)), channels


def survey(solutions: Solutions, workspace: Workspace) -> Survey:
    """Count the flags everywhere, and measure slopes and scatter on a sample."""
    layout = solutions.layout
    kind = solutions.kind
    occupancy, by_freq, missing = count_solutions(solutions, workspace)
    slots, channels = sample_of(solutions, occupancy, by_freq)
    values = solutions.read(slots, channels)[0]
    axes = (layout.times[slots], layout.freqs[channels])

    # Tied stations share their noise, so only one of them is a witness.
    witnesses = (first_twins(values) == np.arange(len(missing))) & values.any((0, 2, 3))
    witnesses |= ~witnesses.any()
    values = values * witnesses[:, None, None]

    slopes = []
    mismatch = []
    wander = []
    with np.errstate(all="ignore"):
        for elements, _ in polarisation_groups(layout):
            reference = _reference(values[elements], missing, kind)
            unit = algebra.normalise(values[elements], kind)
            relative = algebra.product(unit, algebra.adjoint(unit[:, reference, None], kind), kind)
            slope, scatter, steps = _relative_motion(algebra.normalise(relative, kind), axes)
            typical = np.median(scatter[witnesses], axis=0)
            scatter = np.where(scatter > 0, scatter, typical)
            scatter[reference] = typical  # it cannot be measured against itself
            slopes.append(slope.T)
            mismatch.append(scatter.T)
            wander.append(_wander(steps))
    usual_mismatch = np.mean(mismatch, 0) + 1e-9
    usual_wander = np.mean(wander, 0) + 1e-9
    usual_wander = np.maximum(usual_wander, median(usual_wander[witnesses]))
    roughness = usual_mismatch.sum(0) / median(usual_mismatch.sum(0))
    roughness = np.maximum(roughness, 1) + usual_wander / median(usual_wander)
    # A station that comes and goes puts kinks into a frame, so complete ones lead.
    absence = missing / (occupancy.sum() / len(missing) + 1)
    weights = 1 / (
        roughness * (1 + absence / (2 * np.sort(absence)[min(3, len(absence) - 1)] + 1e-3))
    )

    weights[~witnesses] *= 1e-3

    step = np.array([typical_step(x) for x in axes])[:, None]
    centre = np.angle(
        (algebra.phasor(np.array(slopes) * step) * witnesses / roughness).sum(2, keepdims=True)
    )
    return Survey(
        weights / weights.max(),
        np.array(slopes) - centre / step,
        usual_mismatch,
        usual_wander,
        _voters(solutions, weights, missing, workspace),
        occupancy,
        (slots, channels),
    )
