"""Call the recursions in native/recursions.c. They take and return what those of `portable` do."""

import ctypes

import numpy as np

from jonesinterp import native
from jonesinterp.estimation.process.kernels import LEVEL_VARIANCE, SCORE_RIDGE, Kernels
from jonesinterp.geometry.arrays import Mask, Reals, Weights

SIZES = "rows", "series", "samples", "weight_rows", "kernel_count", "spacing_count", "single"
ARRAYS = "kernels", "by_order", "spacings", "spacing_kinds", "values", "weights", "steps"


class _Problem(ctypes.Structure):
    """The arguments, laid out as the C code's `Problem`."""

    _fields_ = (
        *((name, ctypes.c_int64) for name in SIZES),
        ("level_variance", ctypes.c_double),
        ("score_ridge", ctypes.c_double),
        *((name, ctypes.c_void_p) for name in ARRAYS),
    )


def _call(
    name: str,
    kernels: Kernels,
    spacings: Reals,
    values: Reals,
    weights: Weights,
    steps: Mask,
    *outputs: Reals,
) -> None:
    """Have the C function of this name fill the outputs."""
    kernel_table = np.column_stack(
        [kernels.orders, kernels.is_turbulent, kernels.rates(), kernels.covariance_with_value()]
    )
    distinct, spacing_kinds = np.unique(spacings, return_inverse=True)
    arrays = (
        np.ascontiguousarray(kernel_table, float),
        np.argsort(kernels.orders, kind="stable").astype(np.int64),
        distinct.astype(float),
        spacing_kinds.astype(np.int64),
        np.ascontiguousarray(values),
        np.ascontiguousarray(weights, values.dtype),
        np.ascontiguousarray(steps, bool),
    )
    sizes = *values.shape, len(weights), len(kernels), len(distinct), values.dtype == np.float32
    addresses = (array.ctypes.data for array in arrays)
    problem = _Problem(*sizes, LEVEL_VARIANCE, SCORE_RIDGE, *addresses)
    native.call(name, ctypes.byref(problem), *(array.ctypes for array in outputs))


def likelihood_terms(
    kernels: Kernels, spacings: Reals, values: Reals, weights: Weights, steps: Mask
) -> tuple[Reals, Reals]:
    """Return yᵀ C⁻¹ y, (row, series, kernel), and log det(w C), (row, kernel)."""
    rows, series, _ = values.shape
    squares = np.empty((rows, series, len(kernels)))
    log_determinant = np.empty((rows, len(kernels)))
    _call("evidence", kernels, spacings, values, weights, steps, squares, log_determinant)
    return squares, log_determinant


def terms_of_each(
    kernels: Kernels, spacings: Reals, values: Reals, weights: Weights, steps: Mask
) -> tuple[Reals, Reals]:
    """Return yᵀ C⁻¹ y and log det(w C), (kernel), with one series for each kernel."""
    squares, log_determinant = np.empty((2, len(kernels)))
    _call("evidence_of_each", kernels, spacings, values, weights, steps, squares, log_determinant)
    return squares, log_determinant


def smooth(
    kernels: Kernels, spacings: Reals, values: Reals, weights: Weights, steps: Mask
) -> tuple[Reals, Reals]:
    """Return K C⁻¹ y, (kernel, series, sample), and (kernel, 3, sample): see `portable.smooth`."""
    _, series, samples = values.shape
    mean = np.empty((len(kernels), series, samples), values.dtype)
    figures = np.empty((len(kernels), 3, samples), values.dtype)
    _call("smooth", kernels, spacings, values, weights, steps, mean, figures)
    return mean, figures
