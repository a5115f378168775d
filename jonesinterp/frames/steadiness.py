"""Judge the two parts of an input's frame: the common phase, and the polarisation part.

A calibrated frame follows from its neighbours: it stays, or turns as it did one step before. The
cosine of the angle by which that prediction misses averages 1 for a perfectly steady frame, and at
most 0 for a random one. A part is steady if the mean is nearer to 1, by more than chance allows.
"""

from collections.abc import Iterator

import numpy as np

from jonesinterp.frames.links import common_rotation
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Coordinates, Gains, Reals
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.masks import median
from jonesinterp.series.phases import LONG_STEP

MIDWAY = 0.5  # between the mean cosines of a random frame and of a steady one
FALSE_ALARMS = 0.01  # the most often that a random frame may pass along one axis, however short
ROUNDING = 1e-6  # of a cosine, in single precision

Axes = tuple[Coordinates, Coordinates]


def _links(values: Gains, x: Coordinates, kind: Kind) -> Gains:
    """Return the turn between neighbours that the stations share, or 0 where none has both.

    values: (element, station, sample, line), of unit norm. Returns (element, link, line), with
    equal steps side by side. A full matrix's turn is up to a phase, so each station's is free.
    """
    occupied = values.any((0, 1, 3))
    values = values[:, :, occupied]
    steps = np.diff(x[occupied]) / typical_step(x[occupied])
    order = np.argsort(steps.round(3), kind="stable")
    order = order[steps[order] <= LONG_STEP]
    own = algebra.cross(values[:, :, order], values[:, :, order + 1], kind)
    if kind is Kind.FULL:
        shared = common_rotation(own, np.ones(1), kind)[:, 0]
    else:
        shared = algebra.unit(own.sum(1))
    return shared * own.any((0, 1))


def _cosines(a: Gains, b: Gains, kind: Kind) -> Reals:
    """Compare the links that exist in both. For matrices, the angle is on the Poincare sphere."""
    overlap = algebra.inner(a, b, kind)[0][a.any(0) & b.any(0)]
    return algebra.squared(overlap) / 2 - 1 if kind is Kind.FULL else overlap.real


def _agreement(cosines: Reals) -> float:
    """Return the mean r of n cosines, or 0 if chance could give it: P <= (1 - r^2)^(n / 2)."""
    mean = min(float(cosines.mean()), 1) if len(cosines) else 0.0
    return mean if (1 - min(mean**2, 1)) ** (len(cosines) / 2) < FALSE_ALARMS else 0.0


def _agreements(values: Gains, axes: Axes, kind: Kind) -> Iterator[tuple[int, float]]:
    """Yield each axis and how well (element, station, time, frequency) is predicted along it.

    An axis that is too short to tell a turn from a jump is left out.
    """
    for axis, x in enumerate(axes):
        links = _links(np.moveaxis(values, 2 + axis, 2), x, kind)
        if links.shape[1] > 1 and links.any():
            staying = _cosines(algebra.identity(links, kind), links, kind)
            turning = _cosines(links[:, :-1], links[:, 1:], kind)
            yield axis, max(_agreement(staying), _agreement(turning))


def _all_of_some(verdicts: Iterator[bool]) -> bool:
    return next(verdicts, False) and all(verdicts)


def has_steady_polarisation(values: Gains, axes: Axes, kind: Kind) -> bool:
    """Judge full or diagonal solutions, (element, station, time, frequency), blind to phases."""
    unit = algebra.normalise(values, kind)
    if kind is Kind.DIAGONAL:
        unit = unit[:1].conj() * unit[1:]
    return _all_of_some(agreement > MIDWAY for _, agreement in _agreements(unit, axes, kind))


def has_steady_phase(phasors: Gains, phases: int, axes: Axes, mismatch: Reals) -> bool:
    """Judge a product of some `phases` of the frame, (time, frequency), which is 0 in empty slots.

    Nothing is lost with a common phase, so it must also move no more than the usual station does.
    mismatch: (axis, station), the stations' squared steps.
    """
    return _all_of_some(
        agreement > MIDWAY and 2 * (1 - agreement - ROUNDING) / phases**2 <= median(mismatch[axis])
        for axis, agreement in _agreements(phasors[None, None], axes, Kind.SCALAR)
    )
