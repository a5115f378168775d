"""Estimate the variance of white noise from the differences between neighbouring samples."""

from dataclasses import dataclass

import numpy as np

from jonesinterp.estimation.noise.significance import ROUNDING_VARIANCE
from jonesinterp.estimation.noise_shapes import WHITE, NoiseShape
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Coordinates, Indices, Mask, Reals, Weights
from jonesinterp.series.masks import present
from jonesinterp.series.quantiles import MEDIAN_SQUARE

# A difference beyond this many standard deviations is taken for a step or a spike. Noise alone
# passes it in 0.05% of the samples.
CLIP_SIGMAS = 3.5
CLIPPED_VARIANCE = 0.9939  # of a standard normal variable that is clipped there
FEWEST_SAMPLES = 3  # two cannot tell noise from change
ABSENT = 1e20  # stands in for a square that does not exist; it sorts last, and is always clipped


@dataclass(frozen=True)
class NoiseEstimate:
    """Estimates of σ², and how good each is. Both arrays have the same shape."""

    variance: Reals
    freedom: Reals  # the degrees of freedom n behind each; 0 if there is no estimate

    @property
    def log_error(self) -> Reals:
        """The standard error of log σ², which is √(2 / n)."""
        return np.sqrt(2 / np.maximum(self.freedom, 1e-9))


def is_measurable(valid: Mask) -> Mask:
    """Mark the stations of (station, time, frequency) that have at least 3 slots or 3 channels."""
    return np.maximum(present(valid, 0).sum(1), present(valid, 1).sum(1)) >= FEWEST_SAMPLES


def _clipped_variance(squares: Reals, count: Indices) -> Reals:
    """Estimate a variance from squares (..., n), by their median and three rounds of clipping.

    All but `count` of the squares are `ABSENT`. They are sorted in place.
    """
    squares.sort()
    squares = squares[..., : int(count.max()) + 1]
    variance = np.take_along_axis(squares, count // 2, -1) / MEDIAN_SQUARE * (count > 0)
    ones = np.ones(squares.shape[-1], squares.dtype)
    # The median of a few squares is uncertain, so the first round clips further out.
    first_widening = (1 + 40 / np.maximum(count, 1)).astype(squares.dtype)
    for widening in first_widening, 1, 1:
        # A square's weight falls from 1 to 0 around the limit, so that rounding causes no jump.
        kept = squares * (-1 / (variance + ROUNDING_VARIANCE))
        kept += widening * CLIP_SIGMAS**2 + 0.5
        kept.clip(0, 1, out=kept)
        variance = divide(np.vecdot(kept, squares), CLIPPED_VARIANCE * (kept @ ones))[..., None]
    return variance[..., 0].astype(float)


def _squared_differences(
    values: Reals, inverse_weights: Reals, x: Reals, known: Mask, lag: int
) -> Reals:
    """Return the squares of both differences of `noise_from_differences`, stacked on a new axis.

    Each is divided by the variance that it would have in white noise of σ² = 1. Where a difference
    is not `known`, its square is `ABSENT`.
    """
    triple = slice(None, -2 * lag), slice(lag, -lag), slice(2 * lag, None)
    start, centre, stop = (x[..., samples] for samples in triple)
    fraction = ((centre - start) / (stop - start)).astype(values.dtype)
    first, middle, last = (inverse_weights[..., samples] for samples in triple)
    nan_if_unknown = np.where(known, 0, np.nan).astype(values.dtype)
    changes = values[..., lag:] - values[..., :-lag]
    squares = np.empty((2, *changes[..., lag:].shape), values.dtype)
    from_line, from_neighbour = squares
    np.square((1 - fraction) * changes[..., :-lag] - fraction * changes[..., lag:], out=from_line)
    from_line /= (1 - fraction) ** 2 * first + middle + fraction**2 * last + nan_if_unknown
    np.square(changes[..., lag:], out=from_neighbour)
    from_neighbour /= middle + last + nan_if_unknown
    return np.fmin(squares, ABSENT, out=squares)


def noise_from_differences(
    values: Reals,
    weights: Weights,
    x: Coordinates,
    steps: Mask | None = None,
    *,
    shape: NoiseShape = WHITE,
) -> NoiseEstimate:
    """Estimate σ² for each (station, component), from all the given modes together.

    For three neighbouring valid samples a, b, c, with b at the fraction f of the way from a to c:

        b - ((1 - f) a + f c)   has the variance   σ² ((1 - f)² / w_a + 1 / w_b + f² / w_c)
        c - b                   has the variance   σ² (1 / w_b + 1 / w_c)

    The first is blind to a slope, and the second meets fewer steps. Each gives a clipped estimate.
    The second is taken only if it is plainly the lower one. Under correlated noise the samples are
    taken further apart, and the result is scaled to the σ² of slow changes.

    values: (station, mode, component, sample). weights: (station, sample). x: (sample).
    steps: (sample), true where all stations step just before. No difference is taken across those.
    """
    stations, modes, components, _ = values.shape
    if len(x) < FEWEST_SAMPLES:
        return NoiseEstimate(np.zeros((stations, components)), np.zeros((stations, components)))
    values = values.swapaxes(1, 2)  # so that each component's modes can be laid end to end
    valid_first = np.argsort(weights == 0, axis=1, kind="stable")
    if not weights.all():
        values = np.stack([values[p].take(valid_first[p], 2) for p in range(stations)])
    inverse_weights = 1 / np.take_along_axis(weights, valid_first, 1)[:, None, None]
    lag = max(min(shape.reach, len(x) // 4), 1)
    known = np.isfinite(inverse_weights[..., 2 * lag :])
    if steps is not None and steps.any():
        segment = np.cumsum(steps)[valid_first][:, None, None]
        known &= segment[..., 2 * lag :] == segment[..., : -2 * lag]
    count = modes * known.sum(3)
    squares = _squared_differences(
        values, inverse_weights, x[valid_first][:, None, None], known, lag
    )
    from_line, from_neighbour = _clipped_variance(
        squares.reshape(2, stations, components, -1), count[None]
    )
    near, far = shape.correlation(lag), shape.correlation(2 * lag)
    from_line /= shape.power * (1 - (4 * near - far) / 3)
    from_neighbour /= shape.power * (1 - near)
    # Neighbouring differences share samples, which halves their degrees of freedom.
    freedom = np.broadcast_to(count[..., 0] / 2 * shape.independent_share, from_line.shape)
    margin = 1 + divide(np.ones(()), np.sqrt(4 * freedom))
    return NoiseEstimate(np.minimum(from_line, from_neighbour * margin), freedom)


def noise_along_lines(
    values: Reals, weights: Weights, x: Coordinates, shape: NoiseShape = WHITE
) -> NoiseEstimate:
    """Do `noise_from_differences` on the cells of planes, with their lines laid end to end.

    values: (station, component, sample, line). weights: (station, sample, line). x: (sample).
    """
    stations, components, _, lines = values.shape
    end_to_end = x - x[0] + 2 * np.ptp(x) * np.arange(lines)[:, None]
    return noise_from_differences(
        values.swapaxes(2, 3).reshape(stations, 1, components, -1),
        weights.swapaxes(1, 2).reshape(stations, -1),
        end_to_end.ravel(),
        shape=shape,
    )
