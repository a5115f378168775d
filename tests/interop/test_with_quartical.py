"""QuartiCal solves, we change its store, and it applies that. `make test-quartical` runs these."""

import os
import shutil

import numpy as np
import pytest
import zarr

from tests.support.casafiles import columns
from tests.support.h5files import read_h5parm
from tests.support.paths import ROOT
from tests.support.scenes import dagger
from tests.support.stores import read_store
from tests.support.tools import run_tool

pytestmark = pytest.mark.quartical


def quartical(ms, **options):
    settings = {
        "input_ms.path": ms,
        "output.log_directory": "logs",
        "output.gain_directory": "unused.qc",
        "output.overwrite": "true",
        "output.flags": "false",
        "dask.threads": 1,
    } | options
    run_tool("quartical", "goquartical", *(f"{k}={v}" for k, v in settings.items()), cwd=ms.parent)


@pytest.fixture(scope="module")
def solved(solve_with_dp3):
    """Data with large clock offsets, and QuartiCal's solutions, whose frames therefore jump."""
    folder = solve_with_dp3(
        "--seed 5 --slots 48 --channels 12 --stations 14 --noise 1 --clock-ns 40"
    )
    ms = folder / "scene.ms"
    predict = (
        "msout=.",
        "msout.datacolumn=MODEL",
        "steps=[predict]",
        "predict.sourcedb=scene.skymodel",
    )
    run_tool("dp3", "DP3.py", f"msin={ms}", *predict, cwd=folder)
    options = {"input_model.recipe": "MODEL", "solver.iter_recipe": "[200]", "G.type": "complex"}
    quartical(ms, **options, **{"output.gain_directory": "scene.qc"})
    return folder


def applied(folder, store, kind="complex"):
    options = {
        "solver.iter_recipe": "[0]",
        "G.type": kind,
        "G.load_from": store / "G",
        "output.products": "[corrected_data]",
        "output.columns": "[CORRECTED_DATA]",
    }
    quartical(folder / "scene.ms", **options)
    return columns(folder / "scene.ms", "CORRECTED_DATA")


def assert_as_numpy(folder, found, jones):
    time, p, q, data = columns(folder / "scene.ms", "TIME", "ANTENNA1", "ANTENNA2", "DATA")
    slot = np.unique(time, return_inverse=True)[1]
    inverse = np.linalg.inv(jones)
    expected = (
        inverse[slot, :, p] @ data.reshape(*data.shape[:2], 2, 2) @ dagger(inverse[slot, :, q])
    )
    np.testing.assert_allclose(found, expected.reshape(data.shape), atol=1e-5 * abs(expected).max())


def test_it_applies_a_smoothed_and_a_regridded_store(cli, solved):
    smooth = cli("smooth", solved / "scene.qc")
    regridded = cli(
        "regrid", cli("average", smooth, "--time", "2slots"), "--like", solved / "scene.ms"
    )
    for store in smooth, regridded:
        assert_as_numpy(solved, applied(solved, store), read_store(store)[0])


def test_it_applies_a_filled_store_far_better_than_it_bridges_gaps(cli, solved):
    gappy = shutil.copytree(solved / "scene.qc", cli.path(".qc"))
    zarr.open_array(gappy / "G/G_0/gain_flags")[1:-1:2] = 1
    filled = cli("fill", gappy)
    found = applied(solved, filled)
    assert_as_numpy(solved, found, read_store(filled)[0])
    model, time = columns(solved / "scene.ms", "MODEL", "TIME")
    between = np.unique(time, return_inverse=True)[1] % 2 == 1
    ours, theirs = (
        np.sqrt((abs(data - model)[between] ** 2).mean())
        for data in (found, applied(solved, gappy))
    )
    print(f"rms residual in the flagged slots: {ours:.2f} Jy after fill, {theirs:.2f} Jy without")
    assert ours < min(3, theirs)


@pytest.mark.parametrize("zarr_version", [2, 3])
def test_it_applies_a_converted_h5parm(cli, solved, zarr_version):
    arguments = "convert", solved / "scene.h5", "-o", cli.path(".qc"), "--like", solved / "scene.ms"
    if zarr_version == 3:
        cli.json(*arguments)
    else:  # as if we were installed beside QuartiCal
        os.symlink(ROOT / "jonesinterp", cli.folder / "jonesinterp")
        run_tool("quartical", "python", "-m", "jonesinterp", *arguments, cwd=cli.folder)
        run_tool(
            "quartical",
            "python",
            "-m",
            "jonesinterp",
            "smooth",
            arguments[3],
            "-o",
            "s.qc",
            cwd=cli.folder,
        )
    assert_as_numpy(solved, applied(solved, arguments[3]), read_h5parm(solved / "scene.h5")[0])
