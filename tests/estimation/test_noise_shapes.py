"""Noise that is correlated along an axis is recognised, measured and removed."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jonesinterp
from jonesinterp.estimation.noise_shapes import NoiseShape
from jonesinterp.estimation.process.kernels import Kernels
from jonesinterp.estimation.process.turbulence import KOLMOGOROV
from tests.estimation.smoothing import KINDS
from tests.support.casafiles import read_table, write_table
from tests.support.h5files import write_h5parm
from tests.support.scenes import Window, complex_normal, error, make_scene, observe, wrap
from tests.support.turbulence import turbulent_scene

TIME, FREQUENCY = 0, 1


def windowed_scene(kind, slots, channels, shape, axis, *, stations=12, flagged=0.0):
    """Return gains that are parabolas along both axes, under 5% of noise of this shape."""
    rng = np.random.default_rng(0)
    steady = make_scene(kind, 1, 1, stations).taking([0] * slots, [0] * channels)
    across = np.add.outer(np.linspace(-1, 1, slots), np.linspace(-1, 1, channels))[..., None]
    slow = np.exp(sum(0.1 * complex_normal(rng, stations) * across**power for power in (1, 2)))
    times, freqs = 5.2e9 + 10.0 * np.arange(slots), 1e11 + 1e6 * np.arange(channels)
    truth = steady.times_gain(slow).truth
    scene = observe(truth, times, freqs, kind, 0.05, window=Window.named(shape, axis))
    return scene.flagging(rng.random(scene.good.shape) < flagged)


def check_smoothing(scene, names, share):
    result = jonesinterp.smooth(wrap(scene))
    before, after = (error(jones, scene.truth, scene.good) for jones in (scene.jones, result.jones))
    assert (result.notes["noise_in_time"], result.notes["noise_in_freq"]) == names
    assert result.notes["noise"] == pytest.approx(before**0.5, rel=0.2)
    assert after < share * before
    assert 0.25 < after / result.notes["error"] ** 2 < 2.5


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("hanning", NoiseShape.of_hanning()),
        ("averaged hanning", NoiseShape.of_hanning(2)),
        ("smoothness constraint", NoiseShape.of_constraint(0.4 / 2.5)),
    ],
)
def test_a_shape_has_the_correlations_and_the_spectrum_of_its_window(name, shape):
    noise = Window.named(name).noise(np.random.default_rng(0), (2000, 64))
    measured = [np.mean(noise[:, lag:] * noise[:, :-lag].conj()).real for lag in (1, 2, 5)]
    assert_allclose([shape.correlation(lag) for lag in (1, 2, 5)], measured, atol=0.02)
    spectrum = shape.spectrum((np.arange(256) + 0.5) * np.pi / 256)
    assert spectrum[0] == pytest.approx(1, abs=1e-3)
    assert spectrum.mean() == pytest.approx(shape.power)
    assert spectrum.mean() ** 2 / np.mean(spectrum**2) == pytest.approx(shape.independent_share)


@pytest.mark.parametrize("slope", [2, KOLMOGOROV, 4, 6])
@pytest.mark.parametrize("length", [25.0, 125.0])
def test_a_kernel_has_a_matern_spectrum(slope, length):
    angles = np.geomspace(0.1 / length, 0.5, 30)
    spectrum = Kernels(np.array([slope]), np.array([length]), np.ones(1)).spectra(angles)[0]
    ratio = spectrum / (1 + (angles * length) ** 2) ** (-slope / 2)
    assert ratio.max() / ratio.min() < (1.7 if slope == KOLMOGOROV else 1.03)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shape", ["hanning", "averaged hanning"])
@pytest.mark.parametrize(("slots", "channels"), [(1, 256), (2, 100), (5, 64), (20, 32)])
def test_smoothed_channels(kind, shape, slots, channels):
    check_smoothing(windowed_scene(kind, slots, channels, shape, FREQUENCY), ("white", shape), 0.15)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("slots", "channels"), [(200, 1), (40, 6), (6, 60)])
def test_smoothed_slots(kind, slots, channels):
    scene = windowed_scene(kind, slots, channels, "hanning", TIME)
    check_smoothing(scene, ("hanning", "white"), 0.15)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("slots", "channels"), [(1, 300), (12, 40)])
def test_smoothed_channels_among_flags(kind, slots, channels):
    scene = windowed_scene(kind, slots, channels, "hanning", FREQUENCY, flagged=0.3)
    check_smoothing(scene, ("white", "hanning"), 0.25)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("slots", [4, 20])
def test_a_smoothness_constraint(kind, slots):
    scene = windowed_scene(kind, slots, 96, "smoothness constraint", FREQUENCY)
    check_smoothing(scene, ("white", "smoothness constraint"), 0.35)


def test_phases_alone():
    scene = windowed_scene("scalar", 1, 256, "hanning", FREQUENCY)
    truth, jones = (
        matrices / abs(matrices[..., :1, :1]) for matrices in (scene.truth, scene.jones)
    )
    check_smoothing(replace(scene, truth=truth, jones=jones), ("white", "hanning"), 0.15)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_a_rough_signal_under_white_noise_is_not_taken_for_a_shape(seed):
    notes = jonesinterp.smooth(wrap(turbulent_scene(np.random.default_rng(seed)))).notes
    assert notes["noise_in_time"] == notes["noise_in_freq"] == "white"


@pytest.mark.parametrize("period", [3.5, 5, 8, 14])
def test_nor_are_standing_waves(period):
    scene = windowed_scene("diagonal", 1, 200, "white", FREQUENCY)
    turns = np.arange(200)[:, None] / period + np.random.default_rng(0).random(12)
    scene = scene.times_gain(1 + 0.2 * np.exp(2j * np.pi * turns))
    check_smoothing(scene, ("white", "white"), 0.25)


@pytest.mark.parametrize("stations", [8, 24])
def test_a_bandpass_of_narrow_subbands_is_not_taken_for_noise(stations):
    """All stations share a pattern that is new in each channel, and each has a weaker one too."""
    rng = np.random.default_rng(0)
    pattern = 0.1 * complex_normal(rng, (200, 1)) + 0.04 * complex_normal(rng, (200, stations))
    wave = 0.1 * np.exp(2j * np.pi * (np.arange(200)[:, None] / 3.3 + rng.random(stations)))
    scene = windowed_scene("scalar", 1, 200, "white", FREQUENCY, stations=stations)
    scene = observe(
        scene.times_gain(1 + pattern + wave).truth, scene.times, scene.freqs, "scalar", 0.004
    )
    smoothed = jonesinterp.smooth(wrap(scene)).jones
    assert error(smoothed, scene.truth) < 1.1 * error(scene.jones, scene.truth)


def test_a_filled_channel_continues_the_noise_of_its_neighbours():
    scene = windowed_scene("diagonal", 1, 256, "hanning", FREQUENCY)
    given = scene.flagging(np.s_[:, 5::16, 1::3])
    filled = jonesinterp.fill(wrap(given))
    noise = error(scene.jones, scene.truth)
    assert error(filled.jones, scene.jones, given.good, ~given.good) < 0.3 * noise
    assert filled.notes["noise"] == pytest.approx(noise**0.5, rel=0.1)


def test_a_tables_errors_decide_where_the_channels_are_too_few(cli):
    scene = windowed_scene("diagonal", 1, 6, "hanning", FREQUENCY, stations=6)
    found = []
    for stated in 0.05, 0.005:
        table = cli.path(".cal")
        write_table(table, "B", scene, snr=abs(np.diagonal(scene.jones, 0, -2, -1)) / stated)
        cli("smooth", table)
        found.append(cli.report["solutions"][0]["noise_in_freq"])
    assert found == ["hanning", "white"]


def test_the_summary_names_the_shape_and_a_width_draws_no_warning(cli):
    scene = windowed_scene("diagonal", 1, 256, "hanning", FREQUENCY)
    table = cli.path(".cal")
    write_table(table, "B", scene)
    output = cli("smooth", table, "--freq", "30chans")
    assert error(read_table(output)[0], scene.truth) < 0.2 * error(scene.jones, scene.truth)
    assert not cli.report["warnings"]
    told = cli.invoke("smooth", write_h5parm(cli.path(".h5"), scene), "-o", cli.path(".h5")).stderr
    assert "correlated along frequency, as it is after Hanning smoothing" in " ".join(told.split())
    assert "Left alone" not in told


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_signal_that_is_held_for_a_few_slots_is_no_correlated_noise(seed):
    """A merged file of long baselines has such a signal, beside phases that are ever new."""
    rng = np.random.default_rng(seed)
    is_remote = np.arange(36) >= 24
    held = np.repeat((rng.normal(size=(8, 6, 36, 2, 2, 2)) @ [1, 1j]).cumsum(0), 5, 0)
    phases = np.where(is_remote, 3, 0.02) * rng.normal(size=(40, 6, 36))
    truth = np.eye(2) + held * np.where(is_remote, 0.06, 0.012)[:, None, None]
    axes = 5.2e9 + 600.0 * np.arange(40), np.linspace(120e6, 165e6, 6)
    scene = observe(truth * np.exp(1j * phases)[..., None, None], *axes, "full", 0.014, seed)
    assert jonesinterp.smooth(wrap(scene)).notes["noise_in_time"] == "white"
