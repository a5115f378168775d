"""Procrustes alignment, and the distance and geodesics that follow from it."""

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Mask, Reals, Weights
from jonesinterp.geometry.kind import Kind


def nearest_frame(overlap: Gains, kind: Kind) -> Gains:
    """Return the frame P of this kind that maximises Re tr(P^H overlap). Both are (..., 2, 2)."""
    if kind is Kind.SCALAR:
        elements = np.trace(overlap, axis1=-2, axis2=-1)[None]
    else:
        elements = np.ascontiguousarray(algebra.to_elements(overlap, kind))
    return algebra.to_matrices(algebra.polar(elements, kind))


def checked_weights(weights: Weights | Mask, dtype: DTypeLike) -> Weights:
    """Return a caller's weights as an array of this type, and refuse negative ones and NaN."""
    reals: Weights = np.asarray(weights, dtype)
    if not (reals >= 0).all():
        raise ValueError("weights must not be negative or NaN")
    return reals


def is_real(value: object) -> bool:
    """Tell whether a caller's setting is a real number, or an array of them, and free of NaN."""
    array = np.asarray(value)
    return array.dtype.kind in "iuf" and not np.isnan(array).any()


def weigh(jones: Gains, weights: Weights | Mask | None) -> Gains:
    """Multiply (..., 2, 2) by weights (...), so that flagged matrices become exactly 0."""
    jones = np.asarray(jones, np.result_type(jones, np.complex64))
    if weights is None:
        return jones
    weights = checked_weights(weights, jones.real.dtype)[..., None, None]
    return np.where(weights > 0, jones, 0) * weights


def procrustes(
    jones: Gains, target: Gains, weights: Weights | None = None, kind: Kind = Kind.FULL
) -> Gains:
    """Return the frame P that minimises sum_p w_p ||target_p - jones_p P||^2.

    jones, target: (..., station, 2, 2). weights: (..., station). Returns (..., 2, 2).
    If a polarisation is dead, P is one of the minimisers. With no station it is the identity.
    """
    valid = None if weights is None else np.asarray(weights) > 0
    overlap = np.einsum("...pij,...pik->...jk", weigh(jones, weights).conj(), weigh(target, valid))
    return nearest_frame(overlap, Kind(kind))


def align(
    jones: Gains, target: Gains, weights: Weights | None = None, kind: Kind = Kind.FULL
) -> Gains:
    """Return jones P: the same solution, in the frame that is nearest to the target."""
    frame = procrustes(jones, target, weights, kind)[..., None, :, :]
    with np.errstate(invalid="ignore"):  # junk under a flag stays junk
        return jones @ frame


def distance(a: Gains, b: Gains, weights: Weights | None = None, kind: Kind = Kind.FULL) -> Reals:
    """Return min_P sqrt(sum_p w_p ||a_p - b_p P||^2), with the shape of the batch."""
    miss = weigh(a - align(b, a, weights, kind), None if weights is None else np.sqrt(weights))
    return np.sqrt(algebra.squared(miss).sum((-3, -2, -1)))


def geodesic(
    a: Gains, b: Gains, fraction: float, weights: Weights | None = None, kind: Kind = Kind.FULL
) -> Gains:
    """Return the point at `fraction` of the shortest path from a to b, in a's frame.

    The path is the straight line to b aligned to a. It is not unique where b^H a is singular.
    """
    if not is_real(fraction):
        raise ValueError(f"fraction must be a number, not {fraction!r}")
    return a + fraction * (align(b, a, weights, kind) - a)
