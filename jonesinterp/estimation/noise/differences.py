"""Estimate the variance of white noise from the differences between neighbouring samples."""

from dataclasses import dataclass

import numpy as np

from jonesinterp.estimation.noise.significance import ROUNDING_VARIANCE
from jonesinterp.estimation.noise_shapes import WHITE, NoiseShape
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Coordinates, Indices, Mask, Reals, Weights
from jonesinterp.native.ufuncs import compiled
from jonesinterp.series.masks import count_samples, padded, present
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
    return np.maximum(*(count_samples(present(valid, axis)) for axis in (0, 1))) >= FEWEST_SAMPLES


@compiled("(n),()->()", clipped_variance="fl->d")
def _clipped_variance(squares: Reals, count: Indices) -> Reals:
    """Estimate a variance from squares (..., n), by their median and three rounds of clipping.

    All but `count` of the squares are `ABSENT`. count: broadcasts to (...).
    """
    count = np.broadcast_to(count, squares.shape[:-1])[..., None]
    squares = np.sort(squares)[..., : int(count.max()) + 1]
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


@compiled("(c,m,n),(n),(n),(n),()->(c,m,n),(c,m,n),()", squared_differences="ffdll->ffl")
def _squared_differences(
    values: Reals, weights: Weights, x: Coordinates, segments: Indices, lag: np.int64
) -> tuple[Reals, Reals, Indices]:
    """Return the squares of both differences of `noise_from_differences`, and their number.

    They are taken between valid samples that lie `lag` valid samples apart, and in one segment.
    Each is divided by the variance that it would have in white noise of σ² = 1. Squares that do not
    exist are `ABSENT`, so the squares have the shape of the values.

    values: (station, component, mode, sample). weights: (station, sample). x, segments: (sample).
    """
    valid_first = np.argsort(weights == 0, axis=1, kind="stable")
    values = np.stack(
        [of_one.take(order, 2) for of_one, order in zip(values, valid_first, strict=True)]
    )
    inverse_weights = 1 / np.take_along_axis(weights, valid_first, 1)[:, None, None]
    x, segments = x[valid_first][:, None, None], segments[valid_first][:, None, None]
    a, b, c = np.s_[..., : -2 * lag], np.s_[..., lag:-lag], np.s_[..., 2 * lag :]
    known = np.isfinite(inverse_weights[c]) & (segments[a] == segments[c])
    f = ((x[b] - x[a]) / (x[c] - x[a])).astype(values.dtype)
    change = values[c] - values[b]
    from_line = np.square((1 - f) * (values[b] - values[a]) - f * change)
    from_line /= (1 - f) ** 2 * inverse_weights[a] + inverse_weights[b] + f**2 * inverse_weights[c]
    from_neighbour = np.square(change) / (inverse_weights[b] + inverse_weights[c])
    from_line, from_neighbour = (
        padded(np.where(known, np.fmin(squares, ABSENT), ABSENT), 0, 2 * int(lag), value=ABSENT)
        for squares in (from_line, from_neighbour)
    )
    return from_line, from_neighbour, known.sum((1, 2, 3))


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
    lag = max(min(shape.reach, len(x) // 4), 1)
    segments = np.zeros(len(x), int) if steps is None else np.cumsum(steps)
    *both, triples = _squared_differences(
        values.swapaxes(1, 2), weights, x, segments, np.int64(lag)
    )
    count = modes * triples[:, None]
    from_line, from_neighbour = (
        _clipped_variance(squares.reshape(stations, components, -1), count) for squares in both
    )
    near, far = shape.correlation(lag), shape.correlation(2 * lag)
    from_line /= shape.power * (1 - (4 * near - far) / 3)
    from_neighbour /= shape.power * (1 - near)
    # Neighbouring differences share samples, which halves their degrees of freedom.
    freedom = np.broadcast_to(count / 2 * shape.independent_share, from_line.shape)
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
