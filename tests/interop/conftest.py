import pytest

from tests.support import tools
from tests.support.paths import ROOT
from tests.support.tools import run_tool

SIMULATIONS = ROOT / "tests" / "simulations"

# Each way in which DP3 lays out its solutions: the step, and its settings.
DP3_MODES = {
    "ddecal_fulljones": "mode=fulljones solint=2 nchan=3",
    "ddecal_diagonal": "mode=diagonal solint=2 nchan=3",
    "ddecal_scalarphase": "mode=scalarphase solint=2 nchan=3",
    "ddecal_faradayrotation": "mode=faradayrotation solint=2 nchan=3",
    "ddecal_rotation": "mode=rotation solint=2 nchan=3",
    "ddecal_rotation_diagonal": "mode=rotation+diagonal solint=2 nchan=3 directions=[[patch0]]",
    "ddecal_tec": "mode=tec solint=2 nchan=3",
    "ddecal_tecandphase": "mode=tecandphase solint=2 nchan=3",
    "ddecal_partial_last": "mode=fulljones solint=4 nchan=0 directions=[[patch0]]",
    "ddecal_ddsolint": "mode=diagonal solint=6 nchan=4 solutions_per_direction=[1,3] "
    "solveralgorithm=directioniterative",
    "gaincal_fulljones": "caltype=fulljones solint=1 nchan=2",
}
_SIMPLER = [form + part for form in ("diagonal", "scalar") for part in ("", "phase", "amplitude")]
for _mode in [*_SIMPLER, "leakage", "leakageamplitude"]:
    DP3_MODES.setdefault(f"ddecal_{_mode}", f"mode={_mode} solint=1 nchan=2")
# GainCal lists these two, but refuses the first and writes zeros for the second.
for _mode in set(_SIMPLER) - {"scalar", "scalaramplitude"}:
    DP3_MODES[f"gaincal_{_mode}"] = f"caltype={_mode} solint=1 nchan=2"


@pytest.fixture(scope="session")
def solve_with_dp3(tmp_path_factory):
    return lambda options: tools.solve_with_dp3(tmp_path_factory.mktemp("dp3"), options)


@pytest.fixture(scope="session")
def dp3_scene(solve_with_dp3):
    return solve_with_dp3("--seed 21 --slots 48 --channels 12 --stations 14 --noise 3 --gaps")


@pytest.fixture(scope="session")
def dp3_modes(solve_with_dp3):
    """A small H5parm for each of `DP3_MODES`, solved on two directions."""
    folder = solve_with_dp3(
        "--seed 5 --slots 6 --channels 8 --stations 8 --noise 0.1 --directions 2"
    )
    files = {name: folder / f"dp3_{name}.h5" for name in DP3_MODES}
    for name, settings in DP3_MODES.items():
        step = name.partition("_")[0]
        output = f"{'h5parm' if step == 'ddecal' else 'parmdb'}={files[name].name}"
        keys = [f"{step}.{key}" for key in ("sourcedb=scene.skymodel", output, *settings.split())]
        common = "msin=scene.ms", "msout=", "numthreads=1", f"steps=[{step}]"
        run_tool("dp3", "DP3.py", *common, *keys, cwd=folder)
    return files


@pytest.fixture(scope="session")
def casa_scene(tmp_path_factory):
    """A folder with sim.ms, the tables that CASA solved on it, and their truth."""
    folder = tmp_path_factory.mktemp("casa")
    run_tool("casa", "python", SIMULATIONS / "solve_with_casa.py", cwd=folder)
    return folder


@pytest.fixture(scope="session")
def phase_referenced(tmp_path_factory):
    """A Measurement Set of a calibrator (field 0) and a target (field 1), both of 1 Jy."""
    folder = tmp_path_factory.mktemp("referenced")
    run_tool("casa", "python", SIMULATIONS / "phase_referencing.py", cwd=folder)
    return folder / "obs.ms"
