"""Split planes into modes, and hand those to the package `noise` to be measured."""

import math

import numpy as np

from jonesinterp.estimation.containers import Planes
from jonesinterp.estimation.noise.by_mode import (
    SPARSE_SHARE,
    ModeSample,
    NoiseByMode,
    bounded_by_stated,
    noise_of_cells,
    noise_of_modes,
    valid_share,
)
from jonesinterp.estimation.noise.significance import ROUNDING_VARIANCE
from jonesinterp.estimation.plane.least_squares import LeadingTerms, fit_leading_terms
from jonesinterp.estimation.plane.modes import (
    LEADING_MODES,
    octaves_of,
    project,
)
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Mask, Reals, Weights
from jonesinterp.series.masks import count_samples

MOST_DIFFERENCES = 2048  # for one octave; their 1024 degrees of freedom fix its σ² to 5%


def _samples_of_octaves(planes: Planes, terms: LeadingTerms, modes: Reals) -> list[ModeSample]:
    """Project the residuals of the leading terms onto enough modes of each octave."""
    octaves = octaves_of(len(planes.y))
    if not octaves:
        return []
    has_mode: Mask = modes.any(2)
    lines = has_mode.sum(1, keepdims=True)
    # The leading modes take more of the noise of a sample that has fewer cells.
    has_spare_cells = count_samples(planes.weights > 0) > LEADING_MODES
    higher_modes = np.maximum(lines - LEADING_MODES, 0.0)
    noise_per_mode = divide(lines * terms.noise_left * has_spare_cells, higher_modes)
    total_weight = planes.weights.sum(2)
    weights = divide(total_weight, np.maximum(noise_per_mode, 0).astype(total_weight.dtype))
    chosen = []
    for octave in octaves:
        # A station that lacks lines lacks the last modes, so take those that all have, or one.
        shared = np.arange(octave.start, max(octave.start + 1, min(octave.stop, int(lines.min()))))
        chosen.append(shared[:: math.ceil(len(shared) * len(planes.x) / MOST_DIFFERENCES)])
    coefficients = project(terms.residuals, planes.weights, modes[:, np.concatenate(chosen)])
    by_octave = np.split(coefficients, np.cumsum([len(indices) for indices in chosen])[:-1], 1)
    return [
        ModeSample(values, weights * has_mode[:, indices[0], None])
        for values, indices in zip(by_octave, chosen, strict=True)
    ]


def is_sparse(planes: Planes) -> bool:
    """Tell whether the samples that have data usually lack many of their station's lines."""
    return valid_share(planes) < SPARSE_SHARE


def _prior_weights(planes: Planes, modes: Reals, noise: Reals) -> Weights:
    """Return σ² / s², (station), where s² bounds the variance of a mode's coefficient.

    What the constant mode leaves holds all the other modes, so s² is its power beyond the noise.
    """
    no_prior = np.zeros(len(modes))
    residuals = fit_leading_terms(planes.values, planes.weights, modes[:, :1], no_prior).residuals
    valid = planes.weights > 0
    freedom = np.maximum(valid.sum((1, 2)) - valid.any(2).sum(1), 1)
    power = (residuals**2 * planes.weights[:, None]).sum((2, 3)).max(1) / freedom
    return noise / np.maximum(power - noise, noise / 4 + ROUNDING_VARIANCE)


def split_and_measure(
    planes: Planes, modes: Reals, steps: Mask
) -> tuple[LeadingTerms, NoiseByMode]:
    """Return the leading terms cₖ(x) of the planes, and the noise σ² of every mode.

    In a sparse plane the modes leak into each other, so its noise is measured cell by cell.

    modes: (station, mode, line). steps: (sample), true where all stations step just before.
    """
    leading = modes[:, :LEADING_MODES]
    count = leading.shape[1]
    middles = [(octave.start + octave.stop) / 2 for octave in octaves_of(len(planes.y))]
    angles = np.pi / len(planes.y) * np.array([*range(count), *middles])
    if is_sparse(planes):
        noise = noise_of_cells(planes, angles)
        priors = _prior_weights(planes, modes, noise.variance[:, 0])
        terms = fit_leading_terms(planes.values, planes.weights, leading, priors)
    else:
        terms = fit_leading_terms(planes.values, planes.weights, leading)
        samples = [
            ModeSample(terms.coefficients[:, [k]], terms.weights[:, k]) for k in range(count)
        ]
        samples += _samples_of_octaves(planes, terms, modes)
        noise = noise_of_modes(planes, samples, LEADING_MODES, steps)
    return terms, bounded_by_stated(noise, planes, angles)


def noise_of_a_cell(levels: Reals, modes: Reals) -> tuple[Reals, Reals]:
    """Return ⟨σ²⟩ over the modes, and the share ⟨σ²⟩² / ⟨σ⁴⟩ of the lines that is independent.

    levels: σ², (station, leading mode or octave). Both results are (station).
    """
    count = modes.shape[1]
    starts = [*range(min(count, LEADING_MODES)), *(octave.start for octave in octaves_of(count))]
    modes_per_level = np.add.reduceat(modes.any(2), starts, 1, float)
    mean = np.average(levels, 1, modes_per_level)
    return mean, divide(mean**2, np.average(levels**2, 1, modes_per_level))
