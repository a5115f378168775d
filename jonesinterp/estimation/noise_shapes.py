"""The shapes that noise can have along one axis.

Data that were smoothed before or during the solve have noise that is correlated between
neighbouring samples. Such noise is white noise of a variance σ² that has passed through a window h,
and the gains have passed through that window too. So its spectrum is σ² |h(ω)|², with h(0) = 1:
slow changes have all of σ², and fast ones less.
"""

import math
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from jonesinterp.geometry.arrays import Reals

ShapeName = Literal["white", "hanning", "averaged hanning", "smoothness constraint"]

# Under a smoothness constraint, ⟨|h|²⟩² / ⟨|h|⁴⟩ comes to 0.4 independent samples in each length.
INDEPENDENT_PER_LENGTH = 0.4
WEAK_CORRELATION = 0.2  # a little above the 1/6 of Hanning-smoothed samples that lie two apart


@dataclass(frozen=True)
class NoiseShape:
    """How the noise is correlated along one axis of a regular grid."""

    name: ShapeName
    correlations: tuple[float, ...] = ()  # ρ(k), between samples k = 1, 2, ... apart

    @classmethod
    def of_hanning(cls, averaged: int = 1) -> Self:
        """Return the shape after a Hanning window (1, 2, 1), and then means of so many samples."""
        window = np.convolve([1, 2, 1], np.ones(averaged))
        covariances = np.correlate(window, window, "full")[len(window) - 1 :: averaged]
        name: ShapeName = "hanning" if averaged == 1 else "averaged hanning"
        return cls(name, tuple((covariances[1:] / covariances[0]).tolist()))

    @classmethod
    def of_constraint(cls, independent_share: float) -> Self:
        """Return the shape under a smoothness constraint that leaves this share independent.

        A solver that smooths in every iteration, as DP3 does, ends with the window
        exp(-|k| / length). That gives ρ(k) = (1 + k / length) exp(-k / length).
        """
        length = INDEPENDENT_PER_LENGTH / independent_share
        lags = np.arange(1, math.ceil(16 * length)) / length
        return cls("smoothness constraint", tuple(((1 + lags) * np.exp(-lags)).tolist()))

    @property
    def is_white(self) -> bool:
        """Whether neighbouring samples have independent noise."""
        return not self.correlations

    @property
    def power(self) -> float:
        """One sample's variance over σ², which is ⟨|h|²⟩ = 1 / (1 + 2 Σ ρ)."""
        return 1 / (1 + 2 * sum(self.correlations))

    @property
    def independent_share(self) -> float:
        """The effective number of independent samples over their number: 1 / (1 + 2 Σ ρ²)."""
        return 1 / (1 + 2 * sum(correlation**2 for correlation in self.correlations))

    @property
    def reach(self) -> int:
        """The least distance, in samples, at which the noise is nearly independent."""
        return 1 + sum(correlation > WEAK_CORRELATION for correlation in self.correlations)

    def correlation(self, lag: int) -> float:
        """Return ρ(lag), for a lag of 0 or more samples."""
        return (1, *self.correlations)[lag] if lag <= len(self.correlations) else 0

    def spectrum(self, angles: Reals) -> Reals:
        """Return |h(ω)|² = ⟨|h|²⟩ (1 + 2 Σ ρ(k) cos kω), for ω in radians per sample."""
        waves = np.cos(np.multiply.outer(angles, 1 + np.arange(len(self.correlations))))
        return np.maximum(self.power * (1 + 2 * waves @ np.array(self.correlations)), 0)


WHITE = NoiseShape("white")
# Data that were averaged before the Hanning smoothing have the plain shape, which is the first. If
# more than four samples were averaged after it, the correlation is below 0.1: as good as white.
HANNING_SHAPES = tuple(NoiseShape.of_hanning(averaged) for averaged in (1, 2, 4))
