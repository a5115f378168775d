"""Private directories that outlive no run, and the renames that publish what is in them.

A run locks its directories, so those that can be locked belong to a run that was killed.
"""

import fcntl
import os
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

PREFIX = ".jonesinterp-"
# Lists the renames that are under way, so that whoever finds it can undo them.
JOURNAL = "journal"
SET_ASIDE = "previous"  # holds the old outputs meanwhile

# Is told of each directory before it is made.
announce: Callable[[Path], None] = lambda _: None  # noqa: E731


def _machine() -> tuple[str, str]:
    """Tag the host's name, and the running kernel, which its containers share."""
    kernel = host = os.uname().nodename.encode()
    with suppress(OSError):
        kernel = Path("/proc/sys/kernel/random/boot_id").read_bytes()
    return f"{zlib.crc32(host):08x}", f"{zlib.crc32(kernel):08x}"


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


def sweep(parent: Path) -> None:
    """Remove what killed runs left. Locks may not reach other hosts, so theirs stay."""
    ours = _machine()
    with suppress(OSError):
        for folder in parent.glob(f"{PREFIX}*-*-*-*"):
            host, kernel, process, *_ = folder.name.removeprefix(PREFIX).split("-")
            if host != ours[0] and kernel != ours[1]:
                continue
            with suppress(OSError, ValueError):
                descriptor = os.open(folder, os.O_RDONLY | os.O_NOFOLLOW | os.O_DIRECTORY)
                try:
                    free = os.fstat(descriptor).st_uid == os.geteuid() and _lock(descriptor)
                    if free or (free is None and host == ours[0] and _has_ended(int(process))):
                        discard(folder)
                finally:
                    os.close(descriptor)


@contextmanager
def temporary_directory(parent: Path) -> Iterator[Path]:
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
    """Record the (staged, output) that are to be published beside a stage."""
    fields = [f"{staged.lstat().st_ino}/{output.name}" for staged, output in renames]
    (stage / SET_ASIDE).mkdir()
    (stage / "intent").write_bytes(os.fsencode("/".join(fields)))
    (stage / "intent").rename(stage / JOURNAL)


def commit_renames(stage: Path) -> None:
    (stage / JOURNAL).unlink()


def _undo_renames(stage: Path) -> None:
    """Take back each output that is still the one that was staged, and restore the old one."""
    fields = os.fsdecode((stage / JOURNAL).read_bytes()).split("/")
    for inode, name in zip(fields[::2], fields[1::2], strict=True):
        output = stage.parent / name
        if os.path.lexists(output) and output.lstat().st_ino == int(inode):
            output.rename(stage / f"withdrawn-{inode}")
        if os.path.lexists(old := stage / SET_ASIDE / name) and not os.path.lexists(output):
            old.rename(output)


def _empty(folder: Path) -> None:
    """Unlike `shutil.rmtree`, this needs only one file handle, which may be all that is left."""
    for parent, folders, files in os.walk(folder, topdown=False):
        for path in (Path(parent, name) for name in files + folders):
            with suppress(OSError):
                (os.rmdir if path.is_dir() and not path.is_symlink() else os.unlink)(path)


def discard(folder: Path) -> None:
    """Remove a directory that a run made: a private one whole, and any other if it is empty."""
    with suppress(OSError):  # if the old outputs cannot be restored, they must stay
        if folder.name.startswith(PREFIX):
            if (folder / JOURNAL).exists():
                _undo_renames(folder)
            _empty(folder)
        folder.rmdir()
