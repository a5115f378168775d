"""Choose each series' kernels, by their likelihood and by what the other stations chose."""

from dataclasses import dataclass

import numpy as np

from jonesinterp.estimation.noise.significance import ANISOTROPY
from jonesinterp.estimation.process.kernels import Kernels
from jonesinterp.estimation.process.likelihood import Likelihoods
from jonesinterp.estimation.process.shared_prior import probabilities_with_shared_prior
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Indices, Reals

AVERAGED_KERNELS = 3  # each costs one pass of the smoother (tuned)
# The log prior odds against a white variance that differs from the measured noise (tuned).
LOG_ODDS_AGAINST_JITTER = 2.5
NEGLIGIBLE_JITTER = 1e-3  # a share of the residual that is not worth a pass over the data


@dataclass(frozen=True)
class KernelMixture:
    """The kernels to average over. Each array is (station, mode, component, chosen kernel)."""

    kernels: Indices  # their places among the candidates
    probabilities: Reals  # the posterior ones, less the next kernel's, and scaled to add up to 1
    white_variance: Reals  # of noise and jitter together
    jitter_share: Reals  # of that white variance, the share that is signal


def _flat_prior(kernels: Kernels) -> Reals:
    """Make a constant as likely as all the processes together."""
    return np.where(kernels.variances > 0, 1.0, len(kernels))


def _places_of_largest(values: Reals, count: int) -> Indices:
    """Return the places of the largest values along the last axis, faster than a sort would."""
    remaining = values.copy()
    places = []
    for _ in range(count):
        places.append(remaining.argmax(-1, keepdims=True))
        np.put_along_axis(remaining, places[-1], -1, -1)
    return np.concatenate(places, -1)


def choose_kernels(likelihoods: Likelihoods, kernels: Kernels, noise: Reals) -> KernelMixture:
    """Return the likeliest kernels of each series, given its noise σ², (station, mode).

    Let a kernel's best white variance be r σ², on n degrees of freedom. It is tried twice.

    - The white variance is the noise, which this component has only to within the `ANISOTROPY` A.
      That costs n/2 (r - 1 - log r) / t + (log t) / 2 in log likelihood, where t = 1 + n A² / 2.
    - The white variance is free, at the cost of an Occam factor. If r > 1, the share 1 - 1 / r of
      it is jitter, which the fit keeps.

    The two probabilities are added, and the kernels with the largest sums are chosen.
    """
    noise = noise[:, :, None, None]
    ratio = likelihoods.white_variance / noise
    tolerance = 1 + likelihoods.freedom * ANISOTROPY**2 / 2
    cost_at_noise = likelihoods.loss_at(ratio) / tolerance + np.log(tolerance) / 2
    cost_if_free = LOG_ODDS_AGAINST_JITTER + np.log1p(likelihoods.freedom / 2) / 2
    logs, families = likelihoods.log_likelihood, kernels.families()
    both = probabilities_with_shared_prior(
        np.concatenate([logs - cost_at_noise, logs - cost_if_free], 3),
        np.tile(_flat_prior(kernels), 2).astype(likelihoods.dtype),
        np.concatenate([families, families + families.max() + 1]),
    )
    at_noise, if_free = np.split(both, 2, 3)
    total = at_noise + if_free

    ranking = _places_of_largest(total, AVERAGED_KERNELS + 1)
    ranked = np.take_along_axis(total, ranking, 3).astype(float)
    chosen, probabilities, runner_up = ranking[..., :-1], ranked[..., :-1], ranked[..., -1:]
    is_free = divide(np.take_along_axis(if_free, chosen, 3), probabilities)
    ratio = np.take_along_axis(ratio, chosen, 3)
    # The posterior mean of log v is log(r σ²) if it is free, and nearer to log σ² if it is not.
    white_variance = noise * ratio ** (1 - (1 - is_free) / tolerance)
    jitter = np.maximum(is_free * (1 - 1 / ratio) - NEGLIGIBLE_JITTER, 0) / (1 - NEGLIGIBLE_JITTER)
    # Each counts by its lead over the runner-up, so nothing jumps when two kernels change places.
    leads = probabilities - runner_up + 1e-12 * probabilities
    return KernelMixture(chosen, leads / leads.sum(3, keepdims=True), white_variance, jitter)
