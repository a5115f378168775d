"""Map work over forked processes, for passes whose many small NumPy calls would fight for the GIL.

A fork sees the parent's cubes without copying them, but can change only the shared ones.
"""

import multiprocessing
import os
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from itertools import cycle
from typing import Any

from jonesinterp.runtime import heap
from jonesinterp.runtime.supervisor import die_with

# Starts the work on an item, and returns a function that waits for its result.
Submit = Callable[[Any], Callable[[], Any]]

# In a worker: the function to run. It is inherited through the fork, so it need not be picklable.
_inherited: list[Callable[[Any], Any]] = []


class _ResultInFile:
    """What a worker returns in the place of a result that it has left in a file."""


def _start_worker(work: Callable[[Any], Any], parent: int) -> None:
    die_with(parent)
    heap.ask_for_huge_pages()
    _inherited.append(work)


def _work_into_file(item: Any, descriptor: int | None) -> Any:
    """Do the work, and leave its result in a file in memory that the parent has open too.

    The pool's pipe would pass it on 64 KiB at a time, and keep the worker waiting for the parent.
    The pipe is used only if there is no such file, or if writing it fails, as under `ulimit -f`.
    """
    result = _inherited[-1](item)
    if descriptor is not None:
        with suppress(OSError), open(descriptor, "wb", closefd=False) as file:
            file.seek(0)
            pickle.dump(result, file, pickle.HIGHEST_PROTOCOL)
            file.flush()
            return _ResultInFile()
    return result


def _received(returned: Any, descriptor: int | None) -> Any:
    """Return the result of `_work_into_file`."""
    if descriptor is None:
        return returned
    result = returned
    if isinstance(returned, _ResultInFile):
        with open(descriptor, "rb", closefd=False) as file:
            file.seek(0)
            result = pickle.load(file)
    os.ftruncate(descriptor, 0)  # or the file would hold its memory until its next turn
    return result


def _file_in_memory(resources: ExitStack) -> int | None:
    """Return the descriptor of a file that closes with `resources`, if this system can make one."""
    try:
        descriptor = os.memfd_create("jonesinterp")
    except (AttributeError, OSError):
        return None
    resources.callback(os.close, descriptor)
    return descriptor


@contextmanager
def forked_workers(workers: int, work: Callable[[Any], Any], most_pending: int) -> Iterator[Submit]:
    """Provide a pool of processes that do `work`.

    Its results must be collected in order, and at most `most_pending` items may wait for that,
    since so many files take the results in turn.
    """
    # Give the free heap back first, or each worker would copy its pages as it reused them.
    heap.return_freed_memory()
    context = multiprocessing.get_context("fork")
    with ExitStack() as resources:
        descriptors = [_file_in_memory(resources) for _ in range(most_pending)]
        pool = ProcessPoolExecutor(workers, context, _start_worker, (work, os.getpid()))
        resources.callback(pool.shutdown, cancel_futures=True)
        in_turn = cycle(descriptors)

        def submit(item: Any) -> Callable[[], Any]:
            descriptor = next(in_turn)
            future = pool.submit(_work_into_file, item, descriptor)
            return lambda: _received(future.result(), descriptor)

        yield submit
