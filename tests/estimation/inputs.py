"""Wrap plain arrays for the packages of the estimator."""

import numpy as np

from jonesinterp.estimation.containers import Planes
from jonesinterp.estimation.process.series import Series


def series_of(x, values, noise, weights=None):
    """Wrap (station, sample) as one component of one mode."""
    weights = np.ones(values.shape) if weights is None else weights
    steps = np.zeros(weights.shape, bool)
    noises = np.full((len(values), 1), noise)
    return Series(x, values[:, None, None], weights[:, None], noises, steps[:, None])


def planes_of(values):
    stations, components, samples, lines = values.shape
    axes = np.arange(samples, dtype=float), np.arange(lines, dtype=float)
    weights = np.ones((stations, samples, lines))
    return Planes(values, weights, *axes, np.ones((stations, components), bool))
