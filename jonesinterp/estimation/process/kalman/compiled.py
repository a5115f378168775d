"""Call the recursions in C. They take what `portable`'s take."""

import ctypes

import numpy as np

from jonesinterp import native
from jonesinterp.estimation.process.kernels import LEVEL_VARIANCE, SCORE_DOUBT, Kernels
from jonesinterp.geometry.arrays import Mask, Reals, Weights

SIZES = "rows members samples weight_rows kernel_count step_count single"
ARRAYS = "kernels by_order steps step_kinds values weights breaks"


class Problem(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int64) for name in SIZES.split()),
        ("level_variance", ctypes.c_double),
        ("doubt", ctypes.c_double),
        *((name, ctypes.c_void_p) for name in ARRAYS.split()),
    )


def _call(
    name: str,
    kernels: Kernels,
    steps: Reals,
    data: tuple[Reals, Weights, Mask],
    outputs: tuple[Reals, Reals],
) -> tuple[Reals, Reals]:
    values, weights, breaks = data
    fields = kernels.orders, kernels.lengths, kernels.covariance_with_value()
    distinct, kinds = np.unique(steps, return_inverse=True)
    arrays = (
        np.ascontiguousarray(np.column_stack(fields), float),
        np.argsort(kernels.orders, kind="stable").astype(np.int64),
        distinct.astype(float),
        kinds.astype(np.int64),
        np.ascontiguousarray(values),
        np.ascontiguousarray(weights, values.dtype),
        np.ascontiguousarray(breaks, bool),
    )
    sizes = *values.shape, len(weights), len(kernels), len(distinct), values.dtype == np.float32
    problem = Problem(*sizes, LEVEL_VARIANCE, SCORE_DOUBT, *(array.ctypes.data for array in arrays))
    native.call(name, ctypes.byref(problem), *(array.ctypes for array in outputs))
    return outputs


def evidence(
    kernels: Kernels, steps: Reals, values: Reals, weights: Weights, breaks: Mask
) -> tuple[Reals, Reals]:
    found = np.empty((*values.shape[:2], len(kernels))), np.empty((len(values), len(kernels)))
    return _call("evidence", kernels, steps, (values, weights, breaks), found)


def smooth(
    kernels: Kernels, steps: Reals, values: Reals, weights: Weights, breaks: Mask
) -> tuple[Reals, Reals]:
    _, members, samples = values.shape
    mean, figures = (np.empty((len(kernels), n, samples), values.dtype) for n in (members, 3))
    return _call("smooth", kernels, steps, (values, weights, breaks), (mean, figures))
