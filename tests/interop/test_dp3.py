"""DP3 and LoSoTo take what we write."""

import shutil

import h5py
import numpy as np
import pytest

from tests.support.appliers import apply_with_dp3
from tests.support.casafiles import columns, edit
from tests.support.h5files import read_axis, read_h5parm, strings
from tests.support.scenes import dagger
from tests.support.tools import losoto_smooth, run_tool

pytestmark = pytest.mark.interop

VERBS = {
    "smooth": ["smooth"],
    "fill": ["fill"],
    "align": ["align"],
    "average": ["average", "--time", "3slots", "--freq", "3chans"],
    "average all": ["average", "--time", "all", "--freq", "all"],
    "regrid": ["regrid", "--time-step", "3s", "--freq-step", "1.3MHz"],
}


@pytest.fixture(scope="module")
def point_source(dp3_scene):
    """A Measurement Set of a unit source, seen through the true gains without noise or flags."""
    path = shutil.copytree(dp3_scene / "scene.ms", dp3_scene / "point.ms")
    truth = np.load(dp3_scene / "scene.truth.npz")["jones"][0]
    time, p, q = columns(path, "TIME", "ANTENNA1", "ANTENNA2")
    slot = np.unique(time, return_inverse=True)[1]
    with edit(path) as ms:
        ms.putcol("DATA", (truth[slot, :, p] @ dagger(truth[slot, :, q])).reshape(len(p), -1, 4))
        ms.putcol("FLAG", np.zeros_like(ms.getcol("FLAG")))
    return path


def predicted(ms, solutions):
    time, p, q, data = columns(ms, "TIME", "ANTENNA1", "ANTENNA2", "DATA")
    freqs = columns(ms / "SPECTRAL_WINDOW", "CHAN_FREQ")[0]
    slot, channel = (
        abs(x[:, None] - read_axis(solutions, name)).argmin(1)
        for name, x in (("time", time), ("freq", freqs))
    )
    jones, good = (a[:, channel] for a in read_h5parm(solutions))
    inverse = np.linalg.pinv(jones)
    data = inverse[slot, :, p] @ data.reshape(*data.shape[:2], 2, 2) @ dagger(inverse[slot, :, q])
    return data, good[slot, :, p] & good[slot, :, q]


@pytest.mark.parametrize("verb", [*VERBS, "like"])
def test_dp3_applies_what_numpy_predicts(cli, dp3_scene, point_source, verb):
    source = dp3_scene / "scene.h5"
    if verb == "like":
        output = cli("regrid", cli("average", source, "--time", "4slots"), "--like", point_source)
        assert np.array_equal(read_axis(output, "time"), read_axis(source, "time"))
    else:
        output = cli(VERBS[verb][0], source, *VERBS[verb][1:])
    (data, good), (expected, expected_good) = (
        apply_with_dp3(point_source, output),
        predicted(point_source, output),
    )
    assert np.array_equal(good, expected_good)
    assert good.mean() > 0.7
    np.testing.assert_allclose(data[good], expected[good], rtol=1e-4, atol=1e-4)


def test_dp3_needs_the_stations_that_regrid_adds(cli, dp3_scene, point_source):
    fewer = shutil.copyfile(dp3_scene / "scene.h5", cli.path(".h5"))
    with h5py.File(fewer, "r+") as file:
        cut = {"antenna": 0} | {
            f"{soltab}/{name}": axis
            for soltab in ("amplitude000", "phase000")
            for name, axis in (("ant", 0), ("val", 2), ("weight", 2))
        }
        for name, axis in cut.items():
            old = file["sol000"].pop(name)
            kept = np.delete(old[...], 3, axis)
            if name.endswith("/ant"):
                kept = strings([station.decode() for station in kept])
            file["sol000"].create_dataset(name, data=kept).attrs.update(old.attrs)
    lost = columns(point_source / "ANTENNA", "NAME")[3]
    with pytest.raises(RuntimeError, match=lost):
        apply_with_dp3(point_source, fewer)

    data, good = apply_with_dp3(point_source, cli("regrid", fewer, "--like", point_source))
    assert f"added flagged: {lost}" in cli.result.stderr
    whole = cli("regrid", dp3_scene / "scene.h5", "--like", point_source)
    expected, expected_good = apply_with_dp3(point_source, whole)
    p, q = columns(point_source, "ANTENNA1", "ANTENNA2")
    assert np.array_equal(good, expected_good & ((p != 3) & (q != 3))[:, None])
    assert np.median(abs(data - expected)[good]) < 1e-3


