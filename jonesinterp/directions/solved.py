"""Hold the solved directions: where they are, which are neighbours, and a sample of their cells.

Gains are (element, station, time, frequency), and other arrays have groups for elements.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from jonesinterp.directions.alignment import aligned
from jonesinterp.directions.kriging import NEIGHBOURS
from jonesinterp.directions.logarithms import log_about
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Indices, Mask, Reals
from jonesinterp.model.layout import Layout, Region
from jonesinterp.model.sky import SAME_POSITION, separations
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import split
from jonesinterp.series.quantiles import quantile

# The cross-validation leaves out so many directions at most, and judges about so many cells of each
# station in each. They lie in at least so many slots, if there are as many. All three are choices
# that make its cost independent of the file's size.
MOST_LEFT_OUT = 16
SAMPLE_CELLS = 256
SAMPLE_SLOTS = 32
# A block is cut into so many pieces, since all neighbours are held at once. It is a choice.
PIECES_PER_BLOCK = 4
LONGEST_CHORD = 2  # between two points on the unit sphere
# So large a share of the stations has the full weight in a frame, lest a single one rule it.
CALM_SHARE = 0.25
LEAST_DIFFERENCE = 1e-6  # squared and relative; stations that differ by less count as equal


def positions_of(directions: Sequence[Solutions]) -> Reals | None:
    """Return (direction, 2) the right ascensions and declinations, in radians.

    Returns None if any position is unknown, or if all are the same.
    """
    positions = []
    for solutions in directions:
        direction = solutions.layout.direction
        if direction is None or direction.sky is None:
            return None
        positions.append(direction.sky)
    sky = np.array(positions)
    return sky if separations(sky[:1], sky).max() > SAME_POSITION else None


def small_blocks(layout: Layout) -> list[Region]:
    """Cut the layout's blocks further along time, to leave room for all neighbours' copies."""
    blocks = []
    for period, band in layout.blocks():
        slots = period.stop - period.start
        for piece in split(slots, (slots + PIECES_PER_BLOCK - 1) // PIECES_PER_BLOCK):
            blocks.append((slice(period.start + piece.start, period.start + piece.stop), band))
    return blocks


def sampled_cells(layout: Layout) -> Region:
    """Return evenly spaced slots and channels, about `SAMPLE_CELLS` in all."""
    slots, channels = layout.plane
    count = min(slots, max(SAMPLE_SLOTS, SAMPLE_CELLS // channels))
    stride = max(channels * count // SAMPLE_CELLS, 1)
    return slice(0, slots, slots // count), slice(0, channels, stride)


@dataclass(frozen=True)
class Sample:
    """The `sampled_cells` of one direction, for all stations."""

    values: Gains
    valid: Mask

    @classmethod
    def of(cls, solutions: Solutions) -> Self:
        """Read the sample, one slot at a time."""
        slots, channels = sampled_cells(solutions.layout)
        values = []
        weights = []
        for slot in range(slots.start, slots.stop, slots.step):
            slot_values, slot_weights = solutions.read(slice(slot, slot + 1))
            values.append(slot_values[..., channels])
            weights.append(slot_weights[..., channels])
        return cls(np.concatenate(values, 2), np.concatenate(weights, 2) > 0)


class SolvedDirections:
    """Directions that share a grid. Each is named by its place in `solutions`.

    `spacing` is the median chord from a direction to its nearest neighbour. `distances`
    (direction, direction) are in spacings. `frame_weights` (station) are those of `aligned`.
    """

    def __init__(self, solutions: Sequence[Solutions], sky: Reals) -> None:
        """Measure the distances and the weights. sky: (direction, 2), from `positions_of`."""
        self.solutions = solutions
        self.layout = solutions[0].layout
        chords = separations(sky, sky)
        to_nearest = np.where(chords > SAME_POSITION, chords, LONGEST_CHORD).min(1)
        self.spacing = float(np.median(to_nearest))
        self.distances = chords / self.spacing
        self._samples: dict[int, Sample] = {}
        self.frame_weights: Reals = np.ones(len(self.layout.stations), np.float32)
        for _ in range(2):  # at first, the error of the frame itself hides how calm some are
            differences = self._measure_differences()
            measured = differences[differences > 0]
            least = max(quantile(measured, CALM_SHARE), LEAST_DIFFERENCE)
            self.frame_weights = (least / np.maximum(differences, least)).astype(np.float32)

    @property
    def left_out(self) -> list[int]:
        """The directions that are left out in turn for cross-validation, spread over the list."""
        count = len(self.solutions)
        return list(np.linspace(0, count, min(count, MOST_LEFT_OUT), endpoint=False).astype(int))

    def sample(self, direction: int) -> Sample:
        """Return a direction's sample, which is read only once."""
        if direction not in self._samples:
            self._samples[direction] = Sample.of(self.solutions[direction])
        return self._samples[direction]

    def neighbours_of(self, direction: int) -> Indices:
        """Return the other directions that are nearest to one, the nearest first."""
        order = np.argsort(self.distances[direction], kind="stable")
        return order[order != direction][:NEIGHBOURS]

    def aligned(self, values: Gains, target: Gains) -> Gains:
        """Return one direction's gains in the frame of another's.

        Each station counts as 1 / D, for its mean squared relative difference D between
        neighbouring directions. With an equal weight, a remote station would pass some of its large
        difference on to the core stations.
        """
        return aligned(values, target, self.layout.kind, self.frame_weights)

    def _measure_differences(self) -> Reals:
        """Return D (station), from each sampled direction and its nearest; 0 if it is unknown."""
        kind = self.layout.kind
        sums, counts = np.zeros((2, len(self.layout.stations)))
        for direction in self.left_out:
            here, nearest = self.sample(direction), self.sample(self.neighbours_of(direction)[0])
            moved = self.aligned(nearest.values, here.values)
            squares = algebra.power(log_about(moved, here.values, self.layout), kind)
            valid = here.valid & nearest.valid
            sums += (squares * valid).sum((0, 2, 3))
            counts += valid.sum((0, 2, 3))
        return algebra.divide(sums, counts)
