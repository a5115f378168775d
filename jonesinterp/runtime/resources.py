"""Tell from a failure which resource ran out, and put that into words.

The supervisor imports this module before any library that could fail for lack of a resource.
"""

import os
import resource

ADVICE = "try a smaller --memory or fewer --threads"
# The libraries under us seldom pass an errno on, but their messages have one of these phrases.
_MEMORY = "allocate memory", "memory allocation", "failed to map segment", "bad_alloc", "zero-fill"
_THREADS = "can't start new thread", "pthread_create"


class ScratchError(OSError):
    """A scratch file cannot be made or written. Its `filename` is the directory."""


class WorkerDied(Exception):
    """A forked worker ended without a result."""


def _limit(which: int, flag: str, unit: int = 1) -> str:
    """Quote a resource's limit as `ulimit` shows it, or return nothing if there is none."""
    amount = resource.getrlimit(which)[0]
    return "" if amount == resource.RLIM_INFINITY else f" (ulimit {flag} is {amount // unit})"


def _address_limit() -> str:
    return _limit(resource.RLIMIT_AS, "-v", 1024) or _limit(resource.RLIMIT_DATA, "-d", 1024)


def address_room() -> float:
    """Return the bytes of address space that `ulimit -v` leaves, or infinity if it is unknown."""
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY or not os.path.exists("/proc/self/statm"):
        return float("inf")
    with open("/proc/self/statm") as sizes:
        return limit - int(sizes.read().split()[0]) * resource.getpagesize()


def out_of_memory() -> str:
    """Return the message for a lack of memory, with any limit that may be to blame."""
    if limit := _address_limit():
        return f"out of memory: the address space is too small{limit}; raise that, or {ADVICE}"
    return f"out of memory; {ADVICE}"


def named_in(message: str) -> str | None:
    """Return our message for the resource that a library's message is about, if any."""
    text = message.lower()
    if "too many open files" in text:
        return f"out of file handles: too many open files{_limit(resource.RLIMIT_NOFILE, '-n')}"
    if "quota exceeded" in text:
        return "out of disk space in the quota"
    if "no space left on device" in text:
        return "out of disk space"
    if "file too large" in text:
        return (
            f"out of disk space: the file is too large{_limit(resource.RLIMIT_FSIZE, '-f', 1024)}"
        )
    # Under a limit on the address space, a thread fails to start because its stack has no room.
    if any(words in text for words in _THREADS) and not _address_limit():
        return f"out of threads{_limit(resource.RLIMIT_NPROC, '-u')}; try fewer --threads"
    return out_of_memory() if any(words in text for words in _MEMORY + _THREADS) else None


def likely_cause() -> str | None:
    """Blame a limit on the address space, if there is one.

    Near that limit, libraries fail without giving a reason.
    """
    return f"probably {out_of_memory()}" if _address_limit() else None


def failed_import(error: ImportError) -> str:
    """Explain an import that failed, though no message says that a resource ran out.

    A missing module or name shows a faulty installation. A library that will not load may also be
    short of address space, so a limit on that is mentioned.
    """
    is_missing = isinstance(error, ModuleNotFoundError) or "cannot import name" in str(error)
    limit = "" if is_missing else _address_limit()
    remedy = f"the address space may be too small{limit}" if limit else "reinstall jonesinterp"
    return f"a library cannot be imported: {' '.join(str(error).split())[:300]}; {remedy}"


def exhausted(error: BaseException | None) -> str | None:
    """Return the message for the resource that an error, or one behind it, ran out of, if any."""
    while error:
        if isinstance(error, WorkerDied):
            return f"a worker died, probably {out_of_memory()}"
        if isinstance(error, MemoryError):
            return out_of_memory()
        if isinstance(error, BlockingIOError):  # a locked file is told apart where it is opened
            return f"out of processes{_limit(resource.RLIMIT_NPROC, '-u')}; try fewer --threads"
        # Prefer `strerror`, which leaves out the file's name: that could contain any phrase.
        if message := named_in(getattr(error, "strerror", None) or str(error)):
            return message
        error = error.__cause__ or error.__context__
    return None
