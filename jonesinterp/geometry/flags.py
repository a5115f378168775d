"""Hold values and weights to one rule: a flag is a weight of 0, and the value under it is 0."""

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.native.ufuncs import compiled


def zero_under_flags(values: Gains, weights: Weights) -> Gains:
    """Return the values with 0 wherever the weight is 0. Without flags, no copy is made."""
    valid = weights != 0
    return values if valid.all() else algebra.masked(values, valid)


@compiled(usable_weights="Ff->f")
def _usable_weights(values: Gains, weights: Weights) -> Weights:
    return algebra.masked(weights, np.isfinite(values) & (weights > 0) & (weights < np.inf))


def apply_flags(values: Gains, weights: Weights, kind: Kind) -> tuple[Gains, Weights]:
    """Turn a file's values and weights, both (element, ...), into those of `Solutions`.

    An element is flagged unless its value is finite, and its weight finite and positive. A full
    matrix gets the least of its four weights, so the weights come out as (group, ...). Values under
    flags become 0.
    """
    weights = _usable_weights(values, weights)
    if kind is Kind.FULL:
        weights = weights.min(0, keepdims=True)
    return zero_under_flags(values, weights), weights
