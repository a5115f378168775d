"""Periods and bands of random phase are faults, but a real phase that moves fast is none."""

from dataclasses import replace

import numpy as np
import pytest

import jonesinterp
from tests.support.casafiles import read_table, write_table
from tests.support.scenes import error, make_scene, observe, wrap

STATIONS = 14
FAULTS = {
    "a period": (200, 1, np.s_[80:100]),
    "a period of one station": (200, 1, np.s_[80:110, :, 3]),
    "the first slots": (100, 1, np.s_[:20, :, :4]),
    "a period of a plane": (60, 8, np.s_[20:35]),
    "a band": (1, 200, np.s_[:, 120:140]),
    "a band of a plane": (10, 64, np.s_[:, 30:46, 5:]),
}


def calm_scene(kind, slots, channels, *, phase_only):
    steady = make_scene(kind, 1, 1, STATIONS).taking([0] * slots, [0] * channels)
    axes = 5.2e9 + 10.0 * np.arange(slots), 1.2e8 + 2e5 * np.arange(channels)
    scene = observe(steady.truth, *axes, kind, 0.04)
    if phase_only:
        truth, jones = (np.exp(1j * np.angle(x)) * np.eye(2) for x in (scene.truth, scene.jones))
        scene = replace(scene, truth=truth, jones=jones)
    return scene


def with_random_phases(scene, where, amplitude=1.0):
    """Give each cell's polarisations random phases. Also returns the mask of those cells."""
    faulty = np.zeros(scene.good.shape, bool)
    faulty[where] = True
    shape = faulty.sum(), 1 if scene.kind == "scalar" else 2, 1
    jones = scene.jones.copy()
    jones[faulty] *= amplitude * np.exp(2j * np.pi * np.random.default_rng(0).random(shape))
    return replace(scene, jones=jones), faulty


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(
    ("kind", "phase_only"),
    [("scalar", True), ("diagonal", True), ("diagonal", False), ("full", False)],
)
def test_random_phases_are_flagged(fault, kind, phase_only):
    slots, channels, where = FAULTS[fault]
    scene, faulty = with_random_phases(
        calm_scene(kind, slots, channels, phase_only=phase_only), where
    )
    flags = jonesinterp.smooth(wrap(scene), flag_outliers=True).flags
    assert flags[faulty].mean() > 0.9
    assert flags[~faulty].mean() < 0.05


def test_in_a_casa_table_they_are_replaced(cli):
    scene = calm_scene("diagonal", 200, 1, phase_only=True)
    scene, faulty = with_random_phases(scene, np.s_[80:100, :, :3])
    write_table(table := cli.path(".cal"), "G", scene)
    jones, good = read_table(cli("smooth", table))
    assert good.all()
    assert error(jones, scene.truth, ~faulty, faulty) < 0.01
    assert not cli.json("smooth", table, "-o", cli.path(".cal"), "--no-outliers")["solutions"][0][
        "outliers"
    ]


@pytest.mark.parametrize("amplitudes", [(0.15, 0.15), (0.15, 1), (1, 0.15)])
def test_an_antenna_that_is_off_the_source_is_flagged_and_not_given_its_usual_gain(amplitudes):
    scene = calm_scene("diagonal", 200, 1, phase_only=False)
    scene, faulty = with_random_phases(scene, np.s_[80:95, :, 2], np.reshape(amplitudes, (2, 1)))
    result = jonesinterp.smooth(wrap(scene))
    assert result.notes["unpredictable"] == faulty.sum()
    assert np.array_equal(result.flags, faulty)


@pytest.mark.parametrize(("kind", "channels"), [("diagonal", 1), ("full", 1), ("scalar", 6)])
def test_a_burst_that_polarisations_or_channels_share_is_real(kind, channels):
    phases = np.zeros((120, 1, STATIONS))
    phases[50:75, :, :3] = np.random.default_rng(0).uniform(-np.pi, np.pi, (25, 1, 3))
    scene = calm_scene(kind, 120, channels, phase_only=False).times_gain(np.exp(1j * phases))
    assert jonesinterp.smooth(wrap(scene), flag_outliers=True).flags[50:75, :, :3].mean() < 0.1


def test_so_is_a_burst_of_a_fast_rate():
    phases = np.zeros((120, 1, STATIONS))
    phases[50:75, :, 1] = 2.0 * np.arange(25)[:, None]
    scene = calm_scene("scalar", 120, 1, phase_only=True).times_gain(np.exp(1j * phases))
    assert not jonesinterp.smooth(wrap(scene), flag_outliers=True).flags.any()
