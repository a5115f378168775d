"""Fit the higher modes, an octave at a time, wherever they hold more than noise.

Most components have nothing there. Those that do are gathered from all stations into one list, so
arrays here start with that list's axis: each entry is the plane of one station's one component.
"""

from dataclasses import dataclass

import numpy as np

from jonesinterp.estimation.containers import Planes
from jonesinterp.estimation.noise.significance import ANISOTROPY, mean_square_limit
from jonesinterp.estimation.plane.modes import LEADING_MODES, octaves_of, project
from jonesinterp.estimation.process.fit import fit_series
from jonesinterp.estimation.process.series import Series
from jonesinterp.geometry.algebra import divide, matmul
from jonesinterp.geometry.arrays import Indices, Mask, Reals, Weights
from jonesinterp.model.coordinates import indices_by_key
from jonesinterp.model.tiles import chunks_of
from jonesinterp.series.masks import padded


@dataclass(frozen=True)
class HigherModes:
    """The posterior of the higher modes, for the planes that have any."""

    stations: Indices  # (plane)
    components: Indices  # (plane)
    mean: Reals  # (plane, sample, line)
    variance: Reals  # the same
    freedom: Reals  # (plane): across the lines; it counts the modes up to the last fitted one


def _sums_of_four(values: Reals) -> Reals:
    """Add up each four neighbouring samples of the last axis."""
    missing = -values.shape[-1] % 4
    whole = padded(values, 0, missing) if missing else values
    sums = whole.reshape(-1, 4) @ np.ones(4, values.dtype)
    return sums.reshape(*values.shape[:-1], -1)


def _holds_signal(coefficients: Reals, weights: Weights, noise: Reals) -> Mask:
    """Mark the (station, component, octave) in which the coefficients are more than noise.

    The test is a χ² of their means over runs of 1, 4, 16, ... samples, so it finds slow signals
    too.

    coefficients: (station, mode, component, sample). weights: (station, sample).
    noise: (station, octave).
    """
    coefficients = coefficients.swapaxes(1, 2)  # back into the order in which they lie in memory
    starts = [octave.start for octave in octaves_of(coefficients.shape[2])]
    sums = coefficients * weights[:, None, None]
    powers = np.vecdot(sums, coefficients)
    modes = np.add.reduceat(powers > 0, starts, 2, int)
    significant = np.zeros(modes.shape, bool)
    while weights.shape[1] > 1:
        freedom = modes * np.maximum((weights > 0).sum(1) - 1, 0)[:, None, None]
        limit = freedom * noise[:, None] * (mean_square_limit(freedom) + 2 * ANISOTROPY)
        significant |= np.add.reduceat(powers, starts, 2) > limit
        sums, weights = _sums_of_four(sums), _sums_of_four(weights)
        inverse_weights = divide(np.ones_like(weights), weights)[:, :, None]
        squares = np.square(sums).reshape(len(sums), -1, weights.shape[1])
        powers = matmul(squares, inverse_weights).reshape(powers.shape)
    return significant & (modes > 0)


def _jitter_in_cells(residuals: Reals, weights: Weights, modes: Reals, shares: Reals) -> Reals:
    """Return the part of the residuals, (plane, sample, line), that is jitter and so is kept.

    It is each mode's share, (plane, mode), of the residuals' projection onto that mode. Jitter is
    known only where there are data, so the projection is not scaled up for flags.
    """
    line_weights = weights.sum(1, keepdims=True)
    root_of_line = np.sqrt(divide(line_weights, line_weights.sum(2, keepdims=True)))
    root_of_cell = np.sqrt(weights)
    projections = (residuals * root_of_cell * root_of_line) @ modes.swapaxes(1, 2)
    return (projections * shares[:, None]) @ modes * divide(root_of_line, root_of_cell)


