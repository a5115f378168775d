"""Close up the slots or channels that each station of a batch lacks.

Stations have different flags, so their series have different lengths. Once each station's samples
with data have been moved to the front, neighbours in the array are neighbours in the data for every
station, and one NumPy call serves the whole batch. A *place* is an index along such a packed axis.

Arrays end in (station, time, frequency), and `axis` is TIME (0) or FREQUENCY (1).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jonesinterp.geometry.arrays import AnyArray, Coordinates, Indices, Mask, Reals
from jonesinterp.native.ufuncs import compiled
from jonesinterp.series.masks import FREQUENCY, count_samples, present


@compiled("(n),(k)->(k)", taken_reals="fl->f", taken_gains="Fl->F", taken_flags="?l->?")
def take_from_rows(rows: AnyArray, places: Indices) -> AnyArray:
    """Take places (..., k) from rows (..., sample).

    Each must be at least 0 and less than the rows' length. The compiled loop does not check that.
    """
    return np.take_along_axis(rows, places[(None,) * (rows.ndim - places.ndim)], -1)


def take_each(array: AnyArray, samples: Indices, axis: int) -> AnyArray:
    """Take different slots or channels from each station of (..., station, time, frequency).

    samples: (station, place). Along time, result[..., p, k, :] = array[..., p, samples[p, k], :].
    If that would change nothing, the array itself is returned.
    """
    if (samples == samples[0]).all():
        array_axis = axis - 2
        if np.array_equal(samples[0], np.arange(array.shape[array_axis])):
            return array
        return array.take(samples[0], array_axis)
    if axis == FREQUENCY:
        return take_from_rows(array, samples[:, None])
    *leading, stations, slots, channels = array.shape
    if channels == 1:
        return take_from_rows(array[..., 0], samples)[..., None]
    rows = samples + slots * np.arange(stations)[:, None]
    return array.reshape(*leading, -1, channels).take(rows, -2)


@compiled("(n)->(n)", present_first="?->l")
def _present_first(present: Mask) -> Indices:
    """Return the indices of the present samples along the last axis, and then of the others."""
    return np.argsort(~present, kind="stable")


@dataclass(frozen=True)
class Packing:
    """An order of one axis for each station: its samples with data, and then empty ones.

    The packed axis is as long as the fullest station needs, and has at least one place.
    """

    present: Mask  # (station, sample): which samples have data
    axis: int  # TIME or FREQUENCY

    @cached_property
    def _lacks_nothing(self) -> bool:
        return bool(self.present.all())

    @cached_property
    def used(self) -> Mask:
        """Which places hold data, (station, place)."""
        counts = count_samples(self.present)[:, None]
        return np.arange(max(counts.max(), 1)) < counts

    @cached_property
    def places(self) -> Indices:
        """The index of the sample that goes to each place, (station, place)."""
        return _present_first(self.present)[:, : self.used.shape[1]]

    def steps(self, x: Coordinates) -> Reals:
        """Return the distances (station, place - 1) between neighbouring places.

        x: (sample), the axis before packing. The distances are 0 after a station's last sample.
        """
        if self._lacks_nothing:
            return np.tile(np.diff(x), (len(self.present), 1))
        return np.diff(x.take(self.places)) * self.used[:, 1:]

    def packed(self, array: AnyArray) -> AnyArray:
        """Return (..., station, time, frequency) with places instead of samples along the axis."""
        return array if self._lacks_nothing else take_each(array, self.places, self.axis)

    def unpacked(self, array: AnyArray) -> AnyArray:
        """Undo `packed`. An empty sample repeats the last one with data, or else the first."""
        if self._lacks_nothing:
            return array
        last_places = np.cumsum(self.present, 1) - 1
        return take_each(array, np.maximum(last_places, 0), self.axis)


def scale_stations(array: AnyArray, factors: Reals) -> AnyArray:
    """Multiply (..., station, time, frequency) by factors (station), keeping the array's type."""
    return array * factors.astype(array.dtype)[:, None, None]


def sampled_lines(valid: Mask, axis: int, wanted: int) -> Indices:
    """Choose `wanted` slots or channels for each station, evenly among those that have data.

    valid: (station, time, frequency). Returns their indices, (station, chosen). A station that has
    too few gets empty ones as well, and fewer are chosen if no station has enough.
    """
    lines = Packing(present(valid, axis), axis)
    wanted = min(lines.used.shape[1], wanted)
    available = np.maximum(count_samples(lines.used)[:, None], wanted)
    return np.take_along_axis(lines.places, np.arange(wanted) * available // wanted, 1)
