"""`average --method robust`, the plain mean's warning, and how warnings are reported."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jonesinterp
from jonesinterp.averaging import chunks
from tests.support.casafiles import write_table
from tests.support.h5files import write_h5parm
from tests.support.scenes import error, make_scene, observe, slow_mean, wrap
from tests.support.verbs import VERBS

KINDS = ["full", "diagonal", "scalar"]


def still(kind, slots=24, channels=8, noise=0.03):
    grid = make_scene(kind, slots, channels)
    truth = np.broadcast_to(grid.truth[0, 0], grid.truth.shape)
    return observe(truth, grid.times, grid.freqs, kind, noise)


def spoiled(scene, index, factor):
    jones = scene.jones.copy()
    jones[index] *= factor
    return replace(scene, jones=jones)


def average(scene, **options):
    return jonesinterp.average(wrap(scene), **options)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("bins", "index", "factor"),
    [
        ({"time": "all"}, np.s_[0, 2:4, 3], 1e6),
        ({"time": "all"}, np.s_[3:12, :, 3], -1),
        ({"time": "all"}, np.s_[7], 30),
        ({"time": "3slots"}, np.s_[7, 2, 3], 100),
        ({"freq": "4chans"}, np.s_[5:7, 1, 0], 1e-3),
    ],
)
def test_outliers_count_as_if_they_were_flagged(kind, bins, index, factor):
    scene = still(kind).flagging(np.s_[20:22, :, 1])
    expected = average(scene.flagging(index), **bins)
    found = average(spoiled(scene, index, factor), method="robust", **bins)
    assert error(found.jones, expected.jones) < 1e-5
    assert (found.weights != expected.weights).mean() < 0.01
    assert not found.notes["warnings"]
    (warning,) = average(spoiled(scene, index, factor), **bins).notes["warnings"]
    assert "--method robust" in warning


def test_the_members_that_stay_are_averaged_by_their_weights():
    scene = still("full", channels=1)
    weights = np.random.default_rng(0).uniform(0.5, 2, scene.good.shape)
    weights[4, 0, 2] = 1e6
    given = wrap(spoiled(scene, np.s_[4, 0, 2], 9j), weights)
    found = jonesinterp.average(given, time="all", method="robust")
    weights[4, 0, 2] = 0
    assert error(found.jones[0, 0], slow_mean(scene.jones[:, 0], weights[:, 0])) < 1e-10
    assert_allclose(found.weights[0, :, 0, 0], weights.sum((0, 1)), rtol=1e-6)
    assert found.notes["outliers"] == 1


@pytest.mark.parametrize("kind", KINDS)
def test_a_bin_in_chunks_loses_a_whole_bad_chunk(monkeypatch, kind):
    monkeypatch.setattr(chunks, "CHUNK_CELLS", 640)
    scene = still(kind, slots=80)
    bins = {"time": "all", "freq": "all"}
    bad = spoiled(scene, np.s_[:15, :, 3], 20j)
    found = average(bad, method="robust", **bins)
    assert error(found.jones, average(scene.flagging(np.s_[:15, :, 3]), **bins).jones) < 1e-6
    assert average(bad, **bins).notes["warnings"]
    assert not average(scene, **bins).notes["warnings"]


def test_leakage_has_outliers_too(cli):
    scene = still("full")
    scene = replace(
        scene, jones=observe(scene.truth, scene.times, scene.freqs, scrambled=False).jones
    )
    source = write_table(cli.path(".cal"), "Df", spoiled(scene, np.s_[5, :, 2], 300))
    (found,) = jonesinterp.read(cli("average", source, "--time", "all", "--method", "robust"))
    assert abs((found.jones - scene.truth[0]) * (1 - np.eye(2))).max() < 0.04


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("slots", [2, 3, 6, 48])
def test_clean_data_lose_nothing_and_raise_no_alarm(kind, slots):
    scene = still(kind, 48, noise=0.1)
    plain, robust = (average(scene, time=f"{slots}slots", method=m) for m in ("mean", "robust"))
    truth = scene.truth[::slots]
    assert error(robust.jones, truth) < 1.03 * error(plain.jones, truth)
    assert not plain.notes["warnings"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("noise", [0, 0.03])
@pytest.mark.parametrize("bins", [{"time": "4slots"}, {"time": "all"}, {"freq": "all"}])
def test_turning_phases_raise_no_alarm(kind, noise, bins):
    assert not average(make_scene(kind, noise=noise, tec=0.06), **bins).notes["warnings"]


@pytest.mark.parametrize("slots", [3, 5])
def test_phases_that_are_new_in_every_slot_raise_no_alarm(slots):
    scene = still("diagonal", 60, noise=0.01)
    phases = np.random.default_rng(0).normal(size=scene.good.shape) * np.linspace(0, 2, 8)
    assert not average(scene.times_gain(np.exp(1j * phases)), time=f"{slots}slots").notes[
        "warnings"
    ]


def test_one_outlier_is_found_among_many_means():
    scene = spoiled(still("diagonal", 120, 32), np.s_[77, 20, 5], -1)
    assert average(scene, time="6slots").notes["warnings"]


def test_a_warning_is_given_once_even_when_quiet(cli):
    bad = spoiled(still("diagonal"), np.s_[5, 2, 1], 100)
    source = write_h5parm(cli.path(".h5"), still("diagonal"), *[bad] * 5)
    cli("average", source, "--time", "all", "--max-iterations", "1", "-q")
    outliers, unconverged = cli.report["warnings"]
    assert cli.result.stderr.splitlines() == [f"Warning: {outliers}", f"Warning: {unconverged}"]
    assert "[patch0]" not in outliers
    assert "[patch3] and 2 more: " in outliers
    assert not any("warnings" in entry for entry in cli.report["solutions"])


def test_every_report_has_warnings(cli):
    source = write_h5parm(cli.path(".h5"), still("scalar", 4, 2))
    lines = [[verb, source, "-o", cli.path(".h5"), "--dry-run", *rest] for verb, *rest in VERBS]
    for line in *lines, ["info", source], ["compare", source, source]:
        assert cli.json(*line)["warnings"] == []
