"""Move one tile of a few stations to a block of the new grid: along time, and then frequency.

Gains are (element, station, time, frequency). Weights and masks are (station, time, frequency).
Results have the same axes, on the new grid.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from jonesinterp.estimation.gains.components import decompose
from jonesinterp.estimation.gains.subsets import GainSubset
from jonesinterp.estimation.gaps import GapRule
from jonesinterp.geometry.arrays import AnyArray, Gains, Mask, Reals, Weights
from jonesinterp.model.layout import ALL
from jonesinterp.resampling.axis_move import AxisMove
from jonesinterp.resampling.padding import HALF_CELL
from jonesinterp.series.bridging import bridge
from jonesinterp.series.smoothness import Smoothness

Method = Literal["cubic", "linear", "nearest"]

# A target this near to a sample, in steps, counts as lying on it. It is a choice that allows for
# coordinates which two files have rounded differently.
ON_A_SAMPLE = 1e-3


@dataclass(frozen=True)
class _AxisInterpolation:
    """How curved the interpolation along one axis is, and what error it adds."""

    move: AxisMove
    smoothness: Smoothness | None  # None if nothing moves along this axis
    cubic: bool

    @property
    def bends(self) -> Reals | None:
        """(station, component): the share of a cubic's bend to follow. None is a straight line."""
        if self.smoothness is None or not self.cubic:
            return None
        return self.smoothness.cubic.bends

    def added_variance(self) -> Reals:
        """Return (station, target) the variance that is added, summed over the components."""
        midway: Reals = 0
        if self.smoothness is not None:
            by_component = self.smoothness.midway_variance
            if self.cubic:
                by_component = by_component * self.smoothness.cubic.variance_ratio
            midway = by_component.sum(1)
        return np.outer(midway, self.move.variance_shares).astype(np.float32)


@dataclass(frozen=True)
class Interpolated:
    """Gains on the new grid. What interpolating adds to their error is measured only on demand."""

    gains: Gains
    in_time: _AxisInterpolation
    in_freq: _AxisInterpolation

    def added_variance(self) -> Reals:
        """Return the variance that the way between samples adds, relative to the gain's power.

        It is Σ 4 u (1 - u) V over both axes, for a target u steps from a sample. V is the variance
        of the miss midway between samples. The result broadcasts to (station, time, frequency).
        """
        return self.in_time.added_variance()[:, :, None] + self.in_freq.added_variance()[:, None]


