"""Choose the noise's shape along the samples, by the likelihood of all stations together.

Each series is modelled as noise of one shape plus a signal, with the covariance v (R + r K). The
shape gives R, and K is that of a power law or of a standing wave. Each series is fitted for v, r
and K. What tells Hanning-smoothed noise from those signals is its spectrum, which is flat at first
and then falls steeply. A real signal keeps rising towards the slowest changes.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from jonesinterp.estimation.containers import Planes
from jonesinterp.estimation.noise.shape_samples import (
    FEWEST_FOR_A_MEAN,
    PIECE_LENGTHS,
    Changes,
    changes_of,
    pieces_of,
)
from jonesinterp.estimation.noise.significance import LOG_FALSE_ALARM, ROUNDING_VARIANCE
from jonesinterp.estimation.noise_shapes import HANNING_SHAPES, WHITE, NoiseShape
from jonesinterp.geometry.arrays import Mask, Reals

SHAPES = WHITE, *HANNING_SHAPES
# Of the spectra of a random walk, of Kolmogorov turbulence, and of two smoother signals.
POWER_LAWS = 2, 8 / 3, 4, 6
# In samples, of a random walk that forgets itself. One that is much shorter would be correlated
# noise in all but name.
SHORT_MEMORY = 3
# Standing waves, in radians per sample. One that lies between two of these is covered by their
# width, which is half of their spacing.
WAVES = np.arange(0.3, 2.5, 0.3)
WAVE_ODDS = 0.1  # that a wave, and not a power law, is a series' main signal
# The signal's strengths r. For a power law, that is its spectrum over the noise's at ω = π / 2.
STRENGTHS = np.array([0, *np.geomspace(1e-5, 1e3, 17)])
# A solver is not linear, so a little of its noise is white whatever the data's was. On a VLA
# bandpass that was solved after Hanning smoothing, that share is one or two hundredths.
WHITE_SHARE = 0.01
EXCEPTION_ODDS_OF_SHAPE = 0.01  # that one series, as with interference, has another shape
# The ratio of `_slow_over_fast` is 1 for white noise, and 1.23 for the nearest of the other shapes.
PLAINLY_WHITE = 1.1
STATED_LOG_ERROR = 0.5  # of a solver's estimate of its noise's variance, where that is sound

_ANGLES = (np.arange(512) + 0.5) * np.pi / 512


@dataclass(frozen=True)
class _Models:
    """The covariances of a piece's second differences, under one shape and each signal.

    For each signal, the vectors B give Bᵀ R B = 1 and Bᵀ K B = diag(λ).
    """

    vectors: Reals  # B, (signal, difference, eigenvector)
    precisions: Reals  # 1 / (1 + r λ), (signal, eigenvector, strength)
    log_determinants: Reals  # of R + r K, (signal, strength)


def _curvatures_by_lag(spectra: Reals) -> Reals:
    """Turn series' spectra (..., angle) into their second differences' covariances (..., lag)."""
    cosines = np.cos(np.outer(_ANGLES, np.arange(PIECE_LENGTHS[-1])))
    return (spectra * (2 * np.sin(_ANGLES / 2)) ** 4) @ cosines / len(_ANGLES)


def _signal_spectra(*, with_waves: bool) -> list[Reals]:
    """Return the signals' spectra. Power laws include what sampling folds back into the band."""
    aliases = np.abs(_ANGLES + 2 * np.pi * np.arange(-16, 17)[:, None])
    spectra = [((aliases / (np.pi / 2)) ** -slope).sum(0) for slope in POWER_LAWS]
    spectra.append((((np.pi / 2) ** 2 + SHORT_MEMORY**-2) / (aliases**2 + SHORT_MEMORY**-2)).sum(0))
    if with_waves:
        width = (WAVES[1] - WAVES[0]) / 2
        spectra += [np.exp(-(((_ANGLES - wave) / width) ** 2) / 2) for wave in WAVES]
    return spectra


@cache
def _covariances_by_lag(shape: NoiseShape) -> Reals:
    """Return (1 + signal, lag), of the noise and then of each signal that is tried with it.

    Only white noise is tried with waves.
    """
    noise = shape.spectrum(_ANGLES) / shape.power + WHITE_SHARE
    return _curvatures_by_lag(np.array([noise, *_signal_spectra(with_waves=shape.is_white)]))


@cache
def _models(shape: NoiseShape, size: int) -> _Models:
    """Diagonalise the models of `size` successive second differences."""
    lags = np.abs(np.arange(size)[:, None] - np.arange(size))
    noise, *signals = _covariances_by_lag(shape)[:, lags]
    root = np.linalg.cholesky(noise)
    whitening = np.linalg.inv(root)
    eigenvalues, vectors = np.linalg.eigh(whitening @ np.array(signals) @ whitening.T)
    variances = 1 + np.maximum(eigenvalues, 0)[..., None] * STRENGTHS
    log_determinants = np.log(variances).sum(1) + 2 * np.log(np.diagonal(root)).sum()
    return _Models(whitening.T @ vectors, 1 / variances, log_determinants)


