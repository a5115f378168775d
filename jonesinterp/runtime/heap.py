"""Tune the C library's heap, from which NumPy takes its temporary arrays.

Only the command does this, since a library must leave its process alone. What a C library other
than glibc lacks is skipped. The sizes are choices, which trade a little memory for speed.
"""

import ctypes
import mmap
from contextlib import suppress

# The parameters of glibc's `mallopt`, as <malloc.h> numbers them, and the values that they get.
M_TRIM_THRESHOLD = -1
M_MMAP_THRESHOLD = -3
M_ARENA_MAX = -8
FREE_BYTES_KEPT = 2**27  # at the top of the heap, before any go back to the system
LARGEST_HEAP_ALLOCATION = 2**25  # a larger one is mapped afresh each time


def keep_freed_memory() -> None:
    """Stop glibc from returning every temporary array to the system, or page faults dominate."""
    with suppress(AttributeError, OSError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(M_TRIM_THRESHOLD, FREE_BYTES_KEPT)
        mallopt(M_MMAP_THRESHOLD, LARGEST_HEAP_ALLOCATION)
        mallopt(M_ARENA_MAX, 1)  # with a heap for each thread, each would keep that much


def return_freed_memory() -> None:
    """Give the heap's free pages back to the system."""
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)


def ask_for_huge_pages() -> None:
    """Let Linux back the heap's next 90 MiB with pages of 2 MiB, which need far fewer faults.

    A forked worker calls this, since it starts with an empty heap. That is grown by three blocks,
    which are marked and freed again. They stay in the heap because of `keep_freed_memory`, but take
    no memory until they are used.
    """
    size = LARGEST_HEAP_ALLOCATION - 2**21
    with suppress(AttributeError, OSError):
        libc = ctypes.CDLL(None)
        libc.malloc.restype = ctypes.c_void_p
        advice = mmap.MADV_HUGEPAGE
        for block in [libc.malloc(size) for _ in range(3)]:
            if block:
                libc.madvise(ctypes.c_void_p(block - block % mmap.PAGESIZE), size, advice)
                libc.free(ctypes.c_void_p(block))
