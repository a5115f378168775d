"""Judge whether the common phase of an input's frame is steady, and whether its polarisation is.

A calibrated frame can be predicted from its neighbours: it stays as it is, or turns as it did one
step before, as under a cross-hand delay. The cosine of the angle by which that prediction misses
averages 1 for a perfectly steady frame, and at most 0 for a random one. A frame is steady if the
mean cosine is nearer to 1, by more than chance allows, along both time and frequency.

What all stations share of a parameter may be real, however fast it moves. `is_arbitrary` therefore
asks the opposite question of it: whether there is evidence that it is new in every sample.
"""

import math
from collections.abc import Iterator

import numpy as np

from jonesinterp.frames.links import common_rotation
from jonesinterp.frames.survey import Axes
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Mask, Reals
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.phases import LONG_STEP
from jonesinterp.series.quantiles import median

MIDWAY = 0.5  # between the mean cosines of a random frame and of a steady one
# The most often that a random frame may pass along one axis, however short. It is a choice: a lower
# one needs more samples to recognise a steady frame.
FALSE_ALARMS = 0.01
ROUNDING = 1e-6  # of a cosine, in single precision


def _turns(values: Gains, x: Coordinates, kind: Kind) -> Gains:
    """Return the turn T = polar(sum_p X_(p,k)^H X_(p,k+1)) between neighbouring samples.

    values: X, (element, station, sample, line). x: (sample). Returns (element, step, line), which
    is 0 where no station has both samples. Gaps are left out, and the steps are sorted by length,
    since a delay turns only equal steps equally. For full matrices each station's phase is left
    free, so T is known up to a phase.
    """
    occupied = values.any((0, 1, 3))
    values = values[:, :, occupied]
    steps = np.diff(x[occupied]) / typical_step(x[occupied])
    order = np.argsort(steps.round(3), kind="stable")
    order = order[steps[order] <= LONG_STEP]
    overlaps = algebra.cross(values[:, :, order], values[:, :, order + 1], kind)
    if kind is Kind.FULL:
        turns = common_rotation(overlaps, np.ones(1), kind)[:, 0]
    else:
        turns = algebra.unit(overlaps.sum(1))
    return turns * overlaps.any((0, 1))


def _cosines(a: Gains, b: Gains, kind: Kind) -> Reals:
    """Return the cosines (pair) of the angles between turns (element, ...), where both exist.

    For phasors it is Re(conj(a) b). For matrices it is |tr(a^H b)|^2 / 2 - 1, whose angle is that
    of the rotation a^H b on the Poincare sphere.
    """
    overlap = algebra.inner(a, b, kind)[0][a.any(0) & b.any(0)]
    return algebra.squared(overlap) / 2 - 1 if kind is Kind.FULL else overlap.real


def _significant_mean(cosines: Reals) -> float:
    """Return the mean r of n cosines, or 0 if a random frame could give it.

    The chance of that is at most (1 - r^2)^(n / 2).
    """
    mean = min(float(cosines.mean()), 1) if len(cosines) else 0.0
    chance = (1 - min(mean**2, 1)) ** (len(cosines) / 2)
    return mean if chance < FALSE_ALARMS else 0.0


def _mean_cosines(values: Gains, axes: Axes, kind: Kind) -> Iterator[tuple[int, float]]:
    """Yield each axis, TIME or FREQUENCY, with the mean cosine of the better prediction along it.

    values: (element, station, time, frequency), of unit norm. An axis that is too short to tell a
    steady turn from a jump is left out.
    """
    for axis, x in enumerate(axes):
        turns = _turns(np.moveaxis(values, 2 + axis, 2), x, kind)
        if turns.shape[1] > 1 and turns.any():
            staying = _cosines(algebra.identity(turns, kind), turns, kind)
            turning = _cosines(turns[:, :-1], turns[:, 1:], kind)
            yield axis, max(_significant_mean(staying), _significant_mean(turning))


def _holds_on_every_axis(verdicts: Iterator[bool]) -> bool:
    """Tell whether at least one axis could be judged, and all that could are steady."""
    first = next(verdicts, False)
    return first and all(verdicts)


def has_steady_polarisation(values: Gains, axes: Axes, kind: Kind) -> bool:
    """Judge the polarisation part of the frame of full or diagonal solutions.

    values: (element, station, time, frequency). The stations' phases do not matter. Of diagonal
    solutions, the cross-hand phasor conj(X_11) X_22 is judged.
    """
    unit = algebra.normalise(values, kind)
    if kind is Kind.DIAGONAL:
        unit = unit[:1].conj() * unit[1:]
    return _holds_on_every_axis(cosine > MIDWAY for _, cosine in _mean_cosines(unit, axes, kind))


def has_steady_phase(phasors: Gains, multiple: int, axes: Axes, mismatch: Reals) -> bool:
    """Judge a frame's phase phi, given exp(i multiple phi) as (time, frequency); 0 if empty.

    Nothing is lost by replacing a common phase. So to be kept, it must also move no more than the
    median station does. A mean cosine r stands for a mean squared miss of 2 (1 - r) / multiple^2.
    mismatch: (axis, station), the stations' squared steps, from the survey.
    """

    def is_steady(axis: int, cosine: float) -> bool:
        squared_miss = 2 * (1 - cosine - ROUNDING) / multiple**2
        return cosine > MIDWAY and squared_miss <= median(mismatch[axis])

    cosines = _mean_cosines(phasors[None, None], axes, Kind.SCALAR)
    return _holds_on_every_axis(is_steady(axis, cosine) for axis, cosine in cosines)


def is_arbitrary(phasors: Gains, occupied: Mask) -> bool:
    """Tell whether a frame's phases are far likelier to be independent than to be a random walk.

    For n phases whose neighbours have the correlation r, the ratio of the two likelihoods is
    (2 (1 - r))^((n - 1) / 2) / sqrt(n). A fast wave can have r = 0 too, but is then correlated over
    two samples. So r is the larger size of those two correlations. Only the axes along which
    r < 1/2 count towards n.

    phasors, occupied: (polarisation, time, frequency).
    """
    count, correlations = 1, []
    for axis in 1, 2:
        series, valid = (np.moveaxis(array, axis, 0) for array in (phasors * occupied, occupied))
        series, valid = series[valid.any((1, 2))], valid[valid.any((1, 2))]
        centred = (series - algebra.divide(series.sum(0, complex), valid.sum(0, float))) * valid
        power = algebra.squared(centred).sum()
        largest = max(abs(np.vdot(centred[lag:], centred[:-lag])) for lag in (1, 2))
        if largest < MIDWAY * power:
            count *= len(series)
            correlations.append(largest / power)
    ratio = 2 * (1 - max(correlations, default=MIDWAY))
    return (count - 1) * math.log(ratio) - math.log(count) > -2 * math.log(FALSE_ALARMS)
