"""Tell from the amplitudes of their gains whether fields are on different flux scales."""

from collections.abc import Iterable, Mapping
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Indices, Reals
from jonesinterp.model.coordinates import indices_by_key
from jonesinterp.model.layout import ALL
from jonesinterp.model.solutions import Solutions
from jonesinterp.series.quantiles import MEDIAN_SQUARE, median

# The largest ratio of gains that counts as one scale. Flux goes as the gain squared, so this is 10%
# in flux: about what drifting gains and the errors of a flux standard can give.
SAME_SCALE = 1.05
# The chance that scatter alone makes any of the fields seem to differ: a conventional level.
FALSE_ALARMS = 0.01
# The most slots of a field that are read. It is a choice that bounds the cost: more slots would not
# make the field's level noticeably better.
MOST_SLOTS = 64


class UnlikeFields(NamedTuple):
    """Two fields that are on different flux scales."""

    reference: int
    other: int
    ratio: float  # of the larger gains to the smaller


def field_levels(solutions: Solutions, fields: Indices) -> dict[int, Reals]:
    """Return each field's level (station), which is NaN for a station without solutions.

        level = median over slots of (mean over groups and channels of ln ‖J‖)

    fields: (time), the field of each slot.
    """
    levels = {}
    for field, slots in indices_by_key(fields).items():
        stride = len(slots) // MOST_SLOTS + 1
        log_powers = [_mean_log_power(solutions, slot) for slot in slots[::stride]]
        ordered = np.sort(log_powers, axis=0)  # (slot, station); NaN sorts last
        middle = np.isfinite(ordered).sum(0, keepdims=True) // 2
        levels[field] = np.take_along_axis(ordered, middle, 0)[0] / 2
    return levels


def _mean_log_power(solutions: Solutions, slot: int) -> Reals:
    """Return (station) the mean of ln ‖J‖² over the valid cells of a slot, or NaN."""
    power = algebra.power(solutions.read(slice(slot, slot + 1), ALL)[0], solutions.kind)
    valid = (power > 0) & np.isfinite(power)
    return np.log(np.where(valid, power, 1)).sum((0, 2, 3)) / valid.sum((0, 2, 3))


def most_unlike(levels: Mapping[int, Reals]) -> UnlikeFields | None:
    """Return the two fields whose flux scales differ most, or None if all share one.

    levels: each field's (station), from `field_levels`.

    Each field is compared with the one that has the most stations. A flux scale is common to the
    stations, so its logarithm is estimated by the median m of the n stations' differences in level.
    That must pass the limit by more than their standard deviation s explains:

        |m| > ln SAME_SCALE + z √(π s² / 2n)

    Here z is the two-sided normal quantile of FALSE_ALARMS, shared out among the comparisons.
    """
    reference = max(levels, key=lambda field: np.isfinite(levels[field]).sum())
    differences = {}  # by field, for the stations that it shares with the reference
    for field, level in levels.items():
        if field != reference:
            difference = level - levels[reference]
            if np.isfinite(difference).any():
                differences[field] = difference[np.isfinite(difference)]
    if not differences:
        return None

    offsets = {field: median(difference) for field, difference in differences.items()}
    residuals = np.concatenate([differences[field] - offsets[field] for field in differences])
    variance = np.pi / 2 * median(residuals**2) / MEDIAN_SQUARE  # of a median, times its count
    z = -NormalDist().inv_cdf(FALSE_ALARMS / (2 * len(differences)))
    significant = {
        field: abs(offset)
        for field, offset in offsets.items()
        if abs(offset) > np.log(SAME_SCALE) + z * np.sqrt(variance / len(differences[field]))
    }
    if not significant:
        return None
    furthest = max(significant, key=lambda field: significant[field])
    return UnlikeFields(reference, furthest, float(np.exp(significant[furthest])))


def mixture_warning(mismatches: Iterable[UnlikeFields]) -> str:
    """Word the warning about the mixed fields that differ most."""
    worst = max(mismatches, key=lambda mismatch: mismatch.ratio)
    return (
        f"fields {worst.reference} and {worst.other} are mixed, but their gains differ by a factor "
        f"of {worst.ratio:.3g}, so their flux scales do too; --field chooses those of one scale."
    )
