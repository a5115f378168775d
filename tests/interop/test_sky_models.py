"""We find a sky model's patches where DP3 puts them in its source table."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jonesinterp.formats.registry import read_directions
from jonesinterp.model.sky import SAME_POSITION
from tests.support.sky_model_cases import READ_BY_DP3
from tests.support.sky_models import draw_model
from tests.support.tools import run_tool

pytestmark = pytest.mark.interop


@pytest.fixture(scope="module")
def tiny_ms(solve_with_dp3):
    return solve_with_dp3("--seed 1 --slots 2 --channels 2 --stations 4 --noise 0.1") / "scene.ms"


def source_table(model, ms):
    """Have DP3 solve towards each patch of a model, and return the positions by name."""
    solutions = model.with_suffix(".h5")
    settings = f"sourcedb={model.name}", f"h5parm={solutions.name}", "mode=scalar", "maxiter=1"
    common = f"msin={ms}", "msout=", "numthreads=1", "steps=[ddecal]"
    run_tool("dp3", "DP3.py", *common, *(f"ddecal.{key}" for key in settings), cwd=model.parent)
    with h5py.File(solutions) as file:
        return {name.decode(): position for name, position in file["sol000/source"][:]}


@pytest.mark.parametrize("seed", range(60))
def test_random_models_are_read_as_dp3_reads_them(tmp_path, tiny_ms, seed):
    (model := tmp_path / "random.skymodel").write_bytes(draw_model(seed).encode())
    theirs = source_table(model, tiny_ms)
    ours = {direction.name: direction.sky for direction in read_directions(model)}
    assert ours.keys() == theirs.keys()
    for name, position in theirs.items():
        assert np.isfinite(position).all()
        assert_allclose(ours[name], position, rtol=0, atol=SAME_POSITION / 100, err_msg=name)


@pytest.mark.parametrize("case", READ_BY_DP3)
def test_the_recorded_positions_are_those_of_dp3(tmp_path, tiny_ms, case):
    text, position = READ_BY_DP3[case]
    (model := tmp_path / "case.skymodel").write_text(text)
    assert source_table(model, tiny_ms) == {"[p]": pytest.approx(position, abs=1e-7)}
