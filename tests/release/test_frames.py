"""Each choice of `--frame` means the same."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.release.cases import CALM, WRITERS
from tests.release.recording.inputs import calm_scene
from tests.support.casafiles import read_table
from tests.support.h5files import read_h5parm, write_h5parm
from tests.support.scenes import dagger

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("verb", WRITERS)
def test_each_frame_is_what_it_says(cli, verb):
    """The new grids are the old one, so that each slot can be compared with the input's."""
    scene = calm_scene("diagonal", slots=12, channels=4).flagging((5, 1, 3))
    path = write_h5parm(cli.path(".h5"), scene)
    options = {"average": ["--time", "1slots"], "regrid": ["--like", path]}.get(verb, [])

    def framed(frame):
        jones = read_h5parm(cli(verb, path, *options, "--frame", frame))[0]
        return jones[:, :, :3].diagonal(axis1=-2, axis2=-1)

    original = scene.jones[:, :, :3].diagonal(axis1=-2, axis2=-1)
    assert abs(np.angle(framed("station:ST002")[:, :, 2])).max() < 1e-5
    assert abs(framed("input") - original).max() < 0.1
    assert abs(np.diff(framed("continuous"), axis=0)).max() < 0.1
    framed("auto")
    assert cli.report["solutions"][0]["frame"] == ("input" if verb == "fill" else "continuous")


@pytest.mark.parametrize("verb", ["smooth", "average", "regrid", "align"])
def test_a_named_station_is_hermitian(run, verb):
    settings = {"time": "2slots"} if verb == "average" else {}
    jones, _, notes = run(verb, CALM, frame="station:ST002", **settings)
    assert_allclose(jones[:, :, 2], dagger(jones[:, :, 2]), atol=1e-5)
    assert notes["frame"] == "station:ST002"


def test_auto_keeps_a_reference_antenna(cli, gains_table):
    jones, good = read_table(cli("smooth", gains_table, "--spw", "0", "--field", "0"), 0, 0)
    assert cli.report["solutions"][0]["frame"] == "input"
    assert abs(np.angle(jones[:, :, 1, 0, 0][good[:, :, 1]])).max() < 1e-3
