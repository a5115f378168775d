"""Work on several sets or directions side by side, since one alone cannot keep every core busy.

Here a batch is a run of sets that are held in memory together. Nothing here changes a result.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from jonesinterp.formats.protocol import Source
from jonesinterp.model.solutions import Solutions
from jonesinterp.pipeline.planning import count_elements
from jonesinterp.runtime.workspace import CUBE_SHARE, WORKING_BYTES, WORKING_SHARE, Workspace

Item = TypeVar("Item")
Output = TypeVar("Output")

# The most cells that a small direction has, on the larger of its grids. That is two of the blocks
# into which a pass is cut, so too few to share among many cores. The exact limit is a choice.
SMALL_DIRECTION_CELLS = 2**17
# Larger directions go side by side too, if that keeps the cores busy for this share of the time.
# Below it, giving all cores to one direction after another is as fast.
BUSY_SHARE = 0.8
# These four are allowances, and are not derived. Larger ones mean smaller batches and fewer
# workers; smaller ones risk passing the memory budget.
CUBE_BYTES_PER_ELEMENT = 100  # in all the cubes that hold it: input, output, weights and so on
COPIES_IN_A_WORKER = 3  # of a direction's values and weights: the output, and two to send it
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


def worker_bytes(cells: int, like: Solutions) -> int:
    """Estimate the memory of a worker that does a whole direction of so many cells alone."""
    layout = like.layout
    cell_bytes = (
        layout.elements * like.values.dtype.itemsize + layout.groups * like.weights.dtype.itemsize
    )
    for_fit = min(FIT_COST_PER_CELL * WORKING_BYTES * cells, MOST_FIT_BYTES)
    return for_fit + COPIES_IN_A_WORKER * cell_bytes * cells


def suit_side_by_side(cell_counts: Sequence[int], most_bytes: int, workspace: Workspace) -> bool:
    """Tell whether directions are done sooner with one core each than with all cores in turn.

    cell_counts: of each direction. most_bytes: the largest of their `worker_bytes`.
    """
    if len(cell_counts) < 2:
        return False
    if max(cell_counts) <= SMALL_DIRECTION_CELLS:
        return True
    workers = min(workspace.threads, WORKING_SHARE * workspace.memory // most_bytes)
    if workers < 2 or not workspace.may_fork:
        return False
    duration = math.ceil(len(cell_counts) / workers) * max(cell_counts)
    return sum(cell_counts) >= BUSY_SHARE * workspace.threads * duration


def side_by_side(
    work: Callable[[Item, Workspace], Output],
    items: Sequence[Item],
    most_bytes: int,
    workspace: Workspace,
) -> Iterator[Output]:
    """Yield `work(item, its workspace)` for each item, in order, with one core for each.

    An item's workspace lies outside the budget for cubes, so the number of workers is limited by
    `most_bytes`, the largest of their `worker_bytes`. The work may run in a forked process, and so
    must have no effect but what it returns.
    """

    def work_alone(position: int) -> Output:
        return work(items[position], Workspace(1, math.inf))

    # Workers are sent positions: a forked one has the items already, and need not unpickle them.
    return workspace.map(work_alone, range(len(items)), most_bytes // WORKING_BYTES, fork_safe=True)
