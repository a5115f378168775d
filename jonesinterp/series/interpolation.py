"""Values between samples: cubic where the data are smooth, and linear where they are not."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Coordinates, Indices, Mask, Reals, Weights
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.masks import around_holes
from jonesinterp.series.phases import LONG_STEP

ROUGH_CELLS = 256  # enough to tell which axis is the smoother one
WALK_PRIOR = 16  # samples' worth of belief that a series is a random walk
SAMPLED_CELLS = 2048


def _stencil(x: Coordinates, nodes: Indices, targets: Coordinates) -> tuple[Indices, Reals, Reals]:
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
    """Evaluate complete values, (sample, component, line), at the targets.

    bends: (component), from 0 for straight lines to 1 for cubics.
    """
    before = np.searchsorted(x, targets, "right") - 1
    nodes, linear, extra = _stencil(x, before + np.arange(-1, 3)[:, None], targets)
    if bends is None or not bends.any():
        weights = linear[:, :, None, None].astype(values.dtype)
        return np.asarray(weights[1] * values[nodes[1]] + weights[2] * values[nodes[2]])
    weights = (linear[:, :, None] + bends * extra[:, :, None])[..., None].astype(values.dtype)
    return np.asarray(sum(weights[k] * values[nodes[k]] for k in range(4)))


@dataclass(frozen=True)
class Smoothness:
    """How well each component can be interpolated, judged by leaving samples out."""

    bends: Reals  # the share of a cubic's bend that helps: 0 for noise or a random walk
    midway: Reals  # the variance of a straight line's miss, midway between two samples
    bent_share: Reals  # what is left of that with the bend

    @classmethod
    def of(cls, values: Reals, valid: Mask, x: Coordinates, cells: int = SAMPLED_CELLS) -> Self:
        """values: (component, sample, line). Only runs of valid samples without a gap count."""
        lines = np.flatnonzero(valid.any(0))
        lines = lines[:: max(1, len(lines) * len(x) // cells)]
        used = valid.any(1)
        joined = np.diff(x) <= LONG_STEP * typical_step(x[used])
        joined = joined[:, None] & valid[1:, lines] & valid[:-1, lines]
        runs = np.cumsum(np.pad(~joined, ((1, 0), (0, 0))), 0)

        sampled = values if len(lines) == values.shape[2] else values.take(lines, 2)

        def misses(inner: int, reach: int) -> tuple[Reals, Reals]:
            """Return what a line through the inner nodes misses, and a cubic's bend, as (component,
            cell)."""
            whole = runs[2 * reach :] == runs[: -2 * reach]
            at = np.arange(reach, reach + len(whole))
            offsets = [-reach, -inner, inner, reach]
            a, b, c, d = (sampled[:, reach + k :][:, : len(at)] for k in offsets)
            centre = sampled[:, reach:][:, : len(at)]
            share = ((x[at] - x[at - inner]) / (x[at + inner] - x[at - inner])).astype(a.dtype)
            miss = (
                (centre - b - share[:, None] * (c - b))
                .reshape(len(a), -1)
                .compress(whole.ravel(), 1)
            )
            if inner == reach:
                return miss, miss
            p, _, r, s = _stencil(x, at + np.array(offsets)[:, None], x[at])[2].astype(a.dtype)[
                ..., None
            ]
            bend = p * (a - b) + r * (c - b) + s * (d - b)
            return miss, bend.reshape(len(a), -1).compress(whole.ravel(), 1)

        def mean(terms: Reals) -> Reals:
            return np.asarray(terms.sum(1) / max(terms.shape[1], 1), float)

        squares = [misses(k, k)[0] ** 2 for k in (1, 2)]
        near, far = map(mean, squares)
        miss, bend = misses(1, 3)
        slope = divide(mean(miss * bend), mean(bend**2))
        # Neighbours overlap, and a bend must prove itself by two standard errors.
        doubt = divide(mean((miss - slope[:, None] * bend) ** 2), mean(bend**2) * miss.shape[1] / 3)
        bends = np.clip(slope - 2 * np.sqrt(doubt), 0, 1) * (miss.shape[1] > 3)
        left = divide(mean((miss - bends[:, None] * bend) ** 2), mean(miss**2))
        # A process that is alike on all scales shrinks by the same factor at each halving.
        factor = np.where(far > 0, np.clip(divide(near, far), 1 / 16, 1), 1 / 2)
        trust = squares[1].shape[1] / (squares[1].shape[1] + WALK_PRIOR)
        return cls(bends, near * (2 * factor) ** trust / 2, np.where(bends > 0, left, 1))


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
    smoothness = Smoothness.of(values, valid, x, SAMPLED_CELLS if cubic else ROUGH_CELLS)
    roughness = float(smoothness.midway.sum()) if smoothness.midway.any() else np.inf
    samples = values[:, nodes, line]
    estimates = (samples * linear).sum(1) + cubic * smoothness.bends[:, None] * (
        samples * extra
    ).sum(1)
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
