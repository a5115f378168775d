"""Check that what a fit removed looks like noise, and give back what does not.

Where the residuals have the mean square r σ² with r significantly above 1, the model has failed.
Only the share 1 / r of them is then removed, which is James and Stein's estimate of how much is
noise. This is tested in each cell, along each line, and in runs of samples.
"""

import numpy as np

from jonesinterp.estimation.containers import PlaneFit, Planes
from jonesinterp.estimation.noise.significance import ANISOTROPY, mean_square_limit
from jonesinterp.geometry.algebra import divide
from jonesinterp.geometry.arrays import Reals, Weights
from jonesinterp.model.tiles import chunks_of
from jonesinterp.native.ufuncs import compiled
from jonesinterp.series.masks import clipped, count_samples, counts_by_slot_and_channel
from jonesinterp.series.packing import scale_stations

LOG_FALSE_ALARM = 9.0  # for one cell, `mean_square_limit` is then 25, or 5σ
RUN_LENGTHS = 1, 8, 64  # samples; the whole series is tested too
LEAST_RESIDUAL_SHARE = 0.02  # of σ², that even the closest fit is expected to leave (tuned)


def _share_to_remove(mean_square: Reals, count: Reals) -> Reals:
    """Return 1 up to the limit for noise in `count` cells, and 1 / r for a mean square r far above.

    In between it falls as (limit / r)⁴, so that no result jumps.
    """
    limit = (mean_square_limit(count, LOG_FALSE_ALARM) + 2 * ANISOTROPY).astype(mean_square.dtype)
    inverse = 1 / np.maximum(mean_square, 1)
    return clipped(np.square(np.square(limit * inverse)), inverse, 1)


def _test_runs(
    squares: Reals, expected: Reals, cells: Reals, independent_samples: float
) -> tuple[Reals, Reals]:
    """Test the sums over each sample's lines, (station, component, sample), in runs of samples.

    cells: the number of independent ones in each. independent_samples: their share of all.
    Returns the share to remove from each sample. Also returns, as (station, component, 1) and in
    units of σ², the whole series' excess: that may be signal even if it is too small to give back.
    """
    samples = squares.shape[2]
    to_remove = np.ones_like(squares)
    for length in *RUN_LENGTHS, samples:
        starts = np.arange(0, samples, length)
        run_squares, run_expected, run_cells = (
            np.add.reduceat(sums, starts, 2) if length > 1 else sums
            for sums in (squares, expected, cells)
        )
        mean_square = divide(run_squares, run_expected)
        count = run_cells * max(independent_samples, 1 / length)
        by_sample = _share_to_remove(mean_square, count).repeat(length, 2)[..., :samples]
        np.minimum(to_remove, by_sample, out=to_remove)
    two_sigmas = np.hypot(ANISOTROPY, np.sqrt(8 / np.maximum(count, 1)))
    return to_remove, np.maximum(mean_square - 1 - two_sigmas, 0).astype(squares.dtype)


@compiled("(t,f),(t,f),(t,f),(t,f),(),()->(2,f),(2,t),()", sums_of_squares="ffffff->fff")
def _sums_of_squares(
    values: Reals, mean: Reals, variance: Reals, precision: Weights, least: Reals, limit: Reals
) -> tuple[Reals, Reals, Reals]:
    """Add up the squared residuals of planes (..., sample, line), in units of their noise.

    Each counts up to `limit`, so that a spike does not count against its neighbours. If the model
    is right, a square is expected to be 1 less the cell's leverage, which its variance tells, but
    no less than `least`, (...). Returns the sums of both, (..., actual or expected, line) and
    (..., actual or expected, sample), and the largest square.
    """
    squares = np.square(values - mean) * precision
    expected = np.maximum(1 - variance * precision, least[..., None, None]) * (precision > 0)
    both = np.stack([np.minimum(squares, limit), expected], -3)
    return both.sum(-2), both.sum(-1), squares.max((-2, -1))


