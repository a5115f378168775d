"""Fit v(x, y) = p(y) + Σₖ cₖ(x) mₖ(y) + noise to planes. This runs the package's other modules."""

from dataclasses import dataclass, replace

import numpy as np

from jonesinterp.estimation.containers import PlaneFit, Planes
from jonesinterp.estimation.noise.by_mode import NoiseByMode
from jonesinterp.estimation.noise.reweighting import reweighted
from jonesinterp.estimation.plane.least_squares import LeadingTerms
from jonesinterp.estimation.plane.mode_noise import split_and_measure
from jonesinterp.estimation.plane.modes import (
    LEADING_MODES,
    mean_over_samples,
    modes_for,
    octaves_of,
    sum_of_modes,
)
from jonesinterp.estimation.plane.octaves import fit_octaves
from jonesinterp.estimation.plane.residuals import give_back_signal
from jonesinterp.estimation.plane.shared_steps import shared_steps
from jonesinterp.estimation.plane.shear import shear_of
from jonesinterp.estimation.plane.subtracted_terms import fit_with_subtracted_terms
from jonesinterp.estimation.process.series import Series
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Mask, Reals

FEWEST_SLOTS = 8  # with fewer, and more channels than slots, the samples are the channels (tuned)
# The noise is correlated across the lines if under this share of them is independent (tuned).
CORRELATED_BELOW = 0.5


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
    )
    fit = fit_with_subtracted_terms(
        series,
        planes.shows_noise,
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


def _fit_profile(
    planes: Planes, residuals: Reals, noise: Reals, *, is_correlated: bool, with_steps: bool
) -> _Term:
    """Fit p(y) to the mean of the residuals over the samples. noise: (station)."""
    weights = planes.weights.sum(1)[:, None]
    series = Series(
        planes.y,
        mean_over_samples(residuals, planes.weights)[:, None],
        weights,
        noise[:, None],
        np.zeros(weights.shape, bool),
        has_correlated_noise=is_correlated,
    )
    fit = fit_with_subtracted_terms(
        series,
        planes.shows_noise,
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


def _noise_of_a_cell(levels: Reals, modes: Reals) -> tuple[Reals, Reals]:
    """Return ⟨σ²⟩ over the modes, and the share ⟨σ²⟩² / ⟨σ⁴⟩ of the lines that is independent.

    levels: σ², (station, leading mode or octave). Both results are (station).
    """
    count = modes.shape[1]
    starts = [*range(min(count, LEADING_MODES)), *(octave.start for octave in octaves_of(count))]
    modes_per_level = np.add.reduceat(modes.any(2), starts, 1, float)
    mean = np.average(levels, 1, modes_per_level)
    return mean, divide(mean**2, np.average(levels**2, 1, modes_per_level))


def _fit_terms(planes: Planes, *, with_steps: bool) -> PlaneFit:
    """Fit the leading modes, the profile and the higher modes, each to what the others leave."""
    modes = modes_for(planes.y, planes.weights)
    leading_modes = modes[:, :LEADING_MODES]
    count = leading_modes.shape[1]
    known_steps = shared_steps(planes) & with_steps
    terms, measured = split_and_measure(planes, modes, known_steps)

    leading, leading_noise = _fit_leading_modes(
        planes, terms, leading_modes, measured, known_steps, with_steps=with_steps
    )
    levels = np.concatenate([leading_noise, measured.variance[:, count:]], 1)
    cell_noise, independent_share = _noise_of_a_cell(levels, modes)
    is_correlated = bool(np.median(independent_share) < CORRELATED_BELOW)
    mean, variance = leading.mean, leading.variance
    residuals = np.subtract(planes.values, mean, out=terms.residuals)

    # Correlated noise is strongest in slow changes, and those are what the profile's fit keeps.
    profile_noise = leading_noise.mean(1) if is_correlated else cell_noise
    profile = _fit_profile(
        planes, residuals, profile_noise, is_correlated=is_correlated, with_steps=with_steps
    )
    mean += profile.mean
    variance += profile.variance
    residuals -= profile.mean
    freedom = np.stack([leading.freedom, profile.freedom], 2)

    octave_noise = levels[:, count:]
    if is_correlated:  # it falls steeply, so an octave's first modes have more than its mean
        octave_noise = np.sqrt(levels[:, count - 1 : -1] * octave_noise)
    higher = fit_octaves(planes, residuals, modes, octave_noise, leading.steps)
    if higher:
        fitted = higher.stations, higher.components
        mean[fitted] += higher.mean
        variance[fitted] += higher.variance
        freedom[*fitted, 1] = np.maximum(freedom[*fitted, 1], higher.freedom)
    return PlaneFit(
        mean, variance, cell_noise, independent_share, freedom, leading.steps, profile.steps
    )


def fit_planes(planes: Planes, *, with_steps: bool) -> tuple[Planes, PlaneFit]:
    """Return the planes with weights that follow their noise, and their posterior.

    In both the argument and the results, the samples are slots and the lines are channels. In
    between they change roles if there are too few slots for a series.
    """
    valid = planes.weights > 0
    slots, channels = valid.any((0, 2)).sum(), valid.any((0, 1)).sum()
    along_frequency = slots < min(FEWEST_SLOTS, channels)
    planes = reweighted(planes.transposed() if along_frequency else planes)
    fit = give_back_signal(planes, _fit_terms(planes, with_steps=with_steps))
    if along_frequency:  # correlations between the channels were then not measured
        return planes.transposed(), replace(fit.transposed(), independent_share=np.ones(len(valid)))
    return planes, fit
