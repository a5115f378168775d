"""The candidate kernels: processes about an unknown level, as state-space models.

Each is a Matérn process, whose spectrum is flat up to ω = 1 / length and then falls as ω^-slope.
With u = |lag| / length, the slopes 2, 4 and 6 (the smoothness 1/2, 3/2 and 5/2) have the
covariance

    variance × exp(-u) × (1,  1 + u,  or  1 + u + u² / 3).

With the operator D = 1 + d/du, the state of such a process f is (level + f, D f, D² f, level).

The slope 8/3 (the smoothness 5/6) is that of Kolmogorov turbulence. It has no finite state, so
`turbulence` approximates it by f = f₁ + f₂ + f₃, three terms that each decay exponentially. The
state is then (level + f, f₂, f₃, level).

Variances are in units of the white noise, and lengths in typical spacings of the samples.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from jonesinterp.estimation.process import turbulence
from jonesinterp.estimation.process.turbulence import KOLMOGOROV
from jonesinterp.geometry.arrays import Gains, Indices, Mask, Reals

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
WIDTH_RATIO = 1.5  # (tuned)
# In samples. Its spectrum meets the noise near the Nyquist frequency, where 1 / ω = 1 / π.
NARROWEST_WIDTH = 0.35

SLOPES = 2, KOLMOGOROV, 4, 6

# For the slopes 2, 4 and 6, at unit variance: the covariance of the state with f.
_STATE_COVARIANCE = np.array([[1, 0, 0], [1, 1, 0], [1, 1, 2 / 3]])


def _peak_power(slope: float) -> float:
    """Return a Matérn spectrum at ω = 0, over variance × length."""
    return 2 * math.sqrt(math.pi) * math.gamma(slope / 2) / math.gamma((slope - 1) / 2)


@dataclass(frozen=True, eq=False)
class Kernels:
    """A list of processes. Each field is (kernel)."""

    slopes: Reals  # one of the `SLOPES`
    lengths: Reals
    variances: Reals

    def __getitem__(self, chosen: Indices) -> "Kernels":
        return Kernels(self.slopes[chosen], self.lengths[chosen], self.variances[chosen])

    def __len__(self) -> int:
        return len(self.slopes)

    @property
    def is_turbulent(self) -> Mask:
        """Mark the kernels that have Kolmogorov's slope."""
        return self.slopes == KOLMOGOROV

    @property
    def orders(self) -> Indices:
        """How many entries of the state each kernel uses, beside the level."""
        return np.where(self.is_turbulent, 3, self.slopes // 2).astype(int)

    def families(self) -> Indices:
        """Number the runs of kernels that differ only in their variance. A constant is a family."""
        traits = np.stack([self.slopes, self.lengths, self.variances > 0])
        return np.concatenate([[0], np.cumsum(np.diff(traits).any(0))])

    def rates(self) -> Reals:
        """Return the rates at which the state's entries decay, (kernel, 3), per typical spacing."""
        of_turbulence = turbulence.rates(self.lengths)
        return np.where(self.is_turbulent[:, None], of_turbulence, 1 / self.lengths[:, None])

    def transition(self, spacing: float) -> Reals:
        """Return the matrices A, (kernel, state, state), that carry the state over a spacing.

        On (f, D f, D² f) they are exp(-u) (I + u N + u² N² / 2), where N shifts up by one.
        """
        u = spacing * self.rates()
        decays = np.exp(-u)
        shift = np.eye(3, k=1) * (u * ~self.is_turbulent[:, None])[:, None]
        matrices = np.zeros((len(self), STATE, STATE))
        matrices[:, :3, :3] = decays[:, None] * (np.eye(3) + shift + shift @ shift / 2)
        matrices[:, 0, 1:3] += decays[:, 1:] - decays[:, :1]  # 0 unless it is turbulent
        matrices[:, :, 3] = [1, 0, 0, 1] - matrices[:, :, 0]  # the level does not decay
        return matrices

    def covariance_with_value(self) -> Reals:
        """Return the stationary covariance of the state with f, (kernel, state)."""
        shares = np.zeros((len(self), STATE))
        shares[:, :3] = _STATE_COVARIANCE[self.orders - 1]
        shares[self.is_turbulent, 1:3] = turbulence.shares(self.lengths[self.is_turbulent])[:, 1:]
        return shares * self.variances[:, None]

    def derivative_variances(self) -> Reals:
        """Return the variance of each process's derivative, or 0 if it is too rough to have one."""
        shares = np.select([self.slopes == 4, self.slopes == 6], [1, 1 / 3])
        return shares * self.variances / self.lengths**2

    def spectra(self, angles: Reals, spacing: float = 1) -> Reals:
        """Return the spectra on a regular grid, (kernel, angle), at ω in radians per sample.

        With the transition A over one sample, the covariance at the lag k is the first entry of
        Aᵏ c, where c is `covariance_with_value`. The spectrum sums that geometric series, which
        gives s = c + exp(iω) A s. Since A is triangular, s is found from its last entry up.
        """
        transition = self.transition(spacing)[..., None]
        covariance = self.covariance_with_value()[..., None]
        turn = np.exp(1j * angles)
        sums: dict[int, Gains] = {}
        for i in 2, 1, 0:
            from_later = sum(transition[:, i, j] * later for j, later in sums.items())
            sums[i] = (covariance[:, i] + turn * from_later) / (1 - turn * transition[:, i, i])
        return np.maximum(2 * sums[0].real - self.variances[:, None], 0)


def _ladder(first: float, last: float, ratio: float) -> Reals:
    """Return first, first × ratio, and so on, up to the first that reaches `last`."""
    return first * ratio ** np.arange(max(math.ceil(math.log(last / first, ratio)), 0) + 1)


@lru_cache(maxsize=64)
def candidates(span: int) -> Kernels:
    """Return the processes that a series of `span` spacings could tell apart, from a constant on.

    They lie on two ladders. One is of the length, over which a process loses its memory. The other
    is of the width 1 / ω at which its spectrum falls to the noise's, since that decides how much it
    smooths. The spectrum's tail is peak × variance × length / (ω length)^slope, so

        variance = (length / width)^slope / (peak × length).
    """
    kernels = [(2.0, 1.0, 0.0)]
    lengths = _ladder(1, max(span / 2, 1), LENGTH_RATIO)
    for slope in SLOPES:
        # A smoother process has a sharper cut-off, so its width matters more.
        widths = _ladder(
            NARROWEST_WIDTH, max(span / 3, 1), WIDTH_RATIO ** (1 if slope < 4 else 0.75)
        )
        widths = np.concatenate([np.power(CLEAN_CONTRASTS, -1 / slope), widths])
        # Over a length of one sample, no slope can be told from the next.
        for length in lengths[1:] if slope == KOLMOGOROV else lengths:
            # With a width far beyond its length, a process lies below the noise everywhere.
            for width in widths[widths < 1.5 * length]:
                variance = (length / width) ** slope / (_peak_power(slope) * length)
                if variance < LARGEST_VARIANCE:
                    kernels.append((slope, length, variance))
    return Kernels(*(np.array(column) for column in zip(*kernels, strict=True)))
