"""Positions on the sky: (..., 2), right ascension and declination in radians."""

import numpy as np

from jonesinterp.geometry.arrays import Reals

SAME_POSITION = 1e-6  # radians; files keep them in single precision


def _vectors(sky: Reals) -> Reals:
    ra, dec = np.moveaxis(sky, -1, 0)
    return np.stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)], -1)


def separations(a: Reals, b: Reals) -> Reals:
    """Return the chords from each of a to each of b, which are angles while they are small."""
    return np.linalg.norm(_vectors(a)[:, None] - _vectors(b), axis=-1)


def centre_of(sky: Reals, weights: Reals) -> tuple[float, float]:
    """Return a weighted mean, within half a turn of the first position."""
    x, y, z = (weights if 0 < weights.sum() < np.inf else np.ones(len(sky))) @ _vectors(sky)
    ra = sky[0, 0] + np.angle((x + 1j * y) * np.exp(-1j * sky[0, 0]))
    return float(ra), float(np.arctan2(z, np.hypot(x, y)))