def _slow_over_fast(changes: Changes) -> float:
    """Return the median series' power around ω = π / 2, over that around ω = π.

    Those come from the filters (1, 0, -2, 0, 1) and (1, -4, 6, -4, 1), scaled to agree on white
    noise. Sizes are added and not squares, so that a spike counts little.
    """
    values, known = changes.values, changes.weights > 0
    whole = known[:, :-3] & known[:, 1:-2] & known[:, 2:-1] & known[:, 3:]
    over_two = values[..., 1:] + values[..., :-1]
    slow = np.abs(over_two[..., 2:] - over_two[..., :-2]) / 6**0.5
    fast = np.abs(np.diff(values, 3)) / 70**0.5
    slow, fast = (np.vecdot(sizes, whole[:, None]) for sizes in (slow, fast))
    measured = fast > 0
    return float(np.median(slow[measured] / fast[measured]) ** 2) if measured.any() else np.inf


def _likelihoods(changes: Changes) -> list[tuple[Reals, Reals]]:
    """For each shape, return the log likelihood and its best v, both (series, signal, strength).

    With n second differences y, v = yᵀ (R + r K)⁻¹ y / n, and the log likelihood is
    -(n log v + log det(R + r K)) / 2. A series is one component of one station.
    """
    stations, components, _ = changes.values.shape
    by_length = pieces_of(changes)
    of_station = [1.0 * (pieces.stations == np.arange(stations)[:, None]) for pieces in by_length]
    results = []
    for shape in SHAPES:
        squares: Reals = 0
        log_determinants: Reals = 0
        count: Reals = 0
        for pieces, adding_up in zip(by_length, of_station, strict=True):
            size = pieces.curvatures.shape[2]
            models = _models(shape, size)
            powers = np.square(pieces.curvatures.reshape(-1, size) @ models.vectors)
            by_station = adding_up @ powers.reshape(len(powers), -1, components * size)
            by_series = by_station.reshape(len(powers), -1, size)
            squares += (by_series @ models.precisions).swapaxes(0, 1)
            pieces_of_series = adding_up.sum(1).repeat(components)[:, None, None]
            log_determinants += pieces_of_series * models.log_determinants
            count += pieces_of_series * size
        variance = np.maximum(squares / np.maximum(count, 1), ROUNDING_VARIANCE)
        results.append((-(count * np.log(variance) + log_determinants) / 2, variance))
    return results


def _support_from_errors(variance: Reals, stated: Reals) -> float:
    """Return log odds for a shape under which the series are just the noise that the file states.

    A solver's errors can be far off in all stations alike, so they count once and not for each.

    variance: (series), the v of the model without a signal. stated: the same, by the file.
    """
    miss = np.median(np.log(variance / stated)) / STATED_LOG_ERROR
    return LOG_FALSE_ALARM * float(np.exp(-(miss**2) / 2))


def _log_mean(logs: Reals, prior: Reals) -> Reals:
    """Return log Σ prior exp(logs), over the last two axes: the signals and their strengths."""
    peak = logs.max((1, 2), keepdims=True)
    return np.log((prior * np.exp(logs - peak)).sum((1, 2))) + peak[:, 0, 0]


def _log_odds(changes: Changes, stated_noise: Reals | None) -> Reals:
    """Return the log odds of each of the `SHAPES`, up to a constant."""
    (white, *others), variances = zip(*_likelihoods(changes), strict=True)
    laws = others[0].shape[1]  # the signals that are no waves
    prior = np.full(white.shape[1:], 1 / (laws * len(STRENGTHS)))
    prior[laws:] *= WAVE_ODDS * laws / len(WAVES)
    # Where the signal exceeds the noise, another shape could only serve to bend the signal's
    # spectrum. So every shape gets white noise's likelihood there, and such a series favours none.
    shaped = [np.where(STRENGTHS > 1, white[:, :laws], logs) for logs in others]
    by_series = np.stack([_log_mean(white, prior), *(_log_mean(x, prior[:laws]) for x in shaped)])
    relative = np.exp(by_series - by_series.max(0))
    odds = np.log(relative + EXCEPTION_ODDS_OF_SHAPE * relative.mean(0)).sum(1)
    if stated_noise is not None:
        stated = stated_noise.repeat(changes.values.shape[1])
        odds += [_support_from_errors(variance[:, 0, 0], stated) for variance in variances]
    return odds


def _may_be_atmosphere(planes: Planes) -> bool:
    """Tell whether the planes are series in time whose only component holds the atmosphere's phase.

    Across a short baseline that phase has a spectrum which is flat at first and then falls, just as
    smoothed noise has. Nothing would tell the two apart, so the signal is kept.
    """
    has_one_component = planes.shows_noise.any(0).sum() == 1
    return bool(
        has_one_component and not planes.along_frequency and len(planes.y) < FEWEST_FOR_A_MEAN
    )


def shape_along_samples(planes: Planes, steps: Mask) -> NoiseShape | None:
    """Return WHITE if a quick test shows it, a correlated shape if one wins, and otherwise None.

    Too white a shape only leaves noise in, but too smooth a one takes signal out. So a correlated
    shape must beat white noise at odds of a thousand to one. None leaves the question open: the
    series may be white, or smoother than any of the `SHAPES`, as under a smoothness constraint.

    steps: (sample), true where all stations step just before.
    """
    changes = None if _may_be_atmosphere(planes) else changes_of(planes, steps)
    if changes is None:
        return None
    if _slow_over_fast(changes) < PLAINLY_WHITE:
        return WHITE
    odds = _log_odds(changes, planes.stated_noise)
    return SHAPES[odds.argmax()] if odds.max() > odds[0] + LOG_FALSE_ALARM else None
