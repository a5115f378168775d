"""The data that a file's reader and writer exchange with the rest of the program.

A reader describes each set of solutions as a `SolutionSet`, and returns its numbers in `Block`s. A
writer is told of a `Change` to each set, and is then handed blocks.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from jonesinterp.geometry.arrays import Gains, Indices, Mask, Reals, Variances, Weights
from jonesinterp.model.axes import Direction
from jonesinterp.model.grids import Grid
from jonesinterp.model.layout import Layout


@dataclass(frozen=True, eq=False)
class SolutionSet:
    """The solutions of a file that share one layout and are stored together, for one or more
    directions.
    """

    label: str  # names the set in messages and reports
    layout: Layout
    directions: tuple[str, ...] = ("",)  # their names
    selected: tuple[int, ...] = (0,)  # the directions to work on; none if the set is left alone
    time_major: bool = True  # whether a range of times is cheap to read
    # The ids of each slot's field, scan and observation, (time), in a format that has them.
    fields: Indices | None = None
    scans: Indices | None = None
    observations: Indices | None = None
    in_unselected_field: bool = False  # the set is not selected, but only because of its field
    sky: Reals | None = None  # (direction, 2): right ascension and declination, or NaN
    table_names: tuple[str, ...] = ()  # the set's soltabs or its term, as a selection names them
    has_amplitude_table: bool = False  # in a format that can hold phases without amplitudes
    # The name and the centre of each field, by its id. Only the sets of a new file have this.
    field_table: Mapping[int, Direction] = field(default_factory=dict)
    rank: int | None = None  # the consumer applies the files that it is given in the order of this
    # Each says how the consumer would apply the set otherwise than as the matrices that are read.
    cautions: tuple[str, ...] = ()

    def layout_of(self, direction: int) -> Layout:
        """Return the layout of one direction, with its name and, if known, its place on the sky."""
        sky = None
        if self.sky is not None and np.isfinite(self.sky[direction]).all():
            sky = tuple(self.sky[direction].tolist())
        return replace(self.layout, direction=Direction(self.directions[direction], sky))

    def name(self, direction: int) -> str:
        """Return what messages and reports call one direction of this set."""
        return f"{self.label} {self.directions[direction]}".strip()


@dataclass(frozen=True, eq=False)
class Change:
    """What becomes of a set in the output. A writer is told this before it gets any block."""

    layout: Layout | None  # of the output; None if the set is dropped
    directions: tuple[tuple[int, ...], ...]  # for each output direction, the inputs behind it
    in_place: bool  # the grid and the directions are the input's
    like: Grid | None = None  # the grid that was copied, whose labels new rows take
    new_directions: tuple[Direction, ...] = ()  # if any, they replace all of the set's directions


@dataclass(frozen=True)
class Block:
    """The solutions of a range of directions, slots and channels, for all stations.

    `values` are (element, direction, station, time, frequency), and `weights` are (group,
    direction, station, time, frequency). The two masks broadcast to the weights.

    The other fields matter only to a writer. When a set changes in place, `changed` marks the
    groups whose values are new. All others keep the file's bits, though a number that is not finite
    gets a flag. `variances` are the squared errors to record for all unflagged groups; they have
    the values' axes, and are positive and finite. Neither flags nor errors may touch the groups
    that are `frozen`.
    """

    values: Gains
    weights: Weights
    changed: Mask = field(default_factory=lambda: np.ones((), bool))
    variances: Variances | None = None
    frozen: Mask = field(default_factory=lambda: np.zeros((), bool))

    @property
    def recorded_weights(self) -> Weights:
        """The weights to store in a format that keeps its errors as weights.

        They are 1 / variance if the block has variances, and 0 under flags.
        """
        return self.weights if self.variances is None else (self.weights > 0) / self.variances

    def part(self, index: tuple[Any, ...]) -> "Block":
        """Return the same index of every array."""
        return Block(
            self.values[index],
            self.weights[index],
            np.broadcast_to(self.changed, self.weights.shape)[index],
            None if self.variances is None else self.variances[index],
            np.broadcast_to(self.frozen, self.weights.shape)[index],
        )


@dataclass(frozen=True, eq=False)
class Like:
    """The `--like` file and its grids: the data that the solutions are meant for."""

    path: Path
    grids: Sequence[Grid]
