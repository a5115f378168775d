"""Fit what the stations of a batch have in common, such as a filter's shape, once for all.

The mean of N stations has 1 / N of their noise, so it keeps detail that no station's fit could.
"""

from dataclasses import dataclass

import numpy as np

from jonesinterp.estimation.containers import AMPLITUDE, FRAME_COMPONENTS, Planes
from jonesinterp.estimation.noise.differences import CLIP_SIGMAS
from jonesinterp.estimation.noise.significance import LEAST_VARIANCE, mean_square_limit
from jonesinterp.estimation.process.fit import fit_series
from jonesinterp.estimation.process.series import Series
from jonesinterp.geometry.algebra import divide, masked
from jonesinterp.geometry.arrays import Mask, Reals, Weights
from jonesinterp.series.masks import clipped, count_samples, keep

# With fewer, one station's own signal would be a large part of the mean.
FEWEST_STATIONS = 4
FEWEST_SAMPLES = 9
LAGS = 1, 4, 16  # samples, over which the stations' changes are compared
# The least power of the stations' mean change, over what unrelated stations would give (tuned).
LEAST_COHERENCE = 3
CLIPPING_ROUNDS = 3


@dataclass(frozen=True)
class CommonTerm:
    """Both arrays are (mode, component, sample), and 0 where the stations share nothing."""

    mean: Reals
    variance: Reals


def _is_coherent(changes: Reals, station_weights: Weights) -> Mask:
    """Mark the (mode, component) in which the stations move together, at any of the `LAGS`.

    With the stations' weighted moves dₚ, that is where Σ (Σₚ dₚ)² is well above Σ Σₚ dₚ².
    Both arrays are (station, mode, component, change).
    """
    count = changes.shape[3]
    tracks = np.cumsum(changes, 3)
    coherent = np.zeros(changes.shape[1:3], bool)
    for lag in LAGS:
        if 4 * lag >= count:
            break
        moves = tracks[..., lag:] - tracks[..., :-lag]
        moves = (moves - moves.mean(3, keepdims=True)) * station_weights[..., lag:]
        limit = max(LEAST_COHERENCE, float(mean_square_limit(count / lag / 2)))
        coherent |= np.square(moves.sum(0)).sum(2) > limit * np.vecdot(moves, moves).sum(0)
    return coherent


def _always_shared(planes: Planes, *, along_frequency: bool) -> Mask:
    """Mark the components that get a common term without a test.

    The frame's errors are common to all stations. So is a filter's roll-off, which may be too
    narrow to show in the power of a noisy band.
    """
    of_frame = FRAME_COMPONENTS[len(planes.components) + len(planes.left_out)]
    return np.isin(planes.components, (*of_frame, AMPLITUDE) if along_frequency else of_frame)


def _clipped_mean(changes: Reals, precision: Weights, station_weights: Weights) -> Reals:
    """Average (station, ...) over the stations, so that a step of one station counts little."""
    limit = divide(np.array(2 * CLIP_SIGMAS, changes.dtype), np.sqrt(precision))
    mean = (station_weights * changes).sum(0)
    for _ in range(CLIPPING_ROUNDS):
        mean = (station_weights * clipped(changes, mean - limit, mean + limit)).sum(0)
    return mean


def common_term(
    series: Series, planes: Planes, *, with_steps: bool, along_frequency: bool
) -> CommonTerm:
    """Fit the series g[n] = Σ_{k ≤ n} mean_p (y_p[k] - y_p[k - 1]), wherever the stations share it.

    It is built from changes, so that a station that drops out takes no level with it.

    planes: those that the series come from.
    """
    shows_noise = planes.shows_noise
    dtype = series.values.dtype
    term = CommonTerm(*np.zeros((2, *series.values.shape[1:]), dtype))
    is_observed = series.weights.max((0, 1)) > 0
    observed = np.flatnonzero(is_observed)
    if len(shows_noise) < FEWEST_STATIONS or len(observed) < FEWEST_SAMPLES:
        return term
    noise = np.maximum(series.noise, LEAST_VARIANCE)[:, :, None].astype(dtype)
    precision = divide(series.weights, noise)
    of_observed = keep(precision, is_observed, 2)[:, :, None]
    of_pairs = np.minimum(of_observed[..., 1:], of_observed[..., :-1])
    changes = masked(np.diff(keep(series.values, is_observed, 3)), of_pairs > 0)
    # A rough station tells as little as a noisy one.
    pairs = count_samples(of_pairs > 0).astype(dtype)
    roughness = divide(np.vecdot(of_pairs, changes**2), 2 * pairs)[..., None]
    of_changes = of_pairs / np.maximum(roughness, 1)
    # A change that only one station shows may be its own, and must not pass into the others' holes.
    of_changes = masked(of_changes, (of_pairs > 0).sum(0, dtype=np.int32) > 1)
    station_weights = divide(of_changes, of_changes.sum(0))

    is_shared = np.tile(shows_noise.any(0), (changes.shape[1], 1))
    tested = shows_noise.any(0) & ~_always_shared(planes, along_frequency=along_frequency)
    if tested.any():
        is_shared[:, tested] = _is_coherent(changes[:, :, tested], station_weights[:, :, tested])
    modes, components = np.nonzero(is_shared)
    if not len(modes):
        return term
    shared = slice(None), modes, components
    mean_changes = _clipped_mean(changes[shared], of_changes[shared], station_weights[shared])
    total_precision = precision.sum(0)[modes]
    highest = np.maximum(total_precision.max(1), 1e-30)
    track = np.zeros(total_precision.shape)
    track[:, observed[1:]] = np.cumsum(mean_changes, 1, float)
    # The shared tracks are fitted as the modes of one station with one component.
    shared_steps: Mask = series.steps.all(0)
    common = Series(
        series.x,
        values=track[None, :, None].astype(dtype),
        weights=(total_precision / highest[:, None])[None].astype(dtype),
        noise=1 / highest[None],
        steps=shared_steps[None, modes],
        shape=series.shape,
    )
    fit = fit_series(common, np.ones((1, 1), bool), with_steps=with_steps)
    term.mean[modes, components] = fit.mean(common)[0, :, 0]
    term.variance[modes, components] = fit.variance[0, :, 0]
    return term
