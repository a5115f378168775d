"""Values between samples: cubic where the data are smooth, and linear where they are not."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Coordinates, Indices, Mask, Reals, Weights
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.masks import around_holes, medians, padded, present
from jonesinterp.series.packing import Packing, sampled_lines, take_each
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
    """Evaluate complete values, (station, component, sample, line), at the targets.

    bends: (station, component), from 0 for straight lines to 1 for cubics.
    """
    before = np.searchsorted(x, targets, "right") - 1
    nodes, *both = _stencil(x, before + np.arange(-1, 3)[:, None], targets)
    linear, extra = (own.astype(values.dtype)[..., None] for own in both)
    values = np.ascontiguousarray(values)
    moved = linear[1] * values.take(nodes[1], 2)
    moved += linear[2] * values.take(nodes[2], 2)
    if bends is not None and bends.any():
        bent = values[bends > 0] * bends[bends > 0].astype(values.dtype)[:, None, None]
        moved[bends > 0] += sum(extra[k] * bent.take(nodes[k], 1) for k in range(4))
    return np.asarray(moved)


@dataclass(frozen=True)
class Smoothness:
    """How well each (station, component) can be interpolated, judged by leaving samples out."""

    bends: Reals  # the share of a cubic's bend that helps: 0 for noise or a random walk
    midway: Reals  # the variance of a straight line's miss, midway between two samples
    bent_share: Reals  # what is left of that with the bend

    @classmethod
    def of(cls, values: Reals, valid: Mask, x: Coordinates, cells: int = SAMPLED_CELLS) -> Self:
        """values: (station, component, sample, line). Only valid runs without a gap count."""
        if valid[0].size >= 2 * cells:
            lines = sampled_lines(valid, 1, math.ceil(cells / len(x)))
            values, valid = take_each(values.swapaxes(0, 1), lines, 1), take_each(valid, lines, 1)
            values = values.swapaxes(0, 1)
        slots = Packing(present(valid, 0), 0)
        steps = padded(slots.steps(x), 0, 1)
        joined = np.diff(x) <= LONG_STEP * medians(steps, steps > 0)[:, None]
        joined = joined[..., None] & valid[:, 1:] & valid[:, :-1]
        runs = np.cumsum(padded(~joined, 1, 0, axis=1), 1, np.int32)

        def misses(inner: int, reach: int) -> tuple[Reals, Reals, Reals]:
            """Return what a line through the inner nodes misses, and a cubic's bend, as (station,
            component, cell), and the number of cells (station, 1) that are not left at 0."""
            whole = (runs[:, 2 * reach :] == runs[:, : -2 * reach])[:, None].astype(values.dtype)
            at = np.arange(reach, reach + whole.shape[2])
            offsets = [-reach, -inner, inner, reach]
            a, b, c, d, centre = (values[:, :, reach + k :][:, :, : len(at)] for k in (*offsets, 0))
            share = ((x[at] - x[at - inner]) / (x[at + inner] - x[at - inner])).astype(a.dtype)
            bend = miss = (centre - b - share[:, None] * (c - b)) * whole
            if inner < reach:
                extra = _stencil(x, at + np.array(offsets)[:, None], x[at])[2]
                p, _, r, s = extra.astype(a.dtype)[..., None]
                bend = (p * (a - b) + r * (c - b) + s * (d - b)) * whole
            shape = *values.shape[:2], whole[0].size
            return miss.reshape(shape), bend.reshape(shape), whole.sum((2, 3), float)

        (near, _, near_count), (far, _, far_count) = misses(1, 1), misses(2, 2)
        near, far = (
            divide(np.vecdot(near, near), near_count),
            divide(np.vecdot(far, far), far_count),
        )
        miss, bend, count = misses(1, 3)
        missed, shared, bent = (
            np.vecdot(a, b).astype(float) for a, b in ((miss, miss), (miss, bend), (bend, bend))
        )

        def left_by(share: Reals) -> Reals:
            return np.asarray(np.maximum(missed - 2 * share * shared + share**2 * bent, 0))

        slope = divide(shared, bent)
        # Neighbours overlap, and a bend must prove itself by two standard errors.
        doubt = divide(left_by(slope), bent * count / 3)
        bends = np.clip(slope - 2 * np.sqrt(doubt), 0, 1) * (count > 3)
        # A process that is alike on all scales shrinks by the same factor at each halving.
        factor = np.where(far > 0, np.clip(divide(near, far), 1 / 16, 1), 1 / 2)
        midway = near * (2 * factor) ** (far_count / (far_count + WALK_PRIOR)) / 2
        return cls(bends, midway, np.where(bends > 0, divide(left_by(bends), missed), 1))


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
    smoothness = Smoothness.of(
        values[None], valid[None], x, SAMPLED_CELLS if cubic else ROUGH_CELLS
    )
    roughness = float(smoothness.midway.sum()) if smoothness.midway.any() else np.inf
    samples = values[:, nodes, line]
    estimates = (samples * linear).sum(1) + cubic * smoothness.bends.T * (samples * extra).sum(1)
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
