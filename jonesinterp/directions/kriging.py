"""Do ordinary kriging on the sky, for a structure function that is a power law plus noise.

The true values in two directions a distance r apart differ by s rᵅ in the mean square, and each
solved value has noise of variance s · nugget. A *model* is a pair (exponent, nugget). The scale s
does not affect the weights, so here it is 1. Distances are in units of the *spacing*: the median
distance from a solved direction to its nearest neighbour.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from jonesinterp.geometry.arrays import Indices, Mask, Reals

# The directions that a prediction uses. It is a choice: they are about one ring around the target,
# and the patterns of their flags, each of which needs a separate solution, are at most 2⁸.
NEIGHBOURS = 8
# Kolmogorov turbulence, a random walk, and what is nearly a gradient (whose exponent would be 2).
EXPONENTS = 5 / 3, 1.0, 1.9
# A direction's noise variance, over the structure function at one spacing. The ladder is a choice.
# It runs from nearly exact interpolation to nearly the plain mean, mostly in steps of about 3.
NUGGETS = 1e-4, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0
MODELS = np.array([(exponent, nugget) for exponent in EXPONENTS for nugget in NUGGETS])
# Guards on a relative variance. The first keeps 0 · ∞ out, for a station whose scale is unknown.
# The second keeps a variance finite, even in single precision.
LEAST_VARIANCE = 1e-12
LARGEST_VARIANCE = 1e12


@dataclass(frozen=True)
class Kriging:
    """The best linear predictor, for each model and each pattern of the neighbours' flags."""

    weights: Reals  # (model, pattern, neighbour): they sum to 1, and are 0 for flagged neighbours
    variance: Reals  # (model, pattern): about the truth, so without the target's noise; over s


def krige(between: Reals, to_target: Reals, patterns: Mask, models: Reals) -> Kriging:
    """Return the weights λ that predict a target from its neighbours, and the error's variance.

    With the semivariogram g(r) = rᵅ / 2 and a Lagrange multiplier μ, for each valid neighbour i

        Σ_j (g(r_ij) - nugget δ_ij) λ_j + μ = g(r_i),        Σ_j λ_j = 1,
        variance = Σ_j λ_j g(r_j) + μ.

    between: (neighbour, neighbour), the distances r_ij.
    to_target: (neighbour), the distances r_i.
    patterns: (pattern, neighbour), true where a neighbour is valid.
    models: (model, 2), as in `MODELS`. The result means nothing for a pattern that is all false.
    """
    exponents, nuggets = (column[:, None, None, None] for column in models.T)
    count = len(to_target)
    both_valid = patterns[:, :, None] & patterns[:, None]
    identity = np.eye(count)
    # A flagged neighbour gets a row of the identity, which makes its weight 0.
    system = np.zeros((len(models), len(patterns), count + 1, count + 1))
    system[..., :-1, :-1] = np.where(
        both_valid, between**exponents / 2 - nuggets * identity, identity
    )
    system[..., -1, :-1] = system[..., :-1, -1] = patterns
    system[..., -1, -1] = ~patterns.any(1)  # or the system would be singular without neighbours
    right_side = np.ones(system.shape[:3])
    right_side[..., :-1] = to_target ** exponents[..., 0] / 2 * patterns
    solution = np.linalg.solve(system, right_side[..., None])[..., 0]
    return Kriging(solution[..., :-1], np.maximum((solution * right_side).sum(2), 0))


class StructureFunctions(NamedTuple):
    """One for each station."""

    models: Indices  # places in `MODELS`
    scales: Reals  # s; infinite for a station that could not be validated


@dataclass(frozen=True)
class Surroundings:
    """A target's neighbours, the nearest first, and which of them are valid in each cell."""

    neighbours: Indices  # their places among the solved directions
    to_target: Reals  # (neighbour), the distances
    between: Reals  # (neighbour, neighbour)
    patterns: Mask  # (pattern, neighbour): the distinct ones
    pattern_of_cell: Indices  # (group, station, time, frequency)

    @classmethod
    def of(cls, neighbours: Indices, to_target: Reals, all_distances: Reals, valid: Mask) -> Self:
        """Find the patterns of `valid`, which is (neighbour, group, station, time, frequency)."""
        bits = 1 << np.arange(len(valid))
        codes = np.tensordot(bits, valid, 1)
        distinct = np.flatnonzero(np.bincount(codes.ravel()))
        between = all_distances[np.ix_(neighbours, neighbours)]
        patterns = (distinct[:, None] & bits) > 0
        return cls(neighbours, to_target, between, patterns, distinct.searchsorted(codes))

    @property
    def first_valid(self) -> Indices:
        """Each cell's nearest valid neighbour, as a place in `neighbours`."""
        return self.patterns.argmax(1)[self.pattern_of_cell]
