"""Matérn processes of roughness 1/2, 3/2 and 5/2 about an unknown level, as state-space models.

With u = |lag| / length, the covariance is variance * exp(-u) * (1, 1 + u, or 1 + u + u^2 / 3).
With D = 1 + d/du, the state is (level + x, D x, D^2 x, level), in which all orders have the same
triangular transition. Variances are in units of the white noise, and lengths in typical steps.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from jonesinterp.geometry.arrays import Indices, Reals

STATE = 4
LEVEL_VARIANCE = 1e6  # as good as unknown, yet its square leaves four digits of a double
SCORE_DOUBT = 100 / LEVEL_VARIANCE  # where the level is unknown anyway, a score is 0 / 0
LARGEST_VARIANCE = 1e8
# A series whose steps have this many times the noise's variance is as good as noise-free.
CLEAN = 30, 1e3, 1e5
LENGTH_RATIO, WIDTH_RATIO = 5, 2  # between neighbours on the ladders of candidates

_WITH_VALUE = np.array([[1, 0, 0, 0], [1, 1, 0, 0], [1, 1, 2 / 3, 0]])  # by order, at unit variance
_PEAK_POWER = np.array([2, 4, 16 / 3])  # the spectrum at 0, over variance * length


@dataclass(frozen=True)
class Kernels:
    """A batch of processes; each field is (kernel)."""

    orders: Indices  # 1, 2 or 3: the roughness plus a half
    lengths: Reals
    variances: Reals

    def __getitem__(self, chosen: Indices) -> "Kernels":
        return Kernels(self.orders[chosen], self.lengths[chosen], self.variances[chosen])

    def __len__(self) -> int:
        return len(self.orders)

    def transition(self, step: float) -> Reals:
        """Return the matrices that carry the state over a step, (kernel, state, state)."""
        u = (step / self.lengths)[:, None, None]
        shift = np.eye(3, k=1) * u
        matrices = np.zeros((len(self), STATE, STATE))
        matrices[:, :3, :3] = np.exp(-u) * (np.eye(3) + shift + shift @ shift / 2)
        matrices[:, :, 3] = [1, 0, 0, 1] - matrices[:, :, 0]
        return matrices

    def covariance_with_value(self) -> Reals:
        """Return the stationary covariance of the state with x, (kernel, state)."""
        return _WITH_VALUE[self.orders - 1] * self.variances[:, None]


def _ladder(first: float, last: float, ratio: float) -> Reals:
    return first * ratio ** np.arange(max(math.ceil(math.log(last / first, ratio)), 0) + 1)


@lru_cache(maxsize=64)
def candidates(span: int, *, fine: bool = False) -> Kernels:
    """Cover the processes that a series of this span could tell apart. The first is a constant.

    A process is placed by the width 1 / omega at which its spectrum falls to the noise's, since
    that decides how much it smooths, and by the length over which it forgets itself.
    """
    found = [(1, 1.0, 0.0)]
    ratio = WIDTH_RATIO ** (0.5 if fine else 1)
    for order in 1, 2, 3:
        lengths = _ladder(1, max(span / 2, 1), LENGTH_RATIO)
        widths = _ladder(0.35, max(span / 3, 1), ratio ** (1 if order == 1 else 0.75))
        widths = np.concatenate([np.power(CLEAN, -0.5 / order), widths])
        for length in lengths:
            for width in widths[widths < 1.5 * length]:
                variance = (length / width) ** (2 * order) / (_PEAK_POWER[order - 1] * length)
                if variance < LARGEST_VARIANCE:
                    found.append((order, length, variance))
    orders, *others = zip(*found, strict=True)
    return Kernels(np.array(orders), *map(np.array, others))
