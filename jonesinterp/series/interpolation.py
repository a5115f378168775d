"""Interpolate between samples with a straight line, a cubic, or any blend of the two.

Take a target x with the samples a < b before it and c < d after it, and s = (x - b) / (c - b). Then

    line(x) = (1 - s) y_b + s y_c,
    bend(x) = (x - b) (x - c) ((1 - s) y[a, b, c] + s y[b, c, d]),

where y[p, q, r] is a second divided difference. Their sum is a cubic Hermite interpolant. The bend
helps on smooth data and only adds noise on rough data, so callers take a share of it, which
`smoothness` measures.
"""

from typing import NamedTuple

import numpy as np

from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Coordinates, Indices, Reals


class Stencil(NamedTuple):
    """The samples a, b, c and d around each target, and their weights. All are (4, target)."""

    nodes: Indices  # safe to index with; a node that does not exist has no weight
    linear: Reals  # line(x) = sum linear * y[nodes]
    bend: Reals  # bend(x) = sum bend * y[nodes]; these weights add up to 0


def _add_second_difference(weights: Reals, x: Coordinates, factor: Reals) -> None:
    """Add the weights of factor * y[p, q, r] in place. weights and x = (p, q, r): (3, target)."""
    p, q, r = x
    weights[0] += divide(factor, (q - p) * (r - p))
    weights[1] -= divide(factor, (q - p) * (r - q))
    weights[2] += divide(factor, (r - p) * (r - q))


def stencil(x: Coordinates, nodes: Indices, targets: Coordinates) -> Stencil:
    """Return the weights that interpolate from samples at x (sample) to targets (target).

    nodes: (4, target), the two valid samples on each side of each target. One that does not exist
    lies outside the axis. Without a or d, the bend is that of the parabola through the other three.
    Without b or c the target is past an end, and gets the nearest value.
    """
    has_a, has_b, has_c, has_d = (nodes >= 0) & (nodes < len(x))
    nodes = nodes.clip(0, len(x) - 1)
    positions = x[nodes]
    _, b, c, _ = positions
    inside = has_b & has_c
    share = np.where(inside, divide(targets - b, c - b), has_c)
    linear = np.stack([0 * share, 1 - share, share, 0 * share])

    has_left = inside & has_a
    has_right = inside & has_d
    parabola = (targets - b) * (targets - c)
    left_factor = parabola * has_left * np.where(has_right, 1 - share, 1)
    right_factor = parabola * has_right * np.where(has_left, share, 1)
    bend = np.zeros_like(linear)
    _add_second_difference(bend[:3], positions[:3], left_factor)
    _add_second_difference(bend[1:], positions[1:], right_factor)
    return Stencil(nodes, linear, bend)


def interpolate(values: Reals, x: Coordinates, targets: Coordinates, bends: Reals | None) -> Reals:
    """Return line + bends * bend at the targets, as (station, component, target, line).

    values: (station, component, sample, line), without holes, at the positions x (sample).
    bends: (station, component), from 0 for straight lines to 1 for cubics. None stands for 0.
    """
    before = np.searchsorted(x, targets, "right") - 1
    nodes, linear, bend = stencil(x, before + np.arange(-1, 3)[:, None], targets)

    def for_each_line(weights: Reals) -> Reals:
        # Whole planes multiply much faster than broadcast columns do, if the lines are few.
        return weights.astype(values.dtype)[..., None].repeat(values.shape[3], 2)

    linear, bend = for_each_line(linear), for_each_line(bend)
    values = np.ascontiguousarray(values)
    result = linear[1] * values.take(nodes[1], 2)
    result += linear[2] * values.take(nodes[2], 2)
    if bends is not None and bends.any():
        is_bent = bends > 0
        scaled = values[is_bent] * bends[is_bent].astype(values.dtype)[:, None, None]
        result[is_bent] += sum(bend[k] * scaled.take(nodes[k], 1) for k in range(4))
    return result
