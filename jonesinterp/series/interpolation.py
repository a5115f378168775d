"""Values between samples: cubic where the data are smooth, and linear where they are not."""

import numpy as np

from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Coordinates, Indices, Mask, Reals, Weights
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.masks import around_holes

TREND_SAMPLES = 4  # past an end, the last slope fades over this many samples


def _stencil(x: Coordinates, nodes: Indices, targets: Coordinates) -> tuple[Indices, Reals, Reals]:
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

    reach = TREND_SAMPLES * typical_step(x)
    for end, inner, beyond, step in (1, 0, targets - b, b - a), (2, 3, c - targets, d - c):
        trend = divide(reach * np.tanh(beyond / reach), step) * (~inside & exists[inner])
        cubic[end] += trend
        cubic[inner] -= trend
    return nodes, linear, cubic


def interpolate(values: Reals, x: Coordinates, targets: Coordinates, *, cubic: bool) -> Reals:
    """Evaluate complete values, (sample, ...), at the targets."""
    before = np.searchsorted(x, targets, "right") - 1
    nodes, weights, extra = _stencil(x, before + np.arange(-1, 3)[:, None], targets)
    weights = (weights + cubic * extra).reshape(4, -1, *[1] * (values.ndim - 1))
    return np.asarray(sum(weights[k] * values[nodes[k]] for k in (range(4) if cubic else (1, 2))))


def _step_statistics(values: Reals, valid: Mask, x: Coordinates) -> tuple[Reals, float]:
    """Return how far each component's slope persists from step to step, and the mean squared step.

    Persistence is 1 for a smooth curve, and 0 for noise or a random walk, whose slopes mislead.
    """
    lines = np.flatnonzero(valid.any(0))
    lines = lines[:: max(1, len(lines) * len(x) // 1024)]
    pairs = valid[1:, lines] & valid[:-1, lines]
    slopes = (
        np.diff(values.take(lines, 2), axis=1) * (typical_step(x) / np.diff(x))[:, None] * pairs
    )
    slopes -= divide(slopes.sum(1, keepdims=True), 1.0 * pairs.sum(0)) * pairs
    both = pairs[1:] & pairs[:-1]
    agreement = (slopes[:, 1:] * slopes[:, :-1]).sum((1, 2))
    energy = ((slopes[:, 1:] ** 2 + slopes[:, :-1] ** 2) * both).sum((1, 2)) / 2
    persistence = np.clip(2.5 * divide(agreement, energy) - 1.25, 0, 1)
    return persistence, float((slopes**2).sum() / pairs.sum()) if pairs.any() else np.inf


def _along_axis(
    values: Reals, valid: Mask, x: Coordinates, sides: int, *, cubic: bool
) -> tuple[Indices, Indices, Reals, Weights]:
    """Estimate (component, sample, line) at the holes that have data on so many sides.

    Returns their samples and lines, the estimates, and the rough precision of those.
    """
    at, line, around = around_holes(valid)
    reached = 1 * (around[1] >= 0) + (around[2] < len(x)) >= sides
    at = at[reached]
    line = line[reached]
    around = around[:, reached]
    if not len(at):
        return at, line, np.zeros((len(values), 0)), np.zeros(0)
    nodes, linear, extra = _stencil(x, around, x[at])
    persistence, roughness = _step_statistics(values, valid, x)
    samples = values[:, nodes, line]
    estimates = (samples * linear).sum(1) + cubic * persistence[:, None] * (samples * extra).sum(1)
    distance = (np.abs(x[nodes] - x[at]) * linear).sum(0) / typical_step(x)
    return at, line, estimates, 1 / (min(max(roughness, 1e-20), 1e20) * distance**2)


def bridge(
    values: Reals, valid: Mask, times: Coordinates, freqs: Coordinates, *, cubic: bool = True
) -> None:
    """Overwrite the cells of (component, time, frequency) that are not valid, from both axes.

    Cells with data on both sides come first; only what is left then is extrapolated.
    """
    valid = valid.copy()
    sides = 2
    rows, columns = np.nonzero(~valid)
    values[:, rows, columns] = 0
    while sides and not valid.all():
        rows, columns, by_time, time_trust = _along_axis(values, valid, times, sides, cubic=cubic)
        if len(rows) and len(freqs) == 1:  # a single line has no second opinion
            values[:, rows, columns] = by_time
            valid[rows, columns] = True
            continue
        channels, slots, by_freq, freq_trust = _along_axis(
            values.swapaxes(1, 2), valid.T, freqs, sides, cubic=cubic
        )
        trust = np.zeros(valid.shape)
        trust[rows, columns] = time_trust
        values[:, rows, columns] = by_time
        share = freq_trust / (freq_trust + trust[slots, channels])
        values[:, slots, channels] += share * (by_freq - values[:, slots, channels])
        valid[rows, columns] = valid[slots, channels] = True
        if not len(rows) and not len(slots):
            sides -= 1
