"""Small tools for planes with holes, and for robust statistics."""

import numpy as np

from jonesinterp.geometry.arrays import AnyArray, Indices, Mask, Reals

MEDIAN_SQUARE = 0.455  # of a standard normal variable
SORTED = 4096  # values that are enough for a quantile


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
    sample = np.sort(flat[:: (len(flat) // SORTED) | 1])
    return float(sample[int(share * len(sample))]) if len(sample) else 0.0


def quantiles(values: Reals, valid: Mask, *shares: float) -> Reals:
    """Return `quantile` of the valid values of each row of (row, ...), as (share, row)."""
    values, valid = values.reshape(len(values), -1), valid.reshape(len(valid), -1)
    if not 0 < values.shape[1] < 2 * SORTED:
        rows = [own[where] for own, where in zip(values, valid, strict=True)]
        return np.array([[quantile(own, share) for own in rows] for share in shares], values.dtype)
    counts = np.count_nonzero(valid, 1)
    ordered = np.where(valid, values, np.inf)
    ordered.sort()
    ranks = np.multiply.outer(shares, counts).astype(int)
    return np.where(counts > 0, ordered[np.arange(len(counts)), ranks], 0)


def padded(array: AnyArray, before: int, after: int, axis: int = -1, value: float = 0) -> AnyArray:
    """Pad one axis with a constant. `np.pad` takes ten times as long on small arrays."""
    shape = list(array.shape)
    shape[axis] += before + after
    result = np.full(shape, value, array.dtype)
    result.swapaxes(axis, 0)[before : shape[axis] - after] = array.swapaxes(axis, 0)
    return result


def previous_valid(valid: Mask, axis: int = 0) -> Indices:
    """Return, along an axis, the index of the last valid sample so far, or -1."""
    later = [1] * (valid.ndim - 1 - axis % valid.ndim)
    index = np.arange(1, valid.shape[axis] + 1, dtype=np.int32).reshape(-1, *later)
    return np.maximum.accumulate(valid * index, axis=axis) - 1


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
    """Mark the slots (axis 0) or the channels (axis 1) of (..., time, frequency) that have data."""
    lines = valid.swapaxes(-1, -2) if axis else valid
    return lines @ np.ones(lines.shape[-1], np.float32) > 0  # faster than `any`


def clipped(values: Reals, low: Reals | float, high: Reals | float) -> Reals:
    """Like `np.clip`, which is slow for bounds that are arrays."""
    result = np.maximum(values, low)
    return np.minimum(result, high, out=result)
