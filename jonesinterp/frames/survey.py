"""Measure how much each station can contribute to a frame, before any frame is known.

The flags are counted everywhere. All else is measured on one well-filled block, from the products
R_p = X_p X_r^H with a reference station r, which no choice of frames changes.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Indices, Mask, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.layout import ALL, Layout, Region
from jonesinterp.model.sampling import first_identical
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.masks import FREQUENCY, TIME, count_cells
from jonesinterp.series.phases import LONG_STEP
from jonesinterp.series.quantiles import MEDIAN_SQUARE, median, quantiles
from jonesinterp.series.slopes import lag_products, slopes_along

# These constants are choices that trade precision for time, not measured optima.

# The sampled block has so many cells of each station, and at least so many channels if there are.
SAMPLE_CELLS = 1024
SAMPLE_CHANNELS = 64
MOST_SAMPLED = 2**18  # cells over all stations, so a very large array gets a smaller block
# The frames are estimated from so many stations, so their cost does not grow with the array.
LINKING_STATIONS = 24
# Each slot and channel needs so many of those. The frame's noise variance is then an eighth of a
# station's, so more would not make the result noticeably quieter.
FEWEST_LINKING = 8
# The factor on the weight of a station that copies another, or has no data in the block. It is not
# 0, so that such a station still serves where there is no other.
REDUNDANT_WEIGHT = 1e-3

Axes = tuple[Coordinates, Coordinates]  # times and frequencies


@dataclass(frozen=True)
class Survey:
    """What each station can contribute to a frame. `axis` is TIME or FREQUENCY."""

    weights: Weights  # (station): at most 1, and high for those that are complete, calm and quiet
    rates: Reals  # (group, station): radians per second, relative to the array's mean
    delays: Reals  # (group, station): radians per Hz, relative to the array's mean
    # (axis, station): the median squared step between neighbouring R_p, less the rate or delay
    mismatch: Reals
    wander: Reals  # (station): the variance of the step in time of the whole band's phase
    linking_stations: Indices  # ascending: the best stations, and enough to link all slots
    occupancy: Indices  # (group, time): the number of valid cells
    sample: Region  # the well-filled block


class Group(NamedTuple):
    """Elements that have a separate frame: a full matrix, or one polarisation."""

    elements: slice  # its place in a cube of values
    weights: slice  # its place in a cube of weights


class Counts(NamedTuple):
    """The numbers of valid cells, and of those that are missing."""

    by_time: Indices  # (group, time)
    by_freq: Indices  # (frequency)
    missing: Indices  # (station): its flagged cells where another station has a valid one


class _Motion(NamedTuple):
    """How the stations move in one group. See `Survey` for the meanings."""

    slopes: Reals  # (axis, station): rates and delays, relative to the reference station
    mismatch: Reals  # (axis, station)
    wander: Reals  # (station)


def polarisation_groups(layout: Layout) -> list[Group]:
    """List the groups, whose frames are found separately."""
    if layout.kind is Kind.FULL:
        return [Group(slice(0, 4), slice(0, 1))]
    return [Group(slice(k, k + 1), slice(k, k + 1)) for k in range(layout.elements)]


def count_solutions(solutions: Solutions, workspace: Workspace) -> Counts:
    """Count the valid cells in each slot and each channel, and those that each station misses."""
    layout = solutions.layout
    by_time = np.zeros((layout.groups, len(layout.times)), int)
    by_freq = np.zeros(len(layout.freqs), int)
    missing = np.zeros(len(layout.stations), int)

    def count(block: Region) -> tuple[Indices, Indices]:
        valid = solutions.weights[(ALL, ALL, *block)] > 0
        present = valid.sum(1, np.int32)
        return present, np.count_nonzero(present) - count_cells(valid).sum(0)

    blocks = layout.blocks()
    for (times, freqs), (present, absent) in zip(blocks, workspace.map(count, blocks), strict=True):
        by_time[:, times] += present.sum(2)
        by_freq[freqs] += present.sum((0, 1))
        missing += absent
    return Counts(by_time, by_freq, missing)


def fullest_run(counts: Indices, length: int) -> slice:
    """Return the run of this length with the largest sum of counts; the middle one of any ties."""
    length = min(length, len(counts))
    cumulative = np.concatenate([[0], np.cumsum(counts)])
    sums = cumulative[length:] - cumulative[:-length]
    best = np.flatnonzero(sums == sums.max())
    start = int(best[len(best) // 2])
    return slice(start, start + length)


def sample_of(solutions: Solutions, counts: Counts) -> Region:
    """Choose a well-filled block of about SAMPLE_CELLS cells. With few slots, it is wider."""
    cells = min(SAMPLE_CELLS, max(MOST_SAMPLED // len(solutions.stations), SAMPLE_CHANNELS))
    width = max(min(SAMPLE_CHANNELS, cells // 4), cells // len(solutions.times))
    channels = fullest_run(counts.by_freq, width)
    slots = fullest_run(counts.by_time.sum(0), cells // (channels.stop - channels.start))
    return slots, channels


def _independent_stations(values: Gains) -> Mask:
    """Mark the stations of (element, station, time, frequency) that have data and copy no other.

    Tied stations share their noise, so only the first counts. If none has data, all are marked.
    """
    stations = values.shape[1]
    independent = (first_identical(values) == np.arange(stations)) & values.any((0, 2, 3))
    return independent if independent.any() else np.ones(stations, bool)


def _agreement_in_time(unit: Gains, kind: Kind) -> Reals:
    """Return how well each station's phase keeps step with the others', (station).

    unit: X, (element, station, time, frequency). With the steps S_p = X_p^H X'_p from one slot to
    the next, it is sum_q |mean tr(S_p^H S_q)| over the first LINKING_STATIONS stations q with data.
    Neither the frames nor a steady rate change that, and it is low for a station that jitters.
    """
    steps = algebra.cross(unit[:, :, :-1], unit[:, :, 1:], kind)
    steps = steps.swapaxes(0, 1).reshape(unit.shape[1], -1)
    is_known = algebra.is_nonzero(steps).astype(unit.real.dtype)
    others = np.flatnonzero(is_known.any(1))[:LINKING_STATIONS]
    sums = np.abs(steps @ steps[others].conj().T)
    return algebra.divide(sums, is_known @ is_known[others].T).sum(1)


def _choose_reference(values: Gains, unit: Gains, missing: Indices, kind: Kind) -> int:
    """Choose the station r of (element, station, time, frequency) to measure the others against.

    Its jitter would show in all the others, so it is one of the steadier half of those with data.
    Among those it misses the fewest cells, and among those its power P changes least:
    sum |P' - P| / (P' + P) over successive cells, compared only to within a factor of e.
    """
    power = algebra.power(values, kind).sum(0).reshape(len(missing), -1)
    change = np.abs(np.diff(power)) / (power[:, 1:] + power[:, :-1] + 1e-30)
    log_change = np.round(np.log(np.nan_to_num(change).sum(1) + 1e-3 * power.shape[1]))
    has_data = power.any(1)
    agreement = _agreement_in_time(unit, kind)
    # The margin keeps rounding errors from deciding between equal stations.
    jitters = agreement < 0.99 * median(agreement[has_data])
    return int(np.lexsort((log_change, missing, jitters, ~has_data))[0])


def _mismatch(relative: Gains, valid: Mask, slopes: Reals, x: Coordinates, axis: int) -> Reals:
    """Return the median of ||R_(k+1) - R_k exp(i s (x_(k+1) - x_k))||^2 along an axis, (station).

    relative: R, (element, station, time, frequency). valid: (station, time, frequency).
    slopes: s, (station). It is 0 for a station without valid neighbours.
    """
    series, valid = relative.swapaxes(2 + axis, 3), valid.swapaxes(1 + axis, 2)
    turns = algebra.phasor(np.outer(slopes, np.diff(x)), relative.real.dtype)
    steps = series[..., 1:] - series[..., :-1] * turns[:, None]
    squares = algebra.sum_of_elements(algebra.squared(steps))
    return quantiles(squares, valid[..., 1:] & valid[..., :-1], 0.5)[0]


def _wander(relative: Gains, rates: Reals, times: Coordinates) -> Reals:
    """Return the robust variance (station) of the steps in time of the whole band's phase.

    relative: (element, station, time, frequency). rates: (station). Each step is taken less the
    station's rate, and less the median step of all stations, which holds the reference's motion.
    Steps across gaps are left out.
    """
    products = lag_products(relative, TIME)
    intervals = np.diff(times)
    usable = (products != 0) & (intervals <= LONG_STEP * typical_step(times))
    steps = algebra.wrap(algebra.angle(products) - np.outer(rates, intervals))
    steps = np.where(usable, steps, np.nan)  # (station, step)
    ordered = np.sort(steps, axis=0)  # NaN sorts last
    array_median = np.take_along_axis(ordered, np.isfinite(steps).sum(0, keepdims=True) // 2, 0)
    squares = (steps - array_median) ** 2
    return quantiles(squares, np.isfinite(squares), 0.5)[0] / MEDIAN_SQUARE


def _slopes(relative: Gains, valid: Mask, x: Coordinates, axis: int) -> Reals:
    """Return the rates or the delays, (station), that are to be taken out before linking.

    Two channels cannot show that a delay is significant. But the stations agree on the link between
    them only once each one's usual turn is taken out, so that turn then counts as its delay.
    """
    if axis == FREQUENCY and len(x) == 2:
        return algebra.angle(lag_products(relative, axis)[:, 0]) / (x[1] - x[0])
    return slopes_along(relative, valid, x, axis)


def _measure_motion(
    values: Gains, axes: Axes, missing: Indices, independent: Mask, kind: Kind
) -> _Motion:
    """Measure one group's values, (element, station, time, frequency), against a reference."""
    unit = algebra.normalise(values, kind)
    reference = _choose_reference(values, unit, missing, kind)
    relative = algebra.product(unit, algebra.adjoint(unit[:, reference, None], kind), kind)
    relative = algebra.normalise(relative, kind)
    valid = algebra.has_value(relative)

    slopes, mismatch = np.zeros((2, len(axes), len(missing)))
    for axis, x in enumerate(axes):
        slopes[axis] = _slopes(relative, valid, x, axis)
        mismatch[axis] = _mismatch(relative, valid, slopes[axis], x, axis)
    # A station that could not be measured is taken to be typical, and so is the reference, which
    # cannot be measured against itself.
    typical = np.median(mismatch[:, independent], axis=1)
    mismatch = np.where(mismatch > 0, mismatch, typical[:, None])
    mismatch[:, reference] = typical
    return _Motion(slopes, mismatch, _wander(relative, slopes[TIME], axes[TIME]))


