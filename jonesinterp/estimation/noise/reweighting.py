"""Find the samples and lines that are noisier than their weights say, and steps that all share.

Interference, a band's edges and a low source all change the noise. Unlike signal, that shows in the
difference of the polarisations as much as in their mean, and on both sides of a sample.
"""

import math
from dataclasses import replace

import numpy as np

from jonesinterp.estimation.gains.components import AMPLITUDE
from jonesinterp.estimation.noise.level import ANISOTROPY, beyond_doubt
from jonesinterp.estimation.planes import Planes
from jonesinterp.geometry.algebra import divide, masked
from jonesinterp.geometry.arrays import Mask, Reals
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.masks import median
from jonesinterp.series.phases import LONG_STEP

LOG_SCATTER = 2.5  # of the logarithm of a squared step, with a little for neighbours' overlap
# Axes of (station, component, sample, line) to pool, and runs of samples: all stations in a line, a
# run, a sample and a cell, and then each station in a line and in a run.
POOLS = ((0, 2), 1), ((0, 3), 4), ((0, 3), 1), ((0,), 1), ((2,), 1), ((3,), 32)


def _squared_steps(planes: Planes, components: list[int]) -> Reals:
    """Return (station, component, step, line) at unit weight, with 0 beside a flag."""
    spread = 1 / planes.weights[:, None]
    steps = np.diff(planes.values[:, components], axis=2) ** 2
    steps /= spread[:, :, 1:] + spread[:, :, :-1]
    return steps * planes.usable[:, components, None, None]


def _centred_logs(squares: Reals) -> tuple[Reals, Mask]:
    """Return logarithms about each station's mean, and where they are known."""
    known = np.asarray((squares > 0).all(1, keepdims=True))
    count = known.sum((2, 3), keepdims=True, dtype=squares.dtype)
    logs = masked(np.log(squares), known)
    means = divide(logs.sum((2, 3), keepdims=True), count)
    logs = np.maximum(logs - means, -2 * LOG_SCATTER) * known  # a square may be all but 0
    logs -= divide(logs.sum((2, 3), keepdims=True), count) * known
    return logs, known


def _log_factor(logs: Reals, known: Mask, axes: tuple[int, ...], run: int) -> Reals:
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
    both = np.minimum(mean.mean(1, keepdims=True), mean.min(1, keepdims=True) + 2 * error)
    # The statistic's lower tail is the longer one, and too high a weight does the greater harm.
    return beyond_doubt(both, error * (1 + (both < 0))).astype(logs.dtype)


def _dimming(planes: Planes, logs: Reals, known: Mask) -> Reals:
    """Return the log factor by which noise grows where the whole array is weak, as at band edges.

    A solver's noise goes with 1 / the other stations' power. The data say how much of that holds.
    """
    valid = (planes.weights > 0)[:, None]
    level = planes.values[:, [AMPLITUDE]]
    count = valid.sum((2, 3), keepdims=True, dtype=level.dtype)
    level = (level - divide(level.sum((2, 3), keepdims=True), count)) * valid
    weakness = -2 * divide(level.sum(0), valid.sum(0, dtype=level.dtype))
    leverage = float((known.sum(0) * weakness**2).sum())
    slopes = divide((logs.sum(0) * weakness).sum((1, 2)), np.array(leverage))
    share = beyond_doubt(slopes.min(), LOG_SCATTER / math.sqrt(leverage * len(slopes) + 1e-9))
    return float(np.clip(share, 0, 1)) * weakness


def _mean_and_difference(planes: Planes) -> list[int]:
    """Choose the components of the amplitudes, or else of the phases, or else none."""
    varies = np.append(planes.usable.any(0), [False, False])
    return next((pair for pair in ([1, 3], [0, 2]) if varies[pair].all()), [])


def reweighted(planes: Planes) -> Planes:
    """Return the planes with weights that follow the measured noise."""
    if not (pair := _mean_and_difference(planes)) or len(planes.x) < 4:
        return planes
    # In strong noise a log amplitude saturates, and the phases' difference shows the rest.
    if pair == [1, 3] and planes.usable[:, 2].any():
        pair = [1, 2, 3]
    steps = _squared_steps(planes, pair)
    smaller = np.minimum(steps[:, :, 1:], steps[:, :, :-1])
    logs, known = _centred_logs(np.pad(smaller, ((0, 0), (0, 0), (1, 1), (0, 0)), "edge"))
    total = np.zeros_like(logs[:, :1]) + _dimming(planes, logs, known)
    logs -= total * known
    for axes, run in POOLS:
        if (factor := _log_factor(logs, known, axes, run)).any():
            logs -= factor * known
            total += factor
    return replace(planes, weights=planes.weights * np.exp(-np.clip(total[:, 0], -3, 9)))


def shared_steps(planes: Planes) -> Mask:
    """Mark the samples before which most stations' polarisations step apart.

    That is where one solve of a merged file ends, or one block of a correlator. Each step may be
    too small to find alone. Turbulence and filters, which both polarisations share, have no say.
    """
    if not (pair := _mean_and_difference(planes)) or len(planes.x) < 8:
        return np.zeros(len(planes.x), bool)
    logs, known = _centred_logs(_squared_steps(planes, pair[1:]))
    count = known.sum((0, 1, 3))
    excess = divide(logs.sum((0, 1, 3)), 1.0 * count)
    excess -= median(excess[count > 0])
    significant = excess > 2 * ANISOTROPY + 4 * LOG_SCATTER / np.sqrt(np.maximum(count, 1e-9))
    # Across a gap the gains drift anyway, and a run of large steps is a slope or noise.
    significant &= np.diff(planes.x) <= LONG_STEP * typical_step(planes.x)
    beside = np.pad(np.maximum(excess, 0), 1)
    return np.pad(significant & (excess > 2 * np.maximum(beside[:-2], beside[2:])), (1, 0))
