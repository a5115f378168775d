"""The noise of each mode, which is the noise's spectrum across the lines.

White noise is the same in all modes. A solver that smooths over channels, as under a smoothness
constraint, moves its noise into the low ones. There is one *level* for each leading mode, and
then one for each octave of the higher modes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jonesinterp.estimation.containers import Planes
from jonesinterp.estimation.noise.differences import (
    NoiseEstimate,
    noise_along_lines,
    noise_from_differences,
)
from jonesinterp.estimation.noise.pooling import pool_quietest, shrink_towards_peers
from jonesinterp.estimation.noise.significance import (
    ANISOTROPY,
    ROUNDING_VARIANCE,
    keep_if_significant,
)
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Mask, Reals, Weights
from jonesinterp.series.masks import count_samples, present
from jonesinterp.series.quantiles import median

# A level with this many times fewer degrees of freedom than the best measured one cannot set a
# station's noise (tuned). On few samples, the lowest of many levels is far too low by chance.
THINLY_SAMPLED = 8
# A plane is sparse if under this share of its cells is valid, not counting empty samples and lines
# (tuned). Its modes then leak into each other.
SPARSE_SHARE = 0.75


@dataclass(frozen=True)
class NoiseByMode:
    """The range in which each mode's σ² lies. Both arrays are (station, level)."""

    variance: Reals  # as measured, which includes any signal that is white
    floor: Reals  # the least to which a fit may lower it: what is white across the lines too


@dataclass(frozen=True)
class ModeSample:
    """The coefficients of some modes that share a level."""

    values: Reals  # (station, mode, component, sample)
    weights: Weights  # (station, sample)


def _log_spectrum(levels: NoiseEstimate, known: Mask, top: int) -> Reals:
    """Return the stations' median of log(σ²_k / σ²_top) for each level k, or 0 if insignificant."""
    logs = np.log(np.maximum(levels.variance, ROUNDING_VARIANCE))
    comparable = known & known[:, top, None]
    ratios = [median((logs[:, k] - logs[:, top])[comparable[:, k]]) for k in range(logs.shape[1])]
    freedom = (levels.freedom * comparable).sum(0) + 1e-9
    # A log variance has the variance 2 / n, and a median has π / 2 times that of a mean.
    error = np.hypot(np.sqrt(np.pi / freedom + np.pi / freedom[top]), ANISOTROPY / 2)
    return keep_if_significant(np.array(ratios), error)


def _factorise(levels: NoiseEstimate, leading: int, *, may_be_jitter: bool) -> NoiseByMode:
    """Write the levels (station, level) as each station's size times one spectrum for all.

    may_be_jitter: whether nothing else shows that extra power in the low modes is noise.
    """
    known = (levels.freedom > 0) & (levels.variance > 0).any(1, keepdims=True)
    if not known.any():
        return NoiseByMode(levels.variance * 0, levels.variance * 0)
    # A station that lacks lines lacks the last octaves. The top one is the last that most have.
    top = np.flatnonzero(2 * known.sum(0) >= known.sum(0).max())[-1]
    log_spectrum = _log_spectrum(levels, known, top)
    # Jitter of the whole band raises the low modes as smoothed channels do. Two polarisations tell
    # them apart, since they share jitter and not noise. With one, extra power in the low modes
    # counts as noise only if the spectrum is still falling at its top.
    is_falling = top > leading and log_spectrum[top - 1] > np.log(2)
    if may_be_jitter and not is_falling:
        log_spectrum = np.minimum(log_spectrum, 0)
    spectrum = np.exp(log_spectrum)
    well_sampled = THINLY_SAMPLED * levels.freedom > levels.freedom.max(1, keepdims=True)
    whitened = NoiseEstimate(levels.variance / spectrum, levels.freedom)
    size = shrink_towards_peers(pool_quietest(whitened, well_sampled))[:, None]
    variance = size * spectrum
    return NoiseByMode(variance, floor=np.minimum(variance, size) * (top > 0))


def noise_of_modes(
    planes: Planes, samples: Sequence[ModeSample], leading: int, steps: Mask
) -> NoiseByMode:
    """Measure each level along the samples, in the quietest components.

    The result is σ²(station, level) = size(station) × spectrum(level).

    samples: one for each level. The first `leading` are the leading modes.
    steps: (sample), true where all stations step just before.
    """
    quietest = [
        pool_quietest(
            noise_from_differences(
                sample.values, sample.weights, planes.x, steps, shape=planes.sample_shape
            ),
            planes.shows_noise,
        )
        for sample in samples
    ]
    levels = NoiseEstimate(
        np.stack([estimate.variance for estimate in quietest], 1),
        np.stack([estimate.freedom for estimate in quietest], 1),
    )
    is_scalar = len(planes.components) + len(planes.left_out) == 2
    return _factorise(levels, leading, may_be_jitter=is_scalar and planes.line_shape.is_white)


def valid_share(planes: Planes) -> float:
    """Return the share of the cells that is valid, not counting empty samples and lines."""
    valid = planes.weights > 0
    possible = count_samples(present(valid, 0)) @ count_samples(present(valid, 1))
    return float(np.count_nonzero(valid) / possible)


def noise_of_cells(planes: Planes, angles: Reals) -> NoiseByMode:
    """Measure one σ² for each station, and give the levels the spectrum of its shape.

    This is for planes that are too sparse to be split into modes cleanly. Each line's mean is taken
    out, and the lines are laid end to end as one series.

    angles: (level), each level's ω across the lines.
    """
    sums = np.einsum("pctf,ptf->pcf", planes.values, planes.weights)
    centred = planes.values - divide(sums, planes.weights.sum(1)[:, None])[:, :, None]
    estimate = noise_along_lines(centred, planes.weights, planes.x, planes.sample_shape)
    variance = shrink_towards_peers(pool_quietest(estimate, planes.shows_noise))
    # A cell's noise is correlated with its neighbour's only if that is not flagged.
    shape = planes.line_shape
    spectrum = 1 + valid_share(planes) * (shape.spectrum(angles) / shape.power - 1)
    levels = np.outer(variance, spectrum)
    return NoiseByMode(variance=levels, floor=levels)


def bounded_by_stated(noise: NoiseByMode, planes: Planes, angles: Reals) -> NoiseByMode:
    """Bring in the noise s² that the file's errors state, if it has any.

    A solver's errors are seldom too small, but often far too large. So σ² ≤ 2 s² always, while s²
    becomes the floor only where the measured σ² is over s² / 2. Correlated noise has more than a
    cell's variance in its slow changes, and s² is raised to match.
    """
    if planes.stated_noise is None:
        return noise
    across_lines = planes.line_shape.spectrum(angles) / planes.line_shape.power
    stated = np.outer(planes.stated_noise / planes.sample_shape.power, np.maximum(across_lines, 1))
    variance = np.minimum(noise.variance, 2 * stated)
    floor = np.maximum(noise.floor, stated * (variance > stated / 2))
    return NoiseByMode(variance, np.minimum(variance, floor))
