"""Values between samples: cubic where the data are smooth, and linear where they are not."""

import numpy as np

from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.kind import Array
from jonesinterp.operations.fitting.axes import next_valid, previous_valid, typical_step

TREND_SAMPLES = 4  # past an end, the last slope fades over this many samples


def _stencil(x: Array, nodes: Array, targets: Array) -> tuple[Array, Array, Array]:
    """Weigh the two valid samples on each side of each target, `nodes` (4, target).

    A missing node lies outside the axis. Returns the nodes made safe to index with, the weights
    of linear interpolation, and what cubic Hermite interpolation adds to those. Past an end they
    are the last value, and its fading trend.
    """
    exists = (nodes >= 0) & (nodes < len(x))
    nodes = nodes.clip(0, len(x) - 1)
    a, b, c, d = x[nodes]
    inside = exists[1] & exists[2]
    share = np.where(inside, divide(targets - b, c - b), exists[2])
    linear = np.stack([0 * share, 1 - share, share, 0 * share])

    left, right = inside & exists[0], inside & exists[3]
    bend = (targets - b) * (targets - c)
    to_left = bend * left * np.where(right, 1 - share, 1)
    to_right = bend * right * np.where(left, share, 1)
    cubic = np.zeros_like(linear)
    for first, amount, (p, q, r) in (0, to_left, (a, b, c)), (1, to_right, (b, c, d)):
        cubic[first] += divide(amount, (q - p) * (r - p))
        cubic[first + 1] -= divide(amount, (q - p) * (r - q))
        cubic[first + 2] += divide(amount, (r - p) * (r - q))

    reach = TREND_SAMPLES * typical_step(x)
    for end, inner, beyond, step in (1, 0, targets - b, b - a), (2, 3, c - targets, d - c):
        trend = divide(reach * np.tanh(beyond / reach), step) * (~inside & exists[inner])
        cubic[end] += trend
        cubic[inner] -= trend
    return nodes, linear, cubic


def interpolate(values: Array, x: Array, targets: Array, *, cubic: bool) -> Array:
    """Evaluate complete values, (sample, ...), at the targets."""
    before = np.searchsorted(x, targets, "right") - 1
    nodes, weights, extra = _stencil(x, before + np.arange(-1, 3)[:, None], targets)
    weights = (weights + cubic * extra).reshape(4, -1, *[1] * (values.ndim - 1))
    return np.asarray(sum(weights[k] * values[nodes[k]] for k in (range(4) if cubic else (1, 2))))


def _step_statistics(values: Array, valid: Array, x: Array) -> tuple[Array, float]:
    """Return how far each component's slope persists from step to step, and the mean squared step.

    Persistence is 1 for a smooth curve, and 0 for noise or a random walk, whose slopes mislead.
    """
    lines = slice(None, None, max(1, valid.shape[1] // 8))
    pairs = valid[1:, lines] & valid[:-1, lines]
    slopes = np.diff(values[:, :, lines], axis=1) * (typical_step(x) / np.diff(x))[:, None] * pairs
    slopes -= divide(slopes.sum(1, keepdims=True), 1.0 * pairs.sum(0)) * pairs
    both = pairs[1:] & pairs[:-1]
    agreement = (slopes[:, 1:] * slopes[:, :-1]).sum((1, 2))
    energy = ((slopes[:, 1:] ** 2 + slopes[:, :-1] ** 2) * both).sum((1, 2)) / 2
    persistence = np.clip(2.5 * divide(agreement, energy) - 1.25, 0, 1)
    return persistence, float((slopes**2).sum() / pairs.sum()) if pairs.any() else np.inf


def _along_axis(
    values: Array, valid: Array, x: Array, holes: tuple[Array, Array], *, cubic: bool
) -> tuple[Array, Array, Array]:
    """Estimate (component, sample, line) at the holes from their own lines.

    Returns the estimates, their rough variance, and on how many sides each has data.
    """
    at, line = holes
    previous, following, last = previous_valid(valid), next_valid(valid), len(x) - 1
    b, c = previous[at, line], following[at, line]
    a = np.where(b > 0, previous[np.maximum(b - 1, 0), line], -1)
    d = np.where(c < last, following[np.minimum(c + 1, last), line], last + 1)
    nodes, linear, extra = _stencil(x, np.stack([a, b, c, d]), x[at])
    persistence, roughness = _step_statistics(values, valid, x)
    samples = values[:, nodes, line]
    estimates = (samples * linear).sum(1) + cubic * persistence[:, None] * (samples * extra).sum(1)
    distance = (np.abs(x[nodes] - x[at]) * linear).sum(0) / typical_step(x)
    variance = np.clip(roughness, 1e-20, 1e20) * distance**2
    return estimates, variance, 1 * (b >= 0) + (c <= last)


def bridge(values: Array, valid: Array, times: Array, freqs: Array, *, cubic: bool = True) -> None:
    """Overwrite the cells of (component, time, frequency) that are not valid, from both axes.

    Cells with data on both sides come first; only what is left then is extrapolated.
    """
    valid, sides_needed = valid.copy(), 2
    values[:, ~valid] = 0
    while valid.any() and not valid.all():
        rows, columns = np.nonzero(~valid)
        total, weight = np.zeros((len(values), len(rows))), np.zeros(len(rows))
        for plane, mask, x, holes in (
            (values, valid, times, (rows, columns)),
            (values.swapaxes(1, 2), valid.T, freqs, (columns, rows)),
        ):
            if len(x) > 1:
                estimates, variance, sides = _along_axis(plane, mask, x, holes, cubic=cubic)
                trust = divide(1.0 * (sides >= sides_needed), variance)
                total, weight = total + trust * estimates, weight + trust
        done = weight > 0
        if not done.any():
            if sides_needed == 1:
                return
            sides_needed = 1
        values[:, rows[done], columns[done]] = total[:, done] / weight[done]
        valid[rows[done], columns[done]] = True