@compiled("(t,f),(t,f),(t,f),(t,f),()->(t,f)", bounded_variances="fffff->f")
def _bounded_variances(
    values: Reals, mean: Reals, variance: Reals, precision: Weights, excess: Reals
) -> Reals:
    """Add `excess`, (...), times the noise to the variances (..., sample, line) of valid cells.

    A value's squared error is at most its input's, plus the square of its move.
    """
    noise = divide(np.ones((), values.dtype), precision)
    raised = variance + excess[..., None, None] * noise
    bounded = np.minimum(raised, noise + np.square(values - mean))
    return np.where(precision > 0, bounded, variance)


def _give_back(values: Reals, weights: Weights, fit: PlaneFit, independent_samples: float) -> None:
    """Do the work of `give_back_signal` for a few stations."""
    dtype = values.dtype
    valid = weights > 0
    precision = scale_stations(weights, 1 / np.maximum(fit.noise, 1e-16))[:, None]
    cells_of_samples, cells_of_lines = counts_by_slot_and_channel(valid[:, None])
    # A variance holds other doubts too, so it may not raise a leverage above the plane's mean.
    counts = np.stack([count_samples(cells > 0) for cells in (cells_of_samples, cells_of_lines)], 2)
    mean_leverage = np.minimum(divide(fit.freedom, 1.0 * counts), 1).prod(2)
    least = np.maximum(1 - mean_leverage, LEAST_RESIDUAL_SHARE).astype(dtype)
    spike_limit = dtype.type(mean_square_limit(1, LOG_FALSE_ALARM))
    planes = values, fit.mean, fit.variance, precision
    if values.shape[3] > 1:
        of_lines, of_samples, largest = _sums_of_squares(*planes, least, spike_limit)
    else:  # one long row is faster than many of one cell
        transposed = values.mT, fit.mean.mT, fit.variance.mT, precision.mT
        of_samples, of_lines, largest = _sums_of_squares(*transposed, least, spike_limit)
    line_mean_square = divide(of_lines[:, :, 0], of_lines[:, :, 1])
    by_line = _share_to_remove(line_mean_square, cells_of_lines * independent_samples)
    by_sample, excess = _test_runs(
        of_samples[:, :, 0],
        of_samples[:, :, 1],
        cells_of_samples * fit.independent_share[:, None, None].astype(dtype),
        independent_samples,
    )

    failed = (np.minimum(by_line.min(2), by_sample.min(2)) < 1) | (largest > spike_limit)
    if failed.any():
        of_failed = precision[np.nonzero(failed)[0], 0]
        residuals = values[failed] - fit.mean[failed]
        squares = np.square(residuals) * of_failed
        removed = np.minimum(by_line[failed][:, None], by_sample[failed][..., None])
        spikes = squares > spike_limit  # each is given back alone
        removed[spikes] = np.minimum(
            removed[spikes], _share_to_remove(squares[spikes], np.ones(()))
        )
        removed[of_failed == 0] = 1
        fit.mean[failed] += (1 - removed) * residuals
        added = divide(1 - removed + excess[failed][..., None] * removed**2, of_failed)
        fit.variance[failed] = removed * fit.variance[failed] + added
        excess[failed] = 0  # since it has been added already
    fit.variance[...] = _bounded_variances(*planes, excess[..., 0])


def give_back_signal(planes: Planes, fit: PlaneFit) -> PlaneFit:
    """Move a fit back towards the data v wherever its residuals are not noise, in place.

    If the share s of a residual is to be removed, the mean becomes mean + (1 - s) (v - mean), and
    the variance s × variance + (1 - s) σ² / w.
    """
    for few in chunks_of(len(planes.values), planes.values[0].size):
        _give_back(
            planes.values[few],
            planes.weights[few],
            fit.of_stations(few),
            planes.sample_shape.independent_share,
        )
    return fit
