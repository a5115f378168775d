"""The measurement of the noise, on series whose noise is known."""

import numpy as np
import pytest

from jonesinterp.estimation.noise.differences import NoiseEstimate, noise_from_differences
from jonesinterp.estimation.noise.pooling import pool_quietest, shrink_towards_peers
from jonesinterp.estimation.noise.reweighting import reweighted
from jonesinterp.estimation.noise.significance import mean_square_limit
from jonesinterp.estimation.plane.shared_steps import shared_steps
from tests.estimation.inputs import planes_of


@pytest.mark.parametrize("samples", [12, 500])
def test_the_noise_level_ignores_trends_steps_and_weights(samples):
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 3, samples).cumsum()
    weights = rng.uniform(0.2, 5, (300, samples)) * (rng.random((300, samples)) > 0.1)
    values = 0.3 * rng.normal(size=weights.shape) / np.sqrt(weights + (weights == 0))
    values += 2 * x + 50 * (np.arange(samples) > 200)
    with np.errstate(all="ignore"):
        level = noise_from_differences(values[:, None, None], weights, x)
    assert level.variance.mean() == pytest.approx(0.09, rel=0.07)


def test_the_quietest_components_are_pooled():
    levels = NoiseEstimate(np.array([[9.0, 1.0, 1.2, 0.0]]), np.full((1, 4), 50.0))
    found = pool_quietest(levels, np.array([[True, True, True, False]]))
    assert found.variance == pytest.approx(1.1)
    assert found.freedom == 100


@pytest.mark.parametrize("count", [1, 10, 1000])
def test_the_limit_on_an_excess_bounds_the_false_alarms(count):
    from scipy.stats import chi2

    assert 1e-6 < chi2.sf(count * mean_square_limit(count), count) < np.exp(-7)


def test_noisy_samples_and_lines_lose_weight_but_a_shared_step_does_not():
    values = np.random.default_rng(0).normal(size=(20, 4, 60, 12))
    values[:, :, 10] *= 5
    values[3, :, :, 7] *= 5
    values[:, :, 40:] += 5 * np.random.default_rng(1).normal(size=(20, 4, 1, 1))
    with np.errstate(all="ignore"):
        planes = reweighted(planes_of(values))
        assert np.flatnonzero(shared_steps(planes)).tolist() == [40]
    assert planes.weights[:, 10].max() < 0.15
    assert planes.weights[3, :, 7].max() < 0.15
    assert planes.weights[5:, 39:41].min() > 0.5


def test_an_uncertain_level_falls_to_its_peers_but_a_certain_one_stays():
    variances = np.array([0.5, 0.7, 0.9, 1, 1, 1.2, 1.9, 5])
    few, many = (shrink_towards_peers(NoiseEstimate(variances, np.full(8, n))) for n in (15.0, 1e4))
    assert few[6] == pytest.approx(1)
    assert few[7] > 2
    assert np.allclose(many, variances, rtol=0.03)
