"""Find the parameters in which the solver failed, and mark them for the model to replace.

The model finds the outliers of gains by their gross errors. A phase that has been scaled down is
never grossly wrong, so parameters are tested here, at their true size in radians.
"""

from collections.abc import Sequence

import numpy as np

from jonesinterp.estimation.gains.outliers import ABSURD, GROSS_IN_TIME
from jonesinterp.geometry.arrays import Mask, Reals
from jonesinterp.model.solutions import Solutions
from jonesinterp.parameters.tracks import Track, track_places
from jonesinterp.parameters.turns import (
    FEWEST_SAMPLES,
    UNUSUAL_SIGMAS,
    local_deviation,
    windows_around,
)

# A sample is compared with so many neighbours, half on each side, and is trusted if so many agree
# with it. Both are choices: a burst of three failures is found, and a level that lasts four slots
# is taken for real.
NEIGHBOURS = 8
FEWEST_AGREEING = 3
# Spikes raise the standard deviation, which hides others, so the search is repeated without them.
# The number of rounds is a choice that bounds the cost.
SPIKE_ROUNDS = 4


def mark_outliers(parameters: Solutions, mixing: Reals, stand_ins: Sequence[Solutions]) -> None:
    """Give the outliers an absurd amplitude in the gains that stand in for parameters, in place.

    The model takes such a gain for an outlier. mixing: (effect, parameter), as in `find_outliers`.
    """
    _, absurdly_large = ABSURD
    for place in track_places(parameters.layout):
        outliers = find_outliers(Track.of(parameters, place), mixing)
        if outliers.any():
            factors = np.where(outliers, absurdly_large, 1)[..., None]
            for gains in stand_ins:
                gains.values[place.in_cube] = gains.values[place.in_cube] * factors


def find_outliers(track: Track, mixing: Reals) -> Mask:
    """Mark (station, time) the solutions x that have a spike in any of their effects e = A x.

    mixing: (effect, parameter), the matrix A, which gives radians.
    """
    outliers = np.zeros(track.valid.shape, bool)
    for coefficients in mixing:
        for station, slots, effect in track.series(coefficients):
            outliers[station, slots] |= find_spikes(effect, GROSS_IN_TIME)
    # Where most stations seem wrong it is their reference that failed, and with it the whole slot.
    reference_failed = 2 * outliers.sum(0) > track.valid.sum(0)
    return outliers | (track.valid & reference_failed)


def find_spikes(values: Reals, least_distance: float) -> Mask:
    """Mark the spikes of a series (sample).

    Two samples agree if they differ by no more than the tolerance

        max(UNUSUAL_SIGMAS · local standard deviation of the steps, least_distance).

    A sample is trusted if FEWEST_AGREEING of its NEIGHBOURS agree with it. A spike lies further
    than the tolerance from the line through the trusted samples.
    """
    trusted = np.arange(len(values))
    for _ in range(SPIKE_ROUNDS):
        if len(trusted) < FEWEST_SAMPLES:
            return np.zeros(len(values), bool)
        series = values[trusted]
        tolerances = _tolerances(series, least_distance)
        distances = np.abs(windows_around(series, NEIGHBOURS + 1) - series[:, None])
        agreeing = (distances <= tolerances[:, None]).sum(1) - 1  # less the sample itself
        kept = agreeing >= FEWEST_AGREEING
        if kept.all() or not kept.any():
            break
        trusted, tolerances = trusted[kept], tolerances[kept]
    samples = np.arange(len(values))
    # Past the trusted samples the line is constant, so the tolerance grows with every step.
    steps_outside = np.abs(samples - samples.clip(trusted[0], trusted[-1]))
    allowed = np.interp(samples, trusted, tolerances) * np.maximum(steps_outside, 1)
    return np.abs(values - np.interp(samples, trusted, values[trusted])) > allowed


def _tolerances(series: Reals, least_distance: float) -> Reals:
    """Return (sample) the tolerance of `find_spikes`. The last sample repeats the one before."""
    deviation = local_deviation(np.diff(series))
    return np.maximum(UNUSUAL_SIGMAS * np.append(deviation, deviation[-1]), least_distance)
