"""Close up the slots or channels that a station lacks, so that a batch of stations can be handled
as one array although their flags differ. Arrays end in (station, time, frequency)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jonesinterp.geometry.arrays import AnyArray, Coordinates, Indices, Mask, Reals
from jonesinterp.series.masks import present


def take_each(array: AnyArray, places: Indices, axis: int) -> AnyArray:
    """Take each station's own places (station, place) along time (axis 0) or frequency."""
    if (places == places[0]).all():
        same = np.array_equal(places[0], np.arange(array.shape[axis - 2]))
        return array if same else array.take(places[0], axis - 2)
    if axis:
        return np.stack([array[..., p, :, :].take(own, -1) for p, own in enumerate(places)], -3)
    *leading, stations, slots, channels = array.shape
    rows = places + slots * np.arange(stations)[:, None]
    return array.reshape(*leading, -1, channels).take(rows, -2)


@dataclass(frozen=True)
class Packing:
    """Each station's samples that have data come first. Empty ones fill up the rest."""

    present: Mask  # (station, sample)
    axis: int  # 0 for time, 1 for frequency

    @cached_property
    def used(self) -> Mask:
        """Mark the places (station, place) that hold data."""
        counts = self.present.sum(1, keepdims=True)
        return np.arange(max(counts.max(), 1)) < counts

    @cached_property
    def places(self) -> Indices:
        return np.argsort(~self.present, axis=1, kind="stable")[:, : self.used.shape[1]]

    def steps(self, x: Coordinates) -> Reals:
        """Return the distances between neighbouring places, and 0 after a station's last."""
        return np.diff(x[self.places]) * self.used[:, 1:]

    def packed(self, array: AnyArray) -> AnyArray:
        return take_each(array, self.places, self.axis)

    def unpacked(self, array: AnyArray) -> AnyArray:
        """Undo `packed`. An empty sample repeats a neighbour."""
        return take_each(array, np.maximum(np.cumsum(self.present, 1) - 1, 0), self.axis)


def times_each(array: AnyArray, factors: Reals) -> AnyArray:
    """Multiply (..., station, time, frequency) by each station's factor, in the array's type."""
    return array * factors.astype(array.dtype)[:, None, None]


def sampled_lines(valid: Mask, axis: int, wanted: int) -> Indices:
    """Choose, evenly, so many of each station's slots (axis 0) or channels that have data."""
    lines = Packing(present(valid, axis), axis)
    wanted = min(lines.used.shape[1], wanted)
    ranks = np.arange(wanted) * np.maximum(lines.used.sum(1, keepdims=True), wanted) // wanted
    return np.take_along_axis(lines.places, ranks, 1)
