import pytest

from tests.support.tools import run_tool


@pytest.fixture(scope="session")
def dp3_scene(shared, tmp_path_factory):
    """A folder with scene.ms, scene.skymodel, DP3's scene.h5 and its truth."""
    folder = tmp_path_factory.mktemp("dp3")
    settings = "times=48", "chans=12", "stations=14", "dirs=1", "noise=3", "gaps=1", "keep_ms=1"
    run_tool(
        "dp3", "python", shared / "tools/solve_scene.py", folder, "scene", 21, *settings, cwd=folder
    )
    return folder


@pytest.fixture(scope="session")
def casa_scene(shared, tmp_path_factory):
    """A folder with sim.ms, and the tables that CASA solved on it."""
    folder = tmp_path_factory.mktemp("casa")
    run_tool("casa", "python", shared / "tools/solve_casa.py", folder, cwd=folder)
    return folder
