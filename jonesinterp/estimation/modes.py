"""Modes across the lines of a plane: polynomials, then ever faster waves."""

from itertools import pairwise

import numpy as np

from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Coordinates, Reals, Weights

SWEEPS = 3
LEADING = 3  # polynomials, which hold nearly all that changes across a band


def _orthonormal(y: Coordinates, shares: Weights) -> Reals:
    """Return a complete basis (mode, line), with sum(shares * a * b) = 1 or 0."""
    used = shares > 0
    count = int(used.sum())
    # Past the ends of the data, the modes hold their last values.
    offset = np.interp(y, y[used][[0, -1]], [-1, 1])
    waves = np.cos(np.pi * np.outer(np.arange(count), np.arange(count) + 0.5) / count)
    waves[:LEADING] = offset[used] ** np.arange(min(LEADING, count))[:, None]
    root = np.sqrt(shares[used])
    waves[:LEADING] *= root
    rotation, scale = np.linalg.qr(waves.T)
    modes = np.zeros((len(y), len(y)))
    modes[:count, used] = (rotation * np.copysign(1, np.diag(scale))).T / root
    if not used.all():
        modes[:count] = [np.interp(y, y[used], mode[used]) for mode in modes[:count]]
        powers = offset ** np.arange(min(LEADING, count))[:, None]
        modes[: len(powers)] = (
            (modes[: len(powers)] * shares) @ np.linalg.pinv(powers * shares) @ powers
        )
    return modes


def basis_for(y: Coordinates, weights: Weights) -> Reals:
    """Return each station's modes (station, mode, line), for weights (station, sample, line).

    The first is 1. A station that lacks lines has as many modes of 0.
    """
    shares = weights.sum(1, dtype=float)
    return np.stack([_orthonormal(y, own / own.sum()) for own in shares]).astype(weights.dtype)


def bands_of(count: int) -> list[slice]:
    """Group the modes after the leading ones in octaves."""
    edges = [LEADING]
    while 3 * edges[-1] <= count:
        edges.append(2 * edges[-1])
    return [slice(*pair) for pair in pairwise([*edges, count])] if count > LEADING else []


def project(values: Reals, weights: Weights, basis: Reals) -> Reals:
    """Return sum_line w y phi, as (station, component, sample, mode).

    values: (station, component, sample, line). weights: (station, sample, line).
    """
    return np.asarray((values * weights[:, None]) @ basis[:, None].swapaxes(2, 3))


def separate(values: Reals, weights: Weights, leading: Reals) -> tuple[Reals, Weights, Reals]:
    """Fit the leading modes to each sample, beside one profile that all samples share.

    Returns the coefficients (station, component, sample, mode), their weights (station, sample,
    mode), and the profile (station, component, line).
    """
    stations, modes, lines = leading.shape
    pairs = (leading[:, :, None] * leading[:, None]).reshape(stations, -1, lines)
    normal = (weights @ pairs.swapaxes(1, 2).astype(float)).reshape(stations, -1, modes, modes)
    ridge = 1e-7 * normal[:, :, :1, :1] + 1e-30
    inverse = np.linalg.inv(normal + ridge * np.diag([1e-4, 1, 1][:modes]))
    precision = (normal[:, :, :1, 0] > 0) / np.diagonal(inverse, axis1=2, axis2=3)
    precision *= precision > 100 * ridge[..., 0]

    projections = project(values, weights, leading)
    by_line = weights.sum(1)[:, None]
    sums = np.einsum("pctf,ptf->pcf", values, weights)
    profile = np.zeros_like(sums)
    for _ in range(SWEEPS):  # flags and uneven weights couple the two terms
        shared = weights[:, None] @ (profile[:, :, :, None] * leading.swapaxes(1, 2)[:, None])
        coefficients = np.einsum("ptjk,pctk->pctj", inverse, projections - shared)
        coefficients = coefficients.astype(values.dtype)
        explained = (coefficients.swapaxes(2, 3) @ weights[:, None]) * leading[:, None]
        profile = divide(sums - explained.sum(2), by_line)
    return coefficients, precision.astype(values.dtype), profile
