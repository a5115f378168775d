"""Undo what a solver's smoothness constraint does at the ends of the band.

Its kernel is one-sided there, so each solution belongs to a frequency further in, and every slope
is flattened. The kernel's length shows in how far the noise is correlated.
"""

from dataclasses import replace

import numpy as np

from jonesinterp.estimation.plane.modes import LEADING
from jonesinterp.estimation.planes import Planes, Surface
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Coordinates, Reals
from jonesinterp.model.coordinates import typical_step

# The kernel exp(-|u| / length) leaves this many independent channels in each length.
INDEPENDENT_PER_LENGTH = 0.4
LARGEST_SHIFT = 0.5  # rms, of the noise


def effective_frequencies(freqs: Coordinates, independent: float) -> Coordinates | None:
    """Return the centroid of each channel's kernel, or None if that is the channel itself."""
    step = typical_step(freqs)
    length = step * INDEPENDENT_PER_LENGTH / independent if independent else 0
    if not step < length < np.ptp(freqs) / 4:
        return None
    below = np.exp((freqs[0] - step / 2 - freqs) / length)
    above = np.exp((freqs - freqs[-1] - step / 2) / length)
    return freqs + length * (below - above)


def _powers(x: Coordinates, span: Coordinates) -> Reals:
    return ((x - span.mean()) / np.ptp(span))[:, None] ** np.arange(LEADING)


def unevenness(planes: Planes, noise: Reals) -> float:
    """Return how far the stations' mean spectra are from parabolas, in units of their noise."""
    weights = planes.weights.sum(1)
    spectra = divide(np.einsum("pctf,ptf->pcf", planes.values, planes.weights), weights[:, None])
    root = np.sqrt(divide(weights, noise[:, None]))
    design = root[:, :, None] * _powers(planes.y, planes.y)
    scaled = spectra.swapaxes(1, 2) * root[:, :, None]
    return float(np.square(scaled - design @ (np.linalg.pinv(design) @ scaled)).sum())


def at_true_frequencies(
    planes: Planes, surface: Surface, freqs: Coordinates, bends: Reals
) -> Surface:
    """Carry a fit on effective frequencies along its parabolas, as far as the noise allows.

    bends: what was added to the components for the delay that they lack, which is carried too.
    """
    powers = _powers(planes.y, freqs)
    carry = ((_powers(freqs, freqs) - powers) @ np.linalg.pinv(powers)).astype(surface.mean.dtype)
    shift = surface.mean @ carry.T + bends
    allowed = LARGEST_SHIFT**2 * surface.noise[:, None, None, None]
    share = np.minimum(divide(allowed, np.square(shift).mean((2, 3), keepdims=True)), 1)
    return replace(surface, mean=surface.mean - bends + np.sqrt(share).astype(shift.dtype) * shift)
