"""Read the members of many means, in chunks that fit in memory.

Cubes are (element or group, station, time, frequency), but `geometry.means` wants its members as
(mean, member, station, row, column). This module converts in both directions.

Full matrices have one mean for each pair of bins, and 2 rows and columns. Other gains have a
separate mean for each element too, which they hold as a matrix of 1 row and column.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from jonesinterp.averaging.bins import Bins
from jonesinterp.geometry.arrays import AnyArray, Gains, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.geometry.members import Members
from jonesinterp.model.layout import ALL, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import split

# The cells of members that are held at once: 4 MiB of full matrices in double precision. It is a
# choice between the memory of each worker and the number of calls into NumPy.
CHUNK_CELLS = 2**16


@dataclass(frozen=True)
class MemberReader:
    """Reads the members of a block of means. Here a block is a range of bins along each axis."""

    directions: Sequence[Solutions]  # on one grid; each mean has members from all of them
    scales: Sequence[float]  # the factor on each direction's gains
    in_time: Bins
    in_freq: Bins

    @property
    def members_per_mean(self) -> int:
        """The number of members of every mean, counting the padding of short bins."""
        return len(self.directions) * self.in_time.most_members * self.in_freq.most_members

    @property
    def has_single_chunks(self) -> bool:
        """Whether all members of a mean fit in one chunk."""
        return self.members_per_mean * self._stations <= CHUNK_CELLS

    @property
    def _stations(self) -> int:
        return len(self.directions[0].stations)

    def blocks(self) -> list[Region]:
        """Cut the bins into blocks whose members fill about one chunk, or else into single bins."""
        bins_per_block = CHUNK_CELLS // (self.members_per_mean * self._stations)
        slots = len(self.in_time.centres)
        channels = len(self.in_freq.centres)
        periods = split(slots, bins_per_block // channels)
        return list(product(periods, split(channels, bins_per_block)))

    def chunks(self, block: Region) -> Iterator[Members]:
        """Yield the members of a block's means. Each chunk has some members of every mean.

        Gains are (mean, member, station, row, column), and weights (mean, member, station). A
        member's weight is its cell's, times its weights in the bins of both axes.
        """
        directions = range(len(self.directions))
        if self.has_single_chunks:
            gains, weights = zip(
                *(self._read(direction, block, (ALL, ALL)) for direction in directions), strict=True
            )
            yield Members(np.concatenate(gains, 1), np.concatenate(weights, 1))
            return
        channels = self.in_freq.most_members
        freq_ranks = split(channels, CHUNK_CELLS // self._stations)
        time_ranks = split(self.in_time.most_members, CHUNK_CELLS // (self._stations * channels))
        for direction, in_time, in_freq in product(directions, time_ranks, freq_ranks):
            yield Members(*self._read(direction, block, (in_time, in_freq)))

    def as_cube(self, means: AnyArray, block: Region) -> AnyArray:
        """Turn a block's (mean, station, ...) into (element or group, station, time, frequency)."""
        time_bins, freq_bins = block
        slots = len(self.in_time.centres[time_bins])
        channels = len(self.in_freq.centres[freq_bins])
        count, stations = means.shape[:2]
        elements_first = np.moveaxis(means.reshape(count, stations, -1), 2, 0)
        return np.moveaxis(elements_first.reshape(-1, slots, channels, stations), 3, 1)

    def _read(self, direction: int, block: Region, ranks: Region) -> tuple[Gains, Weights]:
        """Return one direction's members that have these ranks in their bins, as `chunks` does."""
        time_bins, freq_bins = block
        time_ranks, freq_ranks = ranks
        slots, time_weights = self.in_time.members(time_bins, time_ranks)
        channels, freq_weights = self.in_freq.members(freq_bins, freq_ranks)
        period = slice(slots.min(), slots.max() + 1)
        band = slice(channels.min(), channels.max() + 1)
        values, weights = (  # (time, frequency, station, element or group)
            np.moveaxis(cube, (0, 1), (3, 2))
            for cube in self.directions[direction].read(period, band)
        )

        # These broadcast to (time bin, frequency bin, time rank, frequency rank).
        index = (slots - period.start)[:, None, :, None], (channels - band.start)[:, None]
        window = time_weights[:, None, :, None] * freq_weights[:, None]

        shape = len(slots) * len(channels), -1, self._stations  # (pair of bins, member, station)
        values = values[index].reshape(*shape, values.shape[-1]) * self.scales[direction]
        weights = (weights[index] * window[..., None, None]).reshape(*shape, weights.shape[-1])
        if self.directions[0].kind is Kind.FULL:
            return values.reshape(*shape, 2, 2), weights[..., 0]
        return _mean_per_element(values)[..., None, None], _mean_per_element(weights)


def _mean_per_element(array: AnyArray) -> AnyArray:
    """Turn (pair of bins, member, station, element) into (mean, member, station)."""
    return np.moveaxis(array, 3, 0).reshape(-1, *array.shape[1:3])
