"""Read parameters as series in time, without the constant that all stations of a slot share.

That constant is the parameters' frame. It may change at random from slot to slot, so jumps and
outliers show only once it is taken out.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from jonesinterp.geometry.arrays import Indices, Mask, Reals
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.layout import ALL, Layout
from jonesinterp.model.solutions import Solutions

# A value below this share of a parameter's largest is 0 but for rounding. The share is a choice:
# far above the rounding of double precision, and far below any solver's noise.
ZERO_TOLERANCE = 1e-9


class TrackPlace(NamedTuple):
    """Where a track lies in the cubes."""

    elements: slice
    channel: int

    @property
    def in_cube(self) -> tuple[slice, slice, slice, slice]:
        """The index into (element, station, time, frequency). It keeps all four axes."""
        return self.elements, ALL, ALL, slice(self.channel, self.channel + 1)


def track_places(layout: Layout) -> Iterator[TrackPlace]:
    """Yield the place of each track.

    Every channel has one track of all the parameters that were fitted together, or else one for
    each polarisation of a lone parameter.
    """
    assert layout.parameters
    if layout.parameters.is_joint:
        element_ranges = [ALL]
    else:
        element_ranges = [slice(element, element + 1) for element in range(layout.elements)]
    for elements in element_ranges:
        for channel in range(len(layout.freqs)):
            yield TrackPlace(elements, channel)


class StationSeries(NamedTuple):
    """One station's values in the slots where it is valid."""

    station: int
    slots: Indices  # (sample)
    values: Reals  # (sample)


@dataclass(frozen=True)
class Track:
    """The parameters of one gain in one channel, for all stations and slots."""

    values: Reals  # (parameter, station, time)
    valid: Mask  # (station, time): where all the parameters are

    @classmethod
    def of(cls, solutions: Solutions, place: TrackPlace) -> Self:
        """Read one track of a direction."""
        values = solutions.values[place.in_cube][..., 0].real
        return cls(values, solutions.weights[place.in_cube][..., 0].min(0) > 0)

    @property
    def reference_station(self) -> int | None:
        """The station that the solver referred all others to, if one is 0 in most slots."""
        rounding = ZERO_TOLERANCE * np.abs(self.values).max((1, 2), keepdims=True)
        zeros = (self.valid & (np.abs(self.values) <= rounding).all(0)).sum(1)
        occupied_slots = self.valid.any(0).sum()
        return int(zeros.argmax()) if 2 * zeros.max() > occupied_slots else None

    def series(self, coefficients: Reals) -> Iterator[StationSeries]:
        """Yield Σ_j c_j (x_j - x_j of the reference) for each station that has any solution.

        coefficients: (parameter), the c_j. If the solver had no reference station, the one with
        the most solutions serves.
        """
        reference = self.reference_station
        if reference is None:
            reference = int(self.valid.sum(1).argmax())
        sums = _without_frame(np.tensordot(coefficients, self.values, 1), self.valid, reference)
        for station in np.flatnonzero(self.valid.any(1)).tolist():
            slots = np.flatnonzero(self.valid[station])
            yield StationSeries(station, slots, sums[station, slots])


def _without_frame(values: Reals, valid: Mask, reference: int) -> Reals:
    """Subtract the reference station from (station, time).

    Where it is flagged others stand in, the fullest first. Each is taken less its offset from the
    frame in the nearest slot where both are known.
    """
    frame = values[reference].copy()
    known = valid[reference].copy()
    for station in np.argsort(-valid.sum(1), kind="stable"):
        shared = np.flatnonzero(valid[station] & known)
        new = np.flatnonzero(valid[station] & ~known)
        if not len(new):
            continue
        frame[new] = values[station, new]
        if len(shared):
            nearest_shared = shared[nearest(1.0 * shared, 1.0 * new)]
            frame[new] -= values[station, nearest_shared] - frame[nearest_shared]
        known[new] = True
    return values - frame
