"""Make private directories that outlive no run, and journal the renames that publish from them.

A run locks its directories, so those that can be locked belong to a run that was killed. A
directory in which outputs are made is a *stage*.
"""

import fcntl
import os
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

PREFIX = ".jonesinterp-"
# A stage's file that lists the renames that are under way, so that whoever finds it can undo them.
JOURNAL = "journal"
SET_ASIDE = "previous"  # a stage's folder that holds the old outputs meanwhile

# Is called with each directory before it is made. The supervisor sets it, to clear up later.
announce: Callable[[Path], None] = lambda _: None  # noqa: E731


class _Machine(NamedTuple):
    """Short hashes that tell, in a directory's name, where its run was."""

    host: str  # of the host's name
    kernel: str  # of the running kernel, which a host's containers share


def _machine() -> _Machine:
    kernel = host = os.uname().nodename.encode()
    with suppress(OSError):
        kernel = Path("/proc/sys/kernel/random/boot_id").read_bytes()
    return _Machine(f"{zlib.crc32(host):08x}", f"{zlib.crc32(kernel):08x}")


def _lock(descriptor: int) -> bool | None:
    """Return whether the lock is ours now, or None if the file system has no locks."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        return None
    return True


def _has_ended(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


def _is_abandoned(descriptor: int, process: str, *, on_this_host: bool) -> bool:
    """Tell whether a directory is this user's, and its run has ended. It may take the lock."""
    if os.fstat(descriptor).st_uid != os.geteuid():
        return False
    locked = _lock(descriptor)
    if locked is None:  # without locks, only the process's id can tell
        return on_this_host and _has_ended(int(process))
    return locked


def sweep(parent: Path) -> None:
    """Remove what killed runs left in a directory.

    Locks may not reach other hosts, so the directories of their runs stay.
    """
    ours = _machine()
    with suppress(OSError):
        for folder in parent.glob(f"{PREFIX}*-*-*-*"):
            host, kernel, process, *_ = folder.name.removeprefix(PREFIX).split("-")
            if host != ours.host and kernel != ours.kernel:
                continue
            with suppress(OSError, ValueError):
                descriptor = os.open(folder, os.O_RDONLY | os.O_NOFOLLOW | os.O_DIRECTORY)
                try:
                    if _is_abandoned(descriptor, process, on_this_host=host == ours.host):
                        discard(folder)
                finally:
                    os.close(descriptor)


@contextmanager
def temporary_directory(parent: Path) -> Iterator[Path]:
    """Yield a new, locked directory in `parent`, and remove it afterwards."""
    sweep(parent)
    while True:  # until no other run's sweep comes between making and locking
        name = "-".join([*_machine(), str(os.getpid()), os.urandom(4).hex()])
        folder = parent.absolute() / (PREFIX + name)
        announce(folder)
        folder.mkdir(0o700)
        descriptor = None
        try:
            with suppress(FileNotFoundError):
                descriptor = os.open(folder, os.O_RDONLY)
            if descriptor is not None and _lock(descriptor) is not False and folder.exists():
                yield folder
                return
        finally:
            discard(folder)
            if descriptor is not None:
                os.close(descriptor)


def begin_renames(stage: Path, renames: Sequence[tuple[Path, Path]]) -> None:
    """Write the journal for the pairs (staged, output) that are to be published beside a stage.

    It lists each staged file's inode and its output's name, and itself appears by a rename.
    """
    fields = [f"{staged.lstat().st_ino}/{output.name}" for staged, output in renames]
    (stage / SET_ASIDE).mkdir()
    (stage / "intent").write_bytes(os.fsencode("/".join(fields)))
    (stage / "intent").rename(stage / JOURNAL)


def commit_renames(stage: Path) -> None:
    """Remove the journal, after which the renames are no longer undone."""
    (stage / JOURNAL).unlink()


def _undo_renames(stage: Path) -> None:
    """Take back each output that is still the one that was staged, and restore the old one."""
    fields = os.fsdecode((stage / JOURNAL).read_bytes()).split("/")
    for inode, name in zip(fields[::2], fields[1::2], strict=True):
        output = stage.parent / name
        if os.path.lexists(output) and output.lstat().st_ino == int(inode):
            output.rename(stage / f"withdrawn-{inode}")
        old = stage / SET_ASIDE / name
        if os.path.lexists(old) and not os.path.lexists(output):
            old.rename(output)


def _empty(folder: Path) -> None:
    """Remove all that is in a folder.

    Unlike `shutil.rmtree`, this needs only one file handle, which may be all that is left.
    """
    for parent, folders, files in os.walk(folder, topdown=False):
        for path in (Path(parent, name) for name in files + folders):
            with suppress(OSError):
                if path.is_dir() and not path.is_symlink():
                    os.rmdir(path)
                else:
                    os.unlink(path)


def discard(folder: Path) -> None:
    """Remove a directory that a run made: a private one whole, and any other if it is empty."""
    with suppress(OSError):  # if the old outputs cannot be restored, they must stay
        if folder.name.startswith(PREFIX):
            if (folder / JOURNAL).exists():
                _undo_renames(folder)
            _empty(folder)
        folder.rmdir()