@dataclass(frozen=True)
class PlaneMove:
    """The way from one tile to a block of the new grid."""

    in_time: AxisMove
    in_freq: AxisMove
    leakage: bool  # the values lie around 0, so they have no phase to follow

    @property
    def plane(self) -> tuple[int, int]:
        """The numbers of slots and channels in the new block."""
        return len(self.in_time.targets), len(self.in_freq.targets)

    def weights(self, weights: Weights, gap_rule: GapRule) -> Weights:
        """Return the targets' weights by `AxisMove.weights`, bridging only what the rule allows."""
        moved = self.in_time.weights(weights[:, None], partial(gap_rule.spans, axis=0))
        moved = self.in_freq.weights(_transposed(moved), partial(gap_rule.spans, axis=1))
        return _transposed(moved)[:, 0]

    def interpolate(self, subset: GainSubset, solved: Mask, *, cubic: bool) -> Interpolated:
        """Interpolate gains in their real components, so that turning phases cost no amplitude.

        Each component is bridged across its flags, and becomes line + bend · (cubic - line). The
        bend is as much as the data support, and 0 unless `cubic`.

        solved: the cells that the input had a solution for, on which smoothness is judged.
        """
        times, freqs = self.in_time.x, self.in_freq.x
        valid = (subset.weights > 0) & (self.leakage | subset.gains.any(0))
        components, decomposition = decompose(
            subset.gains, valid, times, freqs, leakage=self.leakage
        )
        for station in np.flatnonzero(~valid.all((1, 2))):
            bridge(components[station], valid[station], times, freqs, cubic=cubic)

        judged = valid & solved
        in_time = _plan_axis(self.in_time, components, judged, cubic=cubic)
        in_freq = _plan_axis(
            self.in_freq, _transposed(components), _transposed(judged), cubic=cubic
        )
        moved = self._move_reals(components, subset.weights, in_time.bends, in_freq.bends)
        gains = decomposition.gains(
            np.ascontiguousarray(moved), self.in_time.targets, self.in_freq.targets
        )
        return Interpolated(gains, in_time, in_freq)

    def variances(self, variances: Reals, weights: Weights) -> Reals:
        """Move variances (element, station, time, frequency) as values are, on straight lines."""
        return self._move_reals(variances.swapaxes(0, 1), weights, None, None).swapaxes(0, 1)

    def nearest(self, subset: GainSubset) -> Gains:
        """Take the nearest valid slot in each channel, and then the nearest such channel."""
        marked = np.concatenate([subset.gains, (subset.weights > 0)[None]]).swapaxes(0, 1)
        moved = self.in_time.nearest_valid(marked)
        moved = _transposed(self.in_freq.nearest_valid(_transposed(moved)))
        return moved.swapaxes(0, 1)[:-1]

    def restore_samples(self, moved: Gains, observed: GainSubset) -> None:
        """Give the targets that lie exactly on a valid solution its very bits, in place.

        The way through the components rounds. Nothing is restored if cells were averaged over.
        """
        in_time, in_freq = self.in_time, self.in_freq
        if in_time.averaging_width or in_freq.averaging_width:
            return
        slots = np.flatnonzero(in_time.x[in_time.closest] == in_time.targets)
        old: Any
        new: Any
        if in_freq.is_identity:  # whole rows move much faster
            old = (..., in_time.closest[slots], ALL)
            new = (..., slots, ALL)
        else:
            channels = np.flatnonzero(in_freq.x[in_freq.closest] == in_freq.targets)
            old = (..., *np.ix_(in_time.closest[slots], in_freq.closest[channels]))
            new = (..., *np.ix_(slots, channels))
        moved[new] = np.where(observed.weights[old] > 0, observed.gains[old], moved[new])

    def takes_over_solution(self, solved: Mask, method: Method) -> Mask:
        """Mark the targets that merely take over solutions, which no limit on errors flags.

        They lie on a solved sample, or anywhere in its cell for the method "nearest" and for means.
        """

        def is_near(axis: AxisMove) -> Mask:
            takes_whole_cell = method == "nearest" or axis.averaging_width
            return axis.offsets < (HALF_CELL if takes_whole_cell else ON_A_SAMPLE)

        closest_is_solved = solved.take(self.in_time.closest, 1).take(self.in_freq.closest, 2)
        return closest_is_solved & is_near(self.in_time)[:, None] & is_near(self.in_freq)

    def _move_reals(
        self, values: Reals, weights: Weights, time_bends: Reals | None, freq_bends: Reals | None
    ) -> Reals:
        """Move (station, component, time, frequency) by `AxisMove.values`, along both axes."""
        weights = weights[:, None]
        moved = self.in_time.values(values, weights, time_bends)
        if self.in_freq.averaging_width:  # only means use weights; they need those of the new slots
            weights = self.in_time.weights(weights, may_bridge=np.isfinite)
        moved = self.in_freq.values(_transposed(moved), _transposed(weights), freq_bends)
        return _transposed(moved)


def _plan_axis(
    move: AxisMove, components: Reals, judged: Mask, *, cubic: bool
) -> _AxisInterpolation:
    """Judge the smoothness of components (station, component, sample, line), if they must move."""
    smoothness = None if move.is_identity else Smoothness(components, judged, move.x)
    return _AxisInterpolation(move, smoothness, cubic)


def _transposed(planes: AnyArray) -> AnyArray:
    """Swap time and frequency, since an `AxisMove` works along the last axis but one."""
    return planes.swapaxes(-2, -1)
