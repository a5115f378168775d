"""Find the likelihood of all kernels at once, from the power spectrum of a long series.

On a regular grid, the cosine transform turns a long series into nearly independent numbers. Under a
kernel with the spectrum K, the one at ω has the variance 1 + K(ω). So with their squares P(ω),

    yᵀ C⁻¹ y ≈ Σ P(ω) / (1 + K(ω)),        log det(w C) ≈ Σ log(1 + K(ω))        (Whittle, 1953).

Once P is summed in a few bands, hundreds of kernels cost less than one run of the Kalman filter.

The transform mirrors a series at its ends, where a derivative s then makes a kink. That adds
s / ω² to the coefficients, and would make a very smooth signal look rough. So under a kernel whose
signals have a derivative, C gets a term τ u uᵀ with u ≈ 1 / ω² and τ = 4 Var s / length. One such
term serves the even coefficients and one the odd, which show the difference and the sum of the two
ends' derivatives.

Real series have holes and unequal weights. Here the holes are closed up and the weights averaged,
which can go wrong: a signal that rises fast then jumps at each hole. So the Kalman filter is run on
the best kernel of each spectral slope. Unless it confirms the spectrum's figures, it is run on all.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jonesinterp.estimation.process import kalman
from jonesinterp.estimation.process.kernels import LEVEL_VARIANCE, Kernels
from jonesinterp.geometry.algebra import divide, matmul, phasor
from jonesinterp.geometry.arrays import Coordinates, Indices, Mask, Reals, Weights
from jonesinterp.model.coordinates import indices_by_key
from jonesinterp.series.masks import TIME, count_samples
from jonesinterp.series.packing import Packing, take_from_rows

# A shorter series saves little time, and its ends spoil more of its spectrum.
FEWEST_SAMPLES = 256
# Of the top of a band over its bottom. The steepest spectrum changes by a factor of 2 across that.
BAND_RATIO = 1.125
# A gap is a spacing of more than so many typical ones. Closing it up leaves a step in even the
# smoothest signal, so the spectrum serves only if gaps take less than MOST_IN_GAPS of a row.
LONGEST_SPACING = 5
MOST_IN_GAPS = 0.01
LENGTHS_PER_OCTAVE = 8  # to which rows are cut, so that none loses more than an eighth
SPACING_GRAIN = 0.02  # the mean spacing is rounded to this, so that series share their `_bands`
# The most by which the spectrum's log likelihood may miss the filter's, for each sample. A miss of
# d stands for a factor exp(2 d) on the variance with which a sample is predicted.
LARGEST_MISS = 0.02
# The most by which the filter may prefer another slope to the spectrum's best, in log likelihood.
LARGEST_REGRET = 3.0


def _suits_spectrum(x: Coordinates, valid: Mask) -> Mask:
    """Mark the rows of (row, sample) that are long, and nearly free of gaps."""
    counts = count_samples(valid)
    is_long = counts >= FEWEST_SAMPLES
    if not is_long.any():
        return is_long
    spacings = Packing(valid, TIME).steps(x)
    return is_long & (spacings.sum(1, where=spacings > LONGEST_SPACING) < MOST_IN_GAPS * counts)


class _Bands(NamedTuple):
    """What the kernels expect of a series of one length and spacing. p stands for 1 / (1 + K)."""

    starts: Indices  # (band): the first k of each, among the frequencies ω = π k / length
    precisions: Reals  # (band, kernel): p
    kink_shapes: Reals  # (even or odd, k): 1 / ω² at those k, and else 0
    # (even or odd, band, kernel): turns the bands' Σ c / ω² into Σ c u p / √(1 / τ + Σ u² p).
    kink_filters: Reals
    log_determinants: Reals  # (kernel): Σ log(1 + K), and log(1 + τ Σ u² p) of both kinks


@lru_cache(maxsize=32)
def _bands(kernels: Kernels, length: int, spacing: float) -> _Bands:
    """Cut the frequencies into bands. k = 0 is left out, since the level is unknown."""
    count = int(math.log(length, BAND_RATIO))
    edges = np.unique(np.geomspace(1, length, count).round().astype(int))
    centres = np.pi / length * np.sqrt(edges[:-1] * (edges[1:] - 1))
    spectra = kernels.spectra(centres, spacing).T
    precisions = 1 / (1 + spectra)

    k = np.arange(length)
    kink_shapes = divide(1.0 * (k % 2 == [[0], [1]]), (np.pi * k / length) ** 2)
    # A derivative lasts only for the kernel's length L, so u = 1 / (ω² + 1 / L²).
    lasting = 1 / (1 + (spacing / np.outer(centres, kernels.lengths)) ** 2)
    tau = 4 * kernels.derivative_variances() * spacing**2 / length
    growth = 1 + tau * (np.add.reduceat(kink_shapes**2, edges[:-1], 1) @ (lasting**2 * precisions))
    return _Bands(
        starts=edges[:-1],
        precisions=precisions,
        kink_shapes=kink_shapes,
        kink_filters=lasting * precisions * np.sqrt(tau / growth)[:, None],
        log_determinants=np.diff(edges) @ np.log1p(spectra) + np.log(growth).sum(0),
    )


def _cosine_transform(series: Reals) -> Reals:
    """Return the orthonormal coefficients c: the Fourier transform of a series and its mirror."""
    length = series.shape[-1]
    mirrored = np.fft.rfft(np.concatenate([series, series[..., ::-1]], -1), norm="ortho")
    half_a_sample = phasor(-np.pi / 2 * np.arange(length) / length, series.dtype)
    return (mirrored[..., :length] * half_a_sample).real


def _terms_on_length(
    kernels: Kernels, x: Coordinates, values: Reals, weights: Weights, length: int
) -> tuple[Reals, Reals]:
    """Return the module's two sums, from the first `length` valid samples of each row."""
    counts = count_samples(weights > 0)
    samples = Packing(weights > 0, TIME).places[:, :length]
    series = take_from_rows(values, samples[:, None])
    coefficients = _cosine_transform(series).astype(float)

    spacing = np.mean(x[samples[:, -1]] - x[samples[:, 0]]) / (length - 1)
    bands = _bands(kernels, length, SPACING_GRAIN * round(spacing / SPACING_GRAIN))
    squares = matmul(np.add.reduceat(np.square(coefficients), bands.starts, 2), bands.precisions)
    for shape, filters in zip(bands.kink_shapes, bands.kink_filters, strict=True):
        by_band = np.add.reduceat(coefficients * shape, bands.starts, 2)
        squares -= np.square(matmul(by_band, filters))

    noise = divide(np.ones((), weights.dtype), weights).sum(1) / counts
    share = counts / length
    return squares * (share / noise)[:, None, None], np.outer(share, bands.log_determinants)


