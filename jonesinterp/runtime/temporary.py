"""Temporary directories that a signal handler can remove without unwinding the program."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PREFIX = ".jonesinterp-"
SET_ASIDE = "previous"  # an old output, for the instant in which the new one takes its place

_in_use: set[Path] = set()


@contextmanager
def temporary_directory(parent: Path | None = None) -> Iterator[Path]:
    folder = Path(tempfile.mkdtemp(prefix=PREFIX, dir=parent)).absolute()
    _in_use.add(folder)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _in_use.discard(folder)


def remove_unless_precious(folder: Path) -> None:
    """Remove what an interrupted run made, but never an old output."""
    if not (folder / SET_ASIDE).exists():
        shutil.rmtree(folder, ignore_errors=True)


def remove_all() -> None:
    for folder in list(_in_use):
        remove_unless_precious(folder)
