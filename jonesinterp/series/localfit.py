"""Weighted local quadratic regression along the first axis, at a cost independent of the width.

Quadratics are fitted under a Gaussian at knots half a width apart, and blended linearly in
between. Any quadratic comes back unchanged, whatever the spacing, edges and flags.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Reals, Weights
from jonesinterp.model.coordinates import typical_step

REACH = 1.5  # widths from its centre at which the Gaussian, at 0.2%, is cut off
KNOTS_PER_WIDTH = 2
KNOTS_PER_BAND = 8, 32  # for many series, where arithmetic counts, and few, where calls do
RIDGE = 1e-6  # lets a window with one or two samples fall back to a lower degree


def gaussian(offset: Reals) -> Reals:
    """Return the kernel at offsets given in full widths at half maximum."""
    return np.where(np.abs(offset) <= REACH + 1e-6, np.exp2(-4 * offset**2), 0)


@dataclass(frozen=True)
class _Band:
    """A run of knots, with dense matrices over the few samples that they touch."""

    knots: slice
    window: slice  # the samples that the knots' fits use
    served: slice  # the samples at which those fits are evaluated
    weight_moments: Reals  # (knot * 5, window)
    data_moments: Reals  # (knot * 3, window)
    evaluation: Reals  # (served, knot * 3)


@lru_cache(maxsize=96)
def _bands(coordinates: bytes, width: float, dtype: str, band: int) -> list[_Band]:
    x = np.frombuffer(coordinates)
    step = typical_step(x)
    scale = min(width, max(x[-1] - x[0], step))
    spacing = scale / KNOTS_PER_WIDTH
    if spacing <= 1.01 * step:
        knots = x
        spacing = 0.0
    else:  # a lattice through 0, so that overlapping blocks have the same knots
        knots = np.union1d(np.floor(x / spacing), np.floor(x / spacing) + 1) * spacing

    def around(centres: Coordinates, reach: float) -> tuple[slice, Reals]:
        span = slice(
            x.searchsorted(centres[0] - reach), x.searchsorted(centres[-1] + reach, "right")
        )
        return span, x[span] - centres[:, None]

    def moments(factor: Reals, offset: Reals, count: int) -> Reals:
        terms = [factor]
        for _ in range(count - 1):
            terms.append(terms[-1] * (offset / scale))
        return np.stack(terms, 1).reshape(len(factor) * count, -1).astype(dtype)

    bands = []
    for first in range(0, len(knots), band):
        centres = knots[first : first + band]
        window, far = around(centres, (REACH + 1e-6) * width)
        served, near = around(centres, spacing)
        kernel = gaussian(far / width)
        blend = np.maximum(1 - np.abs(near) / spacing, 0) if spacing else 1.0 * (near == 0)
        bands.append(
            _Band(
                slice(first, first + len(centres)),
                window,
                served,
                moments(kernel, far, 5),
                moments(kernel, far, 3),
                moments(blend, near, 3).T,
            )
        )
    return bands


def inverse_moments(moments: Reals) -> Reals:
    """Invert the normal matrix of a quadratic, given sum w u^k for k = 0..4 as (5, ...).

    Returns (3, 3, ...), which is 0 where there is no weight.
    """
    scale = (moments[0] > 1e-30) / np.maximum(moments[0], 1e-30, dtype=float)
    b, c, d, e = moments[1:] * scale
    c_ridge = c + RIDGE
    e = e + RIDGE
    i00 = c_ridge * e - d * d
    i01 = c * d - b * e
    i02 = b * d - c * c_ridge
    i11 = e - c * c
    i12 = b * c - d
    i22 = c_ridge - b * b
    inverse = np.array([[i00, i01, i02], [i01, i11, i12], [i02, i12, i22]])
    inverse *= scale / np.maximum(i00 + b * i01 + c * i02, 0.1 * RIDGE**2)
    return inverse


class LocalFit:
    """The smoother for one width and one set of weights, (sample, a or 1, b or 1)."""

    def __init__(self, x: Coordinates, weights: Weights, width: float) -> None:
        band = KNOTS_PER_BAND[weights[0].size < 8]
        self._bands = _bands(np.asarray(x, float).tobytes(), width, weights.dtype.str, band)
        flat = weights.reshape(len(weights), -1)
        moments = np.concatenate([own.weight_moments @ flat[own.window] for own in self._bands])
        self._inverse = inverse_moments(moments.reshape(-1, 5, *weights.shape[1:]).swapaxes(0, 1))

    def smooth(self, weighted: Reals) -> Reals:
        """Fit weights * values, (sample, a, b). The fit means nothing where the weight is 0."""
        flat = weighted.reshape(len(weighted), -1)
        inverse = self._inverse.transpose(2, 0, 1, 3, 4).astype(weighted.dtype)
        result = np.zeros_like(flat)
        for band in self._bands:
            sums = (band.data_moments @ flat[band.window]).reshape(-1, 3, *weighted.shape[1:])
            terms = inverse[band.knots, :, 0] * sums[:, None, 0]
            terms += inverse[band.knots, :, 1] * sums[:, None, 1]
            terms += inverse[band.knots, :, 2] * sums[:, None, 2]
            result[band.served] += band.evaluation @ terms.reshape(-1, flat.shape[1])
        return result.reshape(weighted.shape)
