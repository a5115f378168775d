"""The threads and the memory that an operation may use. Neither changes a result."""

import math
import os
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Self, TypeVar

import numpy as np
from numpy.typing import DTypeLike
from threadpoolctl import threadpool_limits

from jonesinterp.storage import Cube, DiskCube, ScratchFile

Item = TypeVar("Item")
Result = TypeVar("Result")

DEFAULT_MEMORY = 2**30
# Shares of the budget; the rest is for the interpreter and the libraries.
CUBE_SHARE, WORKING_SHARE = 0.35, 0.5
# Peak bytes of temporaries for each station's solution in a block.
WORKING_BYTES = 700
# Solutions in a block of all stations: enough to hide Python's overhead, and still in the cache.
SLAB_CELLS = 2**15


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
    ) -> None:
        self.threads = threads or usable_cpus()
        self.memory = memory
        self.on_progress: Callable[[float], None] = lambda _: None
        self._scratch_directory = scratch
        self._scratch: ScratchFile | None = None
        self._held = 0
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
        if self._held + size > CUBE_SHARE * self.memory:
            self._scratch = self._scratch or ScratchFile(self._scratch_directory)
            return DiskCube(self._scratch, shape, dtype)
        cube = np.zeros(shape, dtype)
        self._hold(size)
        weakref.finalize(cube, self._hold, -size)
        return cube

    def _hold(self, size: int) -> None:
        self._held += size

    def release_scratch(self) -> None:
        """Give back the disk space. The cubes that were on it must not be used again."""
        if self._scratch:
            self._scratch.close()
        self._scratch = None

    def map(
        self, work: Callable[[Item], Result], items: Iterable[Item], cells: int = SLAB_CELLS
    ) -> Iterator[Result]:
        """Yield work(item) in order. `cells` is the size of one item's block, to limit threads."""
        fitting = WORKING_SHARE * self.memory / (WORKING_BYTES * max(cells, 1))
        threads = int(max(1, min(self.threads, fitting)))

        def quietly(item: Item) -> Result:
            with np.errstate(all="ignore"):  # the setting is per thread
                return work(item)

        if threads == 1:
            yield from map(work, items)
            return
        pending: deque[Future[Result]] = deque()
        pool = ThreadPoolExecutor(threads)
        try:
            for item in items:
                pending.append(pool.submit(quietly, item))
                if len(pending) > 2 * threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)

    def run(
        self, work: Callable[[Item], Result], items: Iterable[Item], cells: int = SLAB_CELLS
    ) -> list[Result]:
        """Do all the work now, and return the results."""
        return list(self.map(work, items, cells))

    def run_with_progress(
        self, work: Callable[[Item], Result], items: list[Item], cells: int = SLAB_CELLS
    ) -> list[Result]:
        """Like `run`, for the pass that takes most of an operation's time."""
        results = []
        for result in self.map(work, items, cells):
            results.append(result)
            self.on_progress(len(results) / len(items))
        return results