def test_smoothing_leaves_a_tenth_of_the_residual_power(cli, dp3_scene, point_source):
    raw = shutil.copyfile(dp3_scene / "scene.h5", cli.path(".h5"))
    before, after = (
        (abs(data[good] - np.eye(2)) ** 2).mean()
        for data, good in (apply_with_dp3(point_source, path) for path in (raw, cli("smooth", raw)))
    )
    print(f"residual power: {after / before:.4f} of the raw solutions'")
    assert after < 0.1 * before


def assert_losoto_opens(cli, outputs):
    script = """
import sys, numpy
from losoto.h5parm import h5parm
for path in sys.argv[1:]:
    with h5parm(path) as file:
        file.printInfo()
        solset = file.getSolset("sol000")
        phases = solset.getSoltab("phase000")
        finite = numpy.isfinite(phases.val).sum()
        print(len(solset.getAnt()) > 0, "jonesinterp" in phases.getHistory(), finite)
"""
    lines = run_tool("losoto", "python", "-c", script, *outputs, cwd=cli.folder).splitlines()
    assert lines == [f"True True {np.isfinite(read_axis(path, 'val')).sum()}" for path in outputs]


def test_losoto_opens_every_output(cli, dp3_scene, dp3_modes):
    outputs = [cli(verb, dp3_scene / "scene.h5", *options) for verb, *options in VERBS.values()]
    outputs.append(cli("average", dp3_modes["ddecal_fulljones"], "--over-directions"))
    assert_losoto_opens(cli, outputs)


def test_losoto_opens_other_peoples_files_once_smoothed(cli, shared):
    outputs = [cli("smooth", path) for path in (shared / "data/public").glob("*.h5*")]
    assert outputs
    assert_losoto_opens(cli, outputs)


def test_aligning_makes_losotos_smoothing_valid(cli, dp3_scene, point_source):
    aligned = cli("align", dp3_scene / "scene.h5")
    before = apply_with_dp3(point_source, shutil.copyfile(aligned, cli.path(".h5")))
    losoto_smooth(aligned, ["time"], [5])
    residuals = [
        (abs(data[good] - np.eye(2)) ** 2).mean()
        for data, good in (before, apply_with_dp3(point_source, aligned))
    ]
    assert residuals[1] < 0.7 * residuals[0]


@pytest.mark.parametrize("fault", ["freq first", "descending"])
def test_dp3_fails_on_the_axes_that_we_warn_of(cli, dp3_scene, point_source, fault):
    source = shutil.copyfile(dp3_scene / "scene.h5", cli.path(".h5"))
    with h5py.File(source, "r+") as file:
        for soltab in file["sol000/amplitude000"], file["sol000/phase000"]:
            for name in "val", "weight":
                old = soltab.pop(name)
                data = old[...].swapaxes(0, 1) if fault == "freq first" else old[...][:, ::-1]
                soltab.create_dataset(name, data=data).attrs.update(old.attrs)
                if fault == "freq first":
                    soltab[name].attrs["AXES"] = np.bytes_("freq,time,ant,dir,pol")
            if fault == "descending":
                soltab["freq"][...] = soltab["freq"][...][::-1]
    kept = cli("align", source)
    assert any("DP3 cannot" in warning for warning in cli.report["warnings"])
    with pytest.raises(RuntimeError):
        apply_with_dp3(point_source, kept)
    mended = cli("average", source, "--time", "2slots")
    (data, good), (expected, _) = (
        apply_with_dp3(point_source, mended),
        predicted(point_source, mended),
    )
    np.testing.assert_allclose(data[good], expected[good], rtol=1e-4, atol=1e-4)