def unsteadiness(mismatch: Reals, wander: Reals) -> Reals:
    """Return how much each station moves between neighbours, (station); 2 for a typical one.

    mismatch: (axis, station), whose sum over both axes is m. wander: v, (station). It is

        u = max(m / median m, 1) + v / median v.

    Stations are weighted by 1 / u. The floor keeps one very quiet station from ruling the frame;
    the wander has such a floor already.
    """
    total = mismatch.sum(0)
    return np.maximum(total / median(total), 1) + wander / median(wander)


def _incompleteness(counts: Counts) -> Reals:
    """Return the factor 1 + a / (2 a_4 + 0.001) by which flags lower each weight, (station).

    A station that comes and goes puts kinks into a frame, so complete ones must lead. Here a is the
    number of cells that it misses, over the number that the mean station has. It is compared with
    a_4, that of the fourth most complete, so flags that nearly all stations suffer cost little.
    """
    stations = len(counts.missing)
    absence = counts.missing / (counts.by_time.sum() / stations + 1)
    fourth_least = np.sort(absence)[min(3, stations - 1)]
    return 1 + absence / (2 * fourth_least + 1e-3)


def slopes_about_mean(slopes: Reals, axes: Axes, independent: Mask, unsteady: Reals) -> Reals:
    """Return the rates and delays that are taken out before linking, (group, axis, station).

    They are the measured slopes s less the array's mean, so the frame follows the array and not the
    reference station. A slope is known only up to whole turns per typical step d, so the mean is
    circular. It is over the independent stations, with their `unsteadiness` u:

        s - arg(sum_p exp(i s_p d) / u_p) / d.
    """
    step = np.array([typical_step(x) for x in axes])[:, None]
    total = (algebra.phasor(slopes * step) * independent / unsteady).sum(2, keepdims=True)
    return slopes - algebra.angle(total) / step


