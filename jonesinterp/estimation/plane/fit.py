"""Fit v(x, y) = p(y) + Σₖ cₖ(x) mₖ(y) + noise to planes. This runs the package's other modules."""

from dataclasses import dataclass, replace

import numpy as np

from jonesinterp.estimation.containers import PlaneFit, Planes
from jonesinterp.estimation.noise.by_mode import NoiseByMode
from jonesinterp.estimation.noise.reweighting import reweighted
from jonesinterp.estimation.noise.weak_jitter import jitter_ratios, raise_variances
from jonesinterp.estimation.plane.constants import with_constants, without_constants
from jonesinterp.estimation.plane.least_squares import LeadingTerms
from jonesinterp.estimation.plane.mode_noise import noise_of_a_cell, split_and_measure
from jonesinterp.estimation.plane.modes import (
    LEADING_MODES,
    mean_over_samples,
    modes_for,
    sum_of_modes,
)
from jonesinterp.estimation.plane.octaves import fit_octaves
from jonesinterp.estimation.plane.residuals import give_back_signal
from jonesinterp.estimation.plane.shape_finding import constraint_shown_by, with_noise_shapes
from jonesinterp.estimation.plane.shared_steps import shared_steps
from jonesinterp.estimation.plane.shear import shear_of
from jonesinterp.estimation.plane.subtracted.fit import fit_with_subtracted_terms
from jonesinterp.estimation.process.series import Series
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Mask, Reals

FEWEST_SLOTS = 8  # with fewer, and more channels than slots, the samples are the channels (tuned)


@dataclass(frozen=True)
class _Term:
    """The posterior of one term of the model."""

    mean: Reals  # broadcasts to (station, component, sample, line)
    variance: Reals  # the same
    freedom: Reals  # (station, component): the most degrees of freedom that any of its series uses
    steps: Mask  # (station, sample or line)


def _fit_leading_modes(
    planes: Planes,
    terms: LeadingTerms,
    modes: Reals,
    noise: NoiseByMode,
    known_steps: Mask,
    *,
    with_steps: bool,
) -> tuple[_Term, Reals]:
    """Fit Σₖ cₖ(x) mₖ(y) over the leading modes. Also returns their σ², (station, mode)."""
    count = modes.shape[1]
    shear = shear_of(terms.coefficients, terms.weights)
    series = Series(
        planes.x,
        terms.coefficients - shear * terms.coefficients[:, :1],
        terms.weights,
        noise.variance[:, :count],
        np.broadcast_to(known_steps, terms.weights.shape).copy(),
        planes.sample_shape,
    )
    fit = fit_with_subtracted_terms(
        series,
        planes,
        noise_floor=noise.floor[:, :count],
        with_steps=with_steps,
        along_frequency=planes.along_frequency,
    )
    mean = fit.mean(series)
    mean = mean + shear * mean[:, :1]
    # The series' constant levels belong to the profile, and so do their errors.
    weights = terms.weights[:, :, None]
    total_weight = weights.sum(3, keepdims=True)
    mean = mean - divide((mean * weights).sum(3, keepdims=True), total_weight)
    variance = np.maximum(fit.variance - divide(fit.noise[:, :, None, None], total_weight), 0)
    has_data = total_weight > 0
    dtype = planes.values.dtype
    term = _Term(
        sum_of_modes((mean * has_data).astype(dtype), modes),
        sum_of_modes((variance * has_data).astype(dtype), modes**2),
        fit.freedom.max(1),
        fit.steps.any(1),
    )
    return term, fit.noise


def _fit_profile(planes: Planes, residuals: Reals, noise: Reals, *, with_steps: bool) -> _Term:
    """Fit p(y) to the mean of the residuals over the samples. noise: (station)."""
    weights = planes.weights.sum(1)[:, None]
    series = Series(
        planes.y,
        mean_over_samples(residuals, planes.weights)[:, None],
        weights,
        noise[:, None],
        np.zeros(weights.shape, bool),
        planes.line_shape,
    )
    fit = fit_with_subtracted_terms(
        series,
        planes,
        with_steps=with_steps,
        along_frequency=not planes.along_frequency,
    )
    dtype = residuals.dtype
    return _Term(
        fit.mean(series)[:, 0, :, None].astype(dtype),
        fit.variance[:, 0, :, None].astype(dtype),
        fit.freedom[:, 0],
        fit.steps[:, 0],
    )