def fit_octaves(
    planes: Planes, residuals: Reals, modes: Reals, noise: Reals, steps: Mask
) -> HigherModes | None:
    """Fit Σₖ cₖ(x) mₖ(y) over the higher modes, with one kernel for each octave.

    residuals: what the leading modes and the profile leave, (station, component, sample, line).
    modes: (station, mode, line). noise: (station, octave). steps: (station, sample).
    Returns None if no octave holds more than noise.
    """
    octaves = octaves_of(len(planes.y))
    if not octaves:
        return None
    sample_weights = planes.weights.sum(2)
    coefficients = project(residuals, planes.weights, modes)
    has_signal = np.concatenate(
        [
            _holds_signal(coefficients[few], sample_weights[few], noise[few])
            for few in chunks_of(len(coefficients), coefficients[0].size)
        ]
    )
    stations, components = np.nonzero(has_signal.any(2))
    if not len(stations):
        return None

    # From here on, arrays start with the plane.
    coefficients, has_signal = (
        coefficients[stations, :, components],
        has_signal[stations, components],
    )
    noise, steps = noise[stations], steps[stations]
    weights, sample_weights = planes.weights[stations], sample_weights[stations]
    has_mode: Mask = np.any(modes, 2)[stations]
    smooth, variance = np.zeros((2, *coefficients.shape), coefficients.dtype)
    jitter_share = np.zeros(coefficients.shape[:2], coefficients.dtype)
    freedom = np.zeros(len(stations))
    mode_ends = np.zeros(len(stations), int)  # the end of the highest octave that is fitted
    # h: how much a sample moves its own fitted value, averaged over the higher modes.
    leverage = np.zeros(len(stations))
    for k, octave in enumerate(octaves):
        chosen = has_signal[:, k]
        if not chosen.any():
            continue
        series = Series(
            planes.x,
            coefficients[chosen, octave, None],
            sample_weights[chosen, None],
            noise[chosen, k, None],
            steps[chosen, None],
            planes.sample_shape,
        )
        fit = fit_series(series, np.ones((len(series.values), 1), bool))
        smooth[chosen, octave] = fit.smooth[:, :, 0]
        jitter_share[chosen, octave] = fit.jitter_share[:, 0]
        # The series' constant levels belong to the profile, and so do their errors.
        level_variance = divide(series.noise, series.weights.sum(2))[..., None]
        variance[chosen, octave] = np.maximum(fit.variance[:, 0] - level_variance, 0)
        mode_ends[chosen] = octave.stop
        freedom[chosen] = has_mode[chosen, : octave.stop].sum(1)
        share_of_modes = has_mode[chosen, octave].sum(1) / has_mode[chosen, LEADING_MODES:].sum(1)
        samples = (sample_weights[chosen] > 0).sum(1)
        leverage[chosen] += share_of_modes * fit.freedom[:, 0, 0] / samples

    # Signal is mostly in the lowest octaves, so each plane's sums end with its last fitted mode.
    mean, cell_variance = np.empty((2, *weights.shape), coefficients.dtype)
    for end, alike in indices_by_key(mode_ends).items():
        fitted_modes = modes[stations[alike], :end]
        mean[alike] = smooth[alike, :end].swapaxes(1, 2) @ fitted_modes
        cell_variance[alike] = variance[alike, :end].swapaxes(1, 2) @ np.square(fitted_modes)
        if (shares := jitter_share[alike, :end]).any():
            unexplained = residuals[stations[alike], components[alike]] - mean[alike]
            mean[alike] += _jitter_in_cells(unexplained, weights[alike], fitted_modes, shares)
    # Those variances hold for a sample as a whole. A cell that the sample lacks is known less well:
    # a fit has the variance σ² h with the cell, and σ² h / (1 - h) without. Add the difference.
    is_lacking = (weights == 0) & (sample_weights > 0)[:, :, None]
    extra = noise.mean(1) * leverage**2 / np.maximum(1 - leverage, 1e-9)
    cell_variance += extra.astype(variance.dtype)[:, None, None] * is_lacking
    return HigherModes(stations, components, mean, cell_variance, freedom)