def _choose_linking_stations(
    solutions: Solutions, weights: Weights, missing: Indices, workspace: Workspace
) -> Indices:
    """Choose the stations of the highest weights, or all if some cell would be left too few."""
    # Weights are compared to 1%, so that rounding errors do not decide between equal stations.
    best = np.sort(np.argsort(-np.round(np.log(weights), 2), kind="stable")[:LINKING_STATIONS])
    if len(best) == len(missing) or (missing[best] == 0).sum() >= FEWEST_LINKING:
        return best

    def best_suffice(block: Region) -> bool:
        valid = solutions.weights[(ALL, ALL, *block)] > 0
        of_best, of_all = valid[:, best].sum(1, np.int32), valid.sum(1, np.int32)
        return bool((of_best >= np.minimum(of_all, FEWEST_LINKING)).all())

    if all(workspace.map(best_suffice, solutions.layout.blocks())):
        return best
    return np.arange(len(missing))


def take_survey(solutions: Solutions, workspace: Workspace) -> Survey:
    """Count the flags, measure the stations' motion on a sample, and weight the stations.

    A station's weight is 1 / (`unsteadiness` * `_incompleteness`), scaled so that the largest is 1.
    """
    layout = solutions.layout
    counts = count_solutions(solutions, workspace)
    slots, channels = sample_of(solutions, counts)
    axes = layout.times[slots], layout.freqs[channels]
    values = solutions.read(slots, channels)[0]
    independent = _independent_stations(values)
    values = values * independent[:, None, None]

    with np.errstate(all="ignore"):
        motions = [
            _measure_motion(values[group.elements], axes, counts.missing, independent, layout.kind)
            for group in polarisation_groups(layout)
        ]
    # The small terms keep the ratios of noiseless solutions finite.
    mismatch = np.mean([motion.mismatch for motion in motions], 0) + 1e-9
    wander = np.mean([motion.wander for motion in motions], 0) + 1e-9
    wander = np.maximum(wander, median(wander[independent]))

    unsteady = unsteadiness(mismatch, wander)
    weights = 1 / (unsteady * _incompleteness(counts))
    weights[~independent] *= REDUNDANT_WEIGHT
    slopes = np.array([motion.slopes for motion in motions])
    slopes = slopes_about_mean(slopes, axes, independent, unsteady)
    return Survey(
        weights=weights / weights.max(),
        rates=slopes[:, TIME],
        delays=slopes[:, FREQUENCY],
        mismatch=mismatch,
        wander=wander,
        linking_stations=_choose_linking_stations(solutions, weights, counts.missing, workspace),
        occupancy=counts.by_time,
        sample=(slots, channels),
    )
