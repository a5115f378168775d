"""Improve the chained gauge, by realigning each slot and channel to its neighbours in time.

A chain across the band gathers a little error at every flag, outlier and noisy link, and each
slot's chain gathers different errors. A fit along time averages those away. So each station's
aligned solutions X_p U are smoothed along time to F_p, and the frames are corrected by

    U <- U polar(sum_p w_p (X_p U)^H F_p),

until they no longer move. Where most cells are flagged at random, `scattered` is used instead.
"""

from functools import partial

import numpy as np

from jonesinterp.frames import scattered
from jonesinterp.frames.survey import Group, Survey, polarisation_groups
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Indices, Mask, Reals, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.layout import ALL
from jonesinterp.model.solutions import Solutions, read_stations
from jonesinterp.model.tiles import CHUNK_NUMBERS, Tile, chunks_of, tiles_of
from jonesinterp.runtime.storage import Cube
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.localfit import LocalFit
from jonesinterp.series.masks import TIME, padded, present
from jonesinterp.series.packing import Packing, scale_stations
from jonesinterp.series.quantiles import median, quantiles
from jonesinterp.series.slopes import lag_products

# These constants are choices, not measured optima.

# The fit's full width at half maximum, in slots. A wider fit averages more of the chains' errors,
# but follows the stations less closely. The fit reaches 1.5 widths, which is a tile's margin.
WIDTH = 16
FEWEST_SLOTS = 8  # with fewer, a fit averages little
FEWEST_STATIONS = 3  # with fewer, a frame can hardly be told from the stations' noise

DIVERGED_POWER = 4  # times a channel's median power: a cell of twice the amplitude is left out
SLOTS_FOR_MEDIAN = 64  # the most slots from which that median is taken
LARGEST_WEIGHT = 100  # times a station's median weight, so that no few cells rule its fit
MISFIT_LIMIT = 8  # times a station's median misfit, beyond which a cell's weight falls
# The weight of leaving a frame as it is. It decides only where no linking station has data.
INERTIA = 1e-4

MOST_ROUNDS = 5
# The rounds end once the mean squared correction is below a tolerance: this share of the median
# station's squared step in time, raised by the first bound and limited to the second. A further
# round would move the frames far less than the last one did, and so by less than their noise.
CONVERGED_SHARE = 0.1
LEAST_TOLERANCE = 1e-5
LARGEST_TOLERANCE = 0.01


