"""Measure the separations and the centre of positions on the sky.

Positions are arrays (position, 2), of right ascension and declination in radians.
"""

from collections.abc import Sequence

import numpy as np

from jonesinterp.geometry.arrays import Reals

# Positions nearer than this, in radians, are the same. Files keep them in single precision, whose
# step near 2 pi is 5e-7.
SAME_POSITION = 1e-6


def _unit_vectors(sky: Reals) -> Reals:
    """Turn positions (..., 2) into points on the unit sphere, (..., 3)."""
    ra, dec = np.moveaxis(sky, -1, 0)
    return np.stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)], -1)


def separations(a: Reals, b: Reals) -> Reals:
    """Return the chord 2 sin(angle / 2) from each position of a to each of b, as (a, b).

    For a small angle, that is the angle in radians.
    """
    return np.linalg.norm(_unit_vectors(a)[:, None] - _unit_vectors(b), axis=-1)


def centre_of(sky: Reals, weights: Reals) -> tuple[float, float]:
    """Return the position that the weighted sum of the positions' unit vectors points to.

    weights: (position). They count as equal unless their sum is positive and finite. The right
    ascension is within half a turn of the first position's.
    """
    if not 0 < weights.sum() < np.inf:
        weights = np.ones(len(sky))
    x, y, z = weights @ _unit_vectors(sky)
    first_ra = sky[0, 0]
    ra = first_ra + np.angle((x + 1j * y) * np.exp(-1j * first_ra))
    return float(ra), float(np.arctan2(z, np.hypot(x, y)))


def known_positions(sky: Sequence[tuple[float, float] | None]) -> Reals | None:
    """Return positions as an array, or None if any is missing.

    Files fill in (0, 0), or one position for all, where they do not know.
    """
    if any(position is None or not np.isfinite(position).all() for position in sky):
        return None
    positions = np.array(sky)
    are_distinct = len(np.unique(positions, axis=0)) == len(positions)
    return positions if are_distinct and positions.any() else None


def pairing(a: Reals, b: Reals) -> list[int] | None:
    """Return the position of b that is nearest to each of a, or None unless that pairs them all."""
    places: list[int] = separations(a, b).argmin(1).tolist()
    return places if sorted(places) == list(range(len(b))) else None
