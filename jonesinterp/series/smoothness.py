"""Measure how well series can be interpolated, by predicting samples from their neighbours.

This cross-validation gives the share of a cubic's bend that is worth taking (see `interpolation`),
and the variance of an interpolated value.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Coordinates, Mask, Reals
from jonesinterp.series.interpolation import stencil
from jonesinterp.series.masks import FREQUENCY, TIME, padded, present
from jonesinterp.series.packing import Packing, sampled_lines, take_each
from jonesinterp.series.phases import LONG_STEP
from jonesinterp.series.quantiles import medians

# These constants are choices, not measured optima.

# The cells of a large plane that are looked at. The mean of n independent squares has a relative
# error of sqrt(2 / n), which is then 3%.
SAMPLED_CELLS = 2048
# The prior that a series is a random walk counts as much as so many samples do.
WALK_PRIOR = 16
# Neighbouring predictions use the same samples, so only one in so many counts as independent.
OVERLAP = 3
BEND_SIGMAS = 2  # the standard errors that are taken off the share of the bend, to be safe


class CubicShare(NamedTuple):
    """How much a cubic helps. Both are (station, component)."""

    bends: Reals  # the share of the bend to take: 0 for noise or a random walk, and at most 1
    variance_ratio: Reals  # the variance of the miss with that share, over that of a straight line


class _Misses(NamedTuple):
    """The result of predicting each sample from others on its line."""

    of_line: Reals  # (station, component, cell): the sample less the line; 0 if it is not tested
    bend: Reals  # likewise, what a cubic adds to the line; empty if it was not asked for
    tested: Reals  # (station, 1): the number of cells that are tested


class Smoothness:
    """How smooth each station's components are along their samples.

    values: (station, component, sample, line). valid: (station, sample, line). x: (sample).
    cells: about how many of each station's cells to look at.
    Only runs of valid samples without a gap count.
    """

    def __init__(
        self, values: Reals, valid: Mask, x: Coordinates, cells: int = SAMPLED_CELLS
    ) -> None:
        # To `packing`, the samples are the axis TIME and the lines the axis FREQUENCY.
        if valid[0].size >= 2 * cells:
            lines = sampled_lines(valid, FREQUENCY, math.ceil(cells / len(x)))
            values = take_each(values.swapaxes(0, 1), lines, FREQUENCY).swapaxes(0, 1)
            valid = take_each(valid, lines, FREQUENCY)
        steps = padded(Packing(present(valid, TIME), TIME).steps(x), 0, 1)
        is_short = np.diff(x) <= LONG_STEP * medians(steps, steps > 0)[:, None]
        joined = is_short[..., None] & valid[:, 1:] & valid[:, :-1]
        # (station, sample, line): a number that two samples share if no hole or gap parts them.
        self._runs = np.cumsum(padded(~joined, 1, 0, axis=1), 1, np.int32)
        self._values = np.ascontiguousarray(values)
        self._x = x

    def _misses(self, inner: int, outer: int) -> _Misses:
        """Predict each sample k by the line through the samples k - inner and k + inner.

        If outer > inner, also find the bend of the cubic through those and k - outer and k + outer.
        A sample is tested only if all from k - outer to k + outer are in one run.
        """
        values, x, runs = self._values, self._x, self._runs
        is_tested = (runs[:, 2 * outer :] == runs[:, : -2 * outer])[:, None].astype(values.dtype)
        centres = np.arange(outer, outer + is_tested.shape[2])
        by_cell = *values.shape[:2], is_tested[0].size

        def shifted(offset: int) -> Reals:
            return values[:, :, outer + offset :][:, :, : len(centres)]

        def where_tested(weights: Reals) -> Reals:
            return weights.astype(values.dtype)[:, None] * is_tested

        offsets = [-outer, -inner, inner, outer]
        a, b, c, d = map(shifted, offsets)
        share = (x[centres] - x[centres - inner]) / (x[centres + inner] - x[centres - inner])
        miss = (shifted(0) - b) * is_tested - where_tested(share) * (c - b)
        bend = np.zeros(0)
        if outer > inner:
            # The four weights add up to 0, so differences from b give the same sum.
            of_a, _, of_c, of_d = stencil(x, centres + np.array(offsets)[:, None], x[centres]).bend
            bend = (
                where_tested(of_a) * (a - b)
                + where_tested(of_c) * (c - b)
                + where_tested(of_d) * (d - b)
            ).reshape(by_cell)
        return _Misses(miss.reshape(by_cell), bend, is_tested.sum((2, 3), float))

    @cached_property
    def cubic(self) -> CubicShare:
        """The share of a cubic's bend that helps, and the factor by which it lowers
        `midway_variance`.

        Each of n samples is predicted from every other one around it. The line's misses e are
        regressed on the bends b, with the residual sum of squares R(s) = sum (e - s b)^2:

            s = sum e b / sum b^2,        Var s = R(s) / (sum b^2 n / OVERLAP).

        The share is s less BEND_SIGMAS standard errors, within 0 and 1.
        """
        misses, bends, count = self._misses(1, 3)
        miss_squares = np.vecdot(misses, misses).astype(float)
        products = np.vecdot(misses, bends).astype(float)
        bend_squares = np.vecdot(bends, bends).astype(float)

        def residual(share: Reals) -> Reals:
            return np.maximum(miss_squares - 2 * share * products + share**2 * bend_squares, 0)

        best = divide(products, bend_squares)
        variance = divide(residual(best), bend_squares * count / OVERLAP)
        shares = np.clip(best - BEND_SIGMAS * np.sqrt(variance), 0, 1) * (count > OVERLAP)
        return CubicShare(shares, np.where(shares > 0, divide(residual(shares), miss_squares), 1))

    @cached_property
    def midway_variance(self) -> Reals:
        """The variance (station, component) of a straight line's miss midway between two samples.

        Only the variances V2 and V4 across spans of two and four steps can be measured. A process
        that is alike on all scales shrinks by the same factor f = V2 / V4 at each halving: 1 for
        white noise, 1/2 for a random walk, and 1/16 for a smooth curve. With n tested cells, f is
        shrunk towards the random walk's:

            V1 = V2 (2 f)^(n / (n + WALK_PRIOR)) / 2.
        """
        near, far = self._misses(1, 1), self._misses(2, 2)
        across_2 = divide(np.vecdot(near.of_line, near.of_line), near.tested)
        across_4 = divide(np.vecdot(far.of_line, far.of_line), far.tested)
        factor = np.where(across_4 > 0, np.clip(divide(across_2, across_4), 1 / 16, 1), 1 / 2)
        return across_2 * (2 * factor) ** (far.tested / (far.tested + WALK_PRIOR)) / 2
