"""What the stations of a batch have in common, such as a filter's shape, is fitted once."""

from dataclasses import replace

import numpy as np

from jonesinterp.estimation.gains.components import AMPLITUDE, FRAME_COMPONENTS
from jonesinterp.estimation.noise.level import CLIP, ROUNDING, excess_limit
from jonesinterp.estimation.plane.ripples import find_ripples
from jonesinterp.estimation.process.posterior import fit_series
from jonesinterp.estimation.process.series import Series, SeriesFit
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Mask, Reals, Weights
from jonesinterp.series.masks import clipped

FEWEST_STATIONS = 4
LAGS = 1, 4, 16  # samples, over which stations are compared
WORTH_SHARING = 3  # the power of the stations' mean, over what unrelated stations would give
RIPPLE_FREEDOM = 4  # two amplitudes and a period, fitted under a window


def _is_shared(steps: Reals, shares: Weights) -> Mask:
    """Mark the (mode, component) whose mean moves more than that of unrelated stations would."""
    tracks = np.cumsum(steps, 3)
    shared = np.zeros(steps.shape[1:3], bool)
    for lag in (lag for lag in LAGS if 4 * lag < steps.shape[3]):
        moves = tracks[..., lag:] - tracks[..., :-lag]
        moves = (moves - moves.mean(3, keepdims=True)) * shares[..., lag:]
        limit = max(WORTH_SHARING, float(excess_limit(steps.shape[3] / lag / 2)))
        shared |= np.square(moves.sum(0)).sum(2) > limit * np.vecdot(moves, moves).sum(0)
    return shared


def _common_term(
    series: Series, usable: Mask, *, find_breaks: bool, spectra: bool
) -> tuple[Reals, Reals]:
    """Fit the stations' mean where they have one. Returns it and its variance, without stations.

    It is built from steps, so that a station that drops out takes no level with it, and a step of
    one station is clipped.
    """
    fitted, variance = np.zeros((2, *series.values.shape[1:]), series.values.dtype)
    seen = np.flatnonzero(series.weights.any((0, 1)))
    if len(usable) < FEWEST_STATIONS or len(seen) <= 2 * FEWEST_STATIONS:
        return fitted, variance
    precision = divide(
        series.weights, np.maximum(series.noise, ROUNDING * 1e-3)[:, :, None].astype(fitted.dtype)
    )
    both = np.minimum(precision[..., seen[1:]], precision[..., seen[:-1]])[:, :, None]
    steps = np.diff(series.values[:, :, :, 0].take(seen, 3)) * (both > 0)
    # A rough station tells as little as a noisy one.
    count = (both > 0).sum(3, dtype=steps.dtype)
    roughness = divide(np.vecdot(both, steps**2), 2 * count)[..., None]
    weights = both / np.maximum(roughness, 1)
    shares = divide(weights, weights.sum(0))

    # The frame's own errors are common to all stations too, in the components that it can change.
    # So is a filter's roll-off, which may be too narrow to show in the power of a noisy band.
    expected = [*FRAME_COMPONENTS[usable.shape[1]], *[AMPLITUDE] * spectra]
    in_common = np.isin(np.arange(usable.shape[1]), expected)
    modes, components = np.nonzero((_is_shared(steps, shares) | in_common) & usable.any(0))
    if len(modes):
        limit = divide(np.array(2 * CLIP, steps.dtype), np.sqrt(weights[:, modes, components]))
        steps, shares = steps[:, modes, components], shares[:, modes, components]
        mean = (shares * steps).sum(0)
        for _ in range(3):
            mean = (shares * clipped(steps, mean - limit, mean + limit)).sum(0)
        total = precision.sum(0)[modes]
        usual = np.maximum(total.max(1), 1e-30)
        values = np.zeros(total.shape)
        values[:, seen[1:]] = np.cumsum(mean, 1, float)
        common = Series(
            series.x,
            values[None, :, None, None].astype(fitted.dtype),
            (total / usual[:, None])[None].astype(fitted.dtype),
            1 / usual[None],
            np.asarray(series.breaks.all(0))[None, modes],
            series.correlated,
        )
        fit = fit_series(common, np.ones((1, 1), bool), find_breaks=find_breaks)
        fitted[modes, components] = fit.mean(common)[0, :, 0]
        variance[modes, components] = fit.variance[0, :, 0]
    return fitted, variance


def fit_with_shared_terms(
    series: Series, usable: Mask, *, floor: Reals | None = None, find_breaks: bool, spectra: bool
) -> SeriesFit:
    """Like `fit_series`, for series that are a common shape + ripples + a process of their own.

    spectra: whether they run along frequency, as ripples do.
    """
    known, variance = _common_term(series, usable, find_breaks=find_breaks, spectra=spectra)
    counts: Reals = np.zeros(series.values.shape[:3])
    if spectra:
        waves, counts = find_ripples(replace(series, values=series.values - known), usable)
        known = known + waves
    own = replace(series, values=series.values - known)
    fit = fit_series(own, usable, floor=floor, find_breaks=find_breaks)
    per_freedom = divide(fit.noise, series.weights.sum(2))[:, :, None]
    variance = variance + (RIPPLE_FREEDOM * counts * per_freedom)[..., None, None]
    return replace(fit, smooth=fit.smooth + known, variance=fit.variance + variance)
