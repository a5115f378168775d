"""Score the command on one direction of DP3's solutions, against the truth scene.truth.npz.

Each score returns a figure for which less is better, and asserts its side conditions.
"""

import itertools
import shutil

import h5py
import numpy as np
from scipy.ndimage import gaussian_filter

from tests.support.h5files import read_axis, read_h5parm
from tests.support.scenes import amplitude_ratio, dagger, error, svd_polar

BASELINE_WIDTHS = (0, 0.5, 0.8, 1.2, 2, 3, 5)


def _truth(source):
    return np.load(source.with_suffix(".truth.npz"))["jones"][0]


def _is_diagonal(source):
    return len(read_axis(source, "pol")) == 2


def _complex_normal(rng, shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def _with_values(cli, source, jones, good):
    path = shutil.copyfile(source, cli.path(".h5"))
    elements = np.where(good[..., None], jones.reshape(*good.shape, 4), np.nan)
    gains = (elements[..., [0, 3]] if _is_diagonal(source) else elements)[:, :, :, None]
    with h5py.File(path, "r+") as file:
        file["sol000/amplitude000/val"][...] = abs(gains)
        file["sol000/phase000/val"][...] = np.angle(gains)
    return path


def _baseline_error(jones, good, truth, where):
    """The best of element-wise tools: a reference station, and the Gaussian nearest the truth."""
    reference = good.sum((0, 1)).argmax()
    referenced = jones @ dagger(svd_polar(jones[:, :, reference, None]))
    weights = 1.0 * (good & good[:, :, reference, None])[..., None, None]

    def smoothed(widths):
        sums, total = (
            gaussian_filter(array, widths, mode="constant", axes=(0, 1))
            for array in (referenced * weights, weights)
        )
        return sums / np.maximum(total, 1e-30)

    pairs = itertools.product(BASELINE_WIDTHS, repeat=2)
    return min(error(smoothed(widths), truth, good | where, where) for widths in pairs)


def smooth(cli, source):
    """The error, over the baseline's."""
    jones, good = read_h5parm(source)
    truth = _truth(source)
    smoothed, kept = read_h5parm(cli("smooth", source))
    both = good & kept
    assert abs(amplitude_ratio(smoothed, truth, both) - 1) < 0.01
    assert (kept != good).mean() < 0.005
    return error(smoothed, truth, both) / _baseline_error(jones, good, truth, both)


def fill(cli, source):
    """The error of the filled cells, over the baseline's."""
    jones, good = read_h5parm(source)
    truth = _truth(source)
    filled, kept = read_h5parm(cli("fill", source))
    new = kept & ~good
    assert np.array_equal(filled[good], jones[good])
    assert new.sum() / (~good).sum() >= 0.95
    return error(filled, truth, kept, new) / _baseline_error(jones, good, truth, new)


def invariance(cli, source):
    """How much the outputs change when the input gets other frames."""
    jones, good = read_h5parm(source)
    draws = _complex_normal(np.random.default_rng(0), (*good.shape[:2], 1, 2, 2))
    frames = draws / abs(draws) * np.eye(2) if _is_diagonal(source) else svd_polar(draws)
    scrambled = _with_values(cli, source, jones @ frames, good)
    changes = [1e-30]  # keeps the geometric mean finite
    for verb in "smooth", "fill":
        first, first_good = read_h5parm(cli(verb, source))
        second, second_good = read_h5parm(cli(verb, scrambled))
        assert np.array_equal(first_good, second_good)
        changes.append(error(first, second, first_good))
    return max(changes)


def _cost_of_spoiling(cli, source, spoilt, spoilt_truth, sound):
    clean, clean_good = read_h5parm(cli("smooth", source))
    smoothed, kept = read_h5parm(cli("smooth", spoilt))
    assert (sound & ~kept).sum() / sound.sum() < 0.005
    return error(smoothed, spoilt_truth, kept) / error(clean, _truth(source), clean_good)


def outliers(cli, source):
    """The error when 1% of the solutions have diverged, over the error without."""
    jones, good = read_h5parm(source)
    rng = np.random.default_rng(1)
    diverged = rng.random(good.shape) < 0.01
    junk = _complex_normal(rng, jones.shape) * rng.uniform(1, 10, good.shape)[..., None, None]
    spoilt = _with_values(cli, source, np.where(diverged[..., None, None], junk, jones), good)
    return _cost_of_spoiling(cli, source, spoilt, _truth(source), good & ~diverged)


def jumps(cli, source):
    """The error when three stations' gains jump, over the error without."""
    jones, good = read_h5parm(source)
    slots, _, stations = good.shape
    rng = np.random.default_rng(2)
    steps = np.ones((*good.shape, 1, 1), complex)
    for station in rng.choice(stations, 3, replace=False):
        start = rng.integers(slots // 4, 3 * slots // 4)
        steps[start:, :, station] = rng.uniform(0.7, 1.3) * np.exp(1j * rng.uniform(1.5, 3))
    spoilt = _with_values(cli, source, jones * steps, good)
    return _cost_of_spoiling(cli, source, spoilt, _truth(source) * steps, good)
