"""Turn gains into vectors about a base gain, which can be added and scaled, and back.

A weighted sum of gains whose phases differ loses amplitude. A sum of these vectors does not. Each
group of a gain G is split into its norm |G| and its shape Ĝ = G / |G|, and likewise the base B.
Leakage lies around 0 and has no phase to follow, so its vector is the plain difference.

All arrays are (element, station, time, frequency).
"""

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Gains
from jonesinterp.model.layout import Layout

# This is added to norms, so that a flagged gain's logarithm is finite. It is far below real gains.
TINY_NORM = 1e-12
# Extrapolating from a wild neighbour must not overflow. The square of e³⁰ = 1e13 still fits in
# single precision.
LARGEST_LOG_AMPLITUDE = 30


def log_about(values: Gains, base: Gains, layout: Layout) -> Gains:
    """Return the logarithm v of gains G about a base B, and 0 where G is 0.

        v = (ln(|G| / |B|) + iφ) B̂ + (Ĝ exp(-iφ) - B̂),        φ = arg tr(B̂ᴴ Ĝ)

    The first term holds the amplitude and the phase, and the second the change of polarisation.
    Near the base v ≈ (G - B) / |B|, so ‖v‖ is a relative difference.
    """
    if layout.leakage:
        return values - base
    kind = layout.kind
    norm = np.sqrt(algebra.power(values, kind))
    base_norm = np.sqrt(algebra.power(base, kind))
    shape, base_shape = divide(values, norm), divide(base, base_norm)
    phasor = algebra.unit(algebra.inner(base_shape, shape, kind))
    log_ratio = np.empty_like(phasor)
    log_ratio.real = np.log((norm + TINY_NORM) / (base_norm + TINY_NORM))
    log_ratio.imag = algebra.angle(phasor)
    vector = algebra.conjugate_times(phasor, shape) + (log_ratio - 1) * base_shape
    return algebra.masked(vector, norm > 0)


def exp_about(base: Gains, vector: Gains, layout: Layout) -> Gains:
    """Return the gains that lie a vector v from a base B.

        G = |B| exp(z) · normalised(B̂ + v - z B̂),        z = tr(B̂ᴴ v)

    This undoes `log_about`: exactly for single elements, and for full matrices to first order in
    the change of polarisation.
    """
    if layout.leakage:
        return base + vector
    kind = layout.kind
    norm = np.sqrt(algebra.power(base, kind))
    base_shape = divide(base, norm)
    log_ratio = algebra.inner(base_shape, vector, kind)
    shape = algebra.normalise(vector + (1 - log_ratio) * base_shape, kind)
    amplitude_ratio = np.exp(log_ratio.real.clip(max=LARGEST_LOG_AMPLITUDE))
    return shape * norm * amplitude_ratio * algebra.phasor(log_ratio.imag)
