"""Measure how far two sets of solutions on one grid are apart, whatever their frames.

With A and B the gains of the two, the difference is the relative rms distance

    d = sqrt( sum |A - B P|^2 / sum |A|^2 )

The sums run over the cells that are valid in both, and |.| is the Frobenius norm. In each slot and
channel, P is the frame that brings all stations of B nearest to A (Procrustes).
"""

from dataclasses import dataclass

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Reals
from jonesinterp.model.layout import Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.parameters.evaluating import as_gains
from jonesinterp.runtime.workspace import Workspace


@dataclass(frozen=True)
class Difference:
    """The distance d from A to B, and the numbers of groups whose flags differ."""

    difference: float | None  # None if no cell is valid in both, or a sum is not finite
    newly_flagged: int  # valid in A, and flagged in B
    newly_unflagged: int


@dataclass(frozen=True)
class StationDifference(Difference):
    """The difference over one station's cells, with the frames P that suit all stations."""

    station: str


@dataclass(frozen=True)
class Comparison(Difference):
    """The difference over all stations, and that of each."""

    stations: tuple[StationDifference, ...]


def _difference_from(sums: Reals) -> Difference:
    """Turn the four sums of `measure_difference` into a difference."""
    squared_distance, power, newly_flagged, newly_unflagged = sums
    is_defined = 0 < power < np.inf and squared_distance < np.inf
    distance = float(np.sqrt(squared_distance / power)) if is_defined else None
    return Difference(distance, int(newly_flagged), int(newly_unflagged))


def measure_difference(first: Solutions, second: Solutions, workspace: Workspace) -> Comparison:
    """Return d from `first` (A) to `second` (B). Parameters are compared by their gains."""
    first = as_gains(first, None, workspace)
    second = as_gains(second, None, workspace)
    kind = first.kind

    def sum_block(block: Region) -> Reals:
        """Return (4, station): the sums of |A - B P|^2 and |A|^2, and the two counts of flags."""
        a, a_weights = first.read(*block)
        b, b_weights = second.read(*block)
        valid_in_a = a_weights > 0
        valid_in_b = b_weights > 0
        squared_distance = algebra.power(a - algebra.aligned_to(b, a, kind), kind)
        terms = (
            np.where(valid_in_a & valid_in_b, squared_distance, 0) * first.layout.magnification**2,
            algebra.power(a, kind) * valid_in_b,  # A is 0 under its flags
            valid_in_a & ~valid_in_b,
            valid_in_b & ~valid_in_a,
        )
        return np.array([term.sum((0, 2, 3)) for term in terms])

    sums: Reals = sum(workspace.map(sum_block, first.layout.blocks()))
    stations = tuple(
        StationDifference(**vars(_difference_from(sums[:, index])), station=name)
        for index, name in enumerate(first.stations)
    )
    return Comparison(**vars(_difference_from(sums.sum(1))), stations=stations)
