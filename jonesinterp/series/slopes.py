"""Measure the rates and delays of a batch of stations: the slopes of their phases.

A phase that grows as s x along an axis turns the *lag product* of two neighbouring samples,

    z_k = sum conj(v_k) v_(k+1),

by the angle s d_k, where d_k = x_(k+1) - x_k is their step. So s can be measured without
unwrapping. A phase that walks at random also has some mean slope, which predicts nothing, so a
slope counts only if it is significant. Slopes are in radians per second, or radians per Hz.
"""

import math

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Mask, Reals
from jonesinterp.native.ufuncs import compiled
from jonesinterp.series.masks import FREQUENCY, TIME, count_samples, padded, present
from jonesinterp.series.packing import Packing, sampled_lines, take_each
from jonesinterp.series.quantiles import median, quantiles

# The thresholds in this module are choices, not measured optima.

# The cells of a large plane that are looked at. More would cost time for a precision that is not
# needed, since the later fits absorb the slope's error.
SLOPE_CELLS = 2048
# How significant a slope must be, in standard deviations. Every cable has a delay, so a delay needs
# less evidence than a rate.
RATE_SIGMAS = 4
DELAY_SIGMAS = 2
# Steps of up to so many median steps measure the slope. Longer ones, between scans, only test it.
LONGEST_MEASURED_STEP = 3
# A slope is rejected if it lowers the sum of cos(miss) over the long steps by this much. That is
# the most that a single step can lower it.
REFUTING_LOSS = 2
# A grid is even if more than EVEN_SHARE of its steps are whole multiples of the median step, to
# within EVEN_TOLERANCE of that. The longer ones are those across flags.
EVEN_SHARE = 0.9
EVEN_TOLERANCE = 0.01

# On an uneven grid, slopes of up to 1.5 turns per median step are tried, 0.05 radians apart.
TRIAL_TURNS = np.linspace(-3 * np.pi, 3 * np.pi, 385)
SEARCHED_STEPS = 512  # the search uses only the first so many steps, which bounds its cost
# Added to each trial's misfit. No trial hits the slope exactly, so smaller misfits mean nothing.
MISFIT_FLOOR = 0.005
ALIAS_SIGMAS = 4  # the evidence that a slope of over half a turn per median step needs


@compiled("(t,f)->(t)", lag_products_in_time="F->F")
def _lag_products_in_time(values: Gains) -> Gains:
    """Turn (..., time, frequency) into each slot's product with the one before; 0 for the first."""
    return padded(algebra.dot(values[..., :-1, :], values[..., 1:, :]), 1, 0)


@compiled("(t,f)->(f)", lag_products_in_frequency="F->F")
def _lag_products_in_frequency(values: Gains) -> Gains:
    """Do the same for each channel."""
    products = values[..., :-1].conj() * values[..., 1:]
    return padded(np.ones(values.shape[-2], values.dtype) @ products, 1, 0)


def lag_products(values: Gains, axis: int) -> Gains:
    """Return z_k = sum conj(v_k) v_(k+1), for the samples k along TIME or FREQUENCY.

    The sum is over the elements and the plane's other axis.
    values: (..., element, station, time, frequency), 0 if flagged. Returns (..., station, step).
    """
    if axis == TIME and values.shape[-1] == 1:  # one long row is faster than many of one cell
        values, axis = values.swapaxes(-1, -2), FREQUENCY
    along_axis = _lag_products_in_time if axis == TIME else _lag_products_in_frequency
    return algebra.sum_of_elements(np.moveaxis(along_axis(values), -3, 0))[..., 1:]


@compiled("(t,f),(t),(f)->(t,f)", turned_planes="FFF->F")
def turned(values: Gains, by_time: Gains, by_freq: Gains) -> Gains:
    """Multiply (..., time, frequency) by phasors (..., time) and by phasors (..., frequency)."""
    return values * (by_time[..., None] * by_freq[..., None, :])


def _best_trial_slope(products: Gains, steps: Reals, usual_step: float) -> Reals:
    """Return the trial slope s that best explains n lag products z and their steps d, both (step).

    It minimises n log(1 + MISFIT_FLOOR - sum Re(z exp(-i s d)) / sum |z|), which is like -2 log
    likelihood. A slope that an even grid would alias pays ALIAS_SIGMAS^2 more.
    """
    trials = TRIAL_TURNS / usual_step
    # Flags on a regular grid leave few distinct steps, so products of equal steps are added first.
    lengths, length_index = np.unique((steps / usual_step).round(3), return_inverse=True)
    angles = np.outer(trials * usual_step, lengths).astype(np.float32)
    fit = np.cos(angles) @ np.bincount(length_index, products.real)
    fit += np.sin(angles) @ np.bincount(length_index, products.imag)
    misfit = (1 + MISFIT_FLOOR) - fit / np.abs(products).sum()
    aliased = np.abs(trials) * usual_step > np.pi
    return trials[(len(steps) * np.log(misfit) + aliased * ALIAS_SIGMAS**2).argmin()]


