"""Give the holes of one station's plane values, from both axes."""

from functools import cached_property

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Mask, Reals
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.interpolation import stencil
from jonesinterp.series.masks import around_holes
from jonesinterp.series.smoothness import SAMPLED_CELLS, Smoothness

ROUGH_CELLS = 256  # enough to tell which axis is the smoother one


class _Estimates:
    """Of (component, sample, line), at the holes that have data on so many sides."""

    def __init__(
        self, values: Reals, valid: Mask, x: Coordinates, sides: int, *, cubic: bool
    ) -> None:
        at, line, around = around_holes(valid)
        reached = 1 * (around[1] >= 0) + (around[2] < len(x)) >= sides
        self.at, self.line = at[reached], line[reached]
        self._plane = values[None], valid[None], x, SAMPLED_CELLS if cubic else ROUGH_CELLS
        nodes, linear, extra = stencil(x, around[:, reached], x[self.at])
        samples = values[:, nodes, self.line]
        self.values = (samples * linear).sum(1)
        if cubic and extra.any():
            self.values += self._smoothness.cubic[0].T * (samples * extra).sum(1)
        self._distances = (np.abs(x[nodes] - x[self.at]) * linear).sum(0) / typical_step(x)

    @cached_property
    def _smoothness(self) -> Smoothness:
        return Smoothness(*self._plane)

    @property
    def variances(self) -> Reals:
        """Rough ones, for comparing the axes."""
        roughness = float(self._smoothness.midway.sum()) or np.inf
        return min(max(roughness, 1e-20), 1e20) * self._distances**2


def bridge(
    values: Reals, valid: Mask, times: Coordinates, freqs: Coordinates, *, cubic: bool = True
) -> None:
    """Overwrite the cells of (component, time, frequency) that are not valid.

    Cells with data on both sides come first; only what is left then is extrapolated.
    """
    valid = valid.copy()
    sides = 2
    values[:, ~valid] = 0
    while sides and not valid.all():
        in_time = _Estimates(values, valid, times, sides, cubic=cubic)
        cells = in_time.at, in_time.line
        if len(in_time.at) and len(freqs) == 1:  # a single line has no second opinion
            values[:, *cells] = in_time.values
            valid[cells] = True
            continue
        in_freq = _Estimates(values.swapaxes(1, 2), valid.T, freqs, sides, cubic=cubic)
        others = in_freq.line, in_freq.at
        trust = np.zeros(valid.shape)
        trust[cells] = 1
        share = np.ones(len(in_freq.at))
        if trust[others].any():
            trust[cells] = 1 / in_time.variances
            share /= 1 + trust[others] * in_freq.variances
        values[:, *cells] = in_time.values
        values[:, *others] += share * (in_freq.values - values[:, *others])
        valid[cells] = valid[others] = True
        if not len(in_time.at) and not len(in_freq.at):
            sides -= 1
