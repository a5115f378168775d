"""Smooth with the widths that the user gave, in the place of the model's fit.

The model still supplies the steps, the values in holes and the expected error.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from jonesinterp.estimation.containers import PlaneFit, Planes
from jonesinterp.estimation.plane.residuals import give_back_signal
from jonesinterp.estimation.process.fit import fit_series
from jonesinterp.estimation.process.series import Series
from jonesinterp.estimation.widths import Widths
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Reals
from jonesinterp.series.bridging import bridge
from jonesinterp.series.localfit import LocalFit


def _local_quadratics(planes: Planes, fit: PlaneFit, width: float) -> Reals:
    """Fit quadratics along the samples, under a Gaussian of this width and between the steps."""
    smoothed = np.empty(planes.values.shape, planes.values.dtype)
    for station, steps in enumerate(fit.sample_steps):
        for start, stop in pairwise([0, *np.flatnonzero(steps), len(planes.x)]):
            # The fit's matrix products need the samples first.
            weights = np.ascontiguousarray(planes.weights[station, start:stop])[:, None]
            values = planes.values[station, :, start:stop].swapaxes(0, 1)
            smoother = LocalFit(planes.x[start:stop], weights, width)
            result = smoother.smooth(np.multiply(values, weights, order="C"))
            smoothed[station, :, start:stop] = result.swapaxes(0, 1)
    return smoothed


def _fit_each_line(planes: Planes, fit: PlaneFit) -> PlaneFit:
    """Fit a process along the samples of each line alone, with one kernel for all lines."""
    valid = planes.weights > 0
    dtype = planes.values.dtype
    filled = np.where(valid[:, None], planes.values, fit.mean)
    mean_weights = divide(planes.weights.sum(2), valid.sum(2, dtype=dtype))
    series = Series(
        planes.x,
        np.moveaxis(filled, 3, 1),  # the lines take the place of the modes
        mean_weights[:, None],
        fit.noise[:, None] / planes.sample_shape.power,
        fit.sample_steps[:, None],
        planes.sample_shape,
    )
    by_line = fit_series(series, planes.shows_noise)
    mean = np.moveaxis(by_line.mean(series), 1, 3).astype(dtype)
    freedom = np.stack([by_line.freedom[:, 0], fit.freedom[..., 1]], 2)
    return give_back_signal(planes, replace(fit, mean=mean, freedom=freedom))


def _smooth_along_samples(
    planes: Planes, fit: PlaneFit, width: float | None
) -> tuple[Planes, PlaneFit]:
    """Return planes that hold the smoothed values. A width of 0 is off, and None is automatic."""
    if width == 0 or len(planes.x) == 1:
        return planes, fit
    if width is None:
        fit = _fit_each_line(planes, fit)
        return replace(planes, values=fit.mean), fit
    return replace(planes, values=_local_quadratics(planes, fit, width)), fit


def smooth_with_widths(planes: Planes, model: PlaneFit, widths: Widths) -> PlaneFit:
    """Smooth along one axis and then along the other.

    If the result lies d from the model's mean, its variance is the model's plus d². In a hole a
    polynomial could run away, so there d is interpolated from the cells around.
    """
    in_time, in_freq = widths
    fit = model
    # An automatic width must see the noise as it was measured, so it goes first.
    time_first = in_time is None and in_freq is not None
    if time_first:
        planes, fit = _smooth_along_samples(planes, fit, in_time)
    planes, fit = _smooth_along_samples(planes.transposed(), fit.transposed(), in_freq)
    planes, fit = planes.transposed(), fit.transposed()
    if not time_first:
        planes, fit = _smooth_along_samples(planes, fit, in_time)

    departure = planes.values - model.mean
    for of_station, weights in zip(departure, planes.weights, strict=True):
        bridge(of_station, weights > 0, planes.x, planes.y, cubic=False)
    return replace(fit, mean=model.mean + departure, variance=model.variance + np.square(departure))
