"""`smooth` leaves out the cells in which the solver failed, and no others."""

from dataclasses import replace

import numpy as np
import pytest

from tests.estimation.smoothing import smooth, steady_scene
from tests.support.casafiles import read_table, write_table
from tests.support.scenes import complex_normal, error, observe

FAULTS = {
    "a burst": np.s_[30:36, :, 2],
    "a period of one station": np.s_[20:45, :, 2],
    "a period of all stations": np.s_[30:38],
    "a band of one station": np.s_[:, 3:5, 2],
    "a band of all stations": np.s_[:, 3:5],
    "the first slots": np.s_[:3, :, 5],
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["full", "diagonal"])
@pytest.mark.parametrize("fault", FAULTS)
def test_faults_of_every_shape_are_left_out(kind, fault):
    scene = steady_scene(kind, 80, 12)
    bad = ~scene.flagging(FAULTS[fault]).good
    rng = np.random.default_rng(3)
    junk = 3 * complex_normal(rng, scene.jones.shape) * (1 if kind == "full" else np.eye(2))
    spoilt = replace(scene, jones=np.where(bad[..., None, None], junk, scene.jones))
    replaced = smooth(spoilt)
    good = ~replaced.flags
    assert good[~bad].all()
    assert error(replaced.jones, scene.truth, good) < 0.1 * error(scene.jones, scene.truth)
    flagged = smooth(spoilt, flag_outliers=True).flags
    assert flagged[bad].mean() > 0.97  # some junk is right by chance
    assert flagged[~bad].mean() < 0.002


@pytest.mark.parametrize("where", [np.s_[30:38], np.s_[30:38, :, 4]], ids=["all", "one"])
def test_a_solvers_start_values_are_left_out(where):
    scene = steady_scene("diagonal", 80, 4)
    jones = scene.jones.copy()
    jones[where] = np.eye(2)
    result = smooth(replace(scene, jones=jones))
    assert error(result.jones, scene.truth) < 0.1 * error(scene.jones, scene.truth)


def test_failed_channels_of_a_bandpass_table_are_replaced(cli):
    scene = steady_scene("diagonal", 1, 200)
    jones = scene.jones.copy()
    jones[0, 90:100, 3] *= np.random.default_rng(0).uniform(3, 8, (10, 2, 1))
    output = cli("smooth", write_table(cli.path(".cal"), "B", replace(scene, jones=jones)))
    assert error(read_table(output)[0], scene.truth) < 0.1 * error(scene.jones, scene.truth)
    events = cli.report["solutions"][0]["events"]
    assert [(e["kind"], e["station"]) for e in events] == [("outlier", "ea03")] * 10
    assert [event["freq_hz"] for event in events] == pytest.approx(scene.freqs[90:100])


def test_a_fault_that_cannot_be_replaced_is_flagged():
    scene = steady_scene("diagonal", 60, 1)
    phases = np.random.default_rng(0).uniform(-np.pi, np.pi, scene.good.shape)
    scene = scene.times_gain(np.exp(1j * phases * (np.arange(12) == 4)))
    scene.jones[20, 0, 4] *= 9
    result = smooth(scene)
    assert np.argwhere(result.flags).tolist() == [[20, 0, 4]]
    assert "--max-error" in result.notes["warnings"][0]
    assert not smooth(scene, max_error=np.inf).flags.any()


def test_the_detectors_can_be_turned_off():
    scene = steady_scene("diagonal", 60, 1)
    scene.jones[20, 0, 4] *= 3
    scene.jones[40:, 0, 6] *= 1j
    kinds = [(e["kind"], e["station"], e["time_s"]) for e in smooth(scene).notes["events"]]
    assert kinds == [("outlier", "4", scene.times[20]), ("step", "6", scene.times[40])]
    kept = smooth(scene, no_outliers=True, no_steps=True)
    assert kept.notes["events"] == []
    assert abs(kept.jones[20, 0, 4]) == pytest.approx(abs(scene.jones[20, 0, 4]), rel=0.05)


def test_a_lone_cell_is_an_outlier_at_a_size_at_which_a_line_is_real():
    scene = steady_scene("diagonal", 40, 12, noise=0.01)
    jones = scene.jones.copy()
    jones[20, 5, 1] *= 1.4
    jones[10, :, 2] *= 1.4
    result = smooth(replace(scene, jones=jones))
    assert [event["station"] for event in result.notes["events"] if event["freq_hz"]] == ["1"]
    sizes = abs(result.jones[..., 0, 0] / scene.truth[..., 0, 0])
    assert sizes[20, 5, 1] == pytest.approx(1, abs=0.02)
    assert sizes[10, :, 2] == pytest.approx(1.4, abs=0.05)


@pytest.mark.parametrize(("slots", "channels"), [(12, 3), (16, 5), (24, 12)])
def test_a_phase_and_slope_that_are_new_in_each_slot_make_no_outliers(slots, channels):
    rng = np.random.default_rng(slots)
    scene = steady_scene("diagonal", slots, channels, 40, noise=0)
    offset, slope = rng.normal(size=(2, slots, 1, 40, 1))
    phase = offset + slope * np.linspace(-0.5, 0.5, channels)[:, None, None]
    phase = np.geomspace(0.03, 3, 40)[:, None] * (
        phase + 0.1 * rng.normal(size=(*phase.shape[:3], 2))
    )
    truth = scene.truth * np.exp(1j * phase)[..., None]
    result = smooth(observe(truth, scene.times, scene.freqs, "diagonal", 0.01))
    assert result.notes["outliers"] == 0


@pytest.mark.parametrize("slot", [5, -1])
def test_a_real_change_that_is_gross_in_only_a_part_of_the_band_is_kept(slot):
    scene = steady_scene("diagonal", 12, 24, noise=0.01)
    gain = np.ones(scene.good.shape)
    gain[slot, :, 3] = np.linspace(1.65, 1.2, 24)
    result = smooth(scene.times_gain(gain))
    assert result.notes["outliers"] == 0
