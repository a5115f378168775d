"""Fill short holes smoothly, where a window has made the solutions smooth.

The likelihood ignores the fast changes that the window took away, so a kernel may be far rougher
than the solutions are, and its prediction in a hole would stand out as a spike. Near enough to
valid samples, kriging under the window's correlations does better.
"""

from dataclasses import replace

import numpy as np

from jonesinterp.estimation.containers import PlaneFit, Planes
from jonesinterp.estimation.noise_shapes import NoiseShape
from jonesinterp.geometry.arrays import Mask, Reals
from jonesinterp.model.coordinates import typical_step
from jonesinterp.series.masks import around_holes

RIDGE = 1e-4  # a share of white noise, which keeps the kriging equations well conditioned


def _kriging(offsets: Reals, exists: Mask, shape: NoiseShape) -> tuple[Reals, Reals]:
    """Return the neighbours' factors f, and the share of a hole's variance that they explain.

    Let R be the neighbours' correlations, and ρ theirs with the hole. That share is ρᵀ R⁻¹ ρ. The
    factors minimise fᵀ R f - 2 fᵀ ρ, and follow a constant exactly. With neighbours on both sides,
    they follow a slope too.

    offsets: (hole, 4), from the hole to its neighbours, in samples. exists: the same.
    """
    correlations = np.array([1, *shape.correlations, 0])
    lags = np.arange(len(correlations))
    to_hole = np.interp(np.abs(offsets), lags, correlations) * exists
    mutual = np.interp(np.abs(offsets[:, None] - offsets[:, :, None]), lags, correlations)
    mutual = np.where(np.eye(4), 1 + RIDGE, mutual * exists[:, None] * exists[:, :, None])
    is_between = exists[:, 1:3].all(1, keepdims=True)
    trends = np.stack([exists, offsets * exists * is_between], 2)
    solved = np.linalg.solve(mutual, np.concatenate([to_hole[..., None], trends], 2))
    simple, of_trends = solved[..., :1], solved[..., 1:]
    shortfall = np.array([[1], [0]]) - trends.swapaxes(1, 2) @ simple
    normal = trends.swapaxes(1, 2) @ of_trends + 1e-12 * np.eye(2)
    factors = simple + of_trends @ np.linalg.solve(normal, shortfall)
    return factors[..., 0], np.vecdot(simple[..., 0], to_hole)


def _along_samples(planes: Planes, fit: PlaneFit, *, with_noise: bool) -> PlaneFit:
    samples, lines = planes.weights.shape[1:]
    holes = around_holes(planes.weights.swapaxes(0, 1).reshape(samples, -1) > 0)
    neighbours = holes.neighbours.T.clip(0, samples - 1)
    offsets = (planes.x[neighbours] - planes.x[holes.samples, None]) / typical_step(planes.x)
    factors, explained = _kriging(offsets, neighbours == holes.neighbours.T, planes.sample_shape)
    station, line = np.divmod(holes.lines, lines)
    in_hole = station, slice(None), holes.samples, line
    around = station[:, None], slice(None), neighbours, line[:, None]
    factors, explained = (factors * explained[:, None])[..., None], explained[:, None]

    noise = (factors * (planes.values[around] - fit.mean[around])).sum(1) * with_noise
    mean, variance = fit.mean.copy(), fit.variance.copy()
    mean[in_hole] = (1 - explained) * mean[in_hole] + (factors * mean[around]).sum(1) + noise
    of_neighbours = np.maximum((factors * variance[around]).sum(1), 0)
    variance[in_hole] = (1 - explained) * variance[in_hole] + of_neighbours + noise**2
    return replace(fit, mean=mean, variance=variance)


def continued_into_holes(planes: Planes, fit: PlaneFit, *, with_noise: bool) -> PlaneFit:
    """Move each hole's prediction to the kriged one, by the share that its neighbours explain.

    That is done along the axis on which the noise is smoother, unless it is white on both.

    with_noise: whether the valid cells will keep their noise, so that a filled value must continue
    it too. Its square is then added to the variance.
    """
    if planes.line_shape.independent_share < planes.sample_shape.independent_share:
        return _along_samples(
            planes.transposed(), fit.transposed(), with_noise=with_noise
        ).transposed()
    if planes.sample_shape.is_white:
        return fit
    return _along_samples(planes, fit, with_noise=with_noise)
