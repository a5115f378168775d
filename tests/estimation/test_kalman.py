"""The linear-time recursions, against dense Gaussian processes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jonesinterp.estimation.process import kalman
from jonesinterp.estimation.process.kernels import LEVEL_VARIANCE, Kernels, candidates
from jonesinterp.estimation.process.turbulence import KOLMOGOROV, rates, shares

KERNELS = Kernels(
    slopes=np.array([2, 4, 6, KOLMOGOROV, 2]),
    lengths=np.array([4.0, 2.5, 7.0, 9.0, 1.0]),
    variances=np.array([3, 40, 500, 20, 0]),
)
SAMPLES = 30
pytestmark = pytest.mark.usefixtures("each_build")


def covariance(index, x, steps):
    u = abs(x[:, None] - x) / KERNELS.lengths[index]
    if KERNELS.slopes[index] == KOLMOGOROV:
        length = KERNELS.lengths[[index]]
        shape = np.exp(-u[..., None] * length * rates(length)[0]) @ shares(length)[0]
    else:
        shape = {2: 1, 4: 1 + u, 6: 1 + u + u**2 / 3}[KERNELS.slopes[index]] * np.exp(-u)
    passed = np.cumsum(steps)
    level = LEVEL_VARIANCE * (1 + np.minimum(passed[:, None], passed))
    return KERNELS.variances[index] * shape + level


@pytest.fixture(params=["regular", "irregular", "with a step"])
def series(request):
    rng = np.random.default_rng(0)
    x = np.arange(SAMPLES, dtype=float)
    if request.param != "regular":
        x = rng.uniform(0.2, 3, SAMPLES).round(2).cumsum()
    weights = rng.uniform(0.3, 3, SAMPLES) * (rng.random(SAMPLES) > 0.25)
    weights[[0, -1]] = 0
    weights[[11, 12]] = 1
    steps = (np.arange(SAMPLES) == 12) & (request.param == "with a step")
    return x, 3 * np.sin(x / 3) + rng.normal(size=SAMPLES), weights, steps


def dense(index, series):
    """Return the prior covariance, and the inverse of the data's with zeros for the holes."""
    x, _, weights, steps = series
    seen = np.ix_(weights > 0, weights > 0)
    prior = covariance(index, x, steps)
    inverse = np.zeros_like(prior)
    inverse[seen] = np.linalg.inv(prior[seen] + np.diag(1 / weights[weights > 0]))
    return prior, inverse


def test_the_likelihood(series):
    x, values, weights, steps = series
    squares, log_determinant = kalman.likelihood_terms(
        KERNELS, x, values[None, None], weights[None], steps[None]
    )
    for index in range(len(KERNELS)):
        prior, inverse = dense(index, series)
        assert squares[0, 0, index] == pytest.approx(values @ inverse @ values, rel=1e-6)
        expected = np.linalg.slogdet(np.eye(SAMPLES) + weights[:, None] * prior)[1]
        assert log_determinant[0, index] == pytest.approx(expected, rel=1e-6)


def test_the_posterior_and_the_scores(series):
    x, values, weights, steps = series
    rows = [np.tile(array, (len(KERNELS), 1)) for array in (values, weights, steps)]
    found = kalman.smooth(KERNELS, x, rows[0][:, None], *rows[1:])
    for index in range(len(KERNELS)):
        prior, inverse = dense(index, series)
        assert_allclose(found.mean[index, 0], prior @ (inverse @ values), atol=0.02)
        # The same, without the level's huge variance to cancel.
        precision = np.linalg.inv(prior + 1e-6 * np.eye(SAMPLES)) + np.diag(weights)
        expected = np.diag(np.linalg.inv(precision))
        assert_allclose(found.variance[index], expected, rtol=0.01, atol=1e-3)
        at = np.flatnonzero(weights > 0)[[5, -4]]
        for scores, shapes in (
            (found.spike_score, np.eye(SAMPLES)[at]),
            (found.step_score, np.arange(SAMPLES) >= at[:, None]),
        ):
            expected = (shapes @ inverse @ values) ** 2 / np.diag(shapes @ inverse @ shapes.T)
            assert_allclose(scores[index, at], expected, rtol=0.01)


@pytest.mark.slow
def test_a_batch_gives_what_its_rows_give_alone(series):
    x, values, weights, steps = series
    rng = np.random.default_rng(1)
    kernels = candidates(SAMPLES)[rng.integers(20, size=11)]
    batch = (
        values + rng.normal(size=(11, 3, SAMPLES)),
        weights * rng.uniform(0.5, 2, (11, SAMPLES)),
        steps & (rng.random((11, 1)) < 0.5),
    )
    squares, log_determinant = kalman.likelihood_terms(kernels, x, *batch)
    means = kalman.smooth(kernels, x, *batch).mean
    for row, member in np.ndindex(11, 3):
        alone = kernels[[row]], x, batch[0][[row]][:, [member]], batch[1][[row]], batch[2][[row]]
        found = squares[row, member, row], log_determinant[row, row]
        assert_allclose(found, [term.item() for term in kalman.likelihood_terms(*alone)], rtol=1e-7)
        assert_allclose(means[row, member], kalman.smooth(*alone).mean[0, 0], atol=1e-5)


def test_neighbouring_kernels_can_share_a_row(series):
    x, values, weights, steps = series
    moderate = np.flatnonzero(candidates(SAMPLES).variances < 1e3)
    kernels = candidates(SAMPLES)[moderate[np.arange(12) * 7]]
    rows = values * np.arange(1, 5)[:, None, None], weights * [[1], [2]], np.stack([steps] * 2)
    shared = kalman.smooth(kernels, x, *(array.astype("f4") for array in rows[:2]), rows[2])
    apart = kalman.smooth(kernels, x, *(array.repeat(12 // len(array), 0) for array in rows))
    for name, found in vars(shared).items():
        assert found.dtype == np.float32
        assert_allclose(found, getattr(apart, name), rtol=2e-3, atol=5e-3)


@pytest.mark.parametrize("span", [0, 1, 30, 2000])
def test_the_candidates_run_from_a_constant_to_a_clean_series(span):
    kernels = candidates(span)
    assert kernels.variances[0] == 0
    assert set(kernels.orders) == {1, 2, 3}
    assert kernels.variances.max() > 1e4
    assert len(kernels) < 400
