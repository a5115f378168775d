"""Map work over forked processes, for passes whose many small NumPy calls would fight for the GIL.

A fork sees the parent's cubes without copying them. The work must return its results.
"""

import ctypes
import multiprocessing
import os
import signal
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import Any

PR_SET_PDEATHSIG = 1

_inherited: list[Callable[[Any], Any]] = []


def _start_worker(work: Callable[[Any], Any], parent: int) -> None:
    """Leave signals to the parent, and do not outlive it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(1)
    _inherited.append(work)


def _call(item: Any) -> Any:
    return _inherited[0](item)


def forked_pool(workers: int, work: Callable[[Any], Any]) -> tuple[Executor, Callable[[Any], Any]]:
    """Return a pool, and the function to submit to it in the place of `work`."""
    context = multiprocessing.get_context("fork")
    return ProcessPoolExecutor(workers, context, _start_worker, (work, os.getpid())), _call
