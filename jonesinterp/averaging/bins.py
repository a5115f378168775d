"""Which samples of an axis contribute to each output sample, and how much."""

from dataclasses import dataclass, replace

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Indices, Weights
from jonesinterp.model.coordinates import nearest, typical_step
from jonesinterp.model.layout import Layout
from jonesinterp.series.localfit import REACH, gaussian
from jonesinterp.user_input.lengths import Length


@dataclass(frozen=True)
class Bins:
    """For each output sample, a run of input samples, perhaps under a Gaussian."""

    x: Coordinates  # the input's coordinates
    centres: Coordinates
    starts: Indices
    stops: Indices
    width: float = 0  # of the Gaussian; 0 weighs all members alike

    @property
    def size(self) -> int:
        return int((self.stops - self.starts).max())

    def members(self, bins: slice, ranks: slice) -> tuple[Indices, Weights]:
        """Return the indices and weights (bin, rank) of some members. Padding has weight 0."""
        stops = self.stops[bins, None]
        index = self.starts[bins, None] + np.arange(self.size)[ranks]
        present = index < stops
        index = np.minimum(index, stops - 1)
        if not self.width:
            return index, 1.0 * present
        return index, present * gaussian((self.x[index] - self.centres[bins, None]) / self.width)


def _tiling_bins(x: Coordinates, length: float) -> Bins:
    """Cut the axis into bins from the edge of its first cell. Empty bins are left out."""
    labels = np.floor((x - x[0] + typical_step(x) / 2) / length + 1e-6) if length else x
    _, starts, counts = np.unique(labels, return_index=True, return_counts=True)
    centres = x[starts] + np.add.reduceat(x - np.repeat(x[starts], counts), starts) / counts
    return Bins(x, centres, starts, starts + counts)


def _in_own_scans(bins: Bins, layout: Layout) -> Bins:
    """Move each centre that may lie in another field's scan to the nearest slot of its own."""
    before = np.maximum(bins.x.searchsorted(bins.centres, "right") - 1, 0)
    closest = bins.x[nearest(bins.x, bins.centres)]
    return replace(bins, centres=np.where(layout.interrupted[before], closest, bins.centres))


def binned_axes(layout: Layout, time: Length, freq: Length) -> tuple[Bins, Bins]:
    """Cut both axes into bins. A length of 0 makes each sample its own bin."""
    return (
        _in_own_scans(_tiling_bins(layout.times, time.resolve(typical_step(layout.times))), layout),
        _tiling_bins(layout.freqs, freq.resolve(typical_step(layout.freqs))),
    )


def sliding_bins(x: Coordinates, width: float) -> Bins:
    """Put a Gaussian window on every sample."""
    reach = (REACH + 1e-6) * width
    return Bins(x, x, x.searchsorted(x - reach), x.searchsorted(x + reach, "right"), width)
