"""DP3 and CASA prove the formulas: one combined file does what its parts do in turn."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from tests.interop.test_converted import assert_same
from tests.support.appliers import apply_in_turn, apply_with_casa, apply_with_dp3
from tests.support.casafiles import columns
from tests.support.h5files import read_axis, rename_stations, write_h5parm, write_parameters
from tests.support.scenes import make_scene
from tests.support.tools import run_tool

pytestmark = pytest.mark.interop


def test_dp3_applies_the_product_as_it_applies_the_parts(cli, dp3_scene):
    ms, solved = dp3_scene / "scene.ms", dp3_scene / "scene.h5"
    times, freqs, names = (read_axis(solved, axis) for axis in ("time", "freq", "ant"))
    rng = np.random.default_rng(0)

    def binned(x, length):
        return x.reshape(-1, length).mean(1)

    def parameters(title, size, slots, channels, *polarisations):
        x, y = binned(times, slots), binned(freqs, channels)
        values = size * rng.normal(size=(len(x), len(y), 14, 1, *polarisations))
        path = write_parameters(cli.path(".h5"), x, y, **{title: values})
        return [(path, f"{title}000")]

    diagonal = replace(
        make_scene("diagonal", 16, 3, 14), times=binned(times, 3), freqs=binned(freqs, 4)
    )
    gains = write_h5parm(cli.path(".h5"), diagonal.flagging((2, 1, 5)))
    parts = [
        *parameters("clock", 2e-8, 48, 12, 2),
        *parameters("rotation", 1, 2, 3),
        (gains, "amplitude000"),
        (gains, "phase000"),
        *parameters("tec", 0.1, 1, 12),
        *parameters("rotationmeasure", 0.3, 4, 12),
    ]
    files = list(dict.fromkeys(path for path, _ in parts))
    for path in files:
        rename_stations(path, [name.decode() for name in names])
    cli.json("convert", "--combine", *files, solved, "-o", both := cli.path(".h5"), "--like", ms)
    found, expected = apply_with_dp3(ms, both), apply_in_turn(ms, [*parts, (solved, "fulljones")])
    np.testing.assert_array_equal(found[1], expected[1])
    assert_same(found, expected)


@pytest.mark.parametrize("mode", ["tecandphase", "rotation_diagonal"])
def test_dp3_applies_its_factors_once_they_are_smoothed(cli, dp3_modes, mode):
    source = dp3_modes[f"ddecal_{mode}"]
    ms = source.with_name("scene.ms")
    smooth = cli("smooth", source)
    names = (
        ["tec000", "phase000"]
        if mode == "tecandphase"
        else ["amplitude000", "phase000", "rotation000"]
    )
    chosen = "--direction", "patch0", "--like", ms
    cli.json("convert", smooth, "-o", product := cli.path(".h5"), *chosen)
    settings = [f"step{k}.direction=[patch0]" for k in range(len(names))]
    expected = apply_in_turn(ms, [(smooth, name) for name in names], *settings)
    whole = (
        [(product, "fulljones")]
        if names[2:]
        else [(product, "amplitude000"), (product, "phase000")]
    )
    assert_same(apply_in_turn(ms, whole), expected)


def test_casa_applies_smoothed_delays_as_we_evaluate_them(cli, casa_scene):
    ms = shutil.copytree(casa_scene / "sim.ms", cli.folder / "sim.ms")
    solve = "gaincal('sim.ms', 'K.cal', field='1', gaintype='K', solint='int', refant='ea02')"
    run_tool("casa", "python", "-c", f"from casatasks import gaincal; {solve}", cwd=cli.folder)
    smooth = cli("smooth", cli.folder / "K.cal")
    (before, flags), after = (
        columns(cli.folder / "K.cal", "FPARAM", "FLAG"),
        columns(smooth, "FPARAM"),
    )
    assert 0 < np.median(abs(after - before)[~flags]) < np.std(before[~flags])
    cli.json("convert", smooth, "-o", gains := cli.path(".cal"), "--like", ms)
    expected, found = (
        apply_with_casa(ms, [table], "FIELD_ID==1 and DATA_DESC_ID==1", field="1")
        for table in (smooth, gains)
    )
    assert_same(found, expected)
