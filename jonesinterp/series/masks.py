"""Small tools for arrays with holes: they find valid samples and their neighbours.

Several of them stand in for a NumPy function that is slow on the small arrays of a fit.
"""

from typing import NamedTuple

import numpy as np

from jonesinterp.geometry.algebra import masked
from jonesinterp.geometry.arrays import AnyArray, Indices, Mask, Reals
from jonesinterp.native.ufuncs import compiled

# The values of an argument `axis` that names an axis of the plane, whichever axes precede those.
TIME, FREQUENCY = 0, 1


def padded(array: AnyArray, before: int, after: int, axis: int = -1, value: float = 0) -> AnyArray:
    """Return a copy with `before` and `after` samples of a constant added to the ends of one axis.

    `np.pad` takes ten times as long on small arrays.
    """
    shape = list(array.shape)
    shape[axis] += before + after
    result = np.full(shape, value, array.dtype)
    result.swapaxes(axis, 0)[before : shape[axis] - after] = array.swapaxes(axis, 0)
    return result


def previous_valid(valid: Mask, axis: int = 0) -> Indices:
    """Return, for each sample k along an array's axis, the largest valid index <= k, or else -1."""
    trailing_axes = [1] * (valid.ndim - 1 - axis % valid.ndim)
    counted_from_1 = np.arange(1, valid.shape[axis] + 1, dtype=np.int32).reshape(-1, *trailing_axes)
    return np.maximum.accumulate(valid * counted_from_1, axis=axis) - 1


def next_valid(valid: Mask) -> Indices:
    """Return, for each sample k along the first axis, the smallest valid index >= k.

    Where there is none, it is the length of the axis.
    """
    return len(valid) - 1 - previous_valid(valid[::-1])[::-1]


@compiled("(t,f),(t,f)->(t,f)", held_reals="f?->f", held_gains="F?->F")
def held_along_samples(values: AnyArray, valid: Mask) -> AnyArray:
    """Give each hole of (..., sample, line) the last valid value of its line, or else the first
    sample's. valid: (..., sample, line), whose leading axes broadcast."""
    sources = np.maximum(previous_valid(valid, -2), 0)
    return np.take_along_axis(values, np.broadcast_to(sources, values.shape), -2)


@compiled("(n),(n)->()", sums_of_chosen="f?->f")
def sum_of_chosen(values: Reals, chosen: Mask) -> Reals:
    """Sum the chosen values along the last axis. The others count as 0, even if they are NaN."""
    return masked(values, chosen).sum(-1)


class Holes(NamedTuple):
    """The cells of (sample, line) that are not valid, listed line by line."""

    samples: Indices  # (hole)
    lines: Indices  # (hole)
    # (4, hole): the two valid samples before each hole on its line and the two after it, in
    # ascending order. Those that do not exist lie outside the axis.
    neighbours: Indices


def around_holes(valid: Mask) -> Holes:
    """List the holes of (sample, line), each with the two nearest valid samples on either side."""
    # With the lines laid end to end, a neighbour on another line falls outside the hole's axis.
    flat = valid.T.ravel()
    holes = np.flatnonzero(~flat)
    lines, samples = np.divmod(holes, len(valid))
    valid_cells = np.concatenate([[-1, -1], np.flatnonzero(flat), [flat.size, flat.size]])
    valid_before = holes - np.arange(len(holes))  # how many valid cells precede each hole
    neighbours = valid_cells[valid_before + np.arange(4)[:, None]]
    return Holes(samples, lines, neighbours - lines * len(valid))


def keep(array: AnyArray, mask: Mask, axis: int = 0) -> AnyArray:
    """Return the samples along an array's axis that a mask marks; the array itself if that is all.

    Unlike indexing with the mask, this keeps rows contiguous.
    """
    return array if mask.all() else array.compress(mask, axis)


@compiled("(t,f)->(t),(f)", counts_of_plane="?->ff")
def counts_by_slot_and_channel(valid: Mask) -> tuple[Reals, Reals]:
    """Count the valid cells of (..., time, frequency) in each slot, and in each channel."""
    return valid.sum(-1, np.float32), valid.sum(-2, np.float32)


def present(valid: Mask, axis: int) -> Mask:
    """Mark the slots (axis TIME) or channels (FREQUENCY) that have any valid cell."""
    return counts_by_slot_and_channel(valid)[axis] > 0


def clipped(values: Reals, low: Reals | float, high: Reals | float) -> Reals:
    """Return min(max(values, low), high). `np.clip` is slow for bounds that are arrays."""
    result = np.maximum(values, low)
    return np.minimum(result, high, out=result)
