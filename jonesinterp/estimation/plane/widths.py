"""Smooth with widths that the user gave, and say what widths the model came to."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from jonesinterp.estimation.plane.restraint import restrain
from jonesinterp.estimation.planes import Planes, Surface
from jonesinterp.estimation.process.posterior import fit_series
from jonesinterp.estimation.process.series import Series
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Coordinates, Mask, Reals, Weights
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.layout import Layout
from jonesinterp.series.bridging import bridge
from jonesinterp.series.localfit import LocalFit
from jonesinterp.user_input.lengths import Length

Widths = tuple[float | None, float | None]  # seconds and Hz; 0 is off and None is automatic
AUTOMATIC = None, None
# A local quadratic under a Gaussian uses this many degrees of freedom in each width.
FREEDOM_PER_WIDTH = 1.41


def resolve_widths(
    time: Length | None, freq: Length | None, layout: Layout, steps: tuple[float, float]
) -> Widths:
    """Turn widths into seconds and Hz. Beyond a thousand spans, all windows are alike."""

    def resolve(width: Length | None, x: Coordinates, step: float) -> float | None:
        return None if width is None else min(width.resolve(step), 1e3 * (float(np.ptp(x)) + step))

    return resolve(time, layout.times, steps[0]), resolve(freq, layout.freqs, steps[1])


def effective_widths(freedom: Reals, x: Coordinates) -> Reals:
    """Return the widths of local quadratics that smooth as much; 0 if that is under 2 samples."""
    samples = FREEDOM_PER_WIDTH * len(x) / np.maximum(freedom, 1e-3)
    return np.where(samples < 2, 0, np.minimum(samples * typical_step(x), np.ptp(x)))


def _local_quadratics(
    values: Reals, weights: Weights, x: Coordinates, breaks: Mask, width: float
) -> Reals:
    """Fit one station's (component, sample, line) along the samples, between its breaks."""
    fit = np.empty_like(values)
    for part in (slice(*ends) for ends in pairwise([0, *np.flatnonzero(breaks), len(x)])):
        # The fit's matrix products need the samples first.
        own = np.ascontiguousarray(weights[part])[:, None]
        weighted = np.multiply(values[:, part].swapaxes(0, 1), own, order="C")
        fit[:, part] = LocalFit(x[part], own, width).smooth(weighted).swapaxes(0, 1)
    return fit


def _each_line(planes: Planes, surface: Surface) -> Surface:
    """Fit a process along each line on its own. The whole model only stands in for the holes."""
    valid = planes.weights > 0
    values = np.where(valid[:, None], planes.values, surface.mean).swapaxes(2, 3)[:, None]
    weights = divide(planes.weights.sum(2), valid.sum(2, dtype=values.dtype))[:, None]
    series = Series(planes.x, values, weights, surface.noise[:, None], surface.breaks[0][:, None])
    fit = fit_series(series, planes.usable)
    mean = fit.mean(series)[:, 0].swapaxes(2, 3).astype(values.dtype)
    freedom = np.stack([fit.freedom[:, 0], surface.freedom[..., 1]], 2)
    return restrain(planes, replace(surface, mean=mean, freedom=freedom))


def with_widths(planes: Planes, surface: Surface, widths: Widths) -> Surface:
    """Smooth along one axis after the other. The model tells the steps, and the expected error."""
    model = surface
    for axis in sorted((1, 0), key=lambda axis: widths[axis] is not None):
        width = widths[axis]
        if width == 0 or planes.weights.shape[axis + 1] == 1:
            continue
        lines = planes.transposed() if axis else planes
        if width is None:
            along = _each_line(lines, surface.transposed() if axis else surface)
            surface = along.transposed() if axis else along
            values = surface.mean
        else:
            stations = zip(lines.values, lines.weights, surface.breaks[axis], strict=True)
            values = np.stack(
                [_local_quadratics(v, w, lines.x, at, width) for v, w, at in stations]
            )
            values = values.swapaxes(2, 3) if axis else values
        planes = replace(planes, values=values)
    # In a hole a polynomial could run away, so there the fit keeps its distance from the model.
    departure = planes.values - model.mean
    for own, weights in zip(departure, planes.weights, strict=True):
        bridge(own, weights > 0, planes.x, planes.y, cubic=False)
    variance = model.variance + np.square(departure)
    return replace(surface, mean=model.mean + departure, variance=variance)
