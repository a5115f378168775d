from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jonesinterp import DataError, align
from jonesinterp.frames.survey import take_survey
from jonesinterp.runtime.workspace import Workspace
from tests.support.scenes import dagger, error, make_scene, svd_align, svd_polar, wrap

KINDS = ["full", "diagonal", "scalar"]


def roughness(jones, good, axis):
    jones, good = np.moveaxis(jones, axis, 0), np.moveaxis(good, axis, 0)
    return np.sqrt((abs(np.diff(jones, axis=0)) ** 2)[good[1:] & good[:-1]].mean())


def products(jones):
    return jones[..., None, :, :, :] @ dagger(jones[..., None, :, :])


def referenced(scene, station):
    return replace(scene, jones=scene.jones @ dagger(svd_polar(scene.jones[:, :, station, None])))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("frame", ["continuous", "station:0"])
def test_align_changes_no_product(apply, kind, frame):
    scene = make_scene(kind).flagging(np.s_[5:20, :, 0], np.s_[:, 3])
    jones, good, _ = apply("align", scene, frame=frame)
    assert np.array_equal(good, scene.good)
    assert_allclose(products(jones), products(scene.jones * good[..., None, None]), atol=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_the_continuous_frame_is_as_smooth_as_the_truth(apply, kind):
    scene = make_scene(kind, stations=12, noise=0, tec=0.06, clock=40e-9)
    scene = scene.flagging(np.s_[5:20, :, 0], np.s_[:, 3], np.s_[30:32])
    jones, good, _ = apply("align", scene)
    for axis in 0, 1:
        assert roughness(jones, good, axis) < 1.1 * roughness(scene.truth, good, axis)


@pytest.mark.parametrize(
    "flags", [np.s_[5:9, :, ::2], np.s_[5:9, :, 2:]], ids=["enough linking stations", "too few"]
)
def test_many_stations_are_linked_through_their_best(apply, flags):
    scene = make_scene(slots=24, channels=5, stations=60, noise=0, tec=0.005, clock=1e-9)
    scene = scene.flagging(flags, np.s_[12:20, :, :2], np.s_[15, :, 3::2])
    jones, good, _ = apply("align", scene)
    assert roughness(jones, good, 0) < 1.1 * roughness(scene.truth, good, 0)


def test_a_station_frame_carries_on_where_the_station_is_flagged(apply):
    scene = make_scene(noise=0).flagging(np.s_[20:26, :, 2])
    jones, good, _ = apply("align", scene, frame="station:2")
    assert_allclose(
        svd_polar(jones[:20, :, 2]), np.broadcast_to(np.eye(2), (20, 12, 2, 2)), atol=1e-10
    )
    expected = referenced(replace(scene, jones=scene.truth), 2).jones
    assert abs(jones - expected)[good].max() < 0.03


def test_a_dead_station_falls_back_to_the_continuous_frame(apply):
    scene = make_scene().flagging(np.s_[:, :, 2])
    jones, _, notes = apply("align", scene, frame="station:2")
    assert notes["frame"] == "continuous"
    assert_allclose(jones, apply("align", scene)[0])


def test_an_unknown_station_is_refused(apply):
    with pytest.raises(DataError, match="no station 'nowhere'"):
        apply("smooth", make_scene(), frame="station:nowhere")


@pytest.mark.parametrize("kind", KINDS)
def test_auto_keeps_steady_frames_and_replaces_scrambled_ones(apply, kind):
    steady = make_scene(kind, scrambled=False)
    jones, _, notes = apply("smooth", steady)
    assert notes["frame"] == "input"
    assert (abs(jones - steady.truth) ** 2).mean() < 0.2 * (
        abs(steady.jones - steady.truth) ** 2
    ).mean()
    jones, good, notes = apply("smooth", make_scene(kind))
    assert notes["frame"] == "continuous"
    assert roughness(jones, good, 0) < 1.1 * roughness(steady.truth, good, 0)


def test_the_frame_input_follows_each_slot(apply):
    scene = make_scene()
    jones = apply("smooth", scene, frame="input")[0]
    assert abs(jones - svd_align(jones, scene.jones)).max() < 0.05
    assert error(jones, apply("smooth", scene)[0]) < 1e-20


@pytest.mark.slow
@pytest.mark.parametrize(
    ("operation", "options"),
    [
        ("smooth", {}),
        ("smooth", {"method": "mean", "time": "3slots"}),
        ("fill", {}),
        ("average", {"time": "4slots"}),
        ("regrid", {"times": 5.2e9 + np.arange(0, 470, 4)}),
    ],
)
@pytest.mark.parametrize("kind", KINDS)
def test_a_reference_antenna_stays_at_zero_phase(apply, kind, operation, options):
    scene = referenced(make_scene(kind, channels=4), 3).flagging(np.s_[10:13], np.s_[30:33, :, 1])
    jones, good, _ = apply(operation, scene, **options)
    reference = np.einsum("...ii->...i", jones[:, :, 3][good[:, :, 3]])
    assert abs(np.angle(reference)).max() < 1e-6


def test_a_reference_that_changes_is_followed(apply):
    scene = make_scene("diagonal").flagging(np.s_[20:30, :, 0])
    jones = referenced(scene, 0).jones
    jones[20:30] = referenced(scene, 1).jones[20:30]
    smoothed, good, _ = apply("smooth", replace(scene, jones=jones))
    assert abs(np.angle(smoothed[:20, :, 0, 0, 0])).max() < 1e-6
    assert abs(np.angle(smoothed[20:30, :, 1, 1, 1])).max() < 1e-6
    assert error(smoothed, scene.truth, good) < 0.05 * error(scene.jones, scene.truth)


def test_a_band_too_long_to_link_at_once_has_no_seam():
    scene = make_scene(slots=1, channels=12000, stations=24, noise=0, tec=0, clock=1e-9)
    scene = scene.flagging(np.s_[:, 3990:4010])
    jones = align(wrap(scene)).jones[0, scene.good[0].any(1)]
    assert abs(np.diff(jones, axis=0)).max() < 0.02


@pytest.mark.parametrize("kind", KINDS)
def test_the_stations_are_not_measured_against_a_complete_station_that_jitters(kind):
    rng = np.random.default_rng(0)
    jitter = rng.uniform(-np.pi, np.pi, (48, 1, 1)) * (np.arange(8) == 0)
    scene = make_scene(kind, tec=0.002).times_gain(np.exp(1j * jitter))
    scene = scene.flagging(*(np.s_[5 * p : 5 * p + 2, :, p] for p in range(1, 8)))
    squared_steps = take_survey(wrap(scene), Workspace()).mismatch[0]
    assert squared_steps[1:].max() < 0.1
