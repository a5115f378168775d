"""Make outputs appear whole or not at all, and never at the cost of an input."""

import fcntl
import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from jonesinterp.formats.registry import is_solution_directory
from jonesinterp.model.errors import DataError, blaming
from jonesinterp.runtime.temporary import (
    PREFIX,
    SET_ASIDE,
    remove_unless_precious,
    temporary_directory,
)


def writing(output: Path) -> AbstractContextManager[None]:
    """Turn a failure of the disk or of a file library into an error that names the output."""
    return blaming(output, "cannot be written")


def _contains(outer: Path, inner: Path) -> bool:
    """Tell whether `inner` is `outer` or lies in it, by any spelling or link."""
    places = {Path(os.path.realpath(inner)), Path(os.path.realpath(inner.parent)) / inner.name}
    candidates = {ancestor for place in places for ancestor in (place, *place.parents)}
    return outer.exists() and any(path.exists() and path.samefile(outer) for path in candidates)


def check_output(output: Path, inputs: Sequence[Path], *, is_table: bool, overwrite: bool) -> None:
    """Refuse an output that would cost the user anything other than an old output."""
    with writing(output):
        for path in inputs:
            if _contains(output, path):
                raise DataError(f"is, or contains, the input {path}; an input is never overwritten")
            if _contains(path, output):
                raise DataError(f"lies inside the input {path}")
        if not os.path.lexists(output):
            return
        if output.is_dir() and not is_solution_directory(output):
            raise DataError("is a directory that is not a solution table, and will not be replaced")
        if output.exists() and not (output.is_dir() if is_table else output.is_file()):
            raise DataError(
                f"exists and is not a {'table' if is_table else 'regular file'}, so it will not "
                "be replaced"
            )
        if not overwrite:
            raise DataError("exists already; use --overwrite to replace it")


def _sweep(folder: Path) -> None:
    """Remove what killed runs left. A run that is alive holds a lock."""
    for stale in folder.glob(f"{PREFIX}*/alive"):
        with suppress(OSError), stale.open("r+b") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if lock.read().decode() == os.uname().nodename:  # locks may not reach other hosts
                remove_unless_precious(stale.parent)


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Yield a private directory in `folder`, from which a rename is atomic."""
    if not folder.is_dir():
        raise DataError(f"the directory {folder} does not exist")
    _sweep(folder)
    with temporary_directory(folder) as stage, (stage / "alive").open("wb", buffering=0) as lock:
        with suppress(OSError):  # without locks, the name stays empty and nobody sweeps this
            fcntl.flock(lock, fcntl.LOCK_EX)
            lock.write(os.uname().nodename.encode())
        yield stage


def _flush(path: Path) -> None:
    for name in path.rglob("*") if path.is_dir() else [path]:
        if name.is_file():
            with name.open("rb") as file:
                os.fsync(file.fileno())


def publish(staged: Path, output: Path, *, overwrite: bool) -> None:
    """Move a finished file or table into place."""
    if not os.path.lexists(output):
        staged.rename(output)
        return
    if not overwrite:
        raise DataError(
            "appeared while this run was working; use --overwrite to replace it", output
        )
    _flush(staged)  # the old output must not go before the new one is safe
    if not staged.is_dir():
        staged.replace(output)
        return
    previous = staged.parent / SET_ASIDE
    try:
        output.rename(previous)
        staged.rename(output)
    finally:
        if not os.path.lexists(output):
            previous.rename(output)
