"""Gaussian processes, on series whose answer is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jonesinterp.estimation.process.fit import fit_series
from tests.estimation.inputs import series_of


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_process_is_fitted_nearly_as_well_as_with_its_true_kernel(order):
    rng = np.random.default_rng(order)
    x = rng.uniform(0.5, 1.5, 150).cumsum()
    u = abs(x[:, None] - x) / 9
    prior = [1, 1 + u, 1 + u + u**2 / 3][order - 1] * np.exp(-u)
    truth = rng.multivariate_normal(0 * x, prior, 20, method="eigh")
    seen = rng.random(len(x)) > 0.3
    values = (truth + 0.2 * rng.normal(size=truth.shape)) * seen
    best = values[:, seen] @ np.linalg.solve(
        prior[np.ix_(seen, seen)] + 0.04 * np.eye(seen.sum()), prior[seen]
    )
    series = series_of(x, values, 0.04, np.tile(1.0 * seen, (20, 1)))
    fit = fit_series(series, np.ones((20, 1), bool))
    misses = (fit.mean(series)[:, 0, 0] - truth) ** 2
    assert misses.mean() < 1.15 * ((best - truth) ** 2).mean()
    for where in seen, ~seen:
        assert (misses / fit.variance[:, 0, 0])[:, where].mean() == pytest.approx(1, abs=0.4)


def test_what_is_white_beyond_the_noise_is_kept():
    values = np.random.default_rng(0).normal(size=(8, 100))
    series = series_of(np.arange(100.0), values, 0.01)
    fit = fit_series(series, np.ones((8, 1), bool))
    assert_allclose(fit.mean(series)[:, 0, 0], 0.99 * values, atol=0.03)
    assert fit.variance.mean() == pytest.approx(0.01, rel=0.2)


def test_steps_and_spikes_are_found_and_noise_is_not():
    values = np.random.default_rng(0).normal(size=(30, 200))
    values[0, 70:] += 6
    values[1, 120] += 12
    fit = fit_series(
        series_of(np.arange(200.0), values, 1), np.ones((30, 1), bool), with_steps=True
    )
    assert np.argwhere(fit.steps[:, 0]).tolist() == [[0, 70], [1, 120], [1, 121]]
