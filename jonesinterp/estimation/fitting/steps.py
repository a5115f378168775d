"""Find the times at which a station's gain steps, so that no fit reaches across them."""

import numpy as np

from jonesinterp.estimation.fitting.components import Plane
from jonesinterp.geometry.arrays import Coordinates, Reals, Weights
from jonesinterp.model.coordinates import typical_step

SIGNIFICANCE = 6.0
SMALLEST_STEP = 0.02  # in radians, or as a share of the amplitude
WINDOWS = (1, 4, 12)  # samples averaged on each side: longer ones find smaller steps


def _beside(series: Reals, spacing: int) -> tuple[Reals, Reals]:
    """Return the median and the range of three samples on each side, `spacing` apart."""
    reach = 3 * spacing
    padded = np.concatenate([series[:, reach:0:-1], series, series[:, -2 : -reach - 2 : -1]], 1)
    a, b, c, d, e, f = (padded[:, k * spacing :][:, : series.shape[1]] for k in (0, 1, 2, 4, 5, 6))
    (a, b, c), (d, e, f) = _sorted(a, b, c), _sorted(d, e, f)
    # Merge the two sorted triples; only the middle four are needed.
    lows, highs = np.maximum(a, d), np.minimum(c, f)
    lower, upper = np.minimum(b, e), np.maximum(b, e)
    second, fifth = np.minimum(lows, lower), np.maximum(highs, upper)
    return (lows + lower + upper + highs - second - fifth) / 2, fifth - second


def _sorted(a: Reals, b: Reals, c: Reals) -> tuple[Reals, Reals, Reals]:
    low, high = np.minimum(a, b), np.maximum(a, b)
    return np.minimum(low, c), np.maximum(low, np.minimum(high, c)), np.maximum(high, c)


def _surprise(profile: Reals, weights: Weights, x: Coordinates, window: int) -> Reals:
    """Score each boundary that has `window` samples on both sides, in standard deviations."""

    def sums(series: Reals) -> Reals:
        total = np.cumsum(np.concatenate([0 * series[:, :1], series], 1), axis=1)
        return np.asarray(total[:, window:] - total[:, :-window])

    total = sums(weights[None])
    means, centres = sums(profile * weights) / total, sums(weights[None] * (x - x[0])) / total
    distance = centres[:, window:] - centres[:, :-window]
    rate = (means[:, window:] - means[:, :-window]) / distance
    trend, variation = _beside(rate, window)
    jump = np.abs(rate - trend) * distance
    stretch = np.maximum(distance / (window * typical_step(x)), 1)
    size = jump / (stretch * np.sqrt(1 / total[:, window:] + 1 / total[:, :-window]))
    usual = np.sort(size)[:, size.shape[1] // 2, None] / 0.6745
    # A rough stretch, or a steep smooth one, is surprising on both sides too.
    spread = np.maximum(usual, _beside(size, window)[0])
    abrupt = jump > np.maximum(SMALLEST_STEP, 2.5 * variation * distance)
    return np.asarray(np.where(abrupt, size / (spread + 1e-12), 0).max(0))


def _boundaries(profile: Reals, weights: Weights, x: Coordinates) -> list[int]:
    profile, found = profile.copy(), []
    for window in (window for window in WINDOWS if len(x) >= 10 * window):
        for _ in range(max(1, len(x) // (10 * window))):
            surprise = _surprise(profile, weights, x, window)
            at = int(surprise.argmax()) + window
            if surprise.max() < SIGNIFICANCE or at in found:
                break
            found.append(at)
            # Take the step out, so that it cannot hide or mimic another.
            left, right = profile[:, at - window : at], profile[:, at : at + window]
            rates = np.diff(profile) / np.diff(x)
            rate = np.median(rates[:, max(at - 4, 0) : at + 3], axis=1) if window == 1 else 0
            trend = rate * (x[at] - x[at - 1])
            profile[:, at:] -= (right.mean(1) - left.mean(1) - trend)[:, None]
    return sorted(found)


def steady_stretches(plane: Plane, profile: Plane) -> list[slice]:
    """Cut the time axis at the steps in the plane's `band_profile`."""
    found = _boundaries(profile.values[:, :, 0], profile.weights[:, 0].astype(float), profile.times)
    cuts = [0, *np.searchsorted(plane.times, profile.times[found]), len(plane.times)]
    return [slice(int(cuts[k]), int(cuts[k + 1])) for k in range(len(cuts) - 1)]