def _slope_on_uneven_grid(products: Gains, steps: Reals) -> float:
    """Return the slope of one series from its lag products z and steps d, both (step).

    The best trial s is improved by weighted least squares on its misses e = arg(z exp(-i s d)):

        s + sum |z| d e / sum |z| d^2.
    """
    slope = _best_trial_slope(products[:SEARCHED_STEPS], steps[:SEARCHED_STEPS], median(steps))
    misses = algebra.angle(products * algebra.phasor(-slope * steps))
    return float(slope + (np.abs(products) * steps) @ misses / (np.abs(products) @ steps**2))


def _fitted_slopes(products: Gains, steps: Reals, short: Mask) -> Reals:
    """Return the slope (row) that fits the `short` steps of each row. All are (row, step).

    On an even grid of step d, it is arg(sum z) / d, over the steps that are d long.
    """
    counts = count_samples(short)
    (usual_step,) = quantiles(steps, short, 0.5)
    lengths = algebra.divide(steps, usual_step[:, None])
    on_grid = short & (np.abs(lengths - np.rint(lengths).clip(1)) < EVEN_TOLERANCE)
    of_usual_steps = algebra.masked(products, on_grid & (lengths < 1.5)).sum(1, dtype=complex)
    slopes = algebra.divide(algebra.angle(of_usual_steps), usual_step)
    is_uneven = (count_samples(on_grid) <= EVEN_SHARE * counts) & (counts > 1)
    for row in np.flatnonzero(is_uneven):
        slopes[row] = _slope_on_uneven_grid(products[row, short[row]], steps[row, short[row]])
    return slopes


def _significant_slopes(products: Gains, steps: Reals, sigmas: float) -> Reals:
    """Return the slope (row) of lag products (row, step), or 0 if a random walk could give it.

    With the angles a = arg z of n short steps, and their misses e = a - s d, a slope s needs

        (n - 1) log(sum |z| a^2 / sum |z| e^2) > sigmas^2.

    That is the likelihood ratio of Student's t, which allows for few samples agreeing by chance.
    """
    measured = algebra.is_nonzero(products) & (steps > 0)
    short = measured & (steps <= LONGEST_MEASURED_STEP * quantiles(steps, measured, 0.5).T)
    slopes = _fitted_slopes(products, steps, short)

    counts = count_samples(short)
    weights = np.abs(products) * short
    weights = algebra.divide(weights, weights.sum(1, keepdims=True))
    angles = algebra.angle(products)
    misses = algebra.wrap(angles - slopes[:, None] * steps).astype(angles.dtype)
    without_slope = np.vecdot(weights, angles**2) + 1e-12
    with_slope = np.vecdot(weights, misses**2) + 1e-12
    evidence = (counts - 1) * np.log(without_slope / with_slope)
    # A slope within scans must also hold between them.
    rows, _ = long_steps = np.nonzero(measured & ~short)
    loss = np.bincount(rows, np.cos(angles[long_steps]) - np.cos(misses[long_steps]), len(slopes))
    return np.where((counts > 1) & (evidence > sigmas**2) & (loss < REFUTING_LOSS), slopes, 0)


def slopes_along(values: Gains, valid: Mask, x: Coordinates, axis: int) -> Reals:
    """Return the rates (axis TIME) or delays (FREQUENCY), (..., station); 0 if not significant.

    values: (..., element, station, time, frequency), 0 if flagged.
    valid: (station, time, frequency).
    x: the times or the frequencies.
    """
    if len(x) < 3:
        return np.zeros((*values.shape[:-4], len(valid)))
    if valid[0].size >= 2 * SLOPE_CELLS:
        other_axis = 1 - axis
        lines = sampled_lines(valid, other_axis, math.ceil(SLOPE_CELLS / len(x)))
        values, valid = take_each(values, lines, other_axis), take_each(valid, lines, other_axis)
    samples = Packing(present(valid, axis), axis)
    products = lag_products(samples.packed(values), axis)
    as_rows = math.prod(products.shape[:-1]), products.shape[-1]
    steps = np.broadcast_to(samples.steps(x), products.shape).reshape(as_rows)
    sigmas = RATE_SIGMAS if axis == TIME else DELAY_SIGMAS
    slopes = _significant_slopes(products.reshape(as_rows), steps, sigmas)
    return slopes.reshape(products.shape[:-1])
