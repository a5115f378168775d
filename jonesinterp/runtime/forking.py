"""Map work over forked processes, for passes whose many small NumPy calls would fight for the GIL.

A fork sees the parent's cubes without copying them, but can change only the shared ones.
"""

import multiprocessing
import os
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import Any

from jonesinterp.runtime import heap
from jonesinterp.runtime.supervisor import die_with

# In a worker: the function to run. It is inherited through the fork, so it need not be picklable.
_inherited: list[Callable[[Any], Any]] = []


def _start_worker(work: Callable[[Any], Any], parent: int) -> None:
    die_with(parent)
    heap.ask_for_huge_pages()
    _inherited.append(work)


def _call(item: Any) -> Any:
    return _inherited[0](item)


def forked_pool(workers: int, work: Callable[[Any], Any]) -> tuple[Executor, Callable[[Any], Any]]:
    """Return a pool, and the function to submit to it in the place of `work`."""
    # Give the free heap back first, or each worker would copy its pages as it reused them.
    heap.return_freed_memory()
    context = multiprocessing.get_context("fork")
    return ProcessPoolExecutor(workers, context, _start_worker, (work, os.getpid())), _call
