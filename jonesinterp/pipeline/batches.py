"""Work on several small sets or directions side by side, since one alone cannot use every core."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from jonesinterp.formats.protocol import Source
from jonesinterp.pipeline.planning import count_numbers
from jonesinterp.runtime.workspace import CUBE_SHARE, WORKING_BYTES, Workspace

Item = TypeVar("Item")
Output = TypeVar("Output")

SMALL = 2**17  # solutions of one direction, on the larger of its grids
CUBE_BYTES = 100  # for each of its numbers, in all copies
FIT_CELLS = 6  # the most that a fit takes for a solution, in `WORKING_BYTES`
MOST_WORKING_BYTES = 120 * 2**20


def batches(source: Source, indices: Sequence[int], workspace: Workspace) -> Iterator[list[int]]:
    """Group the sets that fit into the memory together, in order."""
    batch: list[int] = []
    held = 0.0
    for index in indices:
        size = CUBE_BYTES * count_numbers(source.sets[index])
        if batch and held + size > CUBE_SHARE * workspace.memory / 2:
            yield batch
            batch, held = [], 0
        batch.append(index)
        held += size
    if batch:
        yield batch


def are_small(sizes: Sequence[int]) -> bool:
    return len(sizes) > 1 and max(sizes) <= SMALL


def side_by_side(
    work: Callable[[Item, Workspace], Output],
    items: Sequence[Item],
    largest: int,
    workspace: Workspace,
) -> Iterator[Output]:
    """Give each small item a core, and memory outside the cubes' budget. The work must be pure."""
    cells = min(FIT_CELLS * largest, MOST_WORKING_BYTES // WORKING_BYTES)

    def alone(place: int) -> Output:
        return work(items[place], Workspace(1, math.inf))

    return workspace.map(alone, range(len(items)), cells, pure=True)
