"""Ordinary kriging on the sky, for a structure function that is a power law plus noise."""

from dataclasses import dataclass

import numpy as np

from jonesinterp.geometry.arrays import Mask, Reals

NEIGHBOURS = 8
# From a random walk, by way of turbulence, to what is nearly a gradient.
EXPONENTS = 5 / 3, 1.0, 1.9
# A direction's own variance, over the structure function at the usual distance to the nearest.
NUGGETS = 1e-4, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0
MODELS = [(exponent, nugget) for exponent in EXPONENTS for nugget in NUGGETS]


@dataclass(frozen=True)
class Kriging:
    """For each model and each pattern of flags. Variances are in the model's own unit."""

    weights: Reals  # (model, pattern, neighbour)
    variance: Reals  # (model, pattern): about the truth, without the target's own noise


def krige(between: Reals, to_target: Reals, patterns: Mask, models: Reals) -> Kriging:
    """Distances are in usual ones. patterns: (pattern, neighbour), true where valid.

    models: (model, 2), as in `MODELS`.
    """
    exponents, nuggets = (own[:, None, None, None] for own in models.T)
    count = len(to_target)
    pairs = patterns[:, :, None] & patterns[:, None]
    own = np.eye(count)
    system = np.zeros((len(models), len(patterns), count + 1, count + 1))
    system[..., :-1, :-1] = np.where(pairs, between**exponents / 2 - nuggets * own, own)
    system[..., -1, :-1] = system[..., :-1, -1] = patterns
    system[..., -1, -1] = ~patterns.any(1)
    wanted = np.ones(system.shape[:3])
    wanted[..., :-1] = to_target ** exponents[..., 0] / 2 * patterns
    solution = np.linalg.solve(system, wanted[..., None])[..., 0]
    return Kriging(solution[..., :-1], np.maximum((solution * wanted).sum(2), 0))
