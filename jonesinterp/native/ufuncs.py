"""Let a NumPy function hand its arrays to a loop in C, if there is one for their types.

The function's body stays the definition of what the loop does. It serves all other types, and an
installation without a compiler. The loop becomes a NumPy ufunc, so that NumPy does the broadcasting
and allocates the results.
"""

import ctypes
import re
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numpy as np

from jonesinterp import native

Function = TypeVar("Function", bound=Callable[..., Any])

# Compiled extensions reach NumPy through a table of functions, which is fixed for all of NumPy 2.
# We use that table through ctypes, so that installing needs no headers of Python or NumPy.
NUMPY_MAJOR_VERSION = "2"
PLACE_OF_CONSTRUCTOR = 31  # of PyUFunc_FromFuncAndDataAndSignature
NO_IDENTITY = -1  # its argument PyUFunc_None

_Address, _Int, _Text = ctypes.c_void_p, ctypes.c_int, ctypes.c_char_p
_Constructor = ctypes.PYFUNCTYPE(
    ctypes.py_object, _Address, _Address, _Text, _Int, _Int, _Int, _Int, _Text, _Text, _Int, _Text
)
_kept_alive: list[object] = []  # a ufunc points to what it was made from, and copies none of it


def _constructor() -> Callable[..., np.ufunc]:
    """Return NumPy's C function that makes a ufunc from a loop."""
    open_capsule = ctypes.PYFUNCTYPE(ctypes.POINTER(_Address), ctypes.py_object, _Text)
    capsule = cast(Any, np)._core._multiarray_umath._UFUNC_API
    table = open_capsule(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, None)
    return _Constructor(table[PLACE_OF_CONSTRUCTOR])


@cache
def _ufunc(library: ctypes.CDLL, name: str, types: str, axes: str | None) -> np.ufunc | None:
    """Make the ufunc of one loop, or return None under a NumPy whose table may differ."""
    if np.__version__.partition(".")[0] != NUMPY_MAJOR_VERSION:
        return None
    inputs, outputs = types.split("->")
    loop = (_Address * 1)(ctypes.cast(getattr(library, name), _Address))
    no_data = (_Address * 1)()
    type_numbers = bytes(np.dtype(code).num for code in inputs + outputs)
    label = name.encode()
    _kept_alive.append((loop, no_data, type_numbers, label))
    counts = 1, len(inputs), len(outputs)  # of loops, inputs and outputs
    signature = axes.encode() if axes else None
    return _constructor()(
        loop, no_data, type_numbers, *counts, NO_IDENTITY, label, None, 0, signature
    )


def _with_contiguous_end(array: Any, axes: int) -> Any:
    """Return the array, or a copy of it if its last so many axes are not C-contiguous."""
    if array.flags.c_contiguous or array[(0,) * (array.ndim - axes) + (...,)].flags.c_contiguous:
        return array
    return np.ascontiguousarray(array)


def compiled(axes: str | None = None, **loops: str) -> Callable[[Function], Function]:
    """Give a function of arrays its loops in C.

    loops: the types of each, by its name in C, in NumPy's codes. So `angles="F->f"` says that the
    loop `angles` turns complex64 into float32.
    axes: NumPy's signature of the last axes, such as "(n),(n)->()", unless the work is element by
    element. The loop may rely on those axes being C-contiguous. The exception is the axis `e` of an
    input "(e,n)", which is not copied: the loop must ask for its `STRIDE_OF_AXIS`.

    The function in NumPy stays at hand as `__wrapped__`, for the tests that compare the two.
    """
    by_input_types: dict[tuple[object, ...], tuple[str, str]] = {
        tuple(map(np.dtype, types.split("->")[0])): (name, types) for name, types in loops.items()
    }
    of_inputs = re.findall(r"\((.*?)\)", (axes or "").split("->")[0])
    axis_counts = [len(re.findall(r"\w+", names.removeprefix("e,"))) for names in of_inputs]

    def decorate(in_numpy: Function) -> Function:
        @wraps(in_numpy)
        def call(*arrays: Any) -> Any:
            loop = by_input_types.get(tuple([getattr(array, "dtype", None) for array in arrays]))
            library = loop and native.library()
            ufunc = _ufunc(library, *loop, axes) if loop and library else None
            if ufunc is None:
                return in_numpy(*arrays)
            if axes:
                return ufunc(*map(_with_contiguous_end, arrays, axis_counts), order="C")
            return ufunc(*arrays)

        return cast(Function, call)

    return decorate
