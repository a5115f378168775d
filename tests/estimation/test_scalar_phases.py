"""Scalar phases on one channel, where no quieter component shows what the noise is."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from benchmarks.ablation.switches import SWITCHES
from jonesinterp.estimation.noise.twins import twin_differences
from tests.estimation.smoothing import harm, smooth, steady_scene
from tests.support.scenes import error


def phase_scene(phases, noise, rng):
    """Observe phases (time, station) with this rms of noise, in radians."""
    scene = steady_scene("scalar", len(phases), 1, phases.shape[1])
    truth, jones = (
        np.exp(1j * angles[:, None])[..., None, None] * np.eye(2)
        for angles in (phases, phases + noise * rng.normal(size=phases.shape))
    )
    return replace(scene, truth=truth, jones=jones)


def fast_phases(rng, slots, stations, width):
    """Return (time, station) of unit rms, whose memory is `width` slots."""
    phases = gaussian_filter1d(rng.normal(size=(slots, stations)), width, axis=0, mode="wrap")
    return phases / phases.std()


def differences_of(series, noise=1.0):
    stations = len(series)
    return twin_differences(
        series[:, None],
        np.ones(series.shape),
        noise * np.ones(stations),
        np.ones((stations, 1), bool),
    )


def test_the_difference_of_twins_has_the_stations_noise_and_none_of_their_signal():
    rng = np.random.default_rng(0)
    rms = np.array([0.1, 0.2, 0.1, 0.3])
    shared = np.repeat(rng.normal(size=(2, 4000)), 2, axis=0)
    found = differences_of(shared + rms[:, None] * rng.normal(size=shared.shape), rms**2)
    assert found.twins.tolist() == [1, 0, 3, 2]
    assert found.values[:, 0].std(1) == pytest.approx(rms, rel=0.05)


def test_tied_stations_are_no_twins():
    series = np.random.default_rng(0).normal(size=(1, 500))
    assert differences_of(np.repeat(series, 3, axis=0)) is None


def test_one_shared_step_makes_no_twins():
    series = np.random.default_rng(1).normal(size=(2, 200)) + 100 * (np.arange(200) > 90)
    assert differences_of(series) is None


@pytest.mark.parametrize("step", [0, 1])
def test_a_fast_signal_that_neighbours_share_is_not_taken_for_noise(step):
    rng = np.random.default_rng(0)
    shared = np.repeat(0.05 * fast_phases(rng, 150, 6, 0.4), 3, axis=1)
    shared[70:, 4] += step
    scene = phase_scene(shared, 0.015, rng)
    with SWITCHES["noise.twins.twin_differences"].switched_off():
        without = error(smooth(scene).jones, scene.truth)
    assert without > 2 * error(scene.jones, scene.truth)
    assert harm(smooth(scene).jones, scene) < 1.15


@pytest.mark.parametrize("seed", range(3))
def test_an_atmosphere_with_a_short_memory_is_not_taken_for_smoothed_noise(seed):
    rng = np.random.default_rng(seed)
    scene = phase_scene(0.1 * fast_phases(rng, 150, 16, 0.8), 0.005, rng)
    result = smooth(scene)
    assert result.notes["noise_in_time"] == "white"
    assert harm(result.jones, scene) < 1.1
