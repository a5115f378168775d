"""Give a verb its threads and its memory. Neither their number nor its size changes a result."""

import math
import os
import sys
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Self, TypeVar

import numpy as np
from numpy.typing import DTypeLike
from threadpoolctl import threadpool_limits

from jonesinterp.runtime.forking import Submit, forked_workers
from jonesinterp.runtime.memory import DEFAULT_MEMORY
from jonesinterp.runtime.resources import WorkerDied, address_room
from jonesinterp.runtime.storage import Cube, DiskCube, ScratchFile, station_major_zeros

Item = TypeVar("Item")
Output = TypeVar("Output")

# Shares of the budget, for the cubes in memory and for the workers' temporaries. The rest is for
# the interpreter and the libraries. The split is a choice between spilling to disk and idle
# threads.
CUBE_SHARE = 0.35
WORKING_SHARE = 0.5
# The allowance for temporaries, in bytes for each cell of a block: about eleven full matrices in
# double precision. It is an estimate; docs/speed.md has the peaks of memory that result.
WORKING_BYTES = 700
# Cells in a block of all stations. A choice: enough to hide Python's overhead, and no more, so that
# many workers fit into the budget.
BLOCK_CELLS = 2**16
# Rough costs of handing out one task and of starting a pool of processes, as the numbers of cells
# that could be worked on in that time. They decide only whether work is done in parallel.
CALL_CELLS = 2**12
WORTH_A_FORK = 2**16
# Bytes of address space to allow for a thread's stack and heap. Python waits for ever for a thread
# that finds no room to start.
THREAD_ADDRESSES = 2**27
# In elements. If an array's last axis is shorter than this, NumPy may copy the array into a buffer
# to work on it. With the default of 8192, it would copy most of our arrays for no gain.
UFUNC_BUFFER_SIZE = 512


def usable_cpus() -> int:
    """Count the CPUs that this process may run on, which a batch system may have limited."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def split(length: int, size: int) -> list[slice]:
    """Cover range(length) with slices of nearly equal length, none longer than `size`."""
    count = max(1, math.ceil(length / max(size, 1)))
    return [slice(k * length // count, (k + 1) * length // count) for k in range(count)]


@contextmanager
def _numpy_settings() -> Iterator[None]:
    """Set up NumPy for the calling thread, until the context ends."""
    # Junk under flags and degenerate fits are masked afterwards, not avoided.
    with np.errstate(all="ignore"):  # leaving it also undoes `setbufsize`
        np.setbufsize(UFUNC_BUFFER_SIZE)
        yield


@contextmanager
def _threads(workers: int, work: Callable[[Item], Output]) -> Iterator[Submit]:
    """Provide a pool of threads that do `work`."""
    pool = ThreadPoolExecutor(workers)
    try:
        yield lambda item: pool.submit(work, item).result
    finally:
        pool.shutdown(cancel_futures=True)


class Workspace:
    """Allocates cubes, and maps work over blocks. Use it as a context manager.

    `memory` is the budget in bytes, and `scratch` the directory for cubes that exceed it.
    `may_fork` allows worker processes, on Linux. Within the context, BLAS has one thread and NumPy
    gives no floating-point warnings.
    """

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
        self._bytes_held = 0
        self._is_sharing = False
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        self._resources.enter_context(threadpool_limits(1, user_api="blas"))
        self._resources.enter_context(_numpy_settings())
        self._resources.callback(self.release_scratch)
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> Cube:
        """Return a cube of zeros: in memory while the budget lasts, and from then on on disk."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if self._scratch or self._bytes_held + size > CUBE_SHARE * self.memory:
            self._scratch = self._scratch or ScratchFile(self._scratch_directory)
            return DiskCube(self._scratch, shape, dtype)
        cube = station_major_zeros(shape, dtype, shared=self._is_sharing)
        self._hold(size)
        weakref.finalize(cube.base, self._hold, -size)
        return cube

    @contextmanager
    def sharing(self) -> Iterator[None]:
        """Within this context, new cubes are such that forked workers can write to them."""
        self._is_sharing = self.may_fork and self.threads > 1
        try:
            yield
        finally:
            self._is_sharing = False

    @property
    def is_spilling(self) -> bool:
        """Whether the budget is spent, so that new cubes go to the scratch file."""
        return self._scratch is not None

    def _hold(self, size: int) -> None:
        self._bytes_held += size

    def release_scratch(self) -> None:
        """Give back the disk space. The cubes that were on it must not be used again."""
        if self._scratch:
            self._scratch.close()
        self._scratch = None

    def map(
        self,
        work: Callable[[Item], Output],
        items: Iterable[Item],
        cells: int = BLOCK_CELLS,
        *,
        fork_safe: bool = False,
    ) -> Iterator[Output]:
        """Yield work(item) in order. `cells` is the size of one item's block, to limit workers.

        Work that is `fork_safe` changes only the cubes of `sharing`, so forked processes can do it.
        """
        items = list(items)
        within_budget = WORKING_SHARE * self.memory / (WORKING_BYTES * max(cells, 1))
        workers = int(
            min(self.threads, within_budget, len(items), address_room() / THREAD_ADDRESSES)
        )
        too_small_for_a_pool = len(items) * (cells + CALL_CELLS) < WORTH_A_FORK
        if workers <= 1 or (fork_safe and too_small_for_a_pool):
            yield from map(work, items)
            return

        def in_worker(item: Item) -> Output:
            with _numpy_settings():  # they are per thread
                return work(item)

        most_pending = 2 * workers + 1  # so that results do not pile up in memory
        if fork_safe and self.may_fork:
            pool = forked_workers(workers, in_worker, most_pending)
        else:
            pool = _threads(workers, in_worker)
        pending: deque[Callable[[], Output]] = deque()
        try:
            with pool as submit:
                for item in items:
                    pending.append(submit(item))
                    if len(pending) == most_pending:
                        yield pending.popleft()()
                while len(pending) > 1:
                    yield pending.popleft()()
                last = pending.pop()()
        except BrokenExecutor as error:
            raise WorkerDied from error
        yield last  # only now, so that the workers' memory is free for what the caller does next

    def run(
        self, work: Callable[[Item], Output], items: Iterable[Item], cells: int = BLOCK_CELLS
    ) -> list[Output]:
        """Do all the work now, and return the results."""
        return list(self.map(work, items, cells))

    def track(self, results: Iterable[Output], count: int) -> Iterator[Output]:
        """Pass results on, and report the progress of the pass that makes them."""
        for done, result in enumerate(results, 1):
            yield result
            self.on_progress(done / count)

    def run_with_progress(
        self, work: Callable[[Item], Output], items: list[Item], cells: int = BLOCK_CELLS
    ) -> list[Output]:
        """Like `run`, for the pass that takes most of a verb's time."""
        return list(self.track(self.map(work, items, cells), len(items)))
