"""The station of 'station:auto' is well filled, central and quiet, and the same for all sets."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jonesinterp
from tests.support.h5files import read_h5parm, write_h5parm
from tests.support.scenes import complex_normal, make_scene, wrap


def noisy_but_for(quiet, seed=0):
    scene = make_scene("diagonal", stations=12, noise=0.001, seed=seed)
    noise = 0.3 * complex_normal(np.random.default_rng(seed), scene.jones.shape)
    noise[:, :, quiet] = 0
    return replace(scene, jones=scene.jones * (1 + noise))


@pytest.mark.parametrize("prefix", ["station", "phase"])
def test_the_choice_suits_all_directions(cli, prefix):
    """Station 0 is remote, 5 lacks solutions in one direction, and 6 is as quiet as both."""
    scenes = noisy_but_for([0, 5, 6]), noisy_but_for([0, 5, 6], 1).flagging(np.s_[:20, :, 5])
    source = write_h5parm(cli.path(".h5"), *scenes)
    with h5py.File(source, "r+") as file:
        antennas = file["sol000/antenna"][:]
        antennas["position"] = 4e6 + 1e3 * np.arange(12)[:, None]
        file["sol000/antenna"][:] = antennas
    output = cli("align", source, "--frame", f"{prefix}:auto")
    assert [entry["frame"] for entry in cli.report["solutions"]] == [f"{prefix}:ST006"] * 2
    assert f"frame: {prefix}:ST006" in cli.result.stderr
    assert_allclose(np.angle(read_h5parm(output, 1)[0][:, :, 6, 0, 0]), 0, atol=1e-9)


@pytest.mark.slow
def test_python_and_plot_choose_too(cli):
    scene = noisy_but_for([4])
    assert jonesinterp.smooth(wrap(scene), frame="station:auto").notes["frame"] == "station:4"
    source = write_h5parm(cli.path(".h5"), scene)
    cli.json("plot", source, "-o", picture := cli.path(".svg"), "--refant", "auto")
    assert "station:ST004" in picture.read_text()
