"""Find the slots and channels that are noisier, or quieter, than their weights say.

Interference, a band's edges and a low source all change the noise. Unlike signal, that shows in the
difference of the polarisations as much as in their mean, and on both sides of a sample.
"""

from dataclasses import replace

import numpy as np

from jonesinterp.estimation.noise import beyond_doubt
from jonesinterp.estimation.planes import Planes
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Mask, Reals

LOG_SCATTER = 2.5  # of one cell's statistic: that of log chi-squared, and a little for its overlap
RUN = 32  # samples, over which one station's noise is judged


def _log_factor(logs: Reals, known: Mask, axes: tuple[int, ...], run: int = 1) -> Reals:
    """Average (station, component, sample, line) over axes and runs, and keep what is certain."""
    sums = logs.sum(axes, keepdims=True)
    count = known.sum(axes, keepdims=True, dtype=logs.dtype)
    if run > 1:
        starts = np.arange(0, sums.shape[2], run)
        which = np.arange(sums.shape[2]) // run
        sums, count = (np.add.reduceat(a, starts, 2).take(which, 2) for a in (sums, count))
    mean = divide(sums, count)
    error = LOG_SCATTER / np.sqrt(np.maximum(count, 1e-9) * logs.shape[1])
    # Signal may lift one component, but then not the other.
    pooled_mean = np.minimum(mean.mean(1, keepdims=True), mean.min(1, keepdims=True) + 2 * error)
    # The statistic's lower tail is the longer one, and too high a weight does the greater harm.
    return beyond_doubt(pooled_mean, error * (1 + (pooled_mean < 0))).astype(logs.dtype)


def reweighted(planes: Planes) -> Planes:
    """Return the planes with weights that follow the measured noise."""
    # The amplitudes' mean and difference, or else the phases'.
    pair = next(
        (
            k
            for k in ([1, 3], [0, 2])
            if planes.usable.shape[1] > 2 and planes.usable[:, k].any(0).all()
        ),
        None,
    )
    if pair is None or len(planes.x) < 4:
        return planes
    spread = 1 / planes.weights[:, None]
    steps = np.diff(planes.values[:, pair], axis=2) ** 2 / (spread[:, :, 1:] + spread[:, :, :-1])
    smaller = np.minimum(steps[:, :, 1:], steps[:, :, :-1])
    smaller = np.concatenate([smaller[:, :, :1], smaller, smaller[:, :, -1:]], 2)
    known = (smaller > 0).all(1, keepdims=True) & planes.usable[:, pair].all(1)[:, None, None, None]
    logs = np.log(np.where(known, smaller, 1))
    count = known.sum((2, 3), keepdims=True, dtype=logs.dtype)
    logs = (
        np.maximum(logs - divide(logs.sum((2, 3), keepdims=True), count), -2 * LOG_SCATTER) * known
    )
    logs -= divide(logs.sum((2, 3), keepdims=True), count) * known
    total = np.zeros_like(spread)
    # All stations in a sample, in a line and in a cell; then each station in a line and in a run.
    for axes, run in ((0, 3), 1), ((0, 2), 1), ((0,), 1), ((2,), 1), ((3,), RUN):
        if (factor := _log_factor(logs, known, axes, run)).any():
            logs -= factor * known
            total += factor
    return replace(planes, weights=planes.weights * np.exp(-np.clip(total[:, 0], -3, 9)))
