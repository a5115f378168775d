"""Stations are handled as one array, yet none may feel the others' flags or values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jonesinterp.estimation.gains.components import decompose
from jonesinterp.estimation.gains.outliers import find_outliers
from jonesinterp.geometry.algebra import masked
from jonesinterp.series.quantiles import quantile, quantiles
from jonesinterp.series.smoothness import Smoothness
from tests.support.scenes import complex_normal

STATIONS = 6


@pytest.fixture(params=[(40, 9, 4), (60, 1, 2), (1, 50, 1), (30, 3, 2), (3, 20, 4)], ids=str)
def batch(request):
    """Stations with their own rates, delays, noise, faults, and lost slots and channels."""
    slots, channels, elements = request.param
    rng = np.random.default_rng(slots)
    times = np.arange(slots) + 6.0 * (np.arange(slots) // 15)
    freqs = np.arange(channels, dtype=float)
    rates, delays, noise = rng.uniform(0.02, 0.6, (3, STATIONS, 1, 1))
    shape = STATIONS, slots, channels
    gains = np.array([1, 0.1, 0.1, 1])[:elements, None, None, None] + 0.3 * noise * complex_normal(
        rng, (elements, *shape)
    )
    gains *= np.exp(1j * (rates * times[:, None] + delays * freqs))
    gains *= np.where(rng.random(shape) < 0.03, 4, 1)
    valid = rng.random(shape) > 0.3 * rng.random((STATIONS, 1, 1))
    valid &= (rng.random((STATIONS, slots, 1)) > 0.15) | (slots < 5)
    valid &= (rng.random((STATIONS, 1, channels)) > 0.15) | (channels < 5)
    return gains * valid, valid, times, freqs


def test_components(batch):
    gains, valid, *axes = batch
    together = decompose(gains, valid, *axes)[0] * valid[:, None]
    for p in range(STATIONS):
        alone = decompose(gains[:, [p]], valid[[p]], *axes)[0][0] * valid[p]
        assert_allclose(together[p], alone, atol=1e-9)


def test_outliers(batch):
    gains, valid, *axes = batch
    together = find_outliers(gains, 1.0 * valid, *axes, leakage=False)
    assert together.any()
    for p in range(STATIONS):
        alone = find_outliers(gains[:, [p]], 1.0 * valid[[p]], *axes, leakage=False)
        assert_array_equal(together[p], alone[0])


def test_smoothness(batch):
    gains, valid, times, _ = batch
    values = gains.real.swapaxes(0, 1)
    together = Smoothness(values, valid, times)
    for p in range(STATIONS):
        alone = Smoothness(values[[p]], valid[[p]], times)
        assert_allclose(together.midway_variance[p], alone.midway_variance[0])
        assert_allclose(together.cubic[0][p], alone.cubic[0][0])


@pytest.mark.parametrize("length", [0, 7, 20000])
def test_quantiles(length):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(3, length))
    valid = rng.random(values.shape) < [[0], [0.3], [1]]
    expected = [[quantile(values[p, valid[p]], share) for p in range(3)] for share in (0.25, 0.5)]
    assert_array_equal(quantiles(values, valid, 0.25, 0.5), expected)


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
def test_masking_clears_whatever_is_there(dtype):
    values = np.array([[1.5, np.nan], [-np.inf, -2]], dtype).T
    found = masked(values, np.eye(2, dtype=bool))
    assert found.dtype == dtype
    assert_array_equal(found, [[1.5, 0], [0, -2]])
