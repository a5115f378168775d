"""Map work over forked processes, for passes whose many small NumPy calls would fight for the GIL.

A fork sees the parent's cubes without copying them, but can change only the shared ones.
"""

import ctypes
import multiprocessing
import os
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import suppress
from typing import Any

from jonesinterp.runtime.supervisor import die_with

_inherited: list[Callable[[Any], Any]] = []


def _start_worker(work: Callable[[Any], Any], parent: int) -> None:
    die_with(parent)
    _inherited.append(work)


def _call(item: Any) -> Any:
    return _inherited[0](item)


def forked_pool(workers: int, work: Callable[[Any], Any]) -> tuple[Executor, Callable[[Any], Any]]:
    """Return a pool, and the function to submit to it in the place of `work`."""
    with suppress(AttributeError, OSError):  # or each worker would copy the free heap as it uses it
        ctypes.CDLL(None).malloc_trim(0)
    context = multiprocessing.get_context("fork")
    return ProcessPoolExecutor(workers, context, _start_worker, (work, os.getpid())), _call
