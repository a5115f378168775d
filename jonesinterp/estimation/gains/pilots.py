"""Make a pilot for each weak station: a complex mean P of its gains G over a window.

Where the noise nears the gain, a cell's phase can lie anywhere, so unwrapping slips, and its log
amplitude is biased. A complex mean has neither fault. So the components are taken of the pilot, and
what G adds to that enters to first order: log G ≈ log P + (G - P) / P. Those have the solver's
Gaussian noise however strong it is, and the model then decides how much to smooth, as ever.

Gains here are those of one station, (element, time, frequency), and 0 if flagged.
"""

from dataclasses import dataclass

import numpy as np

from jonesinterp.estimation.gains.coherent_slopes import coherent_slopes, ramp_of
from jonesinterp.estimation.gains.noise_share import noise_shares
from jonesinterp.estimation.gains.window_means import best_window_mean
from jonesinterp.geometry.algebra import divide, squared
from jonesinterp.geometry.arrays import Coordinates, Gains, Mask, Reals

# A station is weak if its noise has more than this share of its power. The noise then exceeds the
# gain in one cell of e^9 = 8,000, and raises the variance of a phase by 6% over the linear law.
WEAK_SHARE = 0.1
# A pilot's power is raised to at least this share of its signal's, since dividing by a dip would
# raise the noise of a few cells far above that of the rest.
LEAST_PILOT_POWER = 0.5
# A pilot must predict the cells to within this times the noise's variance. The miss is the noise
# plus the pilot's error, so at 2 the pilot is no further from the truth than the input is.
MISS_LIMIT = 2


@dataclass(frozen=True)
class Pilots:
    """The gains of a batch of stations, with pilots in the place of the weak ones'."""

    gains: Gains  # (element, station, time, frequency)
    weak: Mask  # (station)
    linear: Mask  # (station): the weak ones but those with phases only, which need only unwrapping
    slopes: Reals  # (row, station, axis): the weak stations' rates and delays


def _pilot(
    gains: Gains, valid: Mask, axes: tuple[Coordinates, Coordinates], noise_share: float
) -> tuple[Gains, Reals] | None:
    """Return one station's pilot and slopes, or None if its phase is too fast for any window.

    A phase that wanders has a fringe peak too, so the windows are also tried without the slopes.
    """
    found = coherent_slopes(gains, axes)
    best, least_miss = None, MISS_LIMIT * noise_share * float(squared(gains).sum(0)[valid].mean())
    for slopes in [0 * found, found] if found.any() else [found]:
        ramp = ramp_of(slopes, axes).repeat(len(gains) // len(slopes), 0)
        window = best_window_mean(gains * ramp.conj(), valid, axes)
        if window and window.is_usable and window.miss < least_miss:
            shortfall = divide(
                np.array(LEAST_PILOT_POWER * window.signal), squared(window.mean).sum(0)
            )
            best = window.mean * ramp * np.sqrt(np.maximum(shortfall, 1)), slopes
            least_miss = window.miss
    return best


def find_pilots(gains: Gains, valid: Mask, times: Coordinates, freqs: Coordinates) -> Pilots | None:
    """Give the weak stations of (element, station, time, frequency) pilots. None if none is."""
    shares = noise_shares(gains, valid)
    candidates = np.flatnonzero(shares.highest > WEAK_SHARE)
    if not len(candidates):
        return None
    pilots = gains.copy()
    weak = np.zeros(len(valid), bool)
    slopes = np.zeros((min(len(gains), 2), len(valid), 2))
    for station in candidates:
        of_station = gains[:, station] * valid[station]
        if found := _pilot(of_station, valid[station], (times, freqs), shares.assured[station]):
            pilots[:, station], slopes[:, station] = found
            weak[station] = True
    return Pilots(pilots, weak, weak & ~shares.phase_only, slopes) if weak.any() else None
