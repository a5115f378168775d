"""Each part of the model alone, on series whose answer is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jonesinterp.estimation.gains.components import decompose
from jonesinterp.estimation.noise.level import (
    Level,
    calmest,
    excess_limit,
    towards_peers,
    white_level,
)
from jonesinterp.estimation.noise.reweighting import reweighted, shared_steps
from jonesinterp.estimation.plane.modes import basis_for, separate
from jonesinterp.estimation.plane.restraint import restrain
from jonesinterp.estimation.plane.ripples import find_ripples
from jonesinterp.estimation.plane.surface import shear_of
from jonesinterp.estimation.planes import Planes, Surface
from jonesinterp.estimation.process.posterior import fit_series
from jonesinterp.estimation.process.series import Series
from jonesinterp.series.phases import accumulate
from tests.support.scenes import complex_normal


def series_of(x, values, noise, weights=None):
    """Wrap (station, sample) as one component of one mode."""
    weights = np.ones(values.shape) if weights is None else weights
    breaks = np.zeros(weights.shape, bool)
    noises = np.full((len(values), 1), noise)
    return Series(x, values[:, None, None, None], weights[:, None], noises, breaks[:, None])


def planes_of(values):
    stations, components, samples, lines = values.shape
    axes = np.arange(samples, dtype=float), np.arange(lines, dtype=float)
    weights = np.ones((stations, samples, lines))
    return Planes(values, weights, *axes, np.ones((stations, components), bool))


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
    misses = (fit.mean(series)[:, 0, 0, 0] - truth) ** 2
    assert misses.mean() < 1.15 * ((best - truth) ** 2).mean()
    for where in seen, ~seen:
        assert (misses / fit.variance[:, 0, 0, 0])[:, where].mean() == pytest.approx(1, abs=0.4)


def test_what_is_white_beyond_the_noise_is_kept():
    values = np.random.default_rng(0).normal(size=(8, 100))
    series = series_of(np.arange(100.0), values, 0.01)
    fit = fit_series(series, np.ones((8, 1), bool))
    assert_allclose(fit.mean(series)[:, 0, 0, 0], 0.99 * values, atol=0.03)
    assert fit.variance.mean() == pytest.approx(0.01, rel=0.2)


def test_steps_and_spikes_are_breaks_and_noise_is_not():
    values = np.random.default_rng(0).normal(size=(30, 200))
    values[0, 70:] += 6
    values[1, 120] += 12
    fit = fit_series(
        series_of(np.arange(200.0), values, 1), np.ones((30, 1), bool), find_breaks=True
    )
    assert np.argwhere(fit.breaks[:, 0]).tolist() == [[0, 70], [1, 120], [1, 121]]


@pytest.mark.parametrize("samples", [12, 500])
def test_the_white_level_ignores_trends_steps_and_weights(samples):
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 3, samples).cumsum()
    weights = rng.uniform(0.2, 5, (300, samples)) * (rng.random((300, samples)) > 0.1)
    values = 0.3 * rng.normal(size=weights.shape) / np.sqrt(weights + (weights == 0))
    values += 2 * x + 50 * (np.arange(samples) > 200)
    with np.errstate(all="ignore"):
        level = white_level(values[:, None, None], weights, x)
    assert level.variance.mean() == pytest.approx(0.09, rel=0.07)


def test_the_calmest_components_are_pooled():
    levels = Level(np.array([[9.0, 1.0, 1.2, 0.0]]), np.full((1, 4), 50.0))
    found = calmest(levels, np.array([[True, True, True, False]]))
    assert found.variance == pytest.approx(1.1)
    assert found.freedom == 100


@pytest.mark.parametrize("count", [1, 10, 1000])
def test_the_limit_on_an_excess_bounds_the_false_alarms(count):
    from scipy.stats import chi2

    assert 1e-6 < chi2.sf(count * excess_limit(count), count) < np.exp(-7)


def test_the_modes_are_orthonormal_and_separate_as_least_squares_does():
    rng = np.random.default_rng(0)
    y = np.sort(rng.uniform(0, 1, 9))
    weights = rng.uniform(0.2, 3, (1, 14, 9)) * (rng.random((1, 14, 9)) > 0.1)
    weights[:, :, 4] = 0
    basis = basis_for(y, weights)
    shares = weights.sum(1) / weights.sum()
    assert_allclose((basis[0] * shares) @ basis[0].T, np.diag([1] * 8 + [0]), atol=1e-12)

    values = rng.normal(size=(1, 1, 14, 9)) * (weights > 0)
    design = np.hstack(
        [np.kron(np.eye(14), y[:, None] ** np.arange(3)), np.tile(np.eye(9), (14, 1))]
    )
    root = np.sqrt(weights.ravel())
    fitted = design @ np.linalg.lstsq(design * root[:, None], values.ravel() * root)[0]
    rest = separate(values, weights, basis[:, :3]).rest.ravel()
    assert_allclose(rest * root, (values.ravel() - fitted) * root, atol=1e-3)


@pytest.mark.parametrize("elements", [1, 2, 4])
def test_components_give_their_gains_back_exactly(elements):
    rng = np.random.default_rng(0)
    axes = np.arange(20.0), np.arange(6.0)
    gains = np.array([1, 0.1, 0.1, 3])[:elements, None, None] + 0.2 * complex_normal(
        rng, (elements, 20, 6)
    )
    gains *= np.exp(2j * np.pi * rng.random((20, 6)))
    components, chart = decompose(gains[:, None], np.ones((1, 20, 6), bool), *axes)
    assert_allclose(chart.gains(components, *axes)[:, 0], gains, atol=1e-6)


def test_turns_are_added_across_a_gap_only_if_the_rates_foretell_them():
    x = np.r_[:12, 20:32].astype(float)
    steady = 0.9 * x + 0.005 * x**2
    wrapped = np.angle(np.exp(1j * np.diff(steady)))
    assert_allclose(accumulate(wrapped[None], np.diff(x)[None])[0], steady)
    for seed in range(50):
        rng = np.random.default_rng(seed)
        scans = (np.arange(3) + 60.0 * np.arange(8)[:, None]).ravel()
        noise = 0.2 * rng.normal(size=len(scans))
        found = accumulate(np.diff(noise)[None], np.diff(scans)[None])[0]
        assert_allclose(found, noise - noise[0], atol=1e-12)


def test_standing_waves_are_found_and_noise_has_none():
    rng = np.random.default_rng(0)
    x = np.arange(400.0)
    waves = np.sin(rng.uniform(0.3, 2, (40, 1)) * x + rng.uniform(0, 6, (40, 1)))
    waves[10:] = 0
    values = waves + 5 * np.cos(x / 90) + rng.normal(size=waves.shape)
    found, counts = find_ripples(series_of(x, values, 1), np.ones((40, 1), bool))
    assert ((found[:10, 0, 0, 0] - waves[:10]) ** 2).mean() < 0.025
    assert counts[10:].sum() < 3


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


def test_a_residual_goes_back_wherever_it_is_not_noise():
    values = np.random.default_rng(0).normal(size=(1, 3, 200, 10))
    values[0, 1] *= 3
    values[0, 2, 50, 5] = 30
    one = np.ones(1)
    nothing = Surface(0 * values, 0 * values, one, one, np.zeros((1, 3, 2)), (one, one))
    kept = restrain(planes_of(values), nothing).mean[0]
    assert not kept[0].any()
    assert (kept[1] * values[0, 1]).sum() / (values[0, 1] ** 2).sum() == pytest.approx(
        8 / 9, abs=0.08
    )
    assert kept[2, 50, 5] == pytest.approx(30, abs=0.1)


def test_an_uncertain_level_falls_to_its_peers_but_a_certain_one_stays():
    variances = np.array([0.5, 0.7, 0.9, 1, 1, 1.2, 1.9, 5])
    few, many = (towards_peers(Level(variances, np.full(8, n))) for n in (15.0, 1e4))
    assert few[6] == pytest.approx(1)
    assert few[7] > 2
    assert np.allclose(many, variances, rtol=0.03)


def test_a_mode_follows_the_first_only_where_that_moves():
    first = np.cumsum(np.random.default_rng(0).normal(size=40))
    still = np.r_[1e-19 * first[:20], first[20:]]
    values = np.array([[first, 0.3 * first], [still, first]], np.float32)[None]
    weights = np.array([np.ones(40), np.arange(40) < 20], np.float32)[None]
    assert_allclose(shear_of(values, weights)[0, :, 1, 0], [0.3, 0], atol=1e-5)


def test_a_sample_without_cells_is_a_hole_whatever_the_priors():
    rng = np.random.default_rng(0)
    weights = np.ones((50, 6, 5))
    weights[:, 2] = 0
    basis = basis_for(np.arange(5.0), weights)[:, :3]
    terms = separate(rng.normal(size=(50, 1, 6, 5)), weights, basis, rng.uniform(0.1, 4, 50))
    assert_array_equal(terms.precision > 0, np.broadcast_to(np.arange(6) != 2, (50, 3, 6)))