def _unit_unless_diverged(values: Gains, kind: Kind) -> Gains:
    """Scale (element, station, time, frequency) to unit norm, and flag the cells that diverged."""
    power = algebra.power(values, kind)
    ordered = np.sort(power[:, :, :: power.shape[2] // SLOTS_FOR_MEDIAN + 1], axis=2)
    slots = ordered.shape[2]
    middle = (slots + (ordered == 0).sum(2, keepdims=True)) // 2  # flagged cells sort first
    median_power = np.take_along_axis(ordered, np.minimum(middle, slots - 1), 2)
    is_sound = power < DIVERGED_POWER * median_power
    return algebra.divide(values, algebra.masked(np.sqrt(power), is_sound))


def _station_medians(values: Reals, valid: Mask) -> Reals:
    """Return the medians (station, 1, 1) of the valid cells of (station, time, frequency)."""
    return quantiles(values, valid, 0.5)[0, :, None, None]


def _without_band_phase(unit: Gains, valid: Mask) -> Gains:
    """Take out of (element, station, time, frequency) the phase that each slot's channels share.

    That phase may be too fast to fit, and tells nothing about the frame across the band. It is the
    running sum of the angles of the lag products along time.
    """
    slots = Packing(present(valid, TIME), TIME)
    steps = algebra.angle(lag_products(slots.packed(unit), TIME))
    phase = padded(np.cumsum(steps, 1, float), 1, 0)
    return unit * slots.unpacked(algebra.phasor(-phase, unit.real.dtype)[..., None])


def _fit_in_time(values: Gains, weights: Weights, times: Coordinates) -> Gains:
    """Smooth (element, station, time, frequency) along time. The weights have no elements."""
    # `LocalFit` needs real numbers with the samples first, so the real and imaginary parts become
    # two series side by side, with the same weights.
    series = np.ascontiguousarray(np.moveaxis(values, 2, 0)).view(weights.dtype)
    paired = np.repeat(weights.swapaxes(0, 1), 2, 2).reshape(len(times), 1, -1)
    smoother = LocalFit(times, paired, WIDTH * typical_step(times))
    fit = smoother.smooth(series.reshape(len(times), len(values), -1) * paired)
    return np.moveaxis(fit.reshape(series.shape).view(values.dtype), 0, 2)


def _overlaps_with_fit(
    aligned: Gains, weights: Weights, times: Coordinates, kind: Kind, *, is_first_round: bool
) -> Gains:
    """Return w (X U)^H F, (element, station, time, frequency), for a batch of stations.

    aligned: X U, with the same axes. weights: the solutions', (station, time, frequency).
    A cell's weight is taken relative to its station's median. If its misfit w ||X U - F||^2 is
    m times the station's median, the weight is then divided by max(m / MISFIT_LIMIT, 1).
    """
    valid = algebra.has_value(aligned)
    slow = _without_band_phase(aligned, valid)
    weights = algebra.divide(weights, _station_medians(weights, valid))
    weights = algebra.masked(np.minimum(weights, LARGEST_WEIGHT, dtype=aligned.real.dtype), valid)
    fit = _fit_in_time(slow, weights, times)
    # The chain's phase for each slot's whole band ignored the weights. The first round makes up for
    # that. It must be done only once, so later rounds give the fit the data's phase in each slot.
    if not is_first_round:
        overlaps = algebra.per_group(algebra.dot(fit, algebra.scaled(slow, weights)), kind)
        fit = fit * algebra.unit(overlaps)[..., None]
    misfit = algebra.sum_of_elements(algebra.squared(slow - fit)) * weights
    misfit /= _station_medians(misfit, valid) + 1e-10
    weights /= np.maximum(misfit / MISFIT_LIMIT, 1)
    return algebra.cross(slow, algebra.scaled(fit, weights), kind)


def refine_along_time(
    frames: Gains,
    solutions: Solutions,
    survey: Survey,
    tile: Tile,
    group: Group,
    workspace: Workspace,
) -> Gains:
    """Return one group's frames on a tile, (element, time, frequency), realigned to fits in time.

    frames: the chained ones, with the same axes. Both include the tile's margin.
    """
    kind = solutions.kind
    block = tile.times.padded, tile.freqs.padded
    times = solutions.times[tile.times.padded]
    linking = survey.linking_stations
    # One polarisation needs about as many temporary arrays as two elements would.
    chunks = chunks_of(len(linking), max(len(frames), 2) * tile.cells)
    batches = [linking[chunk] for chunk in chunks]
    working_cells = max(tile.cells, CHUNK_NUMBERS // 4)  # counted as full matrices
    tolerance = min(
        CONVERGED_SHARE * median(survey.mismatch[TIME]) + LEAST_TOLERANCE, LARGEST_TOLERANCE
    )

    def sum_overlaps(stations: Indices, frames: Gains, is_first_round: bool) -> Gains:
        values = read_stations(solutions.values, group.elements, stations, block)
        weights = read_stations(solutions.weights, group.weights, stations, block)[0]
        aligned = algebra.product(_unit_unless_diverged(values, kind), frames[:, None], kind)
        overlaps = _overlaps_with_fit(aligned, weights, times, kind, is_first_round=is_first_round)
        return scale_stations(overlaps, survey.weights[stations]).sum(1)

    for done in range(MOST_ROUNDS):
        total = INERTIA * algebra.identity(frames, kind)
        work = partial(sum_overlaps, frames=frames, is_first_round=done == 0)
        for overlap in workspace.map(work, batches, working_cells):
            total = total + overlap
        correction = algebra.polar(total, kind)
        frames = algebra.product(frames, correction, kind)
        if algebra.squared(correction - algebra.identity(frames, kind)).sum(0).mean() < tolerance:
            break
    return frames


def refined_gauge(solutions: Solutions, gauge: Cube, survey: Survey, workspace: Workspace) -> Cube:
    """Return a better gauge, (element, 1, time, frequency), or this one if nothing can be gained.

    Each tile and each group is improved separately.
    """
    layout = solutions.layout
    _, sampled_weights = solutions.read(*survey.sample)
    valid_share = scattered.scattered_share(sampled_weights.any(0))
    is_small = len(layout.times) < FEWEST_SLOTS or len(layout.freqs) == 1  # no chain to correct
    if len(layout.stations) < FEWEST_STATIONS or (is_small and valid_share is None):
        return gauge
    refined = workspace.zeros(gauge.shape, gauge.dtype)
    for tile in tiles_of(layout):
        block = tile.times.padded, tile.freqs.padded
        for group in polarisation_groups(layout):
            frames = gauge[(group.elements, ALL, *block)][:, 0]
            if valid_share is None:
                frames = refine_along_time(frames, solutions, survey, tile, group, workspace)
            else:
                read = partial(read_stations, solutions.values, group.elements, where=block)
                frames = scattered.settle(frames, read, survey.weights, valid_share, layout.kind)
            core = frames[:, None, tile.times.inner, tile.freqs.inner]
            refined[group.elements, ALL, tile.times.core, tile.freqs.core] = core
    return refined
