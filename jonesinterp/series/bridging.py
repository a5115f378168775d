"""Fill the holes of one station's plane by interpolating along both axes.

A hole may get one estimate y_t along time and another, y_f, along frequency. With their variances
V_t and V_f, it takes the inverse-variance mean

    y = y_t + (y_f - y_t) / (1 + V_f / V_t),

so the axis that is smoother, or has nearer samples, counts for more.
"""

from functools import cached_property

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Mask, Reals
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.interpolation import stencil
from jonesinterp.series.masks import around_holes
from jonesinterp.series.smoothness import SAMPLED_CELLS, Smoothness

# The cells that are looked at if the only question is which axis is the smoother. This is a choice
# for speed: the mean of so many independent squares is good to sqrt(2 / 256), or 9%.
CELLS_TO_COMPARE_AXES = 256


class _AxisEstimates:
    """Estimates of holes from the valid samples on their lines.

    values: (component, sample, line). valid: (sample, line). x: (sample).
    sides: 2 for only the holes that have data on both sides, and 1 for all with data on either.
    """

    def __init__(
        self, values: Reals, valid: Mask, x: Coordinates, sides: int, *, cubic: bool
    ) -> None:
        self._plane, self._valid, self._x = values, valid, x
        self._sampled_cells = SAMPLED_CELLS if cubic else CELLS_TO_COMPARE_AXES

        holes = around_holes(valid)
        _, before, after, _ = holes.neighbours
        has_before, has_after = before >= 0, after < len(x)
        reached = has_before & has_after if sides == 2 else has_before | has_after
        self.samples, self.lines = holes.samples[reached], holes.lines[reached]  # (hole)

        targets = x[self.samples]
        nodes, linear, bend = stencil(x, holes.neighbours[:, reached], targets)
        neighbours = values[:, nodes, self.lines]
        self.values = (neighbours * linear).sum(1)  # (component, hole)
        if cubic and bend.any():
            self.values += self._smoothness.cubic.bends.T * (neighbours * bend).sum(1)
        self._distances = (np.abs(x[nodes] - targets) * linear).sum(0) / typical_step(x)

    def __len__(self) -> int:
        return len(self.samples)

    @cached_property
    def _smoothness(self) -> Smoothness:
        return Smoothness(self._plane[None], self._valid[None], self._x, self._sampled_cells)

    @property
    def variances(self) -> Reals:
        """Rough variances V d^2 (hole), which only serve to compare the axes.

        V is a straight line's variance midway between two samples, summed over the components, and
        d is the weighted mean distance to the samples that were used, in typical steps.
        """
        midway = float(self._smoothness.midway_variance.sum())
        if midway == 0:  # taken to mean that nothing could be measured, so the axis is not trusted
            midway = np.inf
        return min(max(midway, 1e-20), 1e20) * self._distances**2


def _share_of_frequency(
    in_time: _AxisEstimates, in_freq: _AxisEstimates, plane: tuple[int, ...]
) -> Reals:
    """Return 1 / (1 + V_f / V_t) for each hole of `in_freq`, or 1 if `in_time` lacks that hole."""
    time_cells = in_time.samples, in_time.lines
    freq_cells = in_freq.lines, in_freq.samples
    share = np.ones(len(in_freq))
    time_weights = np.zeros(plane)
    time_weights[time_cells] = 1
    if time_weights[freq_cells].any():  # the variances are costly, and needed only then
        time_weights[time_cells] = 1 / in_time.variances
        share /= 1 + time_weights[freq_cells] * in_freq.variances
    return share


def bridge(
    values: Reals, valid: Mask, times: Coordinates, freqs: Coordinates, *, cubic: bool = True
) -> None:
    """Overwrite, in place, the cells of values (component, time, frequency) that are not valid.

    valid: (time, frequency). Holes with data on both sides along an axis are filled first, and then
    count as data. Only what is left after that is extrapolated, as a constant. Without `cubic`,
    the interpolation is linear. A plane without any data becomes 0.
    """
    valid = valid.copy()
    values[:, ~valid] = 0
    sides = 2
    while sides > 0 and not valid.all():
        in_time = _AxisEstimates(values, valid, times, sides, cubic=cubic)
        time_cells = in_time.samples, in_time.lines
        if len(in_time) > 0 and len(freqs) == 1:  # one channel gives no second estimate
            values[:, *time_cells] = in_time.values
            valid[time_cells] = True
            continue
        in_freq = _AxisEstimates(values.swapaxes(1, 2), valid.T, freqs, sides, cubic=cubic)
        freq_cells = in_freq.lines, in_freq.samples
        share = _share_of_frequency(in_time, in_freq, valid.shape)
        values[:, *time_cells] = in_time.values
        values[:, *freq_cells] += share * (in_freq.values - values[:, *freq_cells])
        valid[time_cells] = valid[freq_cells] = True
        if len(in_time) == 0 and len(in_freq) == 0:
            sides -= 1
