"""Approximate the spectrum of Kolmogorov turbulence by a sum of three exponential covariances.

The phase of a turbulent screen that drifts past has the spectrum ω^(-8/3). A rational spectrum can
fall only as ω⁻² or ω⁻⁴, but one that takes the steeper slope over a third of each period in log ω
has the mean slope 8/3. With two such periods, each of the ratio r, and λ = 1 / length, that is

    S(ω) = (ω² + z₁²) (ω² + z₂²) / ((ω² + λ₁²) (ω² + λ₂²) (ω² + λ₃²)),

with the rates λⱼ = λ (1, r^(1/3), r^(4/3)) and the zeros z = λ (r^(2/3), r^(5/3)).
"""

import numpy as np

from jonesinterp.geometry.arrays import Reals

KOLMOGOROV = 8 / 3
RATE_EXPONENTS = np.array([0, 1, 4]) / 3
ZERO_EXPONENTS = np.array([2, 5]) / 3


def _period(lengths: Reals) -> Reals:
    """Return r, (kernel, 1), such that two periods reach from 1 / length to π, the fastest ω."""
    return np.sqrt(np.pi * lengths)[:, None]


def rates(lengths: Reals) -> Reals:
    """Return the rates λⱼ of the three terms, (kernel, 3)."""
    return _period(lengths) ** RATE_EXPONENTS / lengths[:, None]


def shares(lengths: Reals) -> Reals:
    """Return the cⱼ, (kernel, 3), of the covariance Σ cⱼ exp(-λⱼ |lag|). They add up to 1.

    Each term has the spectrum 2 cⱼ λⱼ / (ω² + λⱼ²), so they are the partial fractions of S.
    Some are negative, since the terms are not independent.
    """
    period = _period(lengths)
    poles, zeros = period ** (2 * RATE_EXPONENTS), period ** (2 * ZERO_EXPONENTS)
    numerators = (zeros[:, None] - poles[:, :, None]).prod(2)
    denominators = (poles[:, None] - poles[:, :, None] + np.eye(3)).prod(2)
    terms = numerators / (denominators * np.sqrt(poles))
    return terms / terms.sum(1, keepdims=True)
