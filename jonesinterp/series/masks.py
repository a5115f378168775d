"""Small tools for arrays with holes: they find valid samples and their neighbours.

Several of them stand in for a NumPy function that is slow on the small arrays of a fit.
"""

import math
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


@compiled("(t,f)->(t,f)", previous_valid_samples="?->i")
def _previous_valid_samples(valid: Mask) -> Indices:
    """Do `previous_valid` along the samples of (..., sample, line)."""
    counted_from_1 = np.arange(1, valid.shape[-2] + 1, dtype=np.int32)[:, None]
    return np.maximum.accumulate(valid * counted_from_1, axis=-2) - 1


def previous_valid(valid: Mask, axis: int = 0) -> Indices:
    """Return, for each sample k along an array's axis, the largest valid index <= k, or else -1."""
    axis %= valid.ndim
    as_planes = valid.reshape(*valid.shape[: axis + 1], math.prod(valid.shape[axis + 1 :]))
    return _previous_valid_samples(as_planes).reshape(valid.shape)


def next_valid(valid: Mask, axis: int = 0) -> Indices:
    """Return, for each sample k along an array's axis, the smallest valid index >= k.

    Where there is none, it is the length of the axis.
    """
    length: int = valid.shape[axis]
    return np.flip(length - 1 - previous_valid(np.flip(valid, axis), axis), axis)


@compiled("(t,f),(t,f)->(t,f)", held_reals="f?->f", held_gains="F?->F")
def held_along_samples(values: AnyArray, valid: Mask) -> AnyArray:
    """Give each hole of (..., sample, line) the last valid value of its line, or else the first
    sample's. valid: (..., sample, line), whose leading axes broadcast."""
    sources = np.maximum(previous_valid(valid, -2), 0)
    return np.take_along_axis(values, np.broadcast_to(sources, values.shape), -2)


@compiled("(t,f),(t)->(t,f)", closed_gaps="?l->?")
def gaps_closed(valid: Mask, reach: Indices) -> Mask:
    """Mark the valid cells of (..., sample, line), and the holes of the gaps that are short enough.

    A gap between the valid samples a and b is short enough if b <= reach[a].
    reach: (sample). Each entry must be less than the number of samples.
    """
    before, after = previous_valid(valid, -2), next_valid(valid, -2)
    return valid | ((before >= 0) & (after <= reach[before]))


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


@compiled("(n)->()", counts_of_row="?->l")
def count_samples(chosen: Mask) -> Indices:
    """Count the chosen samples along the last axis."""
    return chosen.sum(-1)


def count_cells(chosen: Mask) -> Indices:
    """Count the chosen cells of each plane of (..., time, frequency)."""
    *leading, slots, channels = chosen.shape
    return count_samples(chosen.reshape(*leading, slots * channels))


@compiled("(t,f)->(t)", present_slots="?->?")
def _present_slots(valid: Mask) -> Mask:
    return np.logical_or.reduce(valid, -1)


@compiled("(t,f)->(f)", present_channels="?->?")
def _present_channels(valid: Mask) -> Mask:
    return np.logical_or.reduce(valid, -2)


def present(valid: Mask, axis: int) -> Mask:
    """Mark the slots (axis TIME) or channels (FREQUENCY) that have any valid cell."""
    return _present_slots(valid) if axis == TIME else _present_channels(valid)


def clipped(values: Reals, low: Reals | float, high: Reals | float) -> Reals:
    """Return min(max(values, low), high). `np.clip` is slow for bounds that are arrays."""
    result = np.maximum(values, low)
    return np.minimum(result, high, out=result)
