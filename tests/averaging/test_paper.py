import numpy as np

from benchmarks.paper import errors, simulate
from jonesinterp.geometry import procrustes_mean
from tests.support.h5files import read_h5parm, write_h5parm
from tests.support.scenes import Scene, error


def test_simulation_one():
    members, weights, truth, _ = simulate(0.1, 100)
    one, two, euclidean = (values.mean() for values in errors(members, weights, truth).values())
    assert one < 1.1e-3 < two < euclidean
    assert 3 <= procrustes_mean(members).iterations.mean() <= 5


def test_simulation_one_through_a_file(cli):
    members, _, truth, _ = simulate(0.1, 100)
    jones = members.swapaxes(0, 1)  # each realisation is a channel
    scene = Scene(
        jones,
        jones,
        np.ones(jones.shape[:3], bool),
        np.arange(10.0),
        1e8 + np.arange(100.0),
        "full",
    )
    source = write_h5parm(cli.path(".h5"), scene)
    two = error(
        read_h5parm(cli("average", source, "--time", "all", "--method", "tangent"))[0][0], truth
    )
    one = error(read_h5parm(cli("average", source, "--time", "all"))[0][0], truth)
    assert one < 1.1e-3 < two < error(members.mean(1), truth)
    assert cli.report["solutions"][0]["iterations"] <= 5
