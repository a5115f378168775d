"""Medians and other quantiles of valid values. NumPy's are slow on the small arrays of a fit."""

import numpy as np

from jonesinterp.geometry.arrays import AnyArray, Mask, Reals
from jonesinterp.native.ufuncs import compiled

# The median of z^2 for a standard normal z, which is 0.6745^2. So median(x^2) / MEDIAN_SQUARE is a
# robust estimate of the variance of a Gaussian x of mean 0.
MEDIAN_SQUARE = 0.455
# Quantiles of long arrays are taken from about this many values. The median of n independent
# Gaussian values has a standard error of 1.25 / sqrt(n) standard deviations, which is then 2%.
QUANTILE_SAMPLE = 4096


def median(values: AnyArray) -> float:
    """Return the upper median, or 0 if there are no values.

    It is several times as fast as `np.median`, and samples long arrays as `quantile` does.
    """
    return quantile(values, 0.5)


def medians(values: Reals, valid: Mask) -> Reals:
    """Return the lower median (row) of the valid values of (row, sample), or 0 if none is valid."""
    counts = valid.sum(1)
    ordered = np.sort(np.where(valid, values, np.inf), 1)
    return np.where(counts > 0, ordered[np.arange(len(counts)), (counts - 1) // 2], 0)


@compiled("(n)->()", upper_medians="f->f")
def upper_medians(values: Reals) -> Reals:
    """Return the upper median of all values along the last axis, which must not be empty."""
    return np.sort(values)[..., values.shape[-1] // 2]


def quantile(values: AnyArray, share: float) -> float:
    """Return the value of rank floor(share * n) among n values, or 0 if there are none.

    `share` must be below 1. From 2 * QUANTILE_SAMPLE values on, only an evenly spaced sample is
    sorted.
    """
    flat = values.reshape(-1)
    # An odd stride does not fall into step with axes whose length is a power of two.
    stride = (len(flat) // QUANTILE_SAMPLE) | 1
    sample = np.sort(flat[::stride])
    return float(sample[int(share * len(sample))]) if len(sample) else 0.0


@compiled("(n),(n),(q)->(q)", quantiles="f?d->f")
def _quantiles_of_rows(values: Reals, valid: Mask, shares: Reals) -> Reals:
    """Return `quantile` of the valid values of each row of (row, sample), as (row, share)."""
    if not 0 < values.shape[1] < 2 * QUANTILE_SAMPLE:  # long rows are sampled, one at a time
        rows = [row[is_valid] for row, is_valid in zip(values, valid, strict=True)]
        return np.array([[quantile(row, share) for share in shares] for row in rows], values.dtype)
    counts = np.count_nonzero(valid, 1)[:, None]
    ordered = np.where(valid, values, np.inf)
    ordered.sort()
    return np.where(counts > 0, np.take_along_axis(ordered, (counts * shares).astype(int), 1), 0)


def quantiles(values: Reals, valid: Mask, *shares: float) -> Reals:
    """Return `quantile` of the valid values of each row of (row, ...), as (share, row)."""
    values, valid = values.reshape(len(values), -1), valid.reshape(len(valid), -1)
    return _quantiles_of_rows(values, valid, np.array(shares)).T