def _fit_terms(planes: Planes, *, with_steps: bool) -> tuple[Planes, PlaneFit]:
    """Fit the leading modes, the profile and the higher modes, each to what the others leave.

    The planes come back with the shape that the modes' noise shows across the lines.
    """
    modes = modes_for(planes.y, planes.weights)
    leading_modes = modes[:, :LEADING_MODES]
    count = leading_modes.shape[1]
    known_steps = shared_steps(planes) & with_steps
    terms, measured = split_and_measure(planes, modes, known_steps)

    leading, leading_noise = _fit_leading_modes(
        planes, terms, leading_modes, measured, known_steps, with_steps=with_steps
    )
    levels = np.concatenate([leading_noise, measured.variance[:, count:]], 1)
    cell_noise, independent_share = noise_of_a_cell(levels, modes)
    constraint = constraint_shown_by(levels, modes)
    if constraint:
        planes = replace(planes, line_shape=constraint)
    mean, variance = leading.mean, leading.variance
    residuals = np.subtract(planes.values, mean, out=terms.residuals)

    # Correlated noise is strongest in slow changes, and those are what the profile's fit keeps.
    profile_noise = leading_noise.mean(1) if constraint else cell_noise / planes.line_shape.power
    profile = _fit_profile(planes, residuals, profile_noise, with_steps=with_steps)
    mean += profile.mean
    variance += profile.variance
    residuals -= profile.mean
    jitter = jitter_ratios(planes, residuals, cell_noise)
    freedom = np.stack([leading.freedom, profile.freedom], 2)

    octave_noise = levels[:, count:]
    if constraint:  # it falls steeply, so an octave's first modes have more than its mean
        octave_noise = np.sqrt(levels[:, count - 1 : -1] * octave_noise)
    higher = fit_octaves(planes, residuals, modes, octave_noise, leading.steps)
    if higher:
        fitted = higher.stations, higher.components
        mean[fitted] += higher.mean
        variance[fitted] += higher.variance
        freedom[*fitted, 1] = np.maximum(freedom[*fitted, 1], higher.freedom)
    cell_noise = cell_noise * planes.sample_shape.power
    fit = PlaneFit(
        mean, variance, cell_noise, independent_share, freedom, leading.steps, profile.steps
    )
    raise_variances(planes, give_back_signal(planes, fit), jitter)
    return planes, fit


def _fit_along_best_axis(planes: Planes, *, with_steps: bool) -> tuple[Planes, PlaneFit]:
    """Find the noise's shapes and weights, and then fit the terms.

    In both the argument and the results, the samples are slots and the lines are channels. In
    between they change roles if there are too few slots for a series.
    """
    has_data = planes.weights.max(0) > 0
    slots, channels = has_data.any(1).sum(), has_data.any(0).sum()
    along_frequency = slots < min(FEWEST_SLOTS, channels)
    planes = with_noise_shapes(planes.transposed() if along_frequency else planes)
    planes, fit = _fit_terms(reweighted(planes), with_steps=with_steps)
    if along_frequency:  # correlations between the channels were then not measured
        all_independent = np.ones(len(planes.values))
        return planes.transposed(), replace(fit.transposed(), independent_share=all_independent)
    return planes, fit


def fit_planes(planes: Planes, *, with_steps: bool) -> tuple[Planes, PlaneFit]:
    """Return the planes with the weights and the shapes of their noise, and their posterior."""
    varying, fit = _fit_along_best_axis(without_constants(planes), with_steps=with_steps)
    fitted = replace(varying, values=planes.values, shows_noise=planes.shows_noise, left_out=())
    return fitted, with_constants(fit, planes, varying)
