"""Modes across the lines of a plane: polynomials, then ever faster waves."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from jonesinterp.geometry.algebra import divide, matmul
from jonesinterp.geometry.arrays import Coordinates, Reals, Weights
from jonesinterp.model.coordinates import places_of
from jonesinterp.model.sampling import first_twins
from jonesinterp.model.tiles import CACHED_CELLS
from jonesinterp.runtime.workspace import split

MOST_SWEEPS = 30  # between a plane's modes and its profile
SETTLED_PROFILE = 1e-5  # its change in a sweep, relative to the gain
LEADING = 3  # polynomials, which hold nearly all that changes across a band


def _orthonormal(y: Coordinates, shares: Weights) -> Reals:
    """Return complete bases (station, mode, line), with sum(shares * a * b) = 1 or 0.

    shares: (station, line), of stations that lack the same lines.
    """
    used = shares[0] > 0
    count = int(used.sum())
    # Past the ends of the data, the modes hold their last values.
    powers = np.interp(y, y[used][[0, -1]], [-1, 1]) ** np.arange(min(LEADING, count))[:, None]
    root = np.sqrt(shares[:, None, used])
    waves = np.cos(np.pi * np.outer(np.arange(count), np.arange(count) + 0.5) / count)
    waves = np.tile(waves, (len(shares), 1, 1))
    waves[:, :LEADING] = powers[:, used] * root
    rotation, scale = np.linalg.qr(waves.swapaxes(1, 2))
    signs = np.copysign(1, np.diagonal(scale, axis1=1, axis2=2))
    own = rotation.swapaxes(1, 2) * signs[..., None] / root
    if used.all():
        return own
    modes = np.zeros((len(shares), len(y), len(y)))
    places = np.interp(y, y[used], np.arange(count))
    modes[:, :count] = own @ np.maximum(1 - np.abs(places - np.arange(count)[:, None]), 0)
    modes[:, : len(powers)] = own[:, :LEADING] @ np.linalg.pinv(powers[:, used]) @ powers
    return modes


def basis_for(y: Coordinates, weights: Weights) -> Reals:
    """Return each station's modes (station, mode, line), for weights (station, sample, line).

    The first is 1. A station that lacks lines has as many modes of 0.
    """
    shares = weights.sum(1, dtype=float)
    shares /= shares.sum(1, keepdims=True)
    basis = np.empty((len(shares), len(y), len(y)), weights.dtype)
    for alike in places_of(first_twins(shares[None] > 0)).values():
        basis[alike] = _orthonormal(y, shares[alike])
    return basis


def bands_of(count: int) -> list[slice]:
    """Group the modes after the leading ones in octaves."""
    edges = [LEADING]
    while 3 * edges[-1] <= count:
        edges.append(2 * edges[-1])
    return [slice(*pair) for pair in pairwise([*edges, count])] if count > LEADING else []


def mode_series(values: Reals, weights: Weights, basis: Reals) -> Reals:
    """Return the weighted means of values times modes, (station, component, mode, sample).

    values: (station, component, sample, line). weights: (station, sample, line).
    """
    shares = divide(weights, weights.sum(2, keepdims=True))
    series = np.empty((*values.shape[:2], basis.shape[1], values.shape[2]), values.dtype)
    for few in split(len(values), CACHED_CELLS // weights[0].size):
        weighted = values[few] * shares[few, None]
        np.matmul(basis[few, None], weighted.swapaxes(2, 3), out=series[few])
    return series


@dataclass(frozen=True)
class Separated:
    """A plane as the leading modes of each sample, plus one profile that all samples share."""

    coefficients: Reals  # (station, component, mode, sample)
    precision: Weights  # (station, mode, sample): of each coefficient, with the others unknown
    rest: Reals  # (station, component, sample, line): what both leave
    left: Reals  # (station, sample): the share of the noise in `rest`; heavy cells keep the least


def _inverse(matrices: Reals) -> Reals:
    """Invert small positive matrices (station, row, column, sample), by Gauss and Jordan."""
    inverse = matrices.copy()
    for k in range(inverse.shape[1]):
        column = inverse[:, :, k].copy()
        inverse[:, :, k] = 0
        inverse[:, k, k] = 1
        inverse[:, k] /= column[:, k, None]
        column[:, k] = 0
        inverse -= column[:, :, None] * inverse[:, k, None]
    return inverse


def separate(
    values: Reals, weights: Weights, leading: Reals, priors: Weights | None = None
) -> Separated:
    """Fit by least squares.

    A sample with few cells cannot fix all its modes. `priors`, (station), is then the weight of
    taking those after the first as 0. Each coefficient comes without its own prior, as in
    expectation propagation, since its process will supply a better one.
    """
    stations, modes, lines = leading.shape
    samples = weights.shape[1]
    square = stations, modes, modes, samples
    pairs = (leading[:, :, None] * leading[:, None]).reshape(stations, -1, lines)
    by_sample = weights.swapaxes(1, 2)
    normal = matmul(pairs.astype(float), by_sample).reshape(square)
    ridge = (1e-7 * normal[:, :1, 0] + 1e-30) * np.array([1e-4, 1, 1])[:modes, None]
    if priors is not None:
        ridge[:, 1:] += priors[:, None, None]
    inverse = _inverse(normal + ridge[:, None] * np.eye(modes)[..., None])
    variance = np.diagonal(inverse, axis1=1, axis2=2).swapaxes(1, 2)
    precision = 1 / variance - ridge
    precision *= precision > 1e-5 * normal[:, :1, 0] + 1e-9 * ridge + 1e-20  # or it is rounding
    by_line = weights.sum(1)[:, None]
    emphasis = divide(by_sample, by_line.swapaxes(1, 2))
    absorbed = matmul(pairs, by_sample * emphasis).reshape(square) * inverse
    left = 1 - divide(absorbed.sum((1, 2)), emphasis.sum(1))
    inverse = inverse.astype(values.dtype)
    weighted = values * weights[:, None]
    projections = matmul(leading[:, None], weighted.swapaxes(2, 3))
    sums = np.ones(samples, values.dtype) @ weighted
    profile = divide(sums, by_line)
    # Flags and uneven weights couple the two terms.
    for _ in range(MOST_SWEEPS):
        shapes = (profile[:, :, None] * leading[:, None]).reshape(stations, -1, lines)
        own = projections - matmul(shapes, by_sample).reshape(projections.shape)
        coefficients = np.einsum("pklt,pclt->pckt", inverse, own)
        explained = coefficients.reshape(stations, -1, samples) @ weights
        explained = explained.reshape(*own.shape[:3], lines) * leading[:, None]
        before = profile
        profile = divide(sums - explained.sum(2), by_line)
        if np.abs(profile - before).max() < SETTLED_PROFILE:
            break
    rest = np.subtract(values, profile[:, :, None], out=weighted)
    rest -= matmul(coefficients.swapaxes(2, 3), leading[:, None])
    unshrunk = divide(np.ones(()), variance * precision).astype(values.dtype)
    return Separated(coefficients * unshrunk[:, None], precision.astype(values.dtype), rest, left)
