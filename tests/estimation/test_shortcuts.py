"""The estimator's shortcuts, each against the long way."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jonesinterp.estimation.containers import Planes
from jonesinterp.estimation.gaps import GapRule
from jonesinterp.estimation.noise_shapes import WHITE
from jonesinterp.estimation.plane import fit as plane_fit
from jonesinterp.estimation.plane import least_squares, octaves
from jonesinterp.estimation.plane.modes import modes_for
from jonesinterp.estimation.process import kalman, likelihood, whittle
from jonesinterp.estimation.process.fit import fit_series
from jonesinterp.estimation.process.kernels import candidates
from jonesinterp.estimation.process.series import Series
from tests.estimation.inputs import planes_of

SAMPLES = 1000
X = np.arange(SAMPLES, dtype=float)


def noisy_series(integrations, size, flagged, rows=8):
    """Return true series, the same with noise of 1, and weights. All are (row, sample)."""
    rng = np.random.default_rng(integrations)
    truth = size * rng.normal(size=(rows, SAMPLES))
    for _ in range(integrations):
        truth = truth.cumsum(1)
    valid = rng.random(truth.shape) >= flagged
    return truth, (truth + rng.normal(size=truth.shape)) * valid, 1.0 * valid


def squared_error(truth, values, weights):
    rows = len(truth)
    no_steps = np.zeros((rows, 1, SAMPLES), bool)
    series = Series(X, values[:, None, None], weights[:, None], np.ones((rows, 1)), no_steps, WHITE)
    fit = fit_series(series, np.ones((rows, 1), bool))
    return np.mean((fit.mean(series)[:, 0, 0] - truth) ** 2)


@pytest.mark.parametrize("flagged", [0, 0.1])
@pytest.mark.parametrize(
    ("integrations", "size"), [(1, 0.03), (1, 0.5), (2, 0.02), (3, 1e-6), (3, 1e-5)]
)
def test_the_spectrum_chooses_kernels_as_well_as_the_filter(
    monkeypatch, integrations, size, flagged
):
    truth, values, weights = noisy_series(integrations, size, flagged)
    assert whittle._suits_spectrum(X, weights > 0).all()
    by_spectrum = squared_error(truth, values, weights)
    monkeypatch.setattr(whittle, "FEWEST_SAMPLES", SAMPLES + 1)
    assert by_spectrum < 1.1 * squared_error(truth, values, weights)


def test_the_spectrum_is_trusted_on_a_random_walk_but_not_where_holes_put_kinks_into_a_slope():
    _, walk, weights = noisy_series(1, 0.1, 0.1)
    kernels = candidates(SAMPLES)
    assert whittle._checked_terms(kernels, X, walk[:, None], weights)[2].all()
    steep = (walk + 30 * (X - X.mean())) * weights
    assert not whittle._checked_terms(kernels, X, steep[:, None], weights)[2].any()


@pytest.mark.parametrize("fault", ["gap", "step"])
def test_a_series_with_a_gap_or_a_step_gets_the_exact_likelihood(fault):
    _, values, weights = noisy_series(1, 0.1, 0, rows=2)
    weights[:, 400:440] = fault != "gap"
    steps = np.broadcast_to((X == 500) & (fault == "step"), weights.shape)
    arguments = candidates(SAMPLES), X, (values * weights)[:, None], weights, steps
    squares, log_determinant = whittle.likelihood_terms(*arguments)
    exact_squares, exact_determinant = kalman.likelihood_terms(*arguments)
    assert_allclose(squares, exact_squares)
    assert_allclose(log_determinant[:, 0], exact_determinant)


@pytest.mark.usefixtures("each_build")
def test_one_kernel_for_each_series_gives_the_figures_of_all_kernels_on_all():
    _, values, weights = noisy_series(1, 0.1, 0.2, rows=11)
    x, values, weights = X[:50] ** 1.1, values[:, :50], weights[:, :50]
    kernels = candidates(50)[np.arange(11) * 9]
    squares, log_determinant = kalman.likelihood_terms(
        kernels, x, values[:, None], weights, np.zeros(weights.shape, bool)
    )
    expected = np.diagonal(squares[:, 0]), np.diagonal(log_determinant)
    assert_allclose(kalman.terms_of_each(kernels, x, values, weights), expected, rtol=1e-6)


@np.errstate(all="ignore")  # as within a verb
def test_leaving_out_a_constant_amplitude_changes_no_fit(monkeypatch):
    rng = np.random.default_rng(0)
    weights = 1.0 * (rng.random((6, 40, 12)) > 0.1)
    phases = 0.03 * rng.normal(size=(6, 40, 1)).cumsum(1) + 0.1 * rng.normal(size=weights.shape)
    values = np.stack([phases, np.full_like(phases, 0.7)], 1) * weights[:, None]
    shows_noise = np.tile([True, False], (6, 1))
    planes = Planes(values, weights, X[:40], X[:12], shows_noise=shows_noise, stated_noise=None)
    _, short = plane_fit.fit_planes(planes, with_steps=True)
    monkeypatch.setattr(plane_fit, "without_constants", lambda whole: whole)
    _, long = plane_fit.fit_planes(planes, with_steps=True)
    assert_allclose(short.mean, long.mean, atol=2e-3)
    assert_allclose(short.noise, long.noise, rtol=0.02)
    assert_allclose(short.variance.sum(1), long.variance.sum(1), rtol=0.1)


@pytest.mark.parametrize("lines", [4, 5, 48, 200])
@pytest.mark.parametrize("weighting", ["even", "wild", "three heavy lines"])
def test_the_closed_form_gives_the_modes_that_a_qr_decomposition_gives(lines, weighting):
    rng = np.random.default_rng(lines)
    y = rng.uniform(0.1, 2, lines).cumsum()
    weights = np.exp(rng.normal(0, 3 * (weighting == "wild"), lines))
    weights[:3] *= 1e6 if weighting == "three heavy lines" else 1
    root_shares = np.sqrt(weights / weights.sum())
    shapes = np.cos(np.pi * np.outer(np.arange(lines), np.arange(lines) + 0.5) / lines)
    shapes[:3] = (y - y.mean()) ** np.arange(3)[:, None] * root_shares
    q, r = np.linalg.qr(shapes.T)
    (modes,) = modes_for(y, weights[None, None])
    assert_allclose(modes * root_shares, (q * np.sign(np.diagonal(r))).T, atol=1e-6)


@pytest.mark.parametrize("dtype", [np.float32, float])
@pytest.mark.parametrize("heavy", [np.s_[:1], np.s_[:3], np.s_[150:153], np.s_[-20:]])
def test_the_modes_stay_orthonormal_under_the_most_unequal_weights(heavy, dtype):
    weights = np.full(304, 1e-6, dtype)
    weights[heavy] = 1e4
    (modes,) = modes_for(np.arange(304.0), weights[None, None]).astype(float)
    assert_allclose(modes * (weights / weights.sum()) @ modes.T, np.eye(304), atol=1e-5)


@pytest.mark.parametrize("seed", range(30))
def test_closing_the_plainly_short_gaps_first_fills_the_same_cells(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    times, freqs = (
        rng.choice([1, 1, 1, 0.2, 1.3, 1.6, 9], rng.choice([1, 2, 40])).cumsum() for _ in range(2)
    )
    valid = rng.random((3, len(times), len(freqs))) > rng.uniform(0.1, 0.8)
    longest = tuple(rng.choice([0, 1, 2.7, 5, np.inf], 2))
    rule = GapRule((1.0, 1.0), longest, extrapolate=seed % 2 == 0, between_scans=seed % 3 == 0)
    covered = rule.cover(valid, times, freqs)
    monkeypatch.setattr(GapRule, "_cover_plainly_short", lambda _, valid, *__: valid.copy())
    assert (covered == rule.cover(valid, times, freqs)).all()


@pytest.mark.parametrize("prior_weight", [None, 0.5])
@pytest.mark.parametrize("flagged", [0.1, 0.5])
def test_stopping_the_sweeps_early_leaves_the_residuals_of_many(monkeypatch, prior_weight, flagged):
    rng = np.random.default_rng(0)
    weights = rng.uniform(0.5, 2, (3, SAMPLES, 24)) * (rng.random((3, SAMPLES, 24)) > flagged)
    valid = weights[:, None] > 0
    phases = 30 + rng.normal(size=(3, 1, SAMPLES, 1)).cumsum(2) + np.sin(X[:24])
    values = (phases + 0.1 * rng.normal(size=valid.shape)) * valid
    priors = None if prior_weight is None else np.full(3, prior_weight)

    def residuals(dtype):
        modes = modes_for(X[:24], weights.astype(dtype))[:, :3]
        arguments = values.astype(dtype), weights.astype(dtype), modes, priors
        return least_squares.fit_leading_terms(*arguments).residuals * valid

    early = residuals(np.float32)
    monkeypatch.setattr(least_squares, "PROFILE_TOLERANCE", 0)
    assert_allclose(early, residuals(float), atol=2e-3)


@np.errstate(all="ignore")  # as within a verb
def test_each_planes_sum_of_higher_modes_reaches_its_own_last_signal():
    rng = np.random.default_rng(0)
    modes = modes_for(X[:48], np.ones((4, 200, 48)))
    # The stations' signals lie in three different octaves, and the last station has none.
    signals = modes[np.arange(4), [4, 40, 9, 4]] * np.array([1, 1, 1, 0])[:, None]
    truth = np.sin(2 * np.pi * X[:200] / 100)[:, None] * signals[:, None]
    values = (truth + rng.normal(size=truth.shape))[:, None]
    no_steps = np.zeros((4, 200), bool)
    fit = octaves.fit_octaves(planes_of(values), values, modes, np.ones((4, 4)), no_steps)
    assert fit.stations.tolist() == [0, 1, 2]
    assert fit.freedom.tolist() == [6, 48, 12]
    assert (((fit.mean - truth[:3]) ** 2).mean((1, 2)) < 0.2 * (truth[:3] ** 2).mean()).all()


@pytest.mark.parametrize("with_signal", [np.s_[:1], np.s_[5:6], np.s_[20:], np.s_[:]])
def test_a_few_modes_choose_a_shared_kernel_as_well_as_all(monkeypatch, with_signal):
    truth = np.zeros((4, 24, 1, 200))
    truth[:, with_signal] = 10 * np.sin(X[:200] / 16)
    values = truth + np.random.default_rng(0).normal(size=truth.shape)
    weights = np.ones((4, 1, 200))
    series = Series(X[:200], values, weights, np.ones((4, 1)), weights == 0)

    def error():
        return np.mean((fit_series(series, np.ones((4, 1), bool)).mean(series) - truth) ** 2)

    of_a_few = error()
    monkeypatch.setattr(likelihood, "SAMPLES_PER_CHOICE", 24 * 200)
    assert of_a_few < 1.5 * error() < 0.5


@pytest.mark.parametrize("count", [2, 3, 8])
@pytest.mark.parametrize("present", [0, 1, 3, 8, 24])
@pytest.mark.parametrize("strongest", [1, 30])
def test_representatives_have_the_mean_power_of_the_modes_that_exist(count, present, strongest):
    values = np.random.default_rng(present).normal(size=(5, 24, 2, 16)).astype(np.float32)
    values[:, 0] *= strongest
    values[:, present:] = 0
    chosen = likelihood._representatives(values, count)
    assert (chosen.shape, chosen.dtype) == ((5, count, 2, 16), np.float32)
    assert_allclose((chosen**2).sum((1, 3)) * present / count, (values**2).sum((1, 3)), rtol=1e-4)
