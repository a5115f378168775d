"""`smooth` on DP3's real solutions, in every mode of DDECal."""

import numpy as np
import pytest

from tests.interop.conftest import SIMULATIONS
from tests.support.h5files import read_applied_gain
from tests.support.scenes import error
from tests.support.tools import run_tool

pytestmark = pytest.mark.interop

FREQS = np.linspace(120e6, 165e6, 8)  # as in the simulation
SIMPLE = [form + part for form in ("scalar", "diagonal") for part in ("", "phase", "amplitude")]
ROTATIONS = ["rotation", "faradayrotation"]
MODES = [*SIMPLE, *ROTATIONS, "fulljones", "leakage", "leakageamplitude", "tec", "tecandphase"]
MODES += [f"{rotation}+{simple}" for rotation in ROTATIONS for simple in SIMPLE]


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("modes")
    run_tool("dp3", "python", SIMULATIONS / "every_mode.py", "2", cwd=folder)
    return folder


@pytest.mark.parametrize("mode", MODES)
def test_half_of_the_error_goes_and_the_noise_is_reported(cli, solved, mode):
    truth = np.load(solved / f"{mode}.npy")

    def squared_error(path):
        gains = read_applied_gain(path, FREQS)
        if mode.startswith("leakage"):  # which has no free frame
            return np.square(abs(gains - truth)).sum() / np.square(abs(truth)).sum()
        return error(gains, truth)

    before = squared_error(solved / f"{mode}.h5")
    assert squared_error(cli("smooth", solved / f"{mode}.h5")) < before / 2
    (entry,) = cli.report["solutions"]
    assert entry["noise"] == pytest.approx(before**0.5, rel=0.3)
    assert not cli.report["warnings"]
