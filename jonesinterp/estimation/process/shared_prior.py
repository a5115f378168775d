"""Give each station's kernels a prior, which is what the other stations chose.

A short series says little about its kernel. But stations of one array see much the same sky through
much the same electronics. They may have the very same kernel. Or they may share only its *family*,
which is its slope and its length, while its size grows with a station's distance from the core.
"""

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.geometry.algebra import divide, matmul
from jonesinterp.geometry.arrays import Indices, Reals

PRIOR_ROUNDS = 2  # in which the stations exchange their probabilities (tuned)
EXCEPTION_ODDS = 0.2  # that a station is unlike all the others (tuned)
# The flat prior counts for as much as one more station, so that none is forced to follow the rest.
FLAT_PRIOR_WEIGHT = 1.0
LOWEST_LOG_RATIO = -40.0  # of likelihoods; lower ones would only give slow, subnormal numbers


def _relative_likelihood(logs: Reals, dtype: DTypeLike) -> Reals:
    """Return exp(logs - max logs), along the last axis."""
    relative = (logs - logs.max(-1, keepdims=True)).astype(dtype, copy=False)
    return np.exp(np.maximum(relative, LOWEST_LOG_RATIO, out=relative), out=relative)


def _log_likelihood_of_all(likelihood: Reals, prior: Reals) -> Reals:
    """Return log (prior × Π_p L_p), (..., model), allowing any station p to be an exception."""
    as_exception = EXCEPTION_ODDS * (likelihood @ prior)[..., None]
    return np.log(likelihood + as_exception).sum(0, float) + np.log(prior)


def probabilities_with_shared_prior(
    log_likelihood: Reals, flat_prior: Reals, families: Indices
) -> Reals:
    """Return the posterior probability of each model, (station, ..., model).

    Station p has P_p ∝ L_p (flat prior + Σ_q P_q), with the sum over the other stations. That is
    iterated. It starts from the model, or the family, that suits all stations but a few exceptions,
    which finds what no station shows alone. As far as a family suits them better than any one
    model, each P_q is spread evenly over its family.

    flat_prior, families: (model). The result has the dtype of `flat_prior`.
    """
    dtype = flat_prior.dtype
    flat_prior = flat_prior / flat_prior.sum()
    membership = (families[:, None] == np.arange(families.max() + 1)).astype(dtype)
    family_prior = flat_prior @ membership
    within_family = divide(membership.T * flat_prior, family_prior[:, None])
    likelihood = _relative_likelihood(log_likelihood, dtype)

    of_models = _log_likelihood_of_all(likelihood, flat_prior)
    of_families = _log_likelihood_of_all(matmul(likelihood, within_family.T), family_prior)
    consensus = _relative_likelihood(np.concatenate([of_models, of_families], -1), dtype)
    consensus /= consensus.sum(-1, keepdims=True)
    on_model, on_family = np.split(consensus, [len(flat_prior)], -1)
    family_share = np.minimum(on_family.sum(-1, keepdims=True), 1)

    of_others = (len(likelihood) - 1) * (on_model + on_family @ within_family)
    for rounds_left in reversed(range(PRIOR_ROUNDS)):
        prior = FLAT_PRIOR_WEIGHT * flat_prior + of_others
        probabilities = likelihood * prior
        probabilities *= 1 / np.vecdot(likelihood, prior)[..., None]
        if rounds_left:
            of_others = probabilities.sum(0) - probabilities
            spread = matmul(matmul(of_others, membership), within_family)
            of_others += family_share * (spread - of_others)
    return probabilities
