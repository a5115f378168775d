"""Move whole sets between a file and cubes, in blocks that follow the file's order.

A file keeps a set's directions together, so a block is (element or group, direction, station, time,
frequency). The verbs take one direction at a time, so each direction has separate cubes.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.formats.protocol import BandReader, BandWriter, Block, Source, Writer
from jonesinterp.geometry.algebra import unequal
from jonesinterp.geometry.arrays import AnyArray, Gains, Mask, Variances, Weights
from jonesinterp.model.grids import Scope
from jonesinterp.model.layout import ALL, Layout, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import WORKING_BYTES, WORKING_SHARE, Workspace, split

# The sizes of blocks change no result, and are choices. Large blocks need fewer calls into the
# file's library, and small ones need less memory, so more threads can work at once.
USUAL_BLOCK_CELLS = 2**17
MOST_BLOCK_CELLS = 2**24
# The cells of one station and direction in a block. They are one run in a scratch file, which gets
# slow on shorter ones.
SHORTEST_SCRATCH_RUN = 2**9
# An allowance for the peak of the temporary arrays, for each cell of a block. It is about five
# copies of a full matrix in double precision, which takes 64 bytes.
BLOCK_BYTES_PER_CELL = 350
# Variances are written within this range, so that weights and their sums fit in single precision.
LEAST_VARIANCE = 1e-30
MOST_VARIANCE = 1e30


class _Place(NamedTuple):
    """Where a block lies in a set. It has all stations."""

    directions: slice
    region: Region


class _Blocks(NamedTuple):
    """How a set is cut up for one pass."""

    places: list[_Place]
    # One block's need of memory, in the cells of `WORKING_BYTES` by which workers are limited.
    working_cells: int


def _cells_per_block(
    layout: Layout, directions: int, workspace: Workspace, *, time_major: bool
) -> int:
    """Choose the size of a block. At least two fit into the budget for temporary arrays."""
    budget = WORKING_SHARE * workspace.memory / BLOCK_BYTES_PER_CELL
    wanted: float = USUAL_BLOCK_CELLS
    if directions > 1:  # a file may interleave them, so that a part of a slot is slow to reach
        wanted = max(wanted, directions * len(layout.stations) * len(layout.freqs))
    if not time_major:  # a range of times is costly to reach in the file, so take few of them
        wanted = budget
    elif workspace.is_spilling:
        wanted = max(wanted, SHORTEST_SCRATCH_RUN * directions * len(layout.stations))
    return int(min(wanted, budget / 2, MOST_BLOCK_CELLS))


def _cut_into_blocks(
    layout: Layout, directions: int, workspace: Workspace, *, time_major: bool, banded: bool
) -> _Blocks:
    """Cut a set along time, and along direction if one slot of all directions is too large.

    If one slot of one direction is too large too, it is cut along frequency, but only if the file
    is `banded`: able to read or write a part of the band.
    """
    cells = _cells_per_block(layout, directions, workspace, time_major=time_major)
    slot_cells = len(layout.stations) * len(layout.freqs)
    direction_ranges = split(directions, cells // slot_cells)
    periods = split(len(layout.times), cells // (slot_cells * directions))
    bands = split(len(layout.freqs), cells // len(layout.stations)) if banded else [ALL]
    places = [
        _Place(direction_range, (period, band))
        for period, band, direction_range in product(periods, bands, direction_ranges)
    ]
    largest = cells if banded else max(cells, slot_cells)
    return _Blocks(places, largest * BLOCK_BYTES_PER_CELL // WORKING_BYTES)


def read_set(
    source: Source, index: int, wanted: Sequence[int], dtype: DTypeLike, workspace: Workspace
) -> dict[int, Solutions]:
    """Read the `wanted` directions of set `index` in one pass, and return them by direction."""
    solution_set = source.sets[index]
    if solution_set.layout.parameters:  # they may amount to many turns, so need double precision
        dtype = complex
    loaded = {
        direction: Solutions.allocate(
            solution_set.layout_of(direction), dtype, workspace, solution_set.name(direction)
        )
        for direction in wanted
    }

    def read(place: _Place) -> None:
        in_block = range(place.directions.start, place.directions.stop)
        directions = [direction for direction in in_block if direction in loaded]
        if not directions:
            return
        span = slice(directions[0], directions[-1] + 1)
        times, freqs = place.region
        if isinstance(source, BandReader):
            block = source.read_band(index, span, place.region, dtype)
        else:
            block = source.read(index, span, times, dtype)
        for direction in directions:
            solutions = loaded[direction]
            solutions.values[ALL, ALL, times, freqs] = block.values[:, direction - span.start]
            solutions.weights[ALL, ALL, times, freqs] = block.weights[:, direction - span.start]

    blocks = _cut_into_blocks(
        solution_set.layout,
        len(solution_set.directions),
        workspace,
        time_major=solution_set.time_major,
        banded=isinstance(source, BandReader),
    )
    workspace.run_with_progress(read, blocks.places, blocks.working_cells)
    return loaded


def _stack(directions: Sequence[AnyArray]) -> AnyArray:
    """Join arrays (element or group, station, time, frequency), with the directions as axis 1.

    In memory the order is (station, direction, element), as in most files. That speeds up writing.
    """
    if len(directions) == 1:  # which needs no copy
        return directions[0][:, None]
    elements, stations, *plane = directions[0].shape
    in_memory = np.empty((stations, len(directions), elements, *plane), np.result_type(*directions))
    return np.stack(directions, 1, out=in_memory.swapaxes(0, 2))


def _writable_variances(solutions: Solutions, region: Region) -> Variances:
    """Return (element, station, time, frequency). An error that is not known counts as huge."""
    if solutions.variances is None:
        return np.full(solutions.read(*region)[0].shape, MOST_VARIANCE, np.float32)
    # Unlike `minimum`, `fmin` also replaces NaN.
    return np.fmin(solutions.variances[(ALL, ALL, *region)], MOST_VARIANCE).clip(LEAST_VARIANCE)


def _changed_groups(new: tuple[Gains, Weights], old: tuple[Gains, Weights]) -> Mask:
    """Mark (group, station, time, frequency) where any element, or the flag, is new."""
    (values, weights), (old_values, old_weights) = new, old
    has_new_value = unequal(values, old_values)
    if len(weights) < len(values):
        has_new_value = has_new_value.reshape(len(weights), -1, *weights.shape[1:]).any(1)
    return has_new_value | ((weights > 0) != (old_weights > 0))


def _frozen_cells(
    directions: Sequence[Solutions], region: Region, scope: Scope | None, *, errors: bool
) -> Mask:
    """Mark the cells whose flags and errors must stay as the file has them.

    Those lie outside the scope, or in a direction that has no variances when errors are written.
    The mask broadcasts to (direction, station, time, frequency).
    """
    lacks_errors = np.array([errors and solutions.variances is None for solutions in directions])
    outside = ~scope.cells(*region) if scope else False
    return lacks_errors[:, None, None, None] | outside


def write_set(
    writer: Writer,
    index: int,
    results: Sequence[Solutions],
    originals: Sequence[Solutions] | None,
    workspace: Workspace,
    *,
    time_major: bool,
    errors: bool,
    scope: Scope | None,
) -> None:
    """Write all directions of set `index`, in one pass.

    originals: the same directions as they were read, if the set is changed in place. The writer is
        then told which groups differ from them, so that all others keep the file's bits.
    time_major: whether a range of times is cheap to write.
    errors: whether to write the variances too, of the results that have them, within the scope.
    """

    def write(place: _Place) -> None:
        directions = results[place.directions]
        region = place.region
        contents = [solutions.read(*region) for solutions in directions]
        values, weights = map(_stack, zip(*contents, strict=True))
        variances = None
        if errors:
            variances = _stack([_writable_variances(solutions, region) for solutions in directions])
        if originals is None:
            block = Block(values, weights, variances=variances)
        else:
            old_contents = (solutions.read(*region) for solutions in originals[place.directions])
            changed = _stack(list(map(_changed_groups, contents, old_contents)))
            frozen = _frozen_cells(directions, region, scope, errors=errors)
            block = Block(values, weights, changed, variances, frozen)
        if isinstance(writer, BandWriter):
            writer.write_band(index, place.directions, region, block)
        else:
            times, _ = region
            writer.write(index, place.directions, times, block)

    blocks = _cut_into_blocks(
        results[0].layout,
        len(results),
        workspace,
        time_major=time_major,
        banded=isinstance(writer, BandWriter),
    )
    workspace.run_with_progress(write, blocks.places, blocks.working_cells)
