"""The recursions in C, where the installer found a compiler. They take what `portable`'s take."""

import ctypes
from functools import cache
from pathlib import Path

import numpy as np

from jonesinterp.estimation.kernels import LEVEL_VARIANCE, Kernels
from jonesinterp.geometry.arrays import AnyArray, Mask, Reals, Weights


@cache
def library() -> ctypes.CDLL | None:
    try:
        return ctypes.CDLL(str(Path(__file__).with_name("recursions.so")))
    except OSError:
        return None


def _call(name: str, sizes: tuple[int, ...], kernels: Kernels, *arrays: AnyArray) -> None:
    """The outputs come last, and must be contiguous doubles already."""
    fields = kernels.lengths, kernels.generators.reshape(-1, 9), kernels.covariance_with_value()
    held = [
        np.ascontiguousarray(array, bool if array.dtype == bool else float)
        for array in (np.column_stack(fields), *arrays)
    ]
    table, *others = (ctypes.c_void_p(array.ctypes.data) for array in held)
    level = ctypes.c_double(LEVEL_VARIANCE)
    if getattr(library(), name)(*map(ctypes.c_int64, sizes), table, level, *others):
        raise MemoryError


def evidence(
    kernels: Kernels, steps: Reals, values: Reals, weights: Weights, breaks: Mask
) -> tuple[Reals, Reals]:
    found = np.empty((*values.shape[:2], len(kernels))), np.empty((len(values), len(kernels)))
    sizes = *values.shape, len(kernels)
    _call("evidence", sizes, kernels, steps, values, weights, breaks, *found)
    return found


def smooth(
    kernels: Kernels, steps: Reals, values: Reals, weights: Weights, breaks: Mask
) -> tuple[Reals, Reals]:
    found = np.empty(values.shape), np.empty((5, *weights.shape))
    _call("smooth", values.shape, kernels, steps, values, weights, breaks, *found)
    return found
