"""What the stations of a batch have in common, such as a filter's shape, is fitted once."""

from dataclasses import replace

import numpy as np

from jonesinterp.estimation.noise import CLIP, excess_limit
from jonesinterp.estimation.process import Series, SeriesFit, fit_series
from jonesinterp.estimation.ripples import find_ripples
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Mask, Reals, Weights

FEWEST_STATIONS = 4
LAGS = 1, 4, 16  # samples, over which stations are compared
WORTH_SHARING = 3  # the power of the stations' mean, over what unrelated stations would give


def _is_shared(steps: Reals, shares: Weights) -> Mask:
    """Mark the (mode, component) whose mean moves more than that of unrelated stations would."""
    tracks = np.cumsum(steps, 3)
    shared = np.zeros(steps.shape[1:3], bool)
    for lag in (lag for lag in LAGS if 4 * lag < steps.shape[3]):
        moves = tracks[..., lag:] - tracks[..., :-lag]
        moves = (moves - moves.mean(3, keepdims=True)) * shares[..., lag:]
        limit = max(WORTH_SHARING, float(excess_limit(steps.shape[3] / lag / 2)))
        shared |= np.square(moves.sum(0)).sum(2) > limit * np.square(moves).sum((0, 3))
    return shared


def common_series(series: Series, usable: Mask) -> Series | None:
    """Return the stations' mean where they have one, and 0 elsewhere, as a batch of one.

    It is built from steps, so that a station that drops out takes no level with it, and a step of
    one station is clipped.
    """
    precision = divide(series.weights, series.noise[:, :, None])
    both = np.minimum(precision[..., 1:], precision[..., :-1])[:, :, None]
    if len(precision) < FEWEST_STATIONS or both.shape[3] < 2 * FEWEST_STATIONS:
        return None
    steps = np.diff(series.values[:, :, :, 0]) * (both > 0)
    # A rough station tells as little as a noisy one.
    roughness = divide(
        (both * steps**2).sum(3, keepdims=True), 2.0 * (both > 0).sum(3, keepdims=True)
    )
    weights = both / np.maximum(roughness, 1)
    shares = divide(weights, weights.sum(0))
    mean = (shares * steps).sum(0)
    for _ in range(3):
        limit = divide(np.array(CLIP * 2.0), np.sqrt(weights))
        mean = (shares * (mean + np.clip(steps - mean, -limit, limit))).sum(0)
    shared = _is_shared(steps, shares) & usable.any(0)
    if not shared.any():
        return None
    values = np.cumsum(np.pad(mean * shared[:, :, None], ((0, 0), (0, 0), (1, 0))), 2)
    total = precision.sum(0)
    usual = np.maximum(total.max(1), 1e-30)
    return Series(
        series.x,
        values[None, :, :, None].astype(series.values.dtype),
        (total / usual[:, None])[None],
        1 / usual[None],
        np.zeros_like(series.breaks[:1]),
    )


def fit_with_shared_terms(
    series: Series, usable: Mask, *, floor: Reals | None = None, find_breaks: bool, ripples: bool
) -> SeriesFit:
    """Like `fit_series`, for series that are a common shape + ripples + a process of their own."""
    known = np.zeros_like(series.values)
    variance = np.zeros(())
    if common := common_series(series, usable):
        shared = fit_series(common, usable.any(0, keepdims=True), find_breaks=find_breaks)
        known += shared.mean(common)
        variance = shared.variance * common.values.any(4, keepdims=True)
    counts = np.zeros(series.values.shape[:3])
    if ripples:
        waves, counts = find_ripples(replace(series, values=series.values - known), usable)
        known += waves
    own = replace(series, values=series.values - known)
    fit = fit_series(own, usable, floor=floor, find_breaks=find_breaks)
    ripple_variance = 3 * counts * divide(fit.noise, series.weights.sum(2))[:, :, None]
    return replace(
        fit,
        smooth=fit.smooth + known,
        variance=fit.variance + variance + ripple_variance[..., None, None],
    )
