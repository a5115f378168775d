"""Make the predictions in holes more cautious than the kernels alone would."""

import numpy as np

from jonesinterp.estimation.process.series import Series, SeriesFit
from jonesinterp.geometry.algebra import divide
from jonesinterp.series.masks import next_valid, previous_valid


def spread_steps_over_holes(fit: SeriesFit, series: Series) -> None:
    """Allow for a step after a hole to lie anywhere in it, in place.

    At the fraction f of the hole, a step of size d adds f d to the mean and f (1 - f) d² to the
    variance.
    """
    valid = series.weights > 0
    sharing = series.modes_per_kernel
    for station, mode, last in np.argwhere(fit.steps[..., 1:] & ~valid[..., :-1]):
        earlier = np.flatnonzero(valid[station, mode, : last + 1])
        hole = slice(earlier[-1] + 1 if len(earlier) else last + 1, last + 1)
        fraction = np.linspace(0, 1, hole.stop - hole.start + 2)[1:-1]
        smooth = fit.smooth[station, mode : mode + sharing]
        size = np.diff(smooth[..., last : last + 2])
        smooth[..., hole] += fraction * size
        fit.variance[station, mode, :, hole] += fraction * (1 - fraction) * np.square(size).mean(0)


def shrink_towards_straight_line(fit: SeriesFit, series: Series) -> None:
    """In each hole, leave the straight line only as far as the model is sure, in place.

    Kernels are chosen on neighbouring samples, where a slope can seem to last longer than it does.
    If the mean lies d from the line with the variance v, it moves back by s d, where

        s = (the probability of the kernels that carry a slope) × v / (v + d²),

    and the variance grows by (s d)². Past the ends, the line is a constant.
    """
    x = series.x
    valid = series.weights > 0
    holes = np.flatnonzero(~valid & valid.any(2, keepdims=True))
    station, mode, sample = np.unravel_index(holes, valid.shape)
    before, after = previous_valid(valid, 2).take(holes), next_valid(valid, 2).take(holes)
    before, after = np.where(before < 0, after, before), np.where(after == len(x), before, after)
    fraction = divide(x[sample] - x[before], x[after] - x[before])[:, None, None]

    # Indexing this gives (hole, mode that shares the kernel, component).
    smooth = fit.smooth[:, None] if series.modes_per_kernel > 1 else fit.smooth[:, :, None]
    start, end = smooth[station, mode, ..., before], smooth[station, mode, ..., after]
    predicted = smooth[station, mode, ..., sample]
    departure = predicted - start - fraction * (end - start)
    squared_departure = np.square(departure).mean(1)
    variance = fit.variance[station, mode, :, sample]
    uncertain_share = divide(variance, variance + squared_departure)
    shrinkage = fit.differentiable_share[station, mode] * uncertain_share
    smooth[station, mode, ..., sample] = predicted - shrinkage[:, None] * departure
    fit.variance[station, mode, :, sample] = variance + shrinkage**2 * squared_departure
