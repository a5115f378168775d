"""Cancel the signal that a station shares with another, so that its noise shows.

A scalar phase on one channel has no quieter component on which to measure the noise. And within a
compact core, the atmosphere's phase differences are almost as white as noise is. But stations that
stand close together see nearly the same atmosphere, while their noise is independent. So the
difference from a station's *twin*, the one that moves most like it, is mostly noise.

The differences serve only to measure the noise. The fit itself is made to each station's series.
"""

from dataclasses import dataclass

import numpy as np

from jonesinterp.estimation.noise.differences import CLIP_SIGMAS
from jonesinterp.estimation.noise.significance import LEAST_VARIANCE
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Indices, Mask, Reals, Weights
from jonesinterp.series.quantiles import MEDIAN_SQUARE, medians

# Stations are compared by their changes over so many samples. A longer lag shows more of the
# signal, but leaves fewer independent changes (tuned).
TWIN_LAG = 4
# The least concordance of twins, in its standard errors. It is low since a false twin does little
# harm: the difference still holds the noise, only under more signal (tuned).
TWIN_SIGMAS = 2


@dataclass(frozen=True)
class TwinDifferences:
    """Each station's series less its twin's. A station without a twin keeps its series."""

    twins: Indices  # (station): the twin's place, or else the station's
    values: Reals  # (station, component, sample), scaled to have the station's noise σ²
    weights: Weights  # (station, sample)


def _find_twins(values: Reals, valid: Mask) -> Indices:
    """Return the twin of each station of (station, sample), or the station itself if it has none.

    For the changes d of two stations, the concordance c = 2 Σ d_p d_q / Σ (d_p² + d_q²) is the
    share of their power that cancels in the difference. The twin has the largest c, among those
    that are significant. On n independent changes, c has the standard error 1 / √n.
    """
    known = valid[:, TWIN_LAG:] & valid[:, :-TWIN_LAG]
    changes = (values[:, TWIN_LAG:] - values[:, :-TWIN_LAG]).astype(float)
    changes -= medians(changes, known)[:, None]
    limit = CLIP_SIGMAS * np.sqrt(medians(changes**2, known) / MEDIAN_SQUARE)[:, None]
    changes = changes.clip(-limit, limit) * known  # so that one shared step makes no twins
    powers = changes**2 @ known.T
    concordance = divide(2 * changes @ changes.T, powers + powers.T)
    independent_changes = (1.0 * known) @ known.T / TWIN_LAG
    is_significant = concordance**2 * independent_changes > TWIN_SIGMAS**2
    # Tied stations share their noise too, so their difference would show none.
    concordance *= is_significant & (concordance < 1 - 1e-6)
    return np.where(concordance.max(1) > 0, concordance.argmax(1), np.arange(len(values)))


def twin_differences(
    values: Reals, weights: Weights, noise: Reals, shows_noise: Mask
) -> TwinDifferences | None:
    """Return (y_p - y_q) √s for each station p with the twin q, where s = σ²_p / (σ²_p + σ²_q).

    That has the noise σ²_p / w, with 1 / w = s / w_p + (1 - s) / w_q. The result is None if no
    station has a twin, or if several components show the noise, since the quietest then serves.

    values: y, (station, component, sample). weights: w, (station, sample).
    noise: σ², (station), of which only the ratios matter. shows_noise: (station, component).
    """
    components = np.flatnonzero(shows_noise.any(0))
    if len(components) != 1 or weights.shape[1] <= TWIN_LAG:
        return None
    twins = _find_twins(values[:, components[0]], (weights > 0) & shows_noise[:, components])
    has_twin = (twins != np.arange(len(twins)))[:, None]
    if not has_twin.any():
        return None
    noise = np.maximum(noise, LEAST_VARIANCE)
    share = np.where(has_twin, (noise / (noise + noise[twins]))[:, None], 1).astype(weights.dtype)
    of_pair = divide(weights * weights[twins], share * weights[twins] + (1 - share) * weights)
    differences = values - values[twins] * has_twin[..., None]
    return TwinDifferences(twins, differences * (np.sqrt(share) * (of_pair > 0))[:, None], of_pair)
