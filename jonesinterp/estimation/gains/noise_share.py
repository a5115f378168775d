"""Estimate what share of a station's power is noise, before anything is unwrapped or fitted.

Phases may really be new in every slot, so the share s comes from the scatter of the power, where
the solutions have amplitudes. Under circular noise, the power of a group of d elements has the
relative variance (2 s - s²) / d.
"""

from dataclasses import dataclass

import numpy as np

from jonesinterp.geometry.algebra import divide, squared
from jonesinterp.geometry.arrays import Gains, Mask, Reals
from jonesinterp.series.masks import FREQUENCY, TIME

LAG = 2  # between the samples that show the noise; neighbours may share much of it
FEWEST_PAIRS = 8  # of those; fewer cannot tell the noise to a factor of 2
SAMPLED_CELLS = 512  # of a station, which tell its noise to a tenth
PHASE_ONLY_SCATTER = 1e-10  # a relative variance of the power that only rounding causes


# The relative error of that variance, times the root of the number of pairs. It is √3 for Gaussian
# powers, and 3 for pure noise.
SCATTER_ERROR = 3


@dataclass(frozen=True)
class NoiseShares:
    """Each array is (station). The shares are 0 where there are too few samples to tell."""

    highest: Reals  # in the noisier polarisation
    assured: Reals  # of all polarisations together, less its standard error
    phase_only: Mask  # whether the power is constant


def _sampled(gains: Gains, valid: Mask, axis: int) -> tuple[Gains, Mask]:
    """Return some lines of a batch's gains and flags, with the samples along `axis` coming last."""
    if axis == TIME:
        gains, valid = gains.swapaxes(2, 3), valid.swapaxes(1, 2)
    stride = min(valid[0].size // SAMPLED_CELLS + 1, valid.shape[1])
    return gains[:, :, stride // 2 :: stride], valid[:, stride // 2 :: stride]


def _share_from_phases(unit: Gains, valid: Mask) -> Reals:
    """Return 1 - R₁² / R₂, (element, station), from the mean lag products R of unit gains.

    White noise lowers both by one factor, while a random walk gives R₂ = R₁².
    """
    first, second = (
        divide(
            np.abs((unit[..., lag:] * unit[..., :-lag].conj()).sum((2, 3))),
            (valid[..., lag:] & valid[..., :-lag]).sum((1, 2), dtype=float),
        )
        for lag in (1, 2)
    )
    return 1 - np.minimum(divide(first**2, second), 1)


def _share_from_scatter(scatter: Reals) -> Reals:
    """Solve 2 s - s² = scatter."""
    return 1 - np.sqrt(np.maximum(1 - scatter, 0))


def _along(gains: Gains, valid: Mask, axis: int) -> tuple[NoiseShares, Mask]:
    """Estimate the shares along one axis. Also marks the stations that have enough samples."""
    gains, valid = _sampled(gains, valid, axis)
    paired = valid[..., LAG:] & valid[..., :-LAG]
    pairs = paired.sum((1, 2))
    has_enough = pairs >= FEWEST_PAIRS
    elements = 4 if len(gains) == 4 else 1
    power = squared(gains).reshape(-1, elements, *valid.shape).sum(1) * valid
    variance = (np.square(power[..., LAG:] - power[..., :-LAG]) * paired).sum((2, 3))
    mean = divide(power.sum((2, 3)), valid.sum((1, 2), dtype=float))
    scatter = elements * divide(variance, 2 * pairs * mean**2) * has_enough  # (group, station)
    error = SCATTER_ERROR / np.sqrt(np.maximum(pairs * len(scatter), 1))
    highest = _share_from_scatter(scatter.max(0))
    assured = _share_from_scatter(np.minimum(scatter.mean(0), 1) / (1 + error))
    phase_only = has_enough & (scatter.max(0) < PHASE_ONLY_SCATTER)
    if phase_only.any() and elements == 1:
        from_phases = _share_from_phases(divide(gains, np.abs(gains) * valid), valid)
        highest = np.where(phase_only, from_phases.max(0), highest)
        assured = np.where(phase_only, from_phases.mean(0), assured)
    return NoiseShares(highest, assured, phase_only), has_enough


def noise_shares(gains: Gains, valid: Mask) -> NoiseShares:
    """Return the shares of gains (element, station, time, frequency).

    They are measured along time where that can be done, since gains change less along it, and their
    noise is whiter.
    """
    in_time, has_enough = _along(gains, valid, TIME)
    if has_enough.all():
        return in_time
    in_freq, _ = _along(gains, valid, FREQUENCY)
    both = zip(vars(in_time).values(), vars(in_freq).values(), strict=True)
    return NoiseShares(*(np.where(has_enough, first, second) for first, second in both))
