"""Work on several small sets or directions side by side, since one alone cannot use every core.

Here a batch is a run of sets that are held in memory together. Nothing here changes a result.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from jonesinterp.formats.protocol import Source
from jonesinterp.pipeline.planning import count_elements
from jonesinterp.runtime.workspace import CUBE_SHARE, WORKING_BYTES, Workspace

Item = TypeVar("Item")
Output = TypeVar("Output")

# The most cells that a small direction has, on the larger of its grids. That is two of the blocks
# into which a pass is cut, so too few to share among many cores. The exact limit is a choice.
SMALL_DIRECTION_CELLS = 2**17
# These three are allowances, and are not derived. Larger ones mean smaller batches and fewer
# workers; smaller ones risk passing the memory budget.
CUBE_BYTES_PER_ELEMENT = 100  # in all the cubes that hold it: input, output, weights and so on
FIT_COST_PER_CELL = 6  # the most that a fit takes for each cell, in units of `WORKING_BYTES`
MOST_FIT_BYTES = 120 * 2**20  # it takes no more in all, since it works tile by tile


def batches(source: Source, indices: Sequence[int], workspace: Workspace) -> Iterator[list[int]]:
    """Yield the sets' indices in order, in batches that fit into half the budget for cubes.

    A set that is larger than that is a batch by itself.
    """
    budget = CUBE_SHARE * workspace.memory / 2
    batch: list[int] = []
    batch_bytes = 0.0
    for index in indices:
        set_bytes = CUBE_BYTES_PER_ELEMENT * count_elements(source.sets[index])
        if batch and batch_bytes + set_bytes > budget:
            yield batch
            batch = []
            batch_bytes = 0
        batch.append(index)
        batch_bytes += set_bytes
    if batch:
        yield batch


def suit_side_by_side(cell_counts: Sequence[int]) -> bool:
    """Tell whether there are several directions, all small, given each one's number of cells."""
    return len(cell_counts) > 1 and max(cell_counts) <= SMALL_DIRECTION_CELLS


def side_by_side(
    work: Callable[[Item, Workspace], Output],
    items: Sequence[Item],
    most_cells: int,
    workspace: Workspace,
) -> Iterator[Output]:
    """Yield `work(item, its workspace)` for each small item, in order, with one core for each.

    An item's workspace lies outside the budget for cubes, so the number of workers is limited by
    `most_cells`, the size of the largest item. The work may run in a forked process, and so must
    have no effect but what it returns.
    """
    working_cells = min(FIT_COST_PER_CELL * most_cells, MOST_FIT_BYTES // WORKING_BYTES)

    def work_alone(position: int) -> Output:
        return work(items[position], Workspace(1, math.inf))

    # Workers are sent positions: a forked one has the items already, and need not unpickle them.
    return workspace.map(work_alone, range(len(items)), working_cells, pure=True)
