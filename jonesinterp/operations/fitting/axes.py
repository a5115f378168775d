"""Small tools for irregular axes and for robust statistics."""

import numpy as np

from jonesinterp.geometry.kind import Array


def median(values: Array) -> float:
    """Return the upper median, or 0 of nothing. It is several times as fast as `np.median`."""
    return quantile(values, 0.5)


def quantile(values: Array, share: float) -> float:
    """Return a quantile, from an even sample if there are many values."""
    flat = values.reshape(-1)
    sample = np.sort(flat[:: (len(flat) // 4096) | 1])
    return float(sample[int(share * len(sample))]) if len(sample) else 0.0


def typical_step(x: Array) -> float:
    """Return the usual spacing, which holes do not change. A single sample has a step of 1."""
    steps = np.sort(np.diff(x))
    return float(steps[(len(steps) - 1) // 2]) if len(steps) else 1.0


def wrap(phase: Array) -> Array:
    """Bring phases to [-pi, pi]."""
    return np.asarray(phase - 2 * np.pi * np.rint(phase / (2 * np.pi)))


def previous_valid(valid: Array) -> Array:
    """Return, along the first axis, the index of the last valid sample so far, or -1."""
    index = np.arange(len(valid), dtype=np.int32).reshape(-1, *[1] * (valid.ndim - 1))
    return np.maximum.accumulate(np.where(valid, index, -1), axis=0)


def next_valid(valid: Array) -> Array:
    """Return, along the first axis, the index of the first valid sample from here, or the length."""
    return np.asarray(len(valid) - 1 - previous_valid(valid[::-1])[::-1])


def nearest(x: Array, targets: Array) -> Array:
    """Return the index of the sample that is nearest to each target."""
    return np.asarray(np.searchsorted((x[1:] + x[:-1]) / 2, targets))


def occupied(mask: Array) -> Array | slice:
    """Index the true entries of a vector; by a slice, which avoids copies, if all are true."""
    return slice(None) if mask.all() else np.flatnonzero(mask)
