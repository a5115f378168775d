"""Allow for a series that has passed through a window, which has also shaped its noise.

The series is y = h * (signal + white noise). The best estimate of h * signal then has the gain
K / (K + 1) at each ω, for a signal's spectrum K in units of the noise. That is the gain for white
noise, so the Kalman smoother serves as it is. But the likelihood must not count the fast changes
that the window took away, and the estimate's variance lacks them too.
"""

import numpy as np

from jonesinterp.estimation.noise_shapes import NoiseShape
from jonesinterp.estimation.process.kernels import Kernels
from jonesinterp.geometry.arrays import Reals, Weights

ANGLES = (np.arange(128) + 0.5) * np.pi / 128  # ω, in radians per sample
# The weights at which a term is tabulated, as their logarithms to the base 4. The usual one is 1.
LOG_WEIGHTS = np.arange(-6, 4)


def lost_log_determinant(shape: NoiseShape, kernels: Kernels, weights: Weights) -> Reals:
    """Return Σ ⟨(1 - |h|²) log(1 + w K)⟩ over the samples, with the mean taken over ω.

    For a long series, log det(w C) is Σ ⟨log(1 + w K)⟩ (Whittle, 1953). In yᵀ C⁻¹ y, each ω counts
    only by |h(ω)|². Taking this term from the determinant makes it count by as much there.

    weights: (row, sample). Returns (row, kernel).
    """
    spectra = kernels.spectra(ANGLES) * 4.0 ** LOG_WEIGHTS[:, None, None]
    table = np.log1p(spectra) @ (1 - shape.spectrum(ANGLES)) / len(ANGLES)
    logs = np.minimum(np.log2(weights) / 2, LOG_WEIGHTS[-1])
    return np.maximum(1 - np.abs(logs[..., None] - LOG_WEIGHTS), 0).sum(1) @ table


def variance_share(shape: NoiseShape, kernels: Kernels) -> Reals:
    """Return ⟨|h|² g⟩ / ⟨g⟩ with g = K / (K + 1), (kernel): what the window leaves of the variance.

    A constant has only ω = 0, so it keeps all.
    """
    spectra = kernels.spectra(ANGLES)
    gains = spectra / (spectra + 1)
    return (gains @ shape.spectrum(ANGLES) + 1) / (gains.sum(1) + 1)
