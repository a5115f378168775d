"""A calibrator's gains reach the target better through `regrid` than through `applycal` alone."""

import shutil

import numpy as np
import pytest

from tests.support.casafiles import columns, edit
from tests.support.tools import run_tool

pytestmark = pytest.mark.interop


def casa(task, *arguments, cwd, **keywords):
    script = f"import casatasks; casatasks.{task}(*{list(map(str, arguments))}, **{keywords})"
    run_tool("casa", "python", "-c", script, cwd=cwd)


def solved(cli, ms, solint):
    table = cli.path(".cal")
    casa("gaincal", ms, table, field="PHASECAL", solint=solint, refant="ea02", cwd=cli.folder)
    return table


def corrected(cli, original, table, interp):
    """Return the target's visibilities, and their flags."""
    ms = shutil.copytree(original, cli.path(".ms"))
    settings = {"gaintable": [str(table)], "interp": [interp], "calwt": False, "flagbackup": False}
    casa("applycal", ms, field="TARGET", cwd=cli.folder, **settings)
    return columns(ms, "CORRECTED_DATA", "FLAG", where="FIELD_ID==1")


@pytest.mark.parametrize(("solint", "beats"), [("int", np.less), ("inf", np.less_equal)])
def test_regrid_leaves_less_than_linear_interpolation(cli, phase_referenced, solint, beats):
    table = solved(cli, phase_referenced, solint)
    predicted = cli("regrid", table, "--like", phase_referenced, "--smooth")
    linear, linear_flags = corrected(cli, phase_referenced, table, "linear")
    data, flags = corrected(cli, phase_referenced, predicted, "nearest")
    theirs, ours = (
        np.sqrt((abs(visibilities[~flags] - 1) ** 2).mean()) for visibilities in (linear, data)
    )
    print(
        f"solint={solint}: rms residual {theirs:.4f} with applycal alone, and {ours:.4f} with "
        f"regrid, which flags {flags.mean():.1%}"
    )
    assert not (flags | linear_flags).any()
    assert beats(ours, theirs)


def test_casa_takes_antennas_that_were_added_and_renumbered(cli, phase_referenced):
    whole = solved(cli, phase_referenced, "inf")
    fewer = shutil.copytree(whole, cli.path(".cal"))
    with edit(fewer / "ANTENNA") as antennas:
        antennas.removerows([4])
    with edit(fewer) as main:
        main.removerows(np.flatnonzero(main.getcol("ANTENNA1") == 4))
        numbers = main.getcol("ANTENNA1")
        main.putcol("ANTENNA1", numbers - (numbers > 4))
    output = cli("regrid", fewer, "--like", phase_referenced, "--method", "linear")
    assert "added flagged: ea05" in cli.result.stderr
    data, flags = corrected(cli, phase_referenced, output, "nearest")
    p, q = columns(phase_referenced, "ANTENNA1", "ANTENNA2", where="FIELD_ID==1")
    assert flags[(p == 4) | (q == 4)].all()
    assert flags[(p != 4) & (q != 4)].mean() < 0.2
    assert data[~flags].mean() == pytest.approx(1, abs=0.15)
