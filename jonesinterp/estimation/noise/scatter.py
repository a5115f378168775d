"""The scatter between neighbouring samples, cell by cell, on a logarithmic scale.

Logarithms make a mean robust against outliers, and turn factors on the noise into sums.
"""

from dataclasses import dataclass

import numpy as np

from jonesinterp.estimation.containers import (
    AMPLITUDE,
    AMPLITUDE_DIFFERENCE,
    PHASE,
    PHASE_DIFFERENCE,
    Planes,
)
from jonesinterp.geometry.algebra import divide, masked
from jonesinterp.geometry.arrays import Mask, Reals
from jonesinterp.series.masks import count_cells

# The standard deviation of the logarithm of a squared normal variable is π / √2 = 2.2. This has a
# little more, since neighbouring differences share a sample.
LOG_SCATTER = 2.5


@dataclass(frozen=True)
class LogScatter:
    """Logarithms of squared differences, less their mean for each station and component."""

    logs: Reals  # (station, component, sample, line); 0 where they are not known
    known: Mask  # (station, 1, sample, line)


def mean_and_difference(planes: Planes) -> list[int]:
    """Return the places of the mean of the two polarisations, and of their difference.

    Those of the amplitudes come first, or else those of the phases. A scalar gain has none.
    """
    of_amplitudes = planes.places_if_noisy(AMPLITUDE, AMPLITUDE_DIFFERENCE)
    return of_amplitudes or planes.places_if_noisy(PHASE, PHASE_DIFFERENCE)


def squared_differences(planes: Planes, components: list[int]) -> Reals:
    """Return (v[k + 1] - v[k])² / (1 / w[k] + 1 / w[k + 1]), whose mean is σ² for pure noise.

    The result is (station, chosen component, sample - 1, line), and 0 beside a flag.
    """
    inverse_weights = 1 / planes.weights[:, None]
    squares = np.square(np.diff(planes.values.take(components, 1), axis=2))
    squares /= inverse_weights[:, :, 1:] + inverse_weights[:, :, :-1]
    squares[~planes.shows_noise[:, components]] = 0
    return squares


def log_scatter(squares: Reals) -> LogScatter:
    """Return log s - mean(log s), for squares s (station, component, sample, line)."""
    known = (squares > 0).all(1, keepdims=True)
    count = count_cells(known).astype(squares.dtype)

    def centred(logs: Reals) -> Reals:
        logs = masked(logs, known)
        logs -= divide(logs.sum((2, 3)), count)[..., None, None]
        return logs

    logs = centred(np.log(squares))
    np.maximum(logs, -2 * LOG_SCATTER, out=logs)  # a square may be nearly 0 by chance
    return LogScatter(masked(centred(logs), known), known)
