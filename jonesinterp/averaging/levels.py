"""Tell from their gains whether fields are on different flux scales."""

from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Indices, Reals
from jonesinterp.model.coordinates import places_of
from jonesinterp.model.layout import ALL
from jonesinterp.model.solutions import Solutions
from jonesinterp.series.masks import MEDIAN_SQUARE, median

# That is 10% in flux: about what drifting gains and the errors of a flux standard can give.
SAME_SCALE = 1.05
FALSE_ALARMS = 0.01  # the chance that scatter alone parts any of the fields
MOST_SLOTS = 64  # of a field; more would not make its level noticeably better


def field_levels(solutions: Solutions, fields: Indices) -> dict[int, Reals]:
    """Return each field's median log amplitude (station), or NaN. fields: (time)."""
    levels = {}
    for field, slots in places_of(fields).items():
        means = []
        for slot in slots[:: len(slots) // MOST_SLOTS + 1]:
            power = algebra.power(solutions.read(slice(slot, slot + 1), ALL)[0], solutions.kind)
            valid = (power > 0) & np.isfinite(power)
            means.append(np.log(np.where(valid, power, 1)).sum((0, 2, 3)) / valid.sum((0, 2, 3)))
        ordered = np.sort(means, axis=0)  # NaN sorts last
        middle = np.isfinite(ordered).sum(0, keepdims=True) // 2
        levels[field] = np.take_along_axis(ordered, middle, 0)[0] / 2
    return levels


def most_unlike(levels: Mapping[int, Reals]) -> tuple[int, int, float] | None:
    """Return two fields and the ratio of their gains, if any two are on different scales.

    A flux scale is common to the stations, so the median of their ratios must pass the limit
    by more than their scatter explains.
    """
    first = max(levels, key=lambda field: np.isfinite(levels[field]).sum())
    offsets = {field: level - levels[first] for field, level in levels.items() if field != first}
    offsets = {k: own[np.isfinite(own)] for k, own in offsets.items() if np.isfinite(own).any()}
    if not offsets:
        return None
    steps = {field: median(own) for field, own in offsets.items()}
    residuals = np.concatenate([own - steps[field] for field, own in offsets.items()])
    variance = np.pi / 2 * median(residuals**2) / MEDIAN_SQUARE  # of a median, times its count
    sigmas = -NormalDist().inv_cdf(FALSE_ALARMS / (2 * len(offsets)))
    unlike = {
        field: abs(step)
        for field, step in steps.items()
        if abs(step) > np.log(SAME_SCALE) + sigmas * np.sqrt(variance / len(offsets[field]))
    }
    if not unlike:
        return None
    field = max(unlike, key=unlike.__getitem__)
    return first, field, float(np.exp(unlike[field]))
