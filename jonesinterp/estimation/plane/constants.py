"""Spare the model the components that are constant, such as the amplitudes of a phase-only file.

They would take as long to fit as the others, and come back as they were.
"""

from dataclasses import replace

import numpy as np

from jonesinterp.estimation.containers import AMPLITUDE_DIFFERENCE, PlaneFit, Planes
from jonesinterp.geometry.algebra import divide


def without_constants(planes: Planes) -> Planes:
    """Leave out the components of scalar or diagonal gains that vary in no station.

    A full matrix keeps all, since some of its components vary although they show no noise.
    """
    varies = planes.shows_noise.max(0)
    is_full_matrix = len(varies) > AMPLITUDE_DIFFERENCE + 1
    if varies.all() or not varies.any() or is_full_matrix:
        return planes
    return replace(
        planes,
        values=planes.values.compress(varies, 1),
        shows_noise=planes.shows_noise[:, varies],
        left_out=tuple(np.flatnonzero(~varies).tolist()),
    )


def with_constants(fit: PlaneFit, whole: Planes, varying: Planes) -> PlaneFit:
    """Turn the fit of the planes `varying` into that of the `whole` planes, which they came from.

    A constant has its value in every cell, and one degree of freedom along each axis. Like every
    component's level, it gets the variance σ² / Σ w. That is negligible unless there are only a
    few solutions with very noisy phases, whose mean is less sure than the model supposes.
    """
    if not varying.left_out:
        return fit
    mean, variance = np.empty_like(whole.values), np.empty_like(whole.values)
    freedom = np.ones((*whole.shows_noise.shape, 2))
    fitted = slice(None), varying.components
    mean[fitted], variance[fitted], freedom[fitted] = fit.mean, fit.variance, fit.freedom
    level_variances = divide(fit.noise, varying.weights.sum((1, 2)))
    for station, weights in enumerate(whole.weights):
        valid_cell = np.unravel_index(weights.argmax(), weights.shape)
        for component in varying.left_out:
            mean[station, component] = whole.values[station, component][valid_cell]
            variance[station, component] = level_variances[station]
    return replace(fit, mean=mean, variance=variance, freedom=freedom)
