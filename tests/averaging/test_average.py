"""`average`: bins, directions and convergence."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jonesinterp.averaging import chunks
from tests.support.h5files import read_axis, read_h5parm, write_h5parm
from tests.support.scenes import error, make_scene, observe, slow_mean

KINDS = ["full", "diagonal", "scalar"]


@pytest.mark.parametrize("kind", KINDS)
def test_average_is_weighted_algorithm_one_on_each_bin(apply, kind):
    scene = make_scene(kind, 14, 4, clock=1e-9).flagging(np.s_[:6, :, 0], np.s_[7, :, 2])
    weights = np.random.default_rng(0).uniform(0.2, 1, scene.good.shape).astype(np.float32)
    jones, good, _ = apply("average", scene, weights, time="1min", freq="all")
    assert jones.shape[:2] == (3, 1)
    assert (~good).sum() == 1
    assert not good[0, 0, 0]
    for k, rows in enumerate([slice(0, 6), slice(6, 12), slice(12, 14)]):
        expected = slow_mean(
            scene.jones[rows].reshape(-1, 8, 2, 2), (weights * scene.good)[rows].reshape(-1, 8)
        )
        assert error(jones[k, 0], expected, good[k, 0]) < 1e-11


def test_a_bin_that_does_not_fit_in_memory_gives_the_same(apply, monkeypatch):
    scene = make_scene(slots=10, clock=1e-9).flagging(np.s_[:2, :, 0])
    whole = apply("average", scene, time="all", freq="all")[0]
    monkeypatch.setattr(chunks, "CHUNK_CELLS", 40)
    assert_allclose(apply("average", scene, time="all", freq="all")[0], whole, atol=1e-7)


def test_an_average_of_phases_is_a_phase(apply):
    scene = make_scene("diagonal", noise=0.2)
    jones = apply(
        "average",
        replace(scene, jones=np.exp(1j * np.angle(scene.jones)) * np.eye(2)),
        time="4slots",
    )[0]
    assert_allclose(abs(jones[..., 1, 1]), 1)


def test_a_mean_that_does_not_converge_is_reported(cli):
    path = write_h5parm(cli.path(".h5"), make_scene())
    cli("average", path, "--time", "all", "--max-iterations", 1, "--quiet")
    assert cli.report["solutions"][0]["unconverged"] == 12
    assert "12 means did not converge" in cli.result.stderr
    cli("average", path, "--time", "all", "--max-iterations", 1, "--tolerance", 10)
    assert "converge" not in cli.result.stderr


def test_directions_are_averaged_after_their_flux_scales(cli):
    base = make_scene(slots=6, noise=0)
    scenes = [
        observe(base.truth * scale, base.times, base.freqs, noise=0, seed=k)
        for k, scale in enumerate([0.5, 8, 3])
    ]
    path = write_h5parm(cli.path(".h5"), scenes[0].flagging(np.s_[:, :, :3]), *scenes[1:])
    merged = cli("average", path, "--over-directions", "--direction", "patch0,patch1")
    assert list(read_axis(merged, "dir")) == [b"[patch0,patch1]", b"[patch2]"]
    assert error(read_h5parm(merged)[0], 2 * base.truth) < 1e-10
    assert_allclose(read_h5parm(merged, 1)[0], scenes[2].jones)
    with h5py.File(merged) as file:
        sources = dict(file["sol000/source"][...].tolist())
    assert_allclose(sources[b"[patch0,patch1]"], [2.01, 0.8], atol=1e-3)
    assert len(read_axis(cli("average", path, "--over-directions", "--time", "all"), "dir")) == 1


def test_directions_cannot_be_left_on_the_old_grid(cli):
    path = write_h5parm(cli.path(".h5"), make_scene(slots=4), make_scene(slots=4))
    assert "together" in cli.refusal("average", path, "--time", "all", "--direction", "patch0")
