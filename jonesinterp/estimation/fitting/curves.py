"""Smooth along one axis, with the width chosen by generalised cross-validation."""

from collections.abc import Iterator

import numpy as np

from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Coordinates, Reals, Weights
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.localfit import LocalFit

NARROWEST, RATIO = 2.8, 2.0  # the widths tried, in samples
CAUTION = 1.5  # inflates degrees of freedom: plain cross-validation is prone to fit noise
TEMPERATURE = 3.0  # 2 would give Akaike weights; this averages a little more widely
TOLERANCE = 2.0  # a fit that removes more than twice the noise is worse than no fit


def _candidates(
    weighted: Reals, weights: Weights, x: Coordinates
) -> Iterator[tuple[Reals, Reals, float]]:
    """Yield fits, their degrees of freedom and their widths, from the stiffest on."""
    step, span = typical_step(x), float(np.ptp(x))
    total = weights.sum(0)
    yield np.zeros_like(weighted[:1]), 0 * total, span
    constant = divide(weighted.sum(0), total)[None]
    yield constant, 1.0 * (total > 0), span
    offset = ((x - x.mean()) / (span or 1)).astype(weights.dtype)[:, None, None]
    offset = offset - divide((weights * offset).sum(0), total)
    slope = divide((weighted * offset).sum(0), (weights * offset**2).sum(0))
    yield constant + slope * offset, 2.0 * (total > 0), span
    count = int(np.log(max(1.5 * span / (NARROWEST * step), 1)) / np.log(RATIO)) + 1
    for width in NARROWEST * step * RATIO ** np.arange(count)[::-1]:
        smoother = LocalFit(x, weights, float(width))
        yield smoother.smooth(weighted), smoother.degrees_of_freedom(), min(float(width), span)


def fit_curves(
    values: Reals, weights: Weights, x: Coordinates, noise: Reals, *, pooled: bool = False
) -> tuple[Reals, Reals]:
    """Smooth the series (sample, a, b). With `pooled`, those that differ only in b share a width.

    The candidate fits are averaged by their scores, which is more accurate than taking the best
    and changes smoothly with the data. A series that no fit suits comes back unchanged, with
    width 0. Returns the fits, and their widths (a, b or 1).
    """

    def pool(statistic: Reals) -> Reals:
        full = statistic + np.zeros(values.shape[1:])
        return np.asarray(full.sum(1, keepdims=True)) if pooled else full

    weighted, count = np.ascontiguousarray(values * weights), pool((weights > 0).sum(0))
    best, total, log_width = (
        np.full(count.shape, 1e300),
        np.zeros(count.shape),
        np.zeros(count.shape),
    )
    mixture = np.zeros_like(weighted)
    for fit, freedom, width in _candidates(weighted, weights, x):
        freedom, miss = pool(freedom), values - fit
        residual = pool(np.einsum("nab,nab->ab", miss, miss * weights))
        left = count - CAUTION * freedom
        allowed = (left > 0.2 * count) & (residual <= TOLERANCE * noise * (count - freedom) + 1e-30)
        score = np.where(
            allowed, count * np.log((residual + 1e-30) / left**2) / TEMPERATURE, np.inf
        )
        lowest = np.minimum(best, score)
        fade, share, best = np.exp(lowest - best), np.exp(lowest - score), lowest
        mixture *= fade.astype(mixture.dtype)
        mixture += share.astype(mixture.dtype) * fit
        total, log_width = fade * total + share, fade * log_width + share * np.log(width or 1)
        # Narrower fits cost the most. Stop once they fall behind, or have only noise left to fit.
        spent = (freedom > 0.1 * count) & (residual < noise * (count - freedom / 2))
        if 5 * width < x[-1] - x[0] and ((total > 0) & ((share < 0.05) | spent)).all():
            break
    fits = np.where(total > 0, divide(mixture, total.astype(mixture.dtype)), values)
    return fits, np.where(total > 0, np.exp(divide(log_width, total)), 0)
