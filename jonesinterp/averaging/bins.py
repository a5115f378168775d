"""Say which samples of an axis are the members of each mean, and with what weight."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Indices, Weights
from jonesinterp.model.coordinates import nearest, typical_step
from jonesinterp.model.layout import Layout
from jonesinterp.series.localfit import REACH, gaussian
from jonesinterp.user_input.lengths import Length

# In bins or in widths. A sample that lies exactly on an edge must not fall to either side by
# rounding. Any margin between the rounding error and a sample's spacing would do.
EDGE_MARGIN = 1e-6


@dataclass(frozen=True)
class Bins:
    """The bins along one axis. Bin b holds the samples starts[b] <= i < stops[b].

    Bins may overlap, as sliding windows do.
    """

    x: Coordinates  # (sample): the input's coordinates
    centres: Coordinates  # (bin): the output's coordinates
    starts: Indices  # (bin)
    stops: Indices  # (bin)
    width: float = 0  # a Gaussian's full width at half maximum; 0 weighs all members alike

    @property
    def most_members(self) -> int:
        """The number of samples in the largest bin."""
        return int((self.stops - self.starts).max())

    def members(self, bins: slice, ranks: slice) -> tuple[Indices, Weights]:
        """Return the indices and weights, both (bin, rank), of some members of some bins.

        A member's rank is its place in its bin. Its weight is 2^(-4 ((x - centre) / width)²), or 1
        if there is no width. A short bin is padded with its last sample, at weight 0.
        """
        stops = self.stops[bins, None]
        index = self.starts[bins, None] + np.arange(self.most_members)[ranks]
        present = index < stops
        index = np.minimum(index, stops - 1)
        if not self.width:
            return index, 1.0 * present
        return index, present * gaussian((self.x[index] - self.centres[bins, None]) / self.width)


class PlaneBins(NamedTuple):
    """The bins of both axes. There is one mean for each bin in time and each bin in frequency."""

    in_time: Bins
    in_freq: Bins


def binned_axes(layout: Layout, time: Length, freq: Length) -> PlaneBins:
    """Cut both axes into adjoining bins. A length of 0 leaves each sample in a separate bin.

    The bins start at the edge of the first cell, so sample x is in bin
    floor((x - x₀ + step / 2) / length). Empty bins are left out. A bin's centre is the mean of its
    members' coordinates, unless that may lie in another field's scan.
    """
    in_time = _adjoining_bins(layout.times, time.resolve(typical_step(layout.times)))
    in_freq = _adjoining_bins(layout.freqs, freq.resolve(typical_step(layout.freqs)))
    return PlaneBins(_clear_of_other_fields(in_time, layout), in_freq)


def sliding_bins(x: Coordinates, width: float) -> Bins:
    """Put a Gaussian window on every sample of x (sample), cut off at |offset| = REACH · width."""
    reach = (REACH + EDGE_MARGIN) * width
    return Bins(x, x, x.searchsorted(x - reach), x.searchsorted(x + reach, "right"), width)


def _adjoining_bins(x: Coordinates, length: float) -> Bins:
    """Cut one axis as `binned_axes` describes."""
    labels = np.floor((x - x[0] + typical_step(x) / 2) / length + EDGE_MARGIN) if length else x
    _, starts, counts = np.unique(labels, return_index=True, return_counts=True)
    # Dates are large numbers, so summing offsets loses fewer digits than summing coordinates.
    offsets = x - np.repeat(x[starts], counts)
    centres = x[starts] + np.add.reduceat(offsets, starts) / counts
    return Bins(x, centres, starts, starts + counts)


def _clear_of_other_fields(bins: Bins, layout: Layout) -> Bins:
    """Move each centre that may lie in another field's scan to the nearest slot of this field."""
    slot_before = np.maximum(bins.x.searchsorted(bins.centres, "right") - 1, 0)
    nearest_time = bins.x[nearest(bins.x, bins.centres)]
    centres = np.where(layout.interrupted[slot_before], nearest_time, bins.centres)
    return replace(bins, centres=centres)
