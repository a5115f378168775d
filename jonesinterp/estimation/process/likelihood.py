"""Find the marginal likelihood of every candidate kernel, for every series."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jonesinterp.estimation.noise.significance import LEAST_VARIANCE
from jonesinterp.estimation.process.kernels import Kernels
from jonesinterp.estimation.process.series import Series
from jonesinterp.estimation.process.whittle import likelihood_terms
from jonesinterp.estimation.process.windowing import lost_log_determinant
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Reals
from jonesinterp.series.masks import count_samples

# Modes that share a kernel choose it on about this many of their samples, which saves time (tuned).
SAMPLES_PER_CHOICE = 128


@dataclass(frozen=True)
class Likelihoods:
    """How well each kernel explains each series, with the white variance that suits it best.

    The *white variance* is that of all that is new in every sample: noise and jitter together.
    """

    white_variance: Reals  # (station, mode, component, kernel)
    log_likelihood: Reals  # the same
    freedom: Reals  # (station, mode, 1, 1): n, the samples that were scored, less their levels
    dtype: np.dtype[Any]  # of the series; probabilities need no more precision than that

    def loss_at(self, ratio: Reals) -> Reals:
        """Return n/2 (r - 1 - log r): what the log likelihood loses at 1 / r of the best white
        variance."""
        return self.freedom / 2 * (ratio - 1 - np.log(ratio))


def _representatives(values: Reals, count: int) -> Reals:
    """Return `count` modes that stand for all of `values`, (station, mode, component, sample).

    The likelihood depends on the modes only through their mean yᵀ C⁻¹ y. If their signals have one
    spectrum, any modes with the right mean power give that. So the strongest and the weakest are
    taken, and the two groups are scaled to that power. Evenly spaced modes would miss a signal that
    lies in just one mode, such as a drifting standing wave.
    """
    powers = np.vecdot(values, values)
    strongest_first = np.argsort(-powers, 1, kind="stable")
    # For each line that a station lacks, one mode is 0. Those are neither counted nor taken, even
    # if others must then be taken twice.
    present = np.maximum(np.count_nonzero(powers, 1, keepdims=True), 1)
    mean_power = powers.sum(1, keepdims=True) / present
    half = count // 2
    ranks = np.arange(count - half), -1 - np.arange(half)
    groups = [np.take_along_axis(strongest_first, rank[:, None] % present, 1) for rank in ranks]
    strong, weak = (np.take_along_axis(powers, group, 1).mean(1, keepdims=True) for group in groups)
    share_of_strong = np.clip(divide(mean_power - weak, strong - weak), 0, 1)
    scaled = [
        np.take_along_axis(values, group[..., None], 1)
        * np.sqrt(share * count / group.shape[1]).astype(values.dtype)[..., None]
        for group, share in zip(groups, (share_of_strong, 1 - share_of_strong), strict=True)
    ]
    return np.concatenate(scaled, 1)


def likelihoods_of(series: Series, kernels: Kernels) -> Likelihoods:
    """Maximise each kernel's likelihood over the white variance v.

    A series y has the covariance v C, with C = K + 1 / w. For n degrees of freedom,

        v = yᵀ C⁻¹ y / n,        log likelihood = -(n log v + log det C) / 2 + a constant.

    If the noise is not white, n counts only the share ⟨|h|²⟩ of the samples; see `windowing`.
    Modes that share a kernel are scored on a few representatives, and n counts only those.
    """
    stations, modes, samples = series.weights.shape
    components = series.values.shape[2]
    sharing = series.modes_per_kernel
    used = min(sharing, max(2, SAMPLES_PER_CHOICE // samples))
    values = series.values if used == sharing else _representatives(series.values, used)
    squares, log_determinant = likelihood_terms(
        kernels,
        series.x,
        values.reshape(stations * modes, -1, samples),
        series.weights.reshape(-1, samples),
        series.steps.reshape(-1, samples),
    )
    if not series.shape.is_white:
        weights = series.weights.reshape(-1, samples)
        log_determinant -= lost_log_determinant(series.shape, kernels, weights)[:, None]
    squares, log_determinant = (
        terms.reshape(stations, modes, used, components, -1).sum(2)
        for terms in (squares, log_determinant)
    )
    valid = series.weights > 0
    levels = 1 + count_samples(series.steps & valid)
    freedom = used * np.maximum(count_samples(valid) - levels, 1e-3)[:, :, None, None]
    freedom = freedom * series.shape.power
    white_variance = np.maximum(squares / freedom, LEAST_VARIANCE)
    log_likelihood = -(freedom * np.log(white_variance) + log_determinant) / 2
    return Likelihoods(white_variance, log_likelihood, freedom, series.values.dtype)
