"""DP3 and CASA each apply what was the other's, and give the same data."""

import shutil

import numpy as np
import pytest

from tests.support.appliers import apply_with_casa, apply_with_dp3
from tests.support.casafiles import edit
from tests.support.h5files import read_axis, read_h5parm, rename_stations, write_h5parm
from tests.support.scenes import Scene

pytestmark = pytest.mark.interop


@pytest.fixture(params=["full", "diagonal"])
def solved(request, cli, dp3_scene):
    """A copy of the data, and their solutions with the stations in another order."""
    ms = shutil.copytree(dp3_scene / "scene.ms", cli.folder / "data.ms")
    source = dp3_scene / "scene.h5"
    jones, good = read_h5parm(source)
    order = np.random.default_rng(0).permutation(good.shape[2])
    if request.param == "diagonal":
        jones = (
            np.eye(2) * np.exp(1j * np.angle(jones)) * np.linalg.norm(jones, axis=-1, keepdims=True)
        )
    axes = read_axis(source, "time"), read_axis(source, "freq")
    scene = Scene(jones, jones[:, :, order], good[:, :, order], *axes, request.param)
    names = [name.decode() for name in read_axis(source, "ant")[order]]
    return ms, rename_stations(write_h5parm(cli.path(".h5"), scene), names)


def assert_same(found, expected):
    both = found[1] & expected[1]
    assert both.sum() > 0.9 * expected[1].sum() > 0
    miss = np.linalg.norm((found[0] - expected[0])[both], axis=(1, 2))
    assert (miss / np.linalg.norm(expected[0][both], axis=(1, 2))).max() < 1e-5


def test_casa_applies_a_converted_h5parm_and_dp3_a_converted_table(cli, solved):
    ms, h5parm = solved
    expected = apply_with_dp3(ms, h5parm)
    cli.json("convert", h5parm, "-o", table := cli.path(".cal"), "--like", ms)
    cli.json("convert", table, "-o", back := cli.path(".h5"))
    assert_same(apply_with_dp3(ms, back), expected)
    assert_same(apply_with_casa(ms, [table]), expected)


def test_casa_applies_a_table_that_was_made_without_the_data(cli, dp3_scene):
    ms = shutil.copytree(dp3_scene / "scene.ms", cli.folder / "data.ms")
    source = shutil.copyfile(dp3_scene / "scene.h5", cli.path(".h5"))
    cli.json("convert", source, "-o", table := cli.path(".cal"))
    assert_same(apply_with_casa(ms, [table]), apply_with_dp3(ms, source))


@pytest.mark.parametrize("name", ["Jf", "Bscan", "Gap"])
def test_dp3_applies_tables_from_casa_as_casa_does(cli, casa_scene, name):
    whole = shutil.copytree(casa_scene / "sim.ms", cli.folder / "sim.ms")
    table = casa_scene / f"{name}.cal"
    where = "FIELD_ID==1 and DATA_DESC_ID==1 and SCAN_NUMBER==2"
    expected = apply_with_casa(whole, [table], where, field="1", spw="1", gainfield=["1"])
    with edit(whole) as main, main.query(where) as rows:
        rows.copy(str(ms := cli.path(".ms")), deep=True).close()
    with edit(ms) as main, edit(ms / "FIELD") as fields:  # DP3 takes only one
        fields.removerows([0])
        main.putcol("FIELD_ID", np.zeros(main.nrows(), int))
    cli.json("convert", table, "-o", h5parm := cli.path(".h5"), "--field", "1", "--spw", "1")
    assert_same(apply_with_dp3(ms, h5parm, "msin.band=1"), expected)
