"""How well series can be interpolated, judged by leaving samples out."""

import math
from functools import cached_property

import numpy as np

from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Coordinates, Mask, Reals
from jonesinterp.series.interpolation import stencil
from jonesinterp.series.masks import medians, padded, present
from jonesinterp.series.packing import Packing, sampled_lines, take_each
from jonesinterp.series.phases import LONG_STEP

WALK_PRIOR = 16  # samples' worth of belief that a series is a random walk
SAMPLED_CELLS = 2048


class Smoothness:
    """Each figure is (station, component). Only runs of valid samples without a gap count."""

    def __init__(
        self, values: Reals, valid: Mask, x: Coordinates, cells: int = SAMPLED_CELLS
    ) -> None:
        """values: (station, component, sample, line)."""
        if valid[0].size >= 2 * cells:
            lines = sampled_lines(valid, 1, math.ceil(cells / len(x)))
            values = take_each(values.swapaxes(0, 1), lines, 1).swapaxes(0, 1)
            valid = take_each(valid, lines, 1)
        steps = padded(Packing(present(valid, 0), 0).steps(x), 0, 1)
        joined = np.diff(x) <= LONG_STEP * medians(steps, steps > 0)[:, None]
        joined = joined[..., None] & valid[:, 1:] & valid[:, :-1]
        self._runs = np.cumsum(padded(~joined, 1, 0, axis=1), 1, np.int32)
        self._values = np.ascontiguousarray(values)
        self._x = x

    def _misses(self, inner: int, reach: int) -> tuple[Reals, Reals, Reals]:
        """Return what a line through the inner nodes misses, and a cubic's bend, as (station,
        component, cell), and the number of cells (station, 1) that are not left at 0."""
        values, x, runs = self._values, self._x, self._runs
        whole = (runs[:, 2 * reach :] == runs[:, : -2 * reach])[:, None].astype(values.dtype)
        at = np.arange(reach, reach + whole.shape[2])
        offsets = [-reach, -inner, inner, reach]

        def by_cell(factors: Reals) -> Reals:
            return factors.astype(values.dtype)[:, None] * whole

        a, b, c, d, centre = (values[:, :, reach + k :][:, :, : len(at)] for k in (*offsets, 0))
        share = (x[at] - x[at - inner]) / (x[at + inner] - x[at - inner])
        bend = miss = (centre - b) * whole - by_cell(share) * (c - b)
        if inner < reach:
            p, _, r, s = stencil(x, at + np.array(offsets)[:, None], x[at])[2]
            bend = by_cell(p) * (a - b) + by_cell(r) * (c - b) + by_cell(s) * (d - b)
        shape = *values.shape[:2], whole[0].size
        return miss.reshape(shape), bend.reshape(shape), whole.sum((2, 3), float)

    @cached_property
    def cubic(self) -> tuple[Reals, Reals]:
        """The share of a cubic's bend that helps, which is 0 for noise or a random walk, and what
        that leaves of `midway`."""
        miss, bend, count = self._misses(1, 3)
        missed, shared, bent = (
            np.vecdot(a, b).astype(float) for a, b in ((miss, miss), (miss, bend), (bend, bend))
        )

        def left_by(share: Reals) -> Reals:
            return np.maximum(missed - 2 * share * shared + share**2 * bent, 0)

        slope = divide(shared, bent)
        # Neighbours overlap, and a bend must prove itself by two standard errors.
        doubt = divide(left_by(slope), bent * count / 3)
        bends = np.clip(slope - 2 * np.sqrt(doubt), 0, 1) * (count > 3)
        return bends, np.where(bends > 0, divide(left_by(bends), missed), 1)

    @cached_property
    def midway(self) -> Reals:
        """The variance of a straight line's miss, midway between two samples."""
        (near, _, near_count), (far, _, count) = self._misses(1, 1), self._misses(2, 2)
        near, far = divide(np.vecdot(near, near), near_count), divide(np.vecdot(far, far), count)
        # A process that is alike on all scales shrinks by the same factor at each halving.
        factor = np.where(far > 0, np.clip(divide(near, far), 1 / 16, 1), 1 / 2)
        return near * (2 * factor) ** (count / (count + WALK_PRIOR)) / 2
