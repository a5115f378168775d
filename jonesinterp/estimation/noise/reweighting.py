"""Correct the weights of the samples and lines whose noise differs from what the weights say.

Interference, a band's edges and a low source all change the noise. Unlike signal, that shows in the
difference of the polarisations as much as in their mean, and on both sides of a sample. Scalar
gains have no such difference, so their weights stay as they are.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jonesinterp.estimation.containers import (
    AMPLITUDE,
    AMPLITUDE_DIFFERENCE,
    PHASE_DIFFERENCE,
    Planes,
)
from jonesinterp.estimation.noise.scatter import (
    LOG_SCATTER,
    LogScatter,
    log_scatter,
    mean_and_difference,
    squared_differences,
)
from jonesinterp.estimation.noise.significance import keep_if_significant
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Reals

STATIONS, SAMPLES, LINES = 0, 2, 3  # the axes of (station, component, sample, line)
FEWEST_SAMPLES = 4  # with fewer, only one sample has a difference on both sides
# A weight may rise 20 times, but fall 8,000 times: too high a weight does the greater harm.
LOG_FACTOR_RANGE = -3, 9


@dataclass(frozen=True)
class _Pool:
    """Cells that may share a factor on their noise: all along some axes, in runs of samples."""

    axes: tuple[int, ...]
    run: int = 1


POOLS_OF_ALL_STATIONS = (
    _Pool((SAMPLES,)),  # a channel with interference
    _Pool((LINES,), run=4),  # a noisy period
    _Pool((LINES,)),  # a noisy slot
    _Pool(()),  # one slot of one channel
)
POOLS_OF_ONE_STATION = (
    _Pool((SAMPLES,)),  # a channel
    _Pool((LINES,), run=32),  # a period
)


def _log_factor(logs: Reals, counts: Reals, pool: _Pool) -> Reals:
    """Return the mean of the logs over each pool, where it is significant in every component."""
    sums, count = (terms.sum(pool.axes, keepdims=True) for terms in (logs, counts))
    if pool.run > 1:
        starts = np.arange(0, sums.shape[SAMPLES], pool.run)
        runs = np.arange(sums.shape[SAMPLES]) // pool.run
        sums = np.add.reduceat(sums, starts, SAMPLES).take(runs, SAMPLES)
        count = np.add.reduceat(count, starts, SAMPLES).take(runs, SAMPLES)
    mean = divide(sums, count)
    error = LOG_SCATTER / np.sqrt(np.maximum(count, 1e-9) * logs.shape[1])
    # Signal may lift one component, but noise lifts them all.
    shared = np.minimum(mean.mean(1, keepdims=True), mean.min(1, keepdims=True) + 2 * error)
    # A fall needs twice the evidence: the lower tail of a logarithm is the longer one.
    return keep_if_significant(shared, error * (1 + (shared < 0))).astype(logs.dtype)


def _log_factor_of_pools(logs: Reals, counts: Reals, pools: Sequence[_Pool]) -> Reals:
    """Add up the pools' log factors, each fitted to what the earlier ones leave.

    logs: (station, component, sample, line), each the sum of `counts` logarithms.
    counts: (station, 1, sample, line).
    """
    total = np.zeros((1, 1, 1, 1), logs.dtype)
    for pool in pools:
        factor = _log_factor(logs, counts, pool)
        if factor.any():
            logs = logs - factor * counts
            total = total + factor
    return total


def log_factor_of_weak_cells(planes: Planes, scatter: LogScatter) -> Reals:
    """Return the log factor by which the noise grows where the whole array is weak.

    A solver's noise variance goes with 1 / the other stations' power, as at the edges of a band.
    With a the stations' mean log amplitude, the log factor is -2 a s. The share s, from 0 to 1, is
    the regression of the scatter on -2 a. Returns (1, sample, line), or 0 if no amplitude varies.
    """
    if not (place := planes.places_if_noisy(AMPLITUDE)):
        return np.zeros((), planes.values.dtype)
    valid = (planes.weights > 0)[:, None]
    log_amplitude = planes.values[:, place]
    dtype = log_amplitude.dtype
    count = valid.sum((2, 3), keepdims=True, dtype=dtype)
    centred = (log_amplitude - divide(log_amplitude.sum((2, 3), keepdims=True), count)) * valid
    weakness = -2 * divide(centred.sum(0), valid.sum(0, dtype=dtype))
    leverage = float((scatter.known.sum(0) * weakness**2).sum())
    slopes = divide((scatter.logs.sum(0) * weakness).sum((1, 2)), np.array(leverage))
    error = LOG_SCATTER / math.sqrt(leverage * len(slopes) + 1e-9)
    return float(np.clip(keep_if_significant(slopes.min(), error), 0, 1)) * weakness


def reweighted(planes: Planes) -> Planes:
    """Return the planes with the weights w exp(-Σ f), which follow the measured noise.

    The log factors f are those of weak cells and then of each pool, each fitted to the scatter that
    the earlier ones leave.
    """
    components = mean_and_difference(planes)
    if not components or len(planes.x) < FEWEST_SAMPLES:
        return planes
    # In strong noise a log amplitude saturates, and the phases' difference shows the rest.
    components = (
        planes.places_if_noisy(AMPLITUDE, PHASE_DIFFERENCE, AMPLITUDE_DIFFERENCE) or components
    )
    squares = squared_differences(planes, components)
    # A noisy sample differs from both neighbours, and one beside a step from only one.
    smaller = np.minimum(squares[:, :, 1:], squares[:, :, :-1])
    scatter = log_scatter(np.pad(smaller, ((0, 0), (0, 0), (1, 1), (0, 0)), "edge"))
    logs, counts = scatter.logs, scatter.known.astype(scatter.logs.dtype)
    all_logs, all_counts = (terms.sum(STATIONS, keepdims=True) for terms in (logs, counts))
    total = log_factor_of_weak_cells(planes, scatter)
    total = total + _log_factor_of_pools(
        all_logs - total * all_counts, all_counts, POOLS_OF_ALL_STATIONS
    )
    if total.any():
        logs = logs - total * counts
    total = total + _log_factor_of_pools(logs, counts, POOLS_OF_ONE_STATION)
    factors = np.exp(-np.clip(total[:, 0], *LOG_FACTOR_RANGE))
    return replace(planes, weights=planes.weights * factors)
