"""Correct data with the real appliers. Each returns (row, channel, 2, 2), and what is unflagged."""

import tempfile

import h5py

from tests.support.casafiles import columns
from tests.support.tools import run_tool


def _read(ms, column, where="True"):
    data, flags = columns(ms, column, "FLAG", where=where)
    return data.reshape(*data.shape[:2], 2, 2), ~flags.any(-1)


def corrections_in(h5parm, soltabs=("amplitude000", "phase000")):
    """Return the (file, correction) with which DP3 applies those of the soltabs that a file has."""
    with h5py.File(h5parm) as file:
        names = sorted(set(file["sol000"]) & set(soltabs))
        full = len(file["sol000"][names[0]].get("pol", ())) == 4
    return [(h5parm, name) for name in (["fulljones"] if full else names)]


def applycal_keys(corrections):
    keys = [f"steps=[{','.join(f'step{k}' for k in range(len(corrections)))}]"]
    for k, (h5parm, name) in enumerate(corrections):
        keys += [f"step{k}.type=applycal", f"step{k}.parmdb={h5parm}", f"step{k}.correction={name}"]
        keys += [f"step{k}.soltab=[amplitude000,phase000]"] * (name == "fulljones")
    return keys


def apply_in_turn(ms, corrections, *settings):
    keys = [*applycal_keys(corrections), *settings]
    with tempfile.TemporaryDirectory() as folder:
        run_tool("dp3", "DP3.py", f"msin={ms}", "msout=out.ms", *keys, cwd=folder)
        return _read(f"{folder}/out.ms", "DATA")


def apply_with_dp3(ms, h5parm, *settings):
    return apply_in_turn(ms, corrections_in(h5parm), *settings)


def apply_with_casa(ms, tables, where="True", interp="nearest,nearest", **options):
    settings = {
        "gaintable": list(map(str, tables)),
        "interp": [interp] * len(tables),
        "calwt": False,
        "flagbackup": False,
    }
    script = f"import casatasks; casatasks.applycal({str(ms)!r}, **{settings | options!r})"
    run_tool("casa", "python", "-c", script, cwd=ms.parent)
    return _read(ms, "CORRECTED_DATA", where)
