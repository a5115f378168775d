"""Smooth series by weighted local quadratic regression, at a cost independent of the width.

At each *knot* c, a quadratic q_c is fitted to the samples y(x) of weight w(x), by minimising

    sum_x w(x) g((x - c) / width) (y(x) - q_c(x))^2,

where g is a Gaussian. The knots are half a width apart, and between two of them their quadratics
are blended linearly. Any quadratic comes back unchanged, whatever the spacing, edges and flags.

The samples are on the first axis, so that all sums over them are matrix products.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Reals, Weights
from jonesinterp.model.coordinates import typical_step
from jonesinterp.native.ufuncs import compiled

# The Gaussian is cut off so many widths from its centre, where it has fallen to 2^-9, or 0.2%.
REACH = 1.5
ROUNDING = 1e-6  # widths; a sample that lies just at the cut-off is inside, however it is rounded
# More knots would come nearer to a separate fit at every sample, and cost more. Two is a choice.
KNOTS_PER_WIDTH = 2
# Added to the normal equations of the slope and the curvature, so that a window with one or two
# samples falls back to a lower degree. It is small enough to leave other fits alone.
RIDGE = 1e-6

# Knots are handled in runs. A longer run needs fewer calls, but its matrices hold more zeros. With
# many series the arithmetic counts, and with few the calls do. The sizes are choices for speed.
MANY_SERIES = 8
RUN_FOR_MANY_SERIES = 8
RUN_FOR_FEW_SERIES = 32


def gaussian(offset: Reals) -> Reals:
    """Return g(u) = 2^(-4 u^2) at offsets u in full widths at half maximum, and 0 past REACH."""
    return np.where(np.abs(offset) <= REACH + ROUNDING, np.exp2(-4 * offset**2), 0)


@dataclass(frozen=True)
class _KnotRun:
    """Consecutive knots, with dense matrices over the few samples that they touch.

    Below, u is a sample's scaled offset from a knot, and the power k varies fastest.
    """

    knots: slice
    window: slice  # the samples that the knots' fits use
    served: slice  # the samples at which those fits are evaluated
    weight_moments: Reals  # (knot * 5, window): g u^k for k = 0..4
    data_moments: Reals  # (knot * 3, window): g u^k for k = 0..2
    evaluation: Reals  # (served, knot * 3): u^k for k = 0..2, times the knot's share of the blend


def _samples_near(x: Coordinates, knots: Coordinates, reach: float) -> tuple[slice, Reals]:
    """Return the samples within reach of a run of knots, and their offsets (knot, sample)."""
    span = slice(x.searchsorted(knots[0] - reach), x.searchsorted(knots[-1] + reach, "right"))
    return span, x[span] - knots[:, None]


def _times_powers(factor: Reals, u: Reals, count: int, dtype: str) -> Reals:
    """Return factor u^k for k below `count`, as (knot * count, sample), from (knot, sample)."""
    terms = [factor]
    for _ in range(count - 1):
        terms.append(terms[-1] * u)
    return np.stack(terms, 1).reshape(len(factor) * count, -1).astype(dtype)


@lru_cache(maxsize=96)
def _knot_runs(coordinates: bytes, width: float, dtype: str, run_length: int) -> list[_KnotRun]:
    """Place the knots on an axis, and build their matrices.

    These do not depend on the data, so they are cached; the axis comes as bytes to be hashable.
    """
    x = np.frombuffer(coordinates)
    step = typical_step(x)
    scale = min(width, max(x[-1] - x[0], step))  # the unit of u, which keeps its powers near 1
    spacing = scale / KNOTS_PER_WIDTH
    if spacing <= 1.01 * step:  # every sample is a knot, and nothing is blended
        knots = x
        spacing = 0.0
    else:  # a lattice through 0, so that overlapping blocks have the same knots
        knots = np.union1d(np.floor(x / spacing), np.floor(x / spacing) + 1) * spacing

    runs = []
    for first in range(0, len(knots), run_length):
        centres = knots[first : first + run_length]
        window, window_offsets = _samples_near(x, centres, (REACH + ROUNDING) * width)
        served, served_offsets = _samples_near(x, centres, spacing)
        kernel = gaussian(window_offsets / width)
        if spacing:
            blend = np.maximum(1 - np.abs(served_offsets) / spacing, 0)
        else:
            blend = (served_offsets == 0).astype(float)
        u = window_offsets / scale
        runs.append(
            _KnotRun(
                knots=slice(first, first + len(centres)),
                window=window,
                served=served,
                weight_moments=_times_powers(kernel, u, 5, dtype),
                data_moments=_times_powers(kernel, u, 3, dtype),
                evaluation=_times_powers(blend, served_offsets / scale, 3, dtype).T,
            )
        )
    return runs


@compiled("(5,n)->(3,3,n)", inverse_normal_matrices="f->f")
def _inverse_normal_matrix(moments: Reals) -> Reals:
    """Invert the normal matrix of a quadratic, given S_k = sum w g u^k as (knot, k = 0..4, series).

    With m_k = S_k / S_0, the matrix is

              | 1    m1           m2         |
        S_0   | m1   m2 + RIDGE   m3         |
              | m2   m3           m4 + RIDGE |

    Returns (knot, 3, 3, series), which is 0 where there is no weight.
    """
    total, *higher = moments.swapaxes(0, 1)
    inverse_total = (total > 1e-30) / np.maximum(total, 1e-30, dtype=float)
    m1, m2, m3, m4 = higher * inverse_total
    m2_ridged = m2 + RIDGE
    m4_ridged = m4 + RIDGE
    # The cofactors, written out since LAPACK is slow for many small matrices.
    c00 = m2_ridged * m4_ridged - m3 * m3
    c01 = m2 * m3 - m1 * m4_ridged
    c02 = m1 * m3 - m2 * m2_ridged
    c11 = m4_ridged - m2 * m2
    c12 = m1 * m2 - m3
    c22 = m2_ridged - m1 * m1
    inverse = np.array([[c00, c01, c02], [c01, c11, c12], [c02, c12, c22]])
    determinant = c00 + m1 * c01 + m2 * c02  # at least RIDGE^2, but for rounding
    inverse *= inverse_total / np.maximum(determinant, 0.1 * RIDGE**2)
    return np.moveaxis(inverse, 2, 0).astype(moments.dtype)


class LocalFit:
    """The smoother for one axis, one width and one set of weights.

    x: (sample). width: the Gaussian's full width at half maximum, in the units of x.
    weights: (sample, a or 1, b or 1), where a and b are any two axes that count the series. Series
    that share their weights share the inverse of their normal matrices.
    """

    def __init__(self, x: Coordinates, weights: Weights, width: float) -> None:
        run_length = RUN_FOR_FEW_SERIES if weights[0].size < MANY_SERIES else RUN_FOR_MANY_SERIES
        self._runs = _knot_runs(
            np.asarray(x, float).tobytes(), width, weights.dtype.str, run_length
        )
        flat = weights.reshape(len(weights), -1)
        moments = np.concatenate([run.weight_moments @ flat[run.window] for run in self._runs])
        inverse = _inverse_normal_matrix(moments.reshape(-1, 5, flat.shape[1]))
        self._inverse = inverse.reshape(-1, 3, 3, *weights.shape[1:])

    def smooth(self, weighted: Reals) -> Reals:
        """Return the fit of y, given the product w y. Both are (sample, a, b).

        The fit means nothing where the weight is 0.
        """
        flat = weighted.reshape(len(weighted), -1)
        inverse = self._inverse.astype(weighted.dtype, copy=False)
        result = np.zeros_like(flat)
        for run in self._runs:
            # The sums of w g u^k y, and from them the quadratics' coefficients: (knot, 3, a, b).
            sums = (run.data_moments @ flat[run.window]).reshape(-1, 3, *weighted.shape[1:])
            coefficients = inverse[run.knots, :, 0] * sums[:, None, 0]
            coefficients += inverse[run.knots, :, 1] * sums[:, None, 1]
            coefficients += inverse[run.knots, :, 2] * sums[:, None, 2]
            result[run.served] += run.evaluation @ coefficients.reshape(-1, flat.shape[1])
        return result.reshape(weighted.shape)
