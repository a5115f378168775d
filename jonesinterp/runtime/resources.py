"""Tell from a failure which resource ran out. It is imported before anything that can fail so."""

import os
import resource

ADVICE = "try a smaller --memory or fewer --threads"
# The libraries under us seldom pass an errno on, but they quote it, or say it in their own words.
_MEMORY = "allocate memory", "memory allocation", "failed to map segment", "bad_alloc", "zero-fill"
_THREADS = "can't start new thread", "pthread_create"


class ScratchError(OSError):
    """A scratch file cannot be made or written. Its `filename` is the directory."""


class WorkerDied(Exception):
    """A forked worker ended without a result."""


def _limit(which: int, flag: str, unit: int = 1) -> str:
    amount = resource.getrlimit(which)[0]
    return "" if amount == resource.RLIM_INFINITY else f" (ulimit {flag} is {amount // unit})"


def _address_limit() -> str:
    return _limit(resource.RLIMIT_AS, "-v", 1024) or _limit(resource.RLIMIT_DATA, "-d", 1024)


def address_room() -> float:
    """Return the bytes of address space that a limit leaves."""
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY or not os.path.exists("/proc/self/statm"):
        return float("inf")
    with open("/proc/self/statm") as sizes:
        return limit - int(sizes.read().split()[0]) * resource.getpagesize()


def out_of_memory() -> str:
    if limit := _address_limit():
        return f"out of memory: the address space is too small{limit}; raise that, or {ADVICE}"
    return f"out of memory; {ADVICE}"


def named_in(message: str) -> str | None:
    """Say which resource a library's message is about, if any."""
    text = message.lower()
    if "too many open files" in text:
        return f"out of file handles: too many open files{_limit(resource.RLIMIT_NOFILE, '-n')}"
    if "no space left on device" in text or "quota exceeded" in text:
        return "out of disk space" + " in the quota" * ("quota exceeded" in text)
    if "file too large" in text:
        return (
            f"out of disk space: the file is too large{_limit(resource.RLIMIT_FSIZE, '-f', 1024)}"
        )
    if any(words in text for words in _THREADS) and not _address_limit():
        return f"out of threads{_limit(resource.RLIMIT_NPROC, '-u')}; try fewer --threads"
    return out_of_memory() if any(words in text for words in _MEMORY + _THREADS) else None


def likely_cause() -> str | None:
    """Near the end of the address space, libraries fail without saying why."""
    return f"probably {out_of_memory()}" if _address_limit() else None


def exhausted(error: BaseException | None) -> str | None:
    """Say which resource an error, or one behind it, comes from."""
    while error:
        if isinstance(error, WorkerDied):
            return f"a worker died, probably {out_of_memory()}"
        if isinstance(error, MemoryError):
            return out_of_memory()
        if isinstance(error, BlockingIOError):  # a locked file is told apart where it is opened
            return f"out of processes{_limit(resource.RLIMIT_NPROC, '-u')}; try fewer --threads"
        # The name of a file is no evidence.
        if found := named_in(getattr(error, "strerror", None) or str(error)):
            return found
        error = error.__cause__ or error.__context__
    return None
