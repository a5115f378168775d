"""The modes mₖ(y) across the lines of a plane: three polynomials, and then ever faster waves."""

from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.geometry.algebra import divide, matmul
from jonesinterp.geometry.arrays import Coordinates, Reals, Weights
from jonesinterp.model.coordinates import indices_by_key
from jonesinterp.model.sampling import first_identical
from jonesinterp.model.tiles import chunks_of

# A constant, a slope and a curvature. A phase that goes with 1 / frequency is nearly all in those.
LEADING_MODES = 3
RIDGE = 1e-15  # keeps a matrix whose entries are below 1 invertible, whatever the rounding does


def _orthonormal_cosines(polynomials: Reals, dtype: DTypeLike) -> Reals:
    """Return what Gram and Schmidt make of the cosines c₃, c₄, ... after three polynomials.

    The cosines are orthonormal already, so there is a closed form, which is far faster than a QR
    decomposition. Let pⱼ be the polynomials' three projections onto cⱼ. Mode k is in proportion to

        cₖ - Σⱼ (pⱼᵀ G⁻¹ pₖ) cⱼ,        G = Σⱼ pⱼ pⱼᵀ,

    with both sums over the cosines that are no modes yet: j < 3 and j > k.

    polynomials: (station, line, 3), orthonormal. Returns (station, higher mode, line).
    """
    j = np.arange(polynomials.shape[1])
    cosines = np.cos(np.pi * np.outer(j, j + 0.5) / len(j))
    cosines /= np.linalg.norm(cosines, axis=1, keepdims=True)
    k = j[LEADING_MODES:, None]
    is_unused = (j < LEADING_MODES) | (j > k)
    p = cosines @ polynomials
    squares = (p[..., None] * p[..., None, :]).reshape(len(p), len(j), -1)
    gram = (1.0 * is_unused @ squares).reshape(len(p), len(k), LEADING_MODES, LEADING_MODES)
    gram += RIDGE * np.eye(LEADING_MODES)
    solved = np.linalg.solve(gram, p[:, LEADING_MODES:, :, None])[..., 0]
    mixtures = np.where(is_unused, -solved @ p.swapaxes(1, 2), j == k).astype(dtype)
    mixtures /= np.sqrt(np.vecdot(mixtures, mixtures))[..., None]
    return matmul(mixtures, cosines.astype(dtype))


def _orthonormal_modes(y: Coordinates, line_weights: Weights, dtype: DTypeLike) -> Reals:
    """Return the modes (station, mode, line) of stations that lack the same lines.

    They are the polynomials and then cosines, made orthonormal in that order. Across a line that
    has no data the polynomials continue, and the other modes are interpolated.
    """
    used = line_weights[0] > 0
    count = int(used.sum())
    # Past the ends of the data, the modes hold their last values.
    position = np.interp(y, y[used][[0, -1]], [-1, 1])
    powers = position ** np.arange(min(LEADING_MODES, count))[:, None]
    root_weights = np.sqrt(line_weights[:, None, used])
    q, r = np.linalg.qr((powers[:, used] * root_weights).swapaxes(1, 2))
    q *= np.copysign(1, np.diagonal(r, axis1=1, axis2=2))[:, None]  # QR leaves the signs free
    leading = q.swapaxes(1, 2) / root_weights
    on_used = np.empty((len(line_weights), count, count), dtype)
    on_used[:, :LEADING_MODES] = leading
    if count > LEADING_MODES:
        on_used[:, LEADING_MODES:] = _orthonormal_cosines(q, dtype) / root_weights.astype(dtype)
    if used.all():
        return on_used
    modes = np.zeros((len(line_weights), len(y), len(y)))
    places = np.interp(y, y[used], np.arange(count))
    modes[:, :count] = on_used @ np.maximum(1 - np.abs(places - np.arange(count)[:, None]), 0)
    modes[:, : len(powers)] = leading @ np.linalg.pinv(powers[:, used]) @ powers
    return modes


def modes_for(y: Coordinates, weights: Weights) -> Reals:
    """Return each station's modes, (station, mode, line), for weights (station, sample, line).

    With u(y) a line's share of the station's weight, Σ_y u mⱼ mₖ is 1 for j = k and else 0. The
    first mode is 1. For each line that a station lacks, one of its last modes is 0.
    """
    line_weights = weights.sum(1, dtype=float)
    line_weights /= line_weights.sum(1, keepdims=True)
    modes = np.empty((len(line_weights), len(y), len(y)), weights.dtype)
    for stations in indices_by_key(first_identical(line_weights[None] > 0)).values():
        modes[stations] = _orthonormal_modes(y, line_weights[stations], weights.dtype)
    return modes


def octaves_of(modes: int) -> list[slice]:
    """Group the higher modes as 3 to 5, 6 to 11, and so on. The last octave takes what is left."""
    if modes <= LEADING_MODES:
        return []
    edges = [LEADING_MODES]
    while 3 * edges[-1] <= modes:
        edges.append(2 * edges[-1])
    return [slice(start, stop) for start, stop in pairwise([*edges, modes])]


def project(values: Reals, weights: Weights, modes: Reals) -> Reals:
    """Return the coefficients cₖ(x) = Σ_y w v mₖ / Σ_y w, as (station, mode, component, sample).

    values: (station, component, sample, line). weights: (station, sample, line).
    modes: (station, mode, line).
    """
    stations, components, samples, _ = values.shape
    normalised = divide(weights, weights.sum(2, keepdims=True))
    coefficients = np.empty((stations, components, modes.shape[1], samples), values.dtype)
    for few in chunks_of(stations, values[0].size):
        weighted = values[few] * normalised[few, None]
        np.matmul(modes[few, None], weighted.swapaxes(2, 3), out=coefficients[few])
    return coefficients.swapaxes(1, 2)


def sum_of_modes(coefficients: Reals, modes: Reals) -> Reals:
    """Return Σₖ cₖ(x) mₖ(y), as (station, component, sample, line).

    coefficients: (station, mode, component, sample). modes: (station, mode, line).
    """
    return matmul(np.moveaxis(coefficients, 1, 3), modes[:, None])


def mean_over_samples(values: Reals, weights: Weights) -> Reals:
    """Return Σ_x w v / Σ_x w, as (station, component, line), for arrays like those of `project`."""
    return divide(np.einsum("pctf,ptf->pcf", values, weights), weights.sum(1)[:, None])
