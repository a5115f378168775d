"""CASA takes what we write."""

import shutil

import numpy as np
import pytest

from tests.support.appliers import apply_with_casa
from tests.support.casafiles import cell, columns, edit, read_parameters, read_table
from tests.support.paths import ROOT
from tests.support.scenes import dagger, error
from tests.support.tools import run_tool

pytestmark = pytest.mark.interop

SELECTED = "FIELD_ID==1 and DATA_DESC_ID=={spw}"
CASES = {
    "smooth G": ["smooth", "Gap.cal"],
    "smooth Jf": ["smooth", "Jf.cal"],
    "fill G": ["fill", "Gap.cal"],
    "align J": ["align", "J.cal"],
    "average G": ["average", "Gap.cal", "--time", "all", "--per-scan"],
    "average B": ["average", "Bscan.cal", "--freq", "all"],
    "regrid J": ["regrid", "J.cal", "--time-step", "8s"],
    "regrid T": ["regrid", "T.cal", "--time-step", "72s"],
    "regrid B": ["regrid", "Bscan.cal", "--freq-step", "2MHz"],
    "regrid G like the data": ["regrid", "G72.cal", "--like", "sim.ms"],
}


def corrected(ms, tables, spw, interp):
    fields = ["" if table.name in ("K.cal", "B.cal") else "1" for table in tables]
    where = SELECTED.format(spw=spw)
    return apply_with_casa(ms, tables, where, interp, field="1", spw=str(spw), gainfield=fields)


@pytest.mark.parametrize("case", CASES)
def test_casa_applies_what_numpy_predicts(cli, casa_scene, case):
    ms = shutil.copytree(casa_scene / "sim.ms", cli.folder / "sim.ms")
    verb, name, *options = CASES[case]
    output = cli(
        verb, casa_scene / name, *(ms if option == "sim.ms" else option for option in options)
    )
    data, good = corrected(ms, [output], 1, "nearest,nearest")

    time, p, q, raw = columns(
        ms, "TIME", "ANTENNA1", "ANTENNA2", "DATA", where=SELECTED.format(spw=1)
    )
    ours, theirs = (cell(path / "SPECTRAL_WINDOW", "CHAN_FREQ", 1) for path in (output, ms))
    distances = abs(time[:, None] - read_parameters(output, 1, 1)[0])
    slot = distances.argmin(1)
    # Midway between two rows, either is the nearest.
    good &= (distances < distances.min(1, keepdims=True) + 1e-3).sum(1, keepdims=True) == 1
    jones, usable = (a[:, abs(theirs[:, None] - ours).argmin(1)] for a in read_table(output, 1, 1))
    inverse = np.linalg.pinv(jones)
    expected = inverse[slot, :, p] @ raw.reshape(data.shape) @ dagger(inverse[slot, :, q])
    both = good & usable[slot, :, p] & usable[slot, :, q]
    assert both.mean() > 0.5
    np.testing.assert_allclose(data[both], expected[both], rtol=1e-3, atol=1e-3)


def test_aligning_makes_casas_interpolation_valid(cli, casa_scene):
    def rms(table):
        ms = shutil.copytree(casa_scene / "sim.ms", cli.path(".ms"))
        with edit(ms) as main:
            main.putcol("TIME", main.getcol("TIME") + 12)  # midway between the solutions
        data, good = corrected(ms, [casa_scene / "K.cal", casa_scene / "B.cal", table], 2, "linear")
        return np.sqrt((abs(data[good] - 2 * np.eye(2)) ** 2).mean())

    unaligned, aligned = rms(casa_scene / "J.cal"), rms(cli("align", casa_scene / "J.cal"))
    print(f"rms error: {unaligned:.3g} Jy unaligned, {aligned:.3g} Jy aligned")
    assert aligned < 0.2
    assert unaligned > 5


@pytest.mark.parametrize("name", ["Dgen", "Dfgen", "Dlls", "Dflls"])
def test_casa_applies_averaged_leakage(cli, casa_scene, name):
    ms = shutil.copytree(casa_scene / "sim.ms", cli.folder / "sim.ms")
    before = [casa_scene / f"{table}.cal" for table in ("K", "B", "Gap")]
    mean = cli("average", casa_scene / f"{name}.cal", "--time", "all")
    leaked, solved, mended = (
        abs(data[good][:, 0, 1]).mean()
        for leakage in ([], [casa_scene / f"{name}.cal"], [mean])
        for data, good in [corrected(ms, before + leakage, 2, "nearest")]
    )
    assert mended < min(1.05 * solved, 0.75 * leaked)  # the noise remains


@pytest.mark.parametrize("name", ["Gap", "Bscan", "T", "D", "Dfscan", "Dfgen"])
def test_our_weights_are_the_errors_from_casa(cli, casa_scene, name):
    source = casa_scene / f"{name}.cal"
    where = "FIELD_ID==1 and SPECTRAL_WINDOW_ID==2 and ANTENNA1==2"
    errors, flags = columns(source, "PARAMERR", "FLAG", where=where)
    found = columns(cli("average", source, "--time", "all"), "PARAMERR", where=where)
    known = (errors > 0).all(0)
    expected = (~flags[:, known] / errors[:, known] ** 2).sum(0) ** -0.5
    np.testing.assert_allclose(found[0][known], expected, rtol=0.02)


def test_a_bandpass_of_hanning_smoothed_data_loses_its_noise(cli):
    script = ROOT / "tests" / "simulations" / "hanning_bandpass.py"
    run_tool("casa", "python", script, cwd=cli.folder)
    truth = np.load(cli.folder / "truth.npy")[None, ..., None] * np.eye(2)
    solved, good = read_table(cli.folder / "B.cal")
    smoothed, still_good = read_table(cli("smooth", cli.folder / "B.cal"))
    (found,) = cli.report["solutions"]
    before, after = (error(jones, truth, good) for jones in (solved, smoothed))
    assert np.array_equal(still_good, good)
    assert found["noise_in_freq"] == "hanning"
    assert found["noise"] == pytest.approx(before**0.5, rel=0.15)
    assert after < 0.2 * before
