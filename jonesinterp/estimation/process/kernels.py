"""The candidate kernels: Matérn processes about an unknown level, as state-space models.

With u = |lag| / length, a process f has the covariance

    variance × exp(-u) × (1,  1 + u,  or  1 + u + u² / 3)

for the orders 1, 2 and 3, which are the Matérn roughnesses 1/2, 3/2 and 5/2. With the operator
D = 1 + d/du, the state is (level + f, D f, D² f, level). In those terms all orders have the same
triangular transition. Variances are in units of the white noise, and lengths in typical spacings
of the samples.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from jonesinterp.geometry.arrays import Indices, Reals

STATE = 4  # its length
# The level's prior variance. That is as good as unknown, yet its square leaves a double 4 digits.
LEVEL_VARIANCE = 1e6
# Is added to the denominator of a step's score, which is 0 / 0 where the level is unknown anyway.
SCORE_RIDGE = 100 / LEVEL_VARIANCE
LARGEST_VARIANCE = 1e8  # of a candidate; for the same reason, the recursions can take no more
# Candidates for nearly noise-free series: their spectra at 1 radian per sample, over the noise's.
CLEAN_CONTRASTS = 30, 1e3, 1e5
# The ratios between neighbours on the ladders of candidates. Finer ladders cost time.
LENGTH_RATIO = 5  # (tuned)
WIDTH_RATIO = 2  # (tuned)
# In samples. Its spectrum meets the noise near the Nyquist frequency, where 1 / ω = 1 / π.
NARROWEST_WIDTH = 0.35

# By order, at unit variance: the covariance of the state with f.
_STATE_COVARIANCE = np.array([[1, 0, 0, 0], [1, 1, 0, 0], [1, 1, 2 / 3, 0]])
# By order: the spectrum at ω = 0, over variance × length.
_PEAK_POWER = np.array([2, 4, 16 / 3])


@dataclass(frozen=True)
class Kernels:
    """A list of processes. Each field is (kernel)."""

    orders: Indices  # 1, 2 or 3
    lengths: Reals
    variances: Reals

    def __getitem__(self, chosen: Indices) -> "Kernels":
        return Kernels(self.orders[chosen], self.lengths[chosen], self.variances[chosen])

    def __len__(self) -> int:
        return len(self.orders)

    def transition(self, spacing: float) -> Reals:
        """Return the matrices A, (kernel, state, state), that carry the state over a spacing.

        On (f, D f, D² f) they are exp(-u) (I + u N + u² N² / 2), where N shifts up by one.
        """
        u = (spacing / self.lengths)[:, None, None]
        shift = np.eye(3, k=1) * u
        matrices = np.zeros((len(self), STATE, STATE))
        matrices[:, :3, :3] = np.exp(-u) * (np.eye(3) + shift + shift @ shift / 2)
        matrices[:, :, 3] = [1, 0, 0, 1] - matrices[:, :, 0]  # the level does not decay
        return matrices

    def spectra(self, angles: Reals) -> Reals:
        """Return the spectra on a regular grid, (kernel, angle), at ω in radians per sample.

        They are peak × variance × length / (1 + (ω length)²)^order, summed over the aliases of ω.
        """
        aliases = (angles + 2 * np.pi * np.arange(-8, 9)[:, None])[:, None]
        shapes = (1 + (aliases * self.lengths[:, None]) ** 2) ** -self.orders[:, None]
        peaks = _PEAK_POWER[self.orders - 1] * self.variances * self.lengths
        return peaks[:, None] * shapes.sum(0)

    def covariance_with_value(self) -> Reals:
        """Return the stationary covariance of the state with f, (kernel, state)."""
        return _STATE_COVARIANCE[self.orders - 1] * self.variances[:, None]


def _ladder(first: float, last: float, ratio: float) -> Reals:
    """Return first, first × ratio, and so on, up to the first that reaches `last`."""
    return first * ratio ** np.arange(max(math.ceil(math.log(last / first, ratio)), 0) + 1)


@lru_cache(maxsize=64)
def candidates(span: int, *, fine: bool = False) -> Kernels:
    """Return the processes that a series of `span` spacings could tell apart. The first is a
    constant.

    They lie on two ladders. One is of the length, over which a process loses its memory. The other
    is of the width 1 / ω at which its spectrum falls to the noise's, since that decides how much it
    smooths. The spectrum's tail is peak × variance × length / (ω length)^(2 order), so

        variance = (length / width)^(2 order) / (peak × length).

    `fine` puts twice as many widths on the ladder.
    """
    kernels = [(1, 1.0, 0.0)]
    ratio = WIDTH_RATIO ** (0.5 if fine else 1)
    lengths = _ladder(1, max(span / 2, 1), LENGTH_RATIO)
    for order in 1, 2, 3:
        # A smoother process has a sharper cut-off, so its width matters more.
        widths = _ladder(NARROWEST_WIDTH, max(span / 3, 1), ratio ** (1 if order == 1 else 0.75))
        widths = np.concatenate([np.power(CLEAN_CONTRASTS, -0.5 / order), widths])
        for length in lengths:
            # With a width far beyond its length, a process lies below the noise everywhere.
            for width in widths[widths < 1.5 * length]:
                variance = (length / width) ** (2 * order) / (_PEAK_POWER[order - 1] * length)
                if variance < LARGEST_VARIANCE:
                    kernels.append((order, length, variance))
    return Kernels(*(np.array(column) for column in zip(*kernels, strict=True)))