def _spectral_terms(
    kernels: Kernels, x: Coordinates, values: Reals, weights: Weights
) -> tuple[Reals, Reals]:
    """Return the module's two sums, in the shapes of `kalman.likelihood_terms`.

    Rows are cut to a few lengths, which have small prime factors and so suit the transform.
    """
    counts = count_samples(weights > 0)
    grains = 2 ** np.log2(counts / LENGTHS_PER_OCTAVE).astype(int)
    squares = np.empty((*values.shape[:2], len(kernels)))
    log_determinant = np.empty((len(values), len(kernels)))
    for length, rows in indices_by_key(counts // grains * grains).items():
        squares[rows], log_determinant[rows] = _terms_on_length(
            kernels, x, values[rows], weights[rows], length
        )
    return squares, log_determinant


def _checked_terms(
    kernels: Kernels, x: Coordinates, values: Reals, weights: Weights
) -> tuple[Reals, Reals, Mask]:
    """Return both sums as (row, series, kernel), and mark the rows in which they are confirmed.

    The sums of each slope's kernels are corrected, so that the best one's equal the filter's.
    """
    squares, log_determinant = _spectral_terms(kernels, x, values, weights)
    log_determinant = np.broadcast_to(log_determinant[:, None], squares.shape)
    counts = count_samples(weights > 0)[:, None, None]
    logs = -(counts * np.log(squares) + log_determinant) / 2
    slopes, slope_of_kernel = np.unique(kernels.slopes, return_inverse=True)
    of_slopes = (np.flatnonzero(kernels.slopes == slope) for slope in slopes)
    tried = np.stack([places[logs[..., places].argmax(2)] for places in of_slopes], 2)

    def of_tried(figures: Reals) -> Reals:
        return np.take_along_axis(figures, tried, 2)

    filtered = kalman.terms_of_each(kernels[tried.ravel()], x, values.reshape(-1, len(x)), weights)
    true_squares, true_determinant = (terms.reshape(tried.shape) for terms in filtered)
    factors = divide(true_squares, of_tried(squares))
    offsets = true_determinant - of_tried(log_determinant)
    misses = (counts * np.log(factors) + offsets) / 2

    # The filter's determinant has a term for the unknown level, which the spectrum leaves out.
    of_level = np.log(LEVEL_VARIANCE * weights.sum(1))[:, None, None] / 2
    miss_of_best = np.take_along_axis(misses, of_tried(logs).argmax(2, keepdims=True), 2)
    regret = (of_tried(logs) - misses).max(2) - (of_tried(logs) - miss_of_best).max(2)
    is_wrong = (np.abs(miss_of_best - of_level) > LARGEST_MISS * counts)[..., 0] | (
        regret > LARGEST_REGRET
    )
    return (
        squares * factors[..., slope_of_kernel],
        log_determinant + offsets[..., slope_of_kernel],
        ~is_wrong.any(1),
    )


def likelihood_terms(
    kernels: Kernels, x: Coordinates, values: Reals, weights: Weights, steps: Mask
) -> tuple[Reals, Reals]:
    """Return yᵀ C⁻¹ y and log det(w C), both (row, series, kernel), by the faster way that serves.

    values: (row, series, sample). weights, steps: (row, sample), which a row's series share.
    """
    squares, log_determinant = np.empty((2, *values.shape[:2], len(kernels)))
    by_spectrum = _suits_spectrum(x, weights > 0) & ~steps.any(1)
    if len(rows := np.flatnonzero(by_spectrum)):
        squares[rows], log_determinant[rows], by_spectrum[rows] = _checked_terms(
            kernels, x, values[rows], weights[rows]
        )
    if len(rows := np.flatnonzero(~by_spectrum)):
        squares[rows], of_rows = kalman.likelihood_terms(
            kernels, x, values[rows], weights[rows], steps[rows]
        )
        log_determinant[rows] = of_rows[:, None]
    return squares, log_determinant
