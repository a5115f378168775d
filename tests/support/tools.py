"""Run other people's tools, each from the environment that `make test-interop` gives it."""

import os
import subprocess
from pathlib import Path

import h5py
from casacore.tables import default_ms

from tests.support.casafiles import edit
from tests.support.paths import COMMAND, ROOT

ENVIRONMENTS = Path(os.environ.get("ENVS", ROOT / ".envs")).absolute()

CASA_SETTINGS = """\
import casadata, os
measures_auto_update = data_auto_update = False
measurespath = os.path.join(os.path.dirname(casadata.__file__), "__data__")
datapath = [measurespath]
"""


def is_installed(tool):
    return (ENVIRONMENTS / tool / "bin" / "python").exists()


def environment_of(tool, cwd):
    """Return the variables under which a tool runs offline, with our command on its path."""
    binaries = ENVIRONMENTS / tool / "bin"
    path = os.pathsep.join([str(Path(COMMAND).parent), str(binaries), os.environ["PATH"]])
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PATH": path, "HOME": str(cwd)}
    if tool == "casa":
        (settings := Path(cwd, "casa_settings.py")).write_text(CASA_SETTINGS)
        environment["CASASITECONFIG"] = str(settings)
    return environment


def run_tool(tool, program, *arguments, cwd):
    """Return a program's standard output."""
    done = subprocess.run(
        [ENVIRONMENTS / tool / "bin" / program, *map(str, arguments)],
        cwd=cwd,
        env=environment_of(tool, cwd),
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"{program} failed:\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}")
    return done.stdout


def solve_with_dp3(folder, options):
    """Write scene.ms, scene.skymodel, DP3's scene.h5 and its truth."""
    script = ROOT / "tests" / "simulations" / "solve_with_dp3.py"
    run_tool("dp3", "python", script, *options.split(), cwd=folder)
    return folder


def losoto_smooth(path, axes, sizes):
    """Run LoSoTo's running median in place, on the phases and any amplitudes."""
    with h5py.File(path) as file:
        soltabs = [name for name in ("phase000", "amplitude000") if name in file["sol000"]]
    steps = [
        f"[{soltab}]\noperation = SMOOTH\nsoltab = sol000/{soltab}\nmode = runningmedian\n"
        f"axesToSmooth = [{','.join(axes)}]\nsize = [{','.join(map(str, sizes))}]\n"
        for soltab in soltabs
    ]
    (parset := path.with_suffix(".parset")).write_text("\n".join(steps))
    run_tool("losoto", "losoto", path, parset, cwd=path.parent)


def casa_smoothcal(table, outputs):
    """Run CASA's running mean for each output's width in seconds. Returns the seconds each took."""
    with default_ms(str(ms := table.with_suffix(".ms"))), edit(ms / "SPECTRAL_WINDOW") as windows:
        windows.addrows(1)  # all that smoothcal needs of a Measurement Set
    script = "import time, casatasks\n" + "".join(
        f"start = time.perf_counter()\n"
        f"casatasks.smoothcal({str(ms)!r}, {str(table)!r}, {str(output)!r}, smoothtype='mean', "
        f"smoothtime={width})\n"
        f"print('took', time.perf_counter() - start)\n"
        for output, width in outputs.items()
    )
    printed = run_tool("casa", "python", "-c", script, cwd=table.parent)
    return [float(line.split()[1]) for line in printed.splitlines() if line.startswith("took")]
