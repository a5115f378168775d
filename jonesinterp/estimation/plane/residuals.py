"""Check that what a fit removed looks like noise, and give back what does not.

Where the residuals have the mean square r σ² with r significantly above 1, the model has failed.
Only the share 1 / r of them is then removed, which is James and Stein's estimate of how much is
noise. This is tested in each cell, along each line, and in runs of samples.
"""

import numpy as np

from jonesinterp.estimation.containers import PlaneFit, Planes
from jonesinterp.estimation.noise.significance import ANISOTROPY, mean_square_limit
from jonesinterp.geometry.algebra import divide, matmul
from jonesinterp.geometry.arrays import Reals, Weights
from jonesinterp.model.tiles import CACHED_CELLS
from jonesinterp.runtime.workspace import split
from jonesinterp.series.masks import clipped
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


def _give_back(values: Reals, weights: Weights, fit: PlaneFit, independent_samples: float) -> None:
    """Do the work of `give_back_signal` for a few stations."""
    dtype = values.dtype
    valid = (weights > 0)[:, None]
    precision = scale_stations(weights, 1 / np.maximum(fit.noise, 1e-16))[:, None]
    residuals = values - fit.mean
    squares = np.square(residuals)
    squares *= precision
    # A spike is given back alone, and must not count against its neighbours.
    spike_limit = float(mean_square_limit(1, LOG_FALSE_ALARM))
    capped = np.minimum(squares, spike_limit)
    # If the model is right, a cell's squared residual is 1 less its leverage. Its variance tells
    # that, but holds other doubts too, so it may not raise the leverage above the plane's mean.
    counts = np.stack([valid.any(3).sum(2), valid.any(2).sum(2)], 2)
    mean_leverage = np.minimum(divide(fit.freedom, 1.0 * counts), 1).prod(2)[..., None, None]
    least = np.maximum(1 - mean_leverage, LEAST_RESIDUAL_SHARE).astype(dtype)
    expected = np.maximum(1 - fit.variance * precision, least)
    expected *= valid.astype(dtype)

    # Products with ones are the fastest way to sum along these axes.
    over_samples, over_lines = (np.ones((length, 1), dtype) for length in values.shape[2:])
    line_mean_square = divide(over_samples.T @ capped, over_samples.T @ expected)
    by_line = _share_to_remove(line_mean_square, valid.sum(2, keepdims=True) * independent_samples)
    by_sample, excess = _test_runs(
        matmul(capped, over_lines)[..., 0],
        matmul(expected, over_lines)[..., 0],
        matmul(valid, over_lines)[..., 0] * fit.independent_share[:, None, None],
        independent_samples,
    )
    excess = excess[..., None]

    cell_noise = divide(np.ones((), dtype), precision)
    variance = fit.variance + excess * cell_noise
    least_removed = np.minimum(by_line.min((2, 3)), by_sample.min(2))
    failed = (least_removed < 1) | (squares.max((2, 3)) > spike_limit)  # (station, component)
    if failed.any():
        stations = np.nonzero(failed)[0]
        failed_squares = squares[failed]
        removed = np.minimum(by_line[failed], by_sample[failed][..., None])
        spikes = failed_squares > spike_limit
        by_cell = _share_to_remove(failed_squares[spikes], np.ones(()))
        removed[spikes] = np.minimum(removed[spikes], by_cell)
        given_back = (1 - removed) * valid[stations, 0]
        fit.mean[failed] += given_back * residuals[failed]
        added = (given_back + excess[failed] * removed**2) * cell_noise[stations, 0]
        variance[failed] = removed * fit.variance[failed] + added
        squares[failed] = failed_squares * removed**2
    # A value's squared error is at most its input's, plus the square of its move.
    squares += 1
    squares *= cell_noise
    np.minimum(variance, squares, out=variance)
    np.copyto(fit.variance, variance, where=valid)


def give_back_signal(planes: Planes, fit: PlaneFit) -> PlaneFit:
    """Move a fit back towards the data v wherever its residuals are not noise, in place.

    If the share s of a residual is to be removed, the mean becomes mean + (1 - s) (v - mean), and
    the variance s × variance + (1 - s) σ² / w.
    """
    for few in split(len(planes.values), CACHED_CELLS // planes.weights[0].size):
        _give_back(
            planes.values[few],
            planes.weights[few],
            fit.of_stations(few),
            planes.sample_shape.independent_share,
        )
    return fit
