from dataclasses import replace

import numpy as np
import pytest

from tests.support.scenes import error, make_scene, observe


@pytest.mark.parametrize("kind", ["full", "diagonal", "scalar"])
def test_filled_cells_beat_the_noise_and_the_rest_is_untouched(apply, kind):
    scene = make_scene(kind, tec=0.06, clock=60e-9).flagging(
        np.s_[8:14, :, 0], np.s_[30:33], np.s_[:, 5], np.s_[:, :, 7]
    )
    jones, good, _ = apply("fill", scene)
    assert np.array_equal(jones[scene.good], scene.jones[scene.good])
    assert good[:, :, :7].all()
    assert not good[:, :, 7].any()
    # The frame is that of the cell's own slot, or this could not be small.
    assert error(jones, scene.truth, good, good & ~scene.good) < 0.2 * error(
        scene.jones, scene.truth
    )


def test_the_way_from_175_to_minus_175_is_through_180(apply):
    phases = np.radians([[0, 175], [0, 0], [0, -175]])
    truth = np.exp(1j * phases)[:, None, :, None, None] * np.eye(2)
    scene = observe(truth, np.arange(3.0), np.ones(1), "diagonal", noise=0, scrambled=False)
    jones = apply("fill", scene.flagging(np.s_[1, :, 1]))[0]
    np.testing.assert_allclose(jones[1, 0, 1], -np.eye(2), atol=0.01)


@pytest.mark.parametrize("gap", [np.s_[20:29, :, 2], np.s_[20:26]])
@pytest.mark.parametrize("channels", [1, 12])
def test_a_phase_that_runs_on_by_radians_is_followed(apply, gap, channels):
    scene = make_scene("diagonal", 60, channels, noise=0.01, tec=0.2).flagging(gap)
    turned = np.unwrap(np.angle(scene.truth[:, 0, :, 0, 0]), axis=0)
    assert abs(turned[26] - turned[19]).max() > 2 * np.pi
    jones, good, _ = apply("fill", scene)
    assert error(jones, scene.truth, good, ~scene.good) < 0.01


def test_a_random_walk_is_taken_from_the_other_channels(apply):
    walk = np.exp(0.5j * np.random.default_rng(0).normal(size=(48, 1, 8)).cumsum(0))
    scene = make_scene(noise=0.01).times_gain(walk).flagging(np.s_[10:18, 4:7, 2])
    jones, good, _ = apply("fill", scene)
    assert error(jones, scene.truth, good, ~scene.good) < error(scene.jones, scene.truth)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "options", "filled"),
    [
        (np.s_[10:20, :, 1], {}, True),
        (np.s_[10:21, :, 1], {}, False),
        (np.s_[10:21, :, 1], {"max_time_gap": "110s"}, True),
        (np.s_[10:13, :, 1], {"max_time_gap": "2"}, False),
        (np.s_[:, 1:11], {}, True),
        (np.s_[:, 1:12], {}, False),
        (np.s_[:, 4], {"max_freq_gap": "0"}, False),
        (np.s_[:3], {}, False),
        (np.s_[:3], {"extrapolate": True}, True),
        (np.s_[:, -2:], {"extrapolate": True}, True),
        (np.s_[:, :, 1], {"extrapolate": True}, False),
    ],
)
def test_the_rules_for_gaps_and_edges(apply, flags, options, filled):
    scene = make_scene(channels=14, stations=4, noise=0.01).flagging(flags)
    jones, good, _ = apply("fill", scene, **options)
    assert np.array_equal(good, scene.good | filled)
    assert error(jones, scene.truth, good) < 1e-3


def test_extrapolation_goes_no_further_than_a_gap(apply):
    scene = make_scene(stations=4).flagging(np.s_[:15])
    good = apply("fill", scene, extrapolate=True, max_error=np.inf)[1]
    assert np.array_equal(good.all((1, 2)), np.arange(48) >= 5)


def test_absent_slots_count_towards_a_gap(apply):
    scene = make_scene(stations=4).taking(np.r_[:15, 30:48]).flagging(np.s_[14, :, 0])
    assert np.array_equal(apply("fill", scene)[1], scene.good)


def test_outliers_beside_a_gap_stay_but_are_not_fitted(apply):
    scene = make_scene().flagging(np.s_[10:14, :, 3])
    jones = scene.jones.copy()
    jones[9, 2, 3] *= 50
    filled, good, _ = apply("fill", replace(scene, jones=jones))
    assert np.array_equal(filled[9], jones[9])
    assert error(filled, scene.truth, good, ~scene.good) < 0.3 * error(scene.jones, scene.truth)
