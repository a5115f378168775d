"""Small tools for planes with holes, and for robust statistics."""

import numpy as np

from jonesinterp.geometry.arrays import AnyArray, Indices, Mask, Reals

MEDIAN_SQUARE = 0.455  # of a standard normal variable


def median(values: AnyArray) -> float:
    """Return the upper median, or 0 of nothing. It is several times as fast as `np.median`."""
    return quantile(values, 0.5)


def medians(values: Reals, valid: Mask) -> Reals:
    """Return the lower median of the valid values of each row, or 0 if it has none."""
    counts = valid.sum(1)
    ordered = np.sort(np.where(valid, values, np.inf), 1)
    return np.where(counts > 0, ordered[np.arange(len(counts)), (counts - 1) // 2], 0)


def quantile(values: AnyArray, share: float) -> float:
    """Return a quantile, from an even sample if there are many values."""
    flat = values.reshape(-1)
    sample = np.sort(flat[:: (len(flat) // 4096) | 1])
    return float(sample[int(share * len(sample))]) if len(sample) else 0.0


def wrap(phase: Reals) -> Reals:
    """Bring phases to [-pi, pi]."""
    return np.asarray(phase - 2 * np.pi * np.rint(phase / (2 * np.pi)))


def previous_valid(valid: Mask) -> Indices:
    """Return, along the first axis, the index of the last valid sample so far, or -1."""
    index = np.arange(len(valid), dtype=np.int32).reshape(-1, *[1] * (valid.ndim - 1))
    return np.maximum.accumulate(np.where(valid, index, -1), axis=0)


def next_valid(valid: Mask) -> Indices:
    """Return, along the first axis, the index of the next valid sample, or the length."""
    return len(valid) - 1 - previous_valid(valid[::-1])[::-1]


def around_holes(valid: Mask) -> tuple[Indices, Indices, Indices]:
    """List the holes of (sample, line), line by line, with two valid samples on each side.

    Returns their samples, their lines, and the neighbours (4, hole), which lie outside the axis
    where there are none.
    """
    flat = valid.T.ravel()
    holes = np.flatnonzero(~flat)
    known = np.flatnonzero(flat)
    line, at = np.divmod(holes, len(valid))
    padded = np.concatenate([[-1, -1], known, [flat.size, flat.size]])
    ranks = holes - np.arange(len(holes)) + np.arange(4)[:, None]
    return at, line, padded[ranks] - line * len(valid)


def keep(array: AnyArray, mask: Mask, axis: int = 0) -> AnyArray:
    """Drop the samples that a mask lacks. Unlike indexing, this keeps rows contiguous."""
    return array if mask.all() else array.compress(mask, axis)


def present(valid: Mask, axis: int) -> Mask:
    """Mark the slots (axis 0) or the channels (axis 1) of a plane that have any data."""
    return np.asarray(valid.any(1 - axis))
