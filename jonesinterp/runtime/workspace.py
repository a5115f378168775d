"""The threads and the memory that a verb may use. Neither changes a result."""

import math
import os
import sys
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Self, TypeVar

import numpy as np
from numpy.typing import DTypeLike
from threadpoolctl import threadpool_limits

from jonesinterp.runtime.forking import forked_pool
from jonesinterp.runtime.memory import DEFAULT_MEMORY
from jonesinterp.runtime.resources import WorkerDied, address_room
from jonesinterp.runtime.storage import Cube, DiskCube, ScratchFile, station_major_zeros

Item = TypeVar("Item")
Output = TypeVar("Output")

# Shares of the budget; the rest is for the interpreter and the libraries.
CUBE_SHARE = 0.35
WORKING_SHARE = 0.5
# Peak bytes of temporaries for each station's solution in a block.
WORKING_BYTES = 700
# Solutions in a block of all stations: enough to hide Python's overhead, and no more.
SLAB_CELLS = 2**16
# A task costs this many solutions' worth of overhead, and a pool of processes so many.
CALL_CELLS = 2**12
WORTH_A_FORK = 2**16
# A thread's stack and heap. Python waits for ever for a thread that finds no room to start.
THREAD_ADDRESSES = 2**27


def usable_cpus() -> int:
    """Count the CPUs that this process may run on, which a batch system may have limited."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def split(length: int, size: int) -> list[slice]:
    """Cover range(length) with slices of nearly equal length, none longer than `size`."""
    count = max(1, math.ceil(length / max(size, 1)))
    return [slice(k * length // count, (k + 1) * length // count) for k in range(count)]


class Workspace:
    """Allocates cubes, and maps work over blocks. Use it as a context manager."""

    def __init__(
        self,
        threads: int | None = None,
        memory: float = DEFAULT_MEMORY,
        scratch: Path | None = None,
        *,
        may_fork: bool = False,
    ) -> None:
        self.threads = threads or usable_cpus()
        self.memory = memory
        self.may_fork = may_fork and sys.platform == "linux"
        self.on_progress: Callable[[float], None] = lambda _: None
        self._scratch_directory = scratch
        self._scratch: ScratchFile | None = None
        self._held = 0
        self._shares = False
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        self._resources.enter_context(threadpool_limits(1, user_api="blas"))
        # Junk under flags and degenerate fits are masked afterwards, not avoided.
        self._resources.enter_context(np.errstate(all="ignore"))
        self._resources.callback(self.release_scratch)
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> Cube:
        """Allocate in memory while the budget lasts, and then on disk."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if self._scratch or self._held + size > CUBE_SHARE * self.memory:
            self._scratch = self._scratch or ScratchFile(self._scratch_directory)
            return DiskCube(self._scratch, shape, dtype)
        cube = station_major_zeros(shape, dtype, shared=self._shares)
        self._hold(size)
        weakref.finalize(cube.base, self._hold, -size)
        return cube

    @contextmanager
    def sharing(self) -> Iterator[None]:
        """Allocate cubes that forked workers can write to."""
        self._shares = self.may_fork and self.threads > 1
        try:
            yield
        finally:
            self._shares = False

    @property
    def is_spilling(self) -> bool:
        return self._scratch is not None

    def _hold(self, size: int) -> None:
        self._held += size

    def release_scratch(self) -> None:
        """Give back the disk space. The cubes that were on it must not be used again."""
        if self._scratch:
            self._scratch.close()
        self._scratch = None

    def map(
        self,
        work: Callable[[Item], Output],
        items: Iterable[Item],
        cells: int = SLAB_CELLS,
        *,
        pure: bool = False,
    ) -> Iterator[Output]:
        """Yield work(item) in order. `cells` is the size of one item's block, to limit workers.

        Work that is `pure` changes only the cubes of `sharing`, so forked processes can do it.
        """
        items = list(items)
        fitting = WORKING_SHARE * self.memory / (WORKING_BYTES * max(cells, 1))
        workers = int(min(self.threads, fitting, len(items), address_room() / THREAD_ADDRESSES))
        if workers <= 1 or (pure and len(items) * (cells + CALL_CELLS) < WORTH_A_FORK):
            yield from map(work, items)
            return

        def quietly(item: Item) -> Output:
            with np.errstate(all="ignore"):  # the setting is per thread
                return work(item)

        forks = pure and self.may_fork
        pool, call = (
            forked_pool(workers, quietly) if forks else (ThreadPoolExecutor(workers), quietly)
        )
        pending: deque[Future[Output]] = deque()
        try:
            for item in items:
                pending.append(pool.submit(call, item))
                if len(pending) > 2 * workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        except BrokenExecutor as error:
            raise WorkerDied from error
        finally:
            pool.shutdown(cancel_futures=True)

    def run(
        self, work: Callable[[Item], Output], items: Iterable[Item], cells: int = SLAB_CELLS
    ) -> list[Output]:
        """Do all the work now, and return the results."""
        return list(self.map(work, items, cells))

    def track(self, results: Iterable[Output], count: int) -> Iterator[Output]:
        """Pass results on, and report the progress of the pass that makes them."""
        for done, result in enumerate(results, 1):
            yield result
            self.on_progress(done / count)

    def run_with_progress(
        self, work: Callable[[Item], Output], items: list[Item], cells: int = SLAB_CELLS
    ) -> list[Output]:
        """Like `run`, for the pass that takes most of a verb's time."""
        return list(self.track(self.map(work, items, cells), len(items)))
