"""The fit degrades gracefully as the noise passes the gain."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jonesinterp
from jonesinterp.estimation.gains.components import decompose
from jonesinterp.estimation.gains.pilots import find_pilots
from tests.estimation.smoothing import KINDS
from tests.support.casafiles import read_table, write_table
from tests.support.scenes import make_scene, observe, svd_align, wrap

PLANES = [(18, 32), (400, 1), (1, 400)]
STATIONS = 12


def scene_with_a_weak_station(kind, slots, channels, noise, turns=0.0):
    """Return steady gains. The last station has this noise over its gain, and the others 10%.

    turns: that its phase makes along each axis, with a rate and a delay.
    """
    steady = make_scene(kind, 1, 1, STATIONS).taking([0] * slots, [0] * channels)
    across = np.add.outer(np.arange(slots) / slots, np.arange(channels) / channels)[..., None]
    is_weak = np.arange(STATIONS) == STATIONS - 1
    truth = steady.times_gain(np.exp(2j * np.pi * turns * across * is_weak)).truth
    size = np.sqrt(np.mean(abs(truth[:, :, -1]) ** 2) * (1 if kind == "full" else 2))
    axes = 5.2e9 + 10.0 * np.arange(slots), 1.2e8 + 2e5 * np.arange(channels)
    return observe(truth, *axes, kind, size * np.where(is_weak, noise, 0.1))


def share_left(jones, scene):
    """Return the share of the weak station's squared error that is left."""
    strong = scene.good & (np.arange(STATIONS) < STATIONS - 1)
    after, before = (
        np.square(abs(svd_align(x, scene.truth, strong) - scene.truth))[scene.good & ~strong].sum()
        for x in (jones, scene.jones)
    )
    return after / before


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("slots", "channels"), PLANES)
@pytest.mark.parametrize(("noise", "turns"), [(0.6, 0), (1, 3.3), (1.5, 0), (1.5, 5.6)])
def test_a_weak_station_is_smoothed(kind, slots, channels, noise, turns):
    scene = scene_with_a_weak_station(kind, slots, channels, noise, turns)
    result = jonesinterp.smooth(wrap(scene))
    assert share_left(result.jones, scene) < 0.05
    figures = result.notes["by_station"][-1]
    assert figures["left_alone"] is None
    assert figures["noise"] == pytest.approx(min(noise, 1), rel=0.25)


@pytest.mark.parametrize(("slots", "channels"), PLANES)
def test_with_phases_alone(slots, channels):
    scene = scene_with_a_weak_station("scalar", slots, channels, 1.0, 2.5)
    truth, jones = (
        matrices / abs(matrices[..., :1, :1]) for matrices in (scene.truth, scene.jones)
    )
    scene = replace(scene, truth=truth, jones=jones)
    smoothed = jonesinterp.smooth(wrap(scene)).jones
    assert share_left(smoothed, scene) < 0.08
    assert_allclose(abs(smoothed[..., 0, 0]), 1, atol=1e-6)


def test_in_a_casa_table_with_flags(cli):
    scene = scene_with_a_weak_station("diagonal", 300, 1, 1.0)
    scene = scene.flagging(np.random.default_rng(0).random(scene.good.shape) < 0.2)
    write_table(table := cli.path(".cal"), "G", scene)
    assert share_left(read_table(cli("smooth", table))[0], scene) < 0.05


@pytest.mark.parametrize("kind", KINDS)
def test_a_pilots_components_give_back_the_gains(kind):
    scene = scene_with_a_weak_station(kind, 18, 32, 1.2, 2)
    elements = {"full": [0, 1, 2, 3], "diagonal": [0, 3], "scalar": [0]}[kind]
    aligned = svd_align(scene.jones, scene.truth).reshape(18, 32, STATIONS, 4)
    gains = aligned[..., elements].transpose(3, 2, 0, 1)
    arguments = gains, np.ones(gains.shape[1:], bool), scene.times, scene.freqs
    pilots = find_pilots(*arguments)
    assert np.flatnonzero(pilots.linear).tolist() == [STATIONS - 1]
    components, decomposition = decompose(*arguments, pilots=pilots)
    assert_allclose(decomposition.gains(components, scene.times, scene.freqs), gains, atol=1e-9)


@pytest.mark.parametrize(("noise", "reason"), [(0.4, "phase"), (30, "no signal")])
def test_the_true_reason_is_given_for_leaving_a_phase_alone(noise, reason):
    scene = scene_with_a_weak_station("diagonal", 200, 1, noise)
    phases = np.random.default_rng(0).uniform(-np.pi, np.pi, scene.good.shape)
    scene = scene.times_gain(np.exp(1j * phases * (np.arange(STATIONS) == STATIONS - 1)))
    result = jonesinterp.smooth(wrap(scene))
    assert result.notes["by_station"][-1]["left_alone"] == reason
    assert share_left(result.jones, scene) < 1
