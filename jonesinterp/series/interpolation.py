"""Values between samples: cubic where the data are smooth, and linear where they are not."""

import numpy as np

from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Coordinates, Indices, Reals


def stencil(x: Coordinates, nodes: Indices, targets: Coordinates) -> tuple[Indices, Reals, Reals]:
    """Weigh the two valid samples on each side of each target, `nodes` (4, target).

    A missing node lies outside the axis. Returns the nodes made safe to index with, the weights
    of linear interpolation, and what cubic Hermite interpolation adds to those. Past an end they
    hold the last value.
    """
    exists = (nodes >= 0) & (nodes < len(x))
    nodes = nodes.clip(0, len(x) - 1)
    a, b, c, d = x[nodes]
    inside = exists[1] & exists[2]
    share = np.where(inside, divide(targets - b, c - b), exists[2])
    linear = np.stack([0 * share, 1 - share, share, 0 * share])

    left = inside & exists[0]
    right = inside & exists[3]
    bend = (targets - b) * (targets - c)
    to_left = bend * left * np.where(right, 1 - share, 1)
    to_right = bend * right * np.where(left, share, 1)
    cubic = np.zeros_like(linear)
    for first, amount, (p, q, r) in (0, to_left, (a, b, c)), (1, to_right, (b, c, d)):
        cubic[first] += divide(amount, (q - p) * (r - p))
        cubic[first + 1] -= divide(amount, (q - p) * (r - q))
        cubic[first + 2] += divide(amount, (r - p) * (r - q))
    return nodes, linear, cubic


def interpolate(values: Reals, x: Coordinates, targets: Coordinates, bends: Reals | None) -> Reals:
    """Evaluate complete values, (station, component, sample, line), at the targets.

    bends: (station, component), from 0 for straight lines to 1 for cubics.
    """
    before = np.searchsorted(x, targets, "right") - 1
    nodes, *both = stencil(x, before + np.arange(-1, 3)[:, None], targets)
    # Whole planes multiply much faster than columns do, if the lines are few.
    lines = values.shape[3]
    linear, extra = (own.astype(values.dtype)[..., None].repeat(lines, 2) for own in both)
    values = np.ascontiguousarray(values)
    moved = linear[1] * values.take(nodes[1], 2)
    moved += linear[2] * values.take(nodes[2], 2)
    if bends is not None and bends.any():
        bent = values[bends > 0] * bends[bends > 0].astype(values.dtype)[:, None, None]
        moved[bends > 0] += sum(extra[k] * bent.take(nodes[k], 1) for k in range(4))
    return moved
