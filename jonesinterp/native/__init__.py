"""Load the inner loops in C, where the installer found a compiler.

Each loop has a twin in Python, which defines what it does, and is used if there is no library.

Most loops become NumPy ufuncs: `ufuncs` puts one behind the Python function that is its twin.

- algebra.c works element by element, with the functions of numbers.h.
- masks.c counts and finds valid cells, statistics.c has medians and sums of series, and planes.c
  the passes over whole planes.
- localfit.c inverts the normal matrices of local quadratics.

The others are called through `call`. They take C-contiguous arrays, and write their results to
arrays that the caller provides.

- recursions.c has the Kalman filter and smoother, and means.c has Algorithm I for full matrices.
  Both work on the vectors of lanes.h.
- runs.c moves many short runs to or from the scratch file.
- processor.c tells which build suits this processor. The installer makes one for each width of
  register, of 2, 4 or 8 doubles: the *lanes*.

Other packages import only the package itself, and `ufuncs`.
"""

import ctypes
from functools import cache
from pathlib import Path


def build(lanes: int) -> ctypes.CDLL | None:
    """Load the build for so many lanes, or return None if there is none."""
    try:
        return ctypes.CDLL(str(Path(__file__).with_name(f"loops{lanes}.so")))
    except OSError:
        return None


@cache
def library() -> ctypes.CDLL | None:
    """Return the build that suits this processor, which need not be the one that installed it."""
    plain = build(2)
    if plain is None:
        return None
    return build(plain.most_lanes()) or plain


def description() -> str:
    """Say whether the compiled loops are in use, for `--version`."""
    if library():
        return "compiled loops: in use"
    return "compiled loops: not in use (slower; install again with a C compiler to get them)"


def call(name: str, *arguments: object) -> None:
    """Call a function of the library that returns 0, or 1 if it ran out of memory."""
    if getattr(library(), name)(*arguments):
        raise MemoryError
