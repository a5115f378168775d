"""Split a plane into its leading modes and a profile, by weighted least squares.

This smooths nothing. It gives the series that are then smoothed, and their weights.
"""

from dataclasses import dataclass

import numpy as np

from jonesinterp.geometry.algebra import divide, matmul
from jonesinterp.geometry.arrays import Reals, Weights
from jonesinterp.series.masks import count_samples

MOST_SWEEPS = 30  # between the modes and the profile. Without flags, one is enough.
PROFILE_TOLERANCE = 1e-5  # its change in a sweep, relative to the gain: 100 times the rounding


@dataclass(frozen=True)
class LeadingTerms:
    """The least-squares fit of v(x, y) = p(y) + Σₖ cₖ(x) mₖ(y), over the leading modes."""

    coefficients: Reals  # cₖ, (station, mode, component, sample)
    weights: Weights  # (station, mode, sample): σ² over a coefficient's variance; 0 for a hole
    residuals: Reals  # (station, component, sample, line)
    # (station, sample): the share of the noise's variance that is left in the residuals. The fit
    # takes the most from the cells with the highest weights.
    noise_left: Reals


def _inverse(matrices: Reals) -> Reals:
    """Invert small positive matrices (station, row, column, sample) by Gauss and Jordan's method.

    On thousands of 3 x 3 matrices, this is much faster than a call of LAPACK for each.
    """
    inverse = matrices.copy()
    for k in range(inverse.shape[1]):
        column = inverse[:, :, k].copy()
        inverse[:, :, k] = 0
        inverse[:, k, k] = 1
        inverse[:, k] /= column[:, k, None]
        column[:, k] = 0
        inverse -= column[:, :, None] * inverse[:, k, None]
    return inverse


def _sum_over_lines(pairs: Reals, weights: Weights) -> Reals:
    """Return Σ_y w mⱼ mₖ, (station, j, k, sample), from the mⱼ mₖ, (station, j, k, line)."""
    stations, count, _, lines = pairs.shape
    sums = matmul(pairs.reshape(stations, -1, lines), weights.swapaxes(1, 2))
    return sums.reshape(stations, count, count, -1)


def _without_modes(profile: Reals, line_weights: Weights, modes: Reals) -> Reals:
    """Take out of a profile, (station, component, line), its projections onto some modes.

    The modes are orthonormal under the lines' shares of the weight. A line without weight gets 0.
    """
    shares = divide(line_weights, line_weights.sum(2, keepdims=True))
    projections = matmul(profile * shares, modes.swapaxes(1, 2))
    return (profile - matmul(projections, modes)) * (shares > 0)


def _backfit(
    values: Reals, weights: Weights, modes: Reals, inverse: Reals, free_modes: Reals
) -> tuple[Reals, Reals]:
    """Solve for the coefficients and for the profile in turn, since flags and weights couple them.

    inverse: of the normal matrices, in double precision. Where a sample has fewer cells than modes,
    its entries are 10⁷ times their usual size, and nearly cancel when it is applied.
    free_modes: those without a prior. Adding ε mₖ(y) to the profile and subtracting ε from cₖ(x)
    leaves the fit as it is. Rounding drifts that way, so the test for convergence ignores it.
    Returns the coefficients, (station, component, mode, sample), and the residuals.
    """
    stations, _, samples, lines = values.shape
    line_weights = weights.sum(1)[:, None]
    weighted = values * weights[:, None]
    projections = matmul(modes[:, None], weighted.swapaxes(2, 3))
    line_sums = np.ones(samples, values.dtype) @ weighted
    profile = divide(line_sums, line_weights)
    for _ in range(MOST_SWEEPS):
        profile_by_mode = (profile[:, :, None] * modes[:, None]).reshape(stations, -1, lines)
        of_profile = matmul(profile_by_mode, weights.swapaxes(1, 2)).reshape(projections.shape)
        unexplained = (projections - of_profile).astype(float)
        coefficients = np.einsum("pklt,pclt->pckt", inverse, unexplained).astype(values.dtype)
        of_modes = coefficients.reshape(stations, -1, samples) @ weights
        of_modes = of_modes.reshape(*projections.shape[:3], lines) * modes[:, None]
        previous = profile
        profile = divide(line_sums - of_modes.sum(2), line_weights)
        change = _without_modes(profile - previous, line_weights, free_modes)
        if np.abs(change).max() < PROFILE_TOLERANCE:
            break
    residuals = np.subtract(values, profile[:, :, None], out=weighted)
    residuals -= matmul(coefficients.swapaxes(2, 3), modes[:, None])
    return coefficients, residuals


def fit_leading_terms(
    values: Reals, weights: Weights, modes: Reals, prior_weights: Weights | None = None
) -> LeadingTerms:
    """Minimise Σ w (v - p(y) - Σₖ cₖ(x) mₖ(y))², for each station and component.

    A sample with few cells cannot fix all its modes. With `prior_weights` λ, (station), the sum
    therefore also has λ cₖ² for every mode but the first. Each coefficient is returned with its
    prior divided out again, as in expectation propagation, since its series gives a better one.

    values: (station, component, sample, line). weights: (station, sample, line).
    modes: (station, leading mode, line).
    """
    count = modes.shape[1]
    # In single precision these products would be rounded by as much as the ridge below. The matrix
    # of a sample with fewer cells than modes could then be indefinite, and the sweeps diverge.
    pairs = modes[:, :, None].astype(float) * modes[:, None]
    normal = _sum_over_lines(pairs, weights)
    total_weight = normal[:, :1, 0]  # since the first mode is 1
    # A trace of a ridge keeps a matrix invertible. It lets the constant take what is undecided.
    ridge = (1e-7 * total_weight + 1e-30) * np.array([1e-4, 1, 1])[:count, None]
    if prior_weights is not None:
        ridge[:, 1:] += prior_weights[:, None, None]
    inverse = _inverse(normal + ridge[:, None] * np.eye(count)[..., None])
    variance = np.diagonal(inverse, axis1=1, axis2=2).swapaxes(1, 2)
    data_weights = 1 / variance - ridge
    data_weights *= data_weights > 1e-5 * total_weight + 1e-9 * ridge + 1e-20  # less is rounding
    if prior_weights is None:
        # With fewer cells than modes, a weight would come from the ridge and not from the noise.
        fixes_all = count_samples(weights > 0) >= modes.any(2).sum(1, keepdims=True)
        data_weights *= fixes_all[:, None]

    # The mean leverage of a sample's cells, with each counted by its share of its line's weight.
    share_of_line = divide(weights, weights.sum(1)[:, None])
    by_share = _sum_over_lines(pairs.astype(modes.dtype), weights * share_of_line)
    leverage = (by_share * inverse).sum((1, 2))
    noise_left = 1 - divide(leverage, share_of_line.sum(2))

    free_modes = modes if prior_weights is None else modes[:, :1]
    coefficients, residuals = _backfit(values, weights, modes, inverse, free_modes)
    without_prior = divide(np.ones(()), variance * data_weights).astype(values.dtype)
    return LeadingTerms(
        (coefficients * without_prior[:, None]).swapaxes(1, 2),
        data_weights.astype(values.dtype),
        residuals,
        noise_left,
    )
