"""The inner loops in C, where the installer found a compiler. Each has a twin in Python."""

import ctypes
from functools import cache
from pathlib import Path


def build(lanes: int) -> ctypes.CDLL | None:
    try:
        return ctypes.CDLL(str(Path(__file__).with_name(f"loops{lanes}.so")))
    except OSError:
        return None


@cache
def library() -> ctypes.CDLL | None:
    """Return the build that suits this processor, which need not be the one that installed it."""
    plain = build(2)
    return plain and (build(plain.most_lanes()) or plain)


def call(name: str, *arguments: object) -> None:
    if getattr(library(), name)(*arguments):
        raise MemoryError
