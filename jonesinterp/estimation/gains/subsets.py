"""Group stations by which elements of their gains can be fitted together.

A station of a full-Jones file may have no cross terms, or a dead polarisation. The two
polarisations of a diagonal gain may have different flags, and must then be fitted apart.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from jonesinterp.geometry.algebra import has_value, is_nonzero, is_singular
from jonesinterp.geometry.arrays import Gains, Indices, Mask, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.coordinates import as_slices
from jonesinterp.series.masks import keep

XX, XY, YX, YY = range(4)  # the elements of a full matrix


@dataclass(frozen=True)
class GainSubset:
    """The same elements of some stations. The elements share their flags."""

    stations: Indices  # their places among the stations that were split
    elements: list[int]
    groups: list[int]
    gains: Gains  # (element, station, time, frequency)
    weights: Weights  # (station, time, frequency)

    def _index(self, rows: list[int]) -> tuple[slice, slice] | tuple[Indices, ...]:
        """Index these rows of the subset's stations: by slices if possible, which copy nothing."""
        runs = as_slices(np.array(rows)), as_slices(self.stations)
        if len(runs[0]) == len(runs[1]) == 1:
            return runs[0][0], runs[1][0]
        return np.ix_(np.array(rows), self.stations)

    @cached_property
    def in_elements(self) -> tuple[slice, slice] | tuple[Indices, ...]:
        """The subset's index in an array (element, station, ...). It may give a view."""
        return self._index(self.elements)

    @cached_property
    def in_groups(self) -> tuple[slice, slice] | tuple[Indices, ...]:
        """The subset's index in an array (group, station, ...). It may give a view."""
        return self._index(self.groups)

    def of(self, gains: Gains, weights: Weights) -> Self:
        """Return the same subset of other solutions, (element or group, station, ...)."""
        return replace(self, gains=gains[self.in_elements], weights=weights[self.in_groups].min(0))

    def only(self, chosen: Mask) -> Self:
        """Keep only the chosen ones of the subset's stations."""
        gains, weights = keep(self.gains, chosen, 1), keep(self.weights, chosen)
        return replace(self, stations=self.stations[chosen], gains=gains, weights=weights)


def kind_of(gains: Gains) -> Kind:
    """Return the kind whose algebra suits a subset's gains. One element counts as diagonal."""
    return Kind.FULL if len(gains) == 4 else Kind.DIAGONAL


def _possible_subsets(
    gains: Gains, *, together: bool
) -> Iterator[tuple[list[int], list[int], Mask]]:
    """Yield each possible subset's elements and groups, and a mask of the stations that have it."""
    if len(gains) == 4:
        has: Mask = is_nonzero(gains).any((2, 3))
        is_diagonal = ~(has[XY] | has[YX])
        yield [XX, XY, YX, YY], [0], ~is_diagonal
        yield [XX, YY], [0], is_diagonal & has[XX] & has[YY]
        yield [XX], [0], is_diagonal & ~has[YY]
        yield [YY], [0], is_diagonal & ~has[XX]
        return
    share_flags = np.full(gains.shape[1], together)
    if len(gains) > 1:
        share_flags &= np.equal(*is_nonzero(gains)).all((1, 2))
    elements = list(range(len(gains)))
    yield elements, elements, share_flags
    for element in elements:
        yield [element], [element], ~share_flags


def subsets_of(
    gains: Gains, weights: Weights, *, leakage: bool, together: bool = True
) -> Iterator[GainSubset]:
    """Split (element or group, station, time, frequency) into the subsets that have data.

    An element that is always 0 is in none, and so stays 0. Without `together`, and for leakage
    terms, the two polarisations of a diagonal gain are always apart.
    """
    for elements, groups, chosen in _possible_subsets(gains, together=together and not leakage):
        if not chosen.any():
            continue
        whole = GainSubset(np.flatnonzero(chosen), elements, groups, gains, weights)
        subset = whole.of(gains, weights)
        # A reference antenna's leakage is 0, and yet it has data.
        valid = subset.weights > 0 if leakage else has_value(subset.gains)
        has_data = valid.any((1, 2))
        if has_data.any():
            yield subset.only(has_data)


def invertible(gains: Gains) -> Mask:
    """Mark the cells of a subset's gains, (element, ...), that a consumer can invert and apply."""
    return ~is_singular(gains, kind_of(gains)).any(0)
