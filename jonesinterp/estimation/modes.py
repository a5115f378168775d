"""Modes across the lines of a plane: polynomials, then ever faster waves."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Coordinates, Reals, Weights

MOST_SWEEPS = 30  # between a plane's modes and its profile
SETTLED_PROFILE = 1e-5  # its change in a sweep, relative to the gain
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


def mode_series(values: Reals, weights: Weights, basis: Reals) -> Reals:
    """Like `project`, but as weighted means, (station, component, mode, sample)."""
    shares = divide(weights, weights.sum(2, keepdims=True))
    series = np.empty((*values.shape[:2], basis.shape[1], values.shape[2]), values.dtype)
    for p, own in enumerate(series):  # a station at a time stays in the cache
        np.matmul(basis[p], (values[p] * shares[p]).swapaxes(1, 2), out=own)
    return series


def project(values: Reals, weights: Weights, basis: Reals) -> Reals:
    """Return sum_line w y phi, as (station, component, sample, mode).

    values: (station, component, sample, line). weights: (station, sample, line).
    """
    stations, components, samples, lines = values.shape
    weighted = (values * weights[:, None]).reshape(stations, -1, lines)
    return np.asarray(weighted @ basis.swapaxes(1, 2)).reshape(stations, components, samples, -1)


@dataclass(frozen=True)
class Separated:
    """A plane as the leading modes of each sample, plus one profile that all samples share."""

    coefficients: Reals  # (station, component, mode, sample)
    precision: Weights  # (station, mode, sample): of each coefficient, with the others unknown
    rest: Reals  # (station, component, sample, line): what both leave
    left: Reals  # (station, sample): the share of the noise in `rest`; heavy cells keep the least


def separate(
    values: Reals, weights: Weights, leading: Reals, priors: Weights | None = None
) -> Separated:
    """Fit by least squares.

    A sample with few cells cannot fix all its modes. `priors`, (station), is then the weight of
    taking those after the first as 0. Each coefficient comes without its own prior, as in
    expectation propagation, since its process will supply a better one.
    """
    stations, modes, lines = leading.shape
    pairs = (leading[:, :, None] * leading[:, None]).reshape(stations, -1, lines)
    normal = (weights @ pairs.swapaxes(1, 2).astype(float)).reshape(stations, -1, modes, modes)
    ridge = (1e-7 * normal[:, :, :1, 0] + 1e-30) * [1e-4, 1, 1][:modes]
    if priors is not None:
        ridge[:, :, 1:] += priors[:, None, None]
    inverse = np.linalg.inv(normal + ridge[..., None] * np.eye(modes))
    variance = np.diagonal(inverse, axis1=2, axis2=3)
    precision = 1 / variance - ridge
    precision *= precision > 1e-5 * normal[:, :, :1, 0] + 1e-20
    emphasis = divide(weights, weights.sum(1, keepdims=True))
    absorbed = ((weights * emphasis) @ pairs.swapaxes(1, 2)) * inverse.reshape(
        stations, -1, modes**2
    )
    left = 1 - divide(absorbed.sum(2), emphasis.sum(2))
    inverse = inverse.astype(values.dtype)

    projections = project(values, weights, leading)
    by_line = weights.sum(1)[:, None]
    sums = np.einsum("pctf,ptf->pcf", values, weights)
    profile = divide(sums, by_line)
    # Flags and uneven weights couple the two terms.
    for _ in range(MOST_SWEEPS):
        shared = weights[:, None] @ (profile[:, :, :, None] * leading.swapaxes(1, 2)[:, None])
        coefficients = (inverse @ (projections - shared).transpose(0, 2, 3, 1)).transpose(
            0, 3, 1, 2
        )
        explained = (coefficients.swapaxes(2, 3) @ weights[:, None]) * leading[:, None]
        before = profile
        profile = divide(sums - explained.sum(2), by_line)
        if np.abs(profile - before).max() < SETTLED_PROFILE:
            break
    rest = values - coefficients @ leading[:, None] - profile[:, :, None]
    unshrunk = (
        coefficients * divide(np.ones(()), variance * precision).astype(values.dtype)[:, None]
    )
    return Separated(
        unshrunk.swapaxes(2, 3), precision.astype(values.dtype).swapaxes(1, 2), rest, left
    )
