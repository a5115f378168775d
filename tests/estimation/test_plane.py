"""Each step of the fit of a plane, on planes whose answer is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jonesinterp
from jonesinterp.estimation.containers import PlaneFit
from jonesinterp.estimation.plane.least_squares import fit_leading_terms
from jonesinterp.estimation.plane.modes import modes_for
from jonesinterp.estimation.plane.residuals import give_back_signal
from jonesinterp.estimation.plane.shear import shear_of
from jonesinterp.estimation.plane.subtracted.ripples import find_ripples
from tests.estimation.inputs import planes_of, series_of
from tests.estimation.smoothing import KINDS
from tests.support.scenes import observe, wrap


def test_the_modes_are_orthonormal_and_separate_as_least_squares_does():
    rng = np.random.default_rng(0)
    y = np.sort(rng.uniform(0, 1, 9))
    weights = rng.uniform(0.2, 3, (1, 14, 9)) * (rng.random((1, 14, 9)) > 0.1)
    weights[:, :, 4] = 0
    basis = modes_for(y, weights)
    shares = weights.sum(1) / weights.sum()
    assert_allclose((basis[0] * shares) @ basis[0].T, np.diag([1] * 8 + [0]), atol=1e-12)

    values = rng.normal(size=(1, 1, 14, 9)) * (weights > 0)
    design = np.hstack(
        [np.kron(np.eye(14), y[:, None] ** np.arange(3)), np.tile(np.eye(9), (14, 1))]
    )
    root = np.sqrt(weights.ravel())
    fitted = design @ np.linalg.lstsq(design * root[:, None], values.ravel() * root)[0]
    rest = fit_leading_terms(values, weights, basis[:, :3]).residuals.ravel()
    assert_allclose(rest * root, (values.ravel() - fitted) * root, atol=1e-3)


def test_standing_waves_are_found_and_noise_has_none():
    rng = np.random.default_rng(0)
    x = np.arange(400.0)
    waves = np.sin(rng.uniform(0.3, 2, (40, 1)) * x + rng.uniform(0, 6, (40, 1)))
    waves[10:] = 0
    values = waves + 5 * np.cos(x / 90) + rng.normal(size=waves.shape)
    ripples = find_ripples(series_of(x, values, 1), np.ones((40, 1), bool))
    assert ((ripples.values[:10, 0, 0] - waves[:10]) ** 2).mean() < 0.025
    assert ripples.counts[10:].sum() < 3


def test_a_residual_goes_back_wherever_it_is_not_noise():
    values = np.random.default_rng(0).normal(size=(1, 3, 200, 10))
    values[0, 1] *= 3
    values[0, 2, 50, 5] = 30
    one = np.ones(1)
    nothing = PlaneFit(0 * values, 0 * values, one, one, np.zeros((1, 3, 2)), one, one)
    kept = give_back_signal(planes_of(values), nothing).mean[0]
    assert not kept[0].any()
    assert (kept[1] * values[0, 1]).sum() / (values[0, 1] ** 2).sum() == pytest.approx(
        8 / 9, abs=0.08
    )
    assert kept[2, 50, 5] == pytest.approx(30, abs=0.1)


def test_a_mode_follows_the_first_only_where_that_moves():
    first = np.cumsum(np.random.default_rng(0).normal(size=40))
    still = np.r_[1e-19 * first[:20], first[20:]]
    values = np.array([[first, 0.3 * first], [still, first]], np.float32)[None].swapaxes(1, 2)
    weights = np.array([np.ones(40), np.arange(40) < 20], np.float32)[None]
    assert_allclose(shear_of(values, weights)[0, 1, :, 0], [0.3, 0], atol=1e-5)


def test_a_sample_without_cells_is_a_hole_whatever_the_priors():
    rng = np.random.default_rng(0)
    weights = np.ones((50, 6, 5))
    weights[:, 2] = 0
    basis = modes_for(np.arange(5.0), weights)[:, :3]
    terms = fit_leading_terms(
        rng.normal(size=(50, 1, 6, 5)), weights, basis, rng.uniform(0.1, 4, 50)
    )
    assert_array_equal(terms.weights > 0, np.broadcast_to(np.arange(6) != 2, (50, 3, 6)))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("grid", [(1, 200), (200, 1)])
def test_the_step_of_a_lone_station_stays_out_of_the_gaps_of_the_others(kind, grid):
    amplitudes, hidden = np.ones((200, 8)), np.zeros((200, 8), bool)
    amplitudes[100:, 0] = 0.6
    hidden[96:104, 1:] = True
    hidden = hidden.reshape(*grid, 8)
    truth = amplitudes.reshape(*grid, 8, 1, 1) * np.eye(2, dtype=complex)
    axes = 5.2e9 + 10.0 * np.arange(grid[0]), 1e9 + 1e6 * np.arange(grid[1])
    scene = observe(truth, *axes, kind, 0.01).flagging(hidden)
    filled = jonesinterp.fill(wrap(scene), max_time_gap="all", max_freq_gap="all")
    assert_allclose(np.linalg.svdvals(filled.jones[hidden]), 1, atol=0.02)


@pytest.mark.parametrize("lines", [2, 3, 4, 6])
def test_samples_with_fewer_cells_than_modes_survive_single_precision(lines):
    rng = np.random.default_rng(lines)
    shape = 40, 60, lines
    weights = rng.uniform(0.8, 1.2, shape) * (rng.random(shape) > 0.15)
    phases = 10 * rng.normal(size=(40, 1, 60, 1)) + 0.03 * rng.normal(size=shape)[:, None]
    valid = (weights > 0)[:, None]
    freqs = np.linspace(120e6, 165e6, lines)
    single, double = (
        fit_leading_terms(
            (phases * valid).astype(dtype),
            weights.astype(dtype),
            modes_for(freqs, weights.astype(dtype))[:, :3],
        )
        for dtype in (np.float32, float)
    )
    assert abs((single.residuals - double.residuals) * valid).max() < 0.01
