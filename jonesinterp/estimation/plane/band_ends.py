"""Undo what a solver's smoothness constraint does at the ends of the band.

Such a solver averages each channel with its neighbours. At the band's ends that average is
one-sided, so each solution belongs to a frequency further in, and every slope is flattened. The
length of the average shows in how far the noise is correlated.
"""

from dataclasses import replace

import numpy as np

from jonesinterp.estimation.containers import PlaneFit, Planes
from jonesinterp.estimation.noise.continuing import continued_into_holes
from jonesinterp.estimation.noise_shapes import INDEPENDENT_PER_LENGTH
from jonesinterp.estimation.plane.fit import fit_planes
from jonesinterp.estimation.plane.modes import LEADING_MODES, mean_over_samples
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Coordinates, Reals
from jonesinterp.model.coordinates import typical_step

LARGEST_SHIFT = 0.5  # the most that the correction may move a component, in rms over σ (tuned)


def _effective_frequencies(freqs: Coordinates, independent_share: float) -> Coordinates | None:
    """Return the frequency that each channel's solution belongs to, or None if that is its centre.

    At the distances a and b from the band's ends, it lies length (e^(-a/length) - e^(-b/length))
    further up.
    """
    step = typical_step(freqs)
    length = step * INDEPENDENT_PER_LENGTH / independent_share if independent_share else 0
    if not step < length < np.ptp(freqs) / 4:
        return None
    from_below = np.exp((freqs[0] - step / 2 - freqs) / length)
    from_above = np.exp((freqs - freqs[-1] - step / 2) / length)
    return freqs + length * (from_below - from_above)


def _powers(freqs: Coordinates, band: Coordinates) -> Reals:
    """Return 1, u and u², as (frequency, 3), where u runs over a length of 1 across the band."""
    return ((freqs - band.mean()) / np.ptp(band))[:, None] ** np.arange(LEADING_MODES)


def _chi_squared_of_parabolas(planes: Planes, noise: Reals) -> float:
    """Return how badly parabolas fit the stations' mean spectra. noise: (station)."""
    root_precision = np.sqrt(divide(planes.weights.sum(1), noise[:, None]))[:, :, None]
    design = root_precision * _powers(planes.y, planes.y)
    spectra = mean_over_samples(planes.values, planes.weights).swapaxes(1, 2) * root_precision
    return float(np.square(spectra - design @ (np.linalg.pinv(design) @ spectra)).sum())


def _at_true_frequencies(
    fit: PlaneFit, effective: Coordinates, freqs: Coordinates, delay_terms: Reals
) -> PlaneFit:
    """Carry a fit from the effective frequencies to the true ones, along its parabolas."""
    powers = _powers(effective, freqs)
    carry = ((_powers(freqs, freqs) - powers) @ np.linalg.pinv(powers)).astype(fit.mean.dtype)
    shift = fit.mean @ carry.T + delay_terms
    allowed = LARGEST_SHIFT**2 * fit.noise[:, None, None, None]
    share = np.minimum(divide(allowed, np.square(shift).mean((2, 3), keepdims=True)), 1)
    return replace(fit, mean=fit.mean - delay_terms + np.sqrt(share).astype(shift.dtype) * shift)


def correct_band_ends(
    planes: Planes, fit: PlaneFit, delays: Reals, *, with_steps: bool
) -> tuple[Planes, PlaneFit]:
    """Fit again at the effective frequencies ν', and carry that fit to the true ones, ν.

    Planes and fit come back as they are unless the noise is correlated across the channels. That
    can have other causes, so the spectra must also be nearer to parabolas in ν' than in ν.

    delays: (station, component), the slopes τ that were taken out of the components, per Hz. They
    were taken out as τ ν where τ ν' was there, so τ (ν - ν') is put back first.
    """
    freqs = planes.y
    effective = _effective_frequencies(freqs, float(np.median(fit.independent_share)))
    if effective is None:
        return planes, fit
    delay_terms = (delays[:, :, None, None] * (freqs - effective)).astype(planes.values.dtype)
    values = planes.values + delay_terms * (planes.weights > 0)[:, None]
    moved = replace(planes, values=values, y=effective)
    if _chi_squared_of_parabolas(moved, fit.noise) >= _chi_squared_of_parabolas(planes, fit.noise):
        return planes, fit
    moved, refit = fit_planes(moved, with_steps=with_steps)
    refit = continued_into_holes(moved, refit, with_noise=False)
    return moved, _at_true_frequencies(refit, effective, freqs, delay_terms)
