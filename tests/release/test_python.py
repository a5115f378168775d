"""The Python interface means the same."""

from dataclasses import astuple

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jonesinterp
from jonesinterp import DataError, Solutions, geometry
from tests.release.cases import CALM, GAPPED, MEMBERS, wrapped
from tests.release.recording.inputs import calm_scene, small_scene, with_outlier, write_tec
from tests.release.recording.releases import RECORDS, V1_0
from tests.release.recording.surface import public_functions
from tests.support.h5files import read_soltab
from tests.support.paths import SAMPLES

pytestmark = pytest.mark.slow

# `test_surface.py` shows that later releases' defaults are still written as they were.
DEFAULTS = V1_0.defaults()


def comparable(result):
    if isinstance(result, Solutions):
        labels = result.kind, result.name, result.stations
        return result.jones, result.flags, result.times, result.freqs, labels
    if isinstance(result, list):
        return [comparable(item) for item in result]
    return astuple(result) if isinstance(result, geometry.Mean) else result


def calls_that_show_the_defaults(name):
    """Return arguments and keywords on which another default would give another result."""
    rough = wrapped(with_outlier(GAPPED))
    steady = wrapped(calm_scene(scrambled=False))
    return {
        "read": [([SAMPLES / "gains.cal"], {}), ([SAMPLES / "fulljones.h5"], {})],
        "Solutions.from_jones": [([CALM.jones, CALM.times, CALM.freqs], {})],
        "smooth": [([rough], {}), ([steady], {}), ([steady], {"time": "5slots"})],
        "fill": [([rough], {})],
        "align": [([rough], {}), ([steady], {})],
        "average": [([rough], {"time": "2slots"}), ([steady], {"freq": "2chans"}), ([steady], {})],
        "regrid": [
            ([rough], {"times": GAPPED.times[1:] - 5}),
            ([steady], {"freqs": CALM.freqs[1:] - 1e6}),
        ],
        "geometry.procrustes": [(MEMBERS[:2], {})],
        "geometry.align": [(MEMBERS[:2], {})],
        "geometry.distance": [(MEMBERS[:2], {})],
        "geometry.geodesic": [([*MEMBERS[:2], 0.3], {})],
        "geometry.procrustes_mean": [([MEMBERS], {}), ([MEMBERS], {"tolerance": 1e-300})],
        "geometry.tangent_mean": [([MEMBERS], {}), ([MEMBERS], {"max_iterations": 500})],
    }[name.removeprefix("jonesinterp.")]


@pytest.mark.parametrize("name", [name for name in DEFAULTS if name != "jonesinterp.write"])
def test_the_defaults_mean_the_same(name):
    function = public_functions()[name]
    for arguments, keywords in calls_that_show_the_defaults(name):
        implied = function(*arguments, **keywords)
        spelled = function(*arguments, **DEFAULTS[name] | keywords)
        np.testing.assert_equal(comparable(implied), comparable(spelled))


@pytest.mark.parametrize(
    "keywords", [{}, DEFAULTS["jonesinterp.write"]], ids=["implied", "spelled"]
)
def test_write_replaces_solutions_by_name(cli, gains_table, keywords):
    before = jonesinterp.read(gains_table)
    turned = jonesinterp.align(before[1], frame="station:ea03")
    output = cli.path(".cal")
    jonesinterp.write(output, [turned], like=gains_table, **keywords)
    for solutions, expected in zip(
        jonesinterp.read(output), [before[0], turned, *before[2:]], strict=True
    ):
        assert_allclose(solutions.jones, expected.jones, atol=1e-6)
    with pytest.raises(DataError):
        jonesinterp.write(output, before, like=gains_table, **keywords)
    jonesinterp.write(output, before, like=gains_table, **keywords | {"overwrite": True})
    assert_allclose(jonesinterp.read(output)[1].jones, before[1].jones, atol=1e-6)


def test_solutions_wrap_plain_arrays():
    scene = small_scene("diagonal").flagging((2, 1, 3))
    arguments = scene.jones, scene.times, scene.freqs, 2.0 * scene.good
    solutions = Solutions.from_jones(*arguments, geometry.Kind.DIAGONAL, list("abcde"), "mine")
    solutions.jones[:] = 7  # only a copy
    assert_array_equal(solutions.jones, scene.jones * scene.good[..., None, None])
    assert_array_equal(solutions.flags, ~scene.good)
    assert_array_equal(solutions.times, scene.times)
    assert_array_equal(solutions.freqs, scene.freqs)
    assert solutions.kind is geometry.Kind.DIAGONAL
    assert (solutions.stations, solutions.name, solutions.notes) == (tuple("abcde"), "mine", {})


def test_variance_and_history_follow_the_calls_into_a_file(cli, calm):
    (solutions,) = jonesinterp.read(calm)
    result = jonesinterp.align(jonesinterp.smooth(solutions))
    assert (solutions.history, solutions.parameters) == ((), {})
    assert [call.partition("(")[0] for call in result.history] == [
        "jonesinterp.smooth",
        "jonesinterp.align",
    ]
    jonesinterp.write(output := cli.path(".h5"), [result], like=calm, errors=True)
    assert b"jonesinterp.smooth" in output.read_bytes()
    with h5py.File(output) as file:
        _, weights = read_soltab(file["sol000/phase000"])
    assert_allclose(1 / weights.ravel(), result.variance.ravel(), rtol=1e-5)


def test_the_matrices_of_a_parameter_are_its_gains(cli):
    (tec,) = jonesinterp.read(write_tec(cli.path(".h5")))
    gains = np.exp(-8.44797245e9j * tec.parameters["tec"] / tec.freqs[0]) * ~tec.flags[..., None]
    assert_allclose(tec.jones, gains[..., None] * np.eye(2), atol=1e-6)


def test_a_mean_says_how_it_ended():
    stopped = geometry.procrustes_mean(MEMBERS, max_iterations=1)
    assert (stopped.iterations, stopped.converged, stopped.change > 1e-6) == (1, False, True)
    ended = geometry.procrustes_mean(MEMBERS, tolerance=1e-9)
    assert (ended.iterations > 1, ended.converged, ended.change < 1e-9) == (True, True, True)


BAD_DATA = {
    "no file": lambda _: jonesinterp.read(RECORDS / "absent.h5"),
    "no such format": lambda _: jonesinterp.read(V1_0.folder / "surface.yml"),
    "no such station": lambda calm: jonesinterp.align(calm, frame="station:absent"),
    "descending times": lambda calm: jonesinterp.regrid(calm, times=calm.times[::-1]),
    "nothing in range": lambda calm: jonesinterp.smooth(calm, time_range="1..2h"),
    "wrong shape": lambda calm: Solutions.from_jones(calm.jones[1:], calm.times, calm.freqs),
}


BAD_SETTINGS = {
    "no unit": lambda calm: jonesinterp.smooth(calm, time="5"),
    "wrong unit": lambda calm: jonesinterp.average(calm, freq="5min"),
    "negative gap": lambda calm: jonesinterp.fill(calm, max_time_gap="-1s"),
    "no such method": lambda calm: jonesinterp.regrid(calm, times=calm.times, method="absent"),
    "no such frame": lambda calm: jonesinterp.align(calm, frame="absent"),
    "conflict": lambda calm: jonesinterp.smooth(calm, method="mean", flag_outliers=True),
    "no range": lambda calm: jonesinterp.fill(calm, time_range="5min"),
    "several solutions": lambda calm: jonesinterp.smooth([calm, calm]),
    "negative weights": lambda _: geometry.procrustes(*MEMBERS[:2], -np.ones(5)),
}


@pytest.mark.parametrize("case", BAD_DATA | BAD_SETTINGS)
def test_bad_data_and_bad_settings_raise_different_errors(case):
    with pytest.raises((DataError, ValueError)) as caught:
        (BAD_DATA | BAD_SETTINGS)[case](wrapped(CALM))
    assert isinstance(caught.value, DataError) == (case in BAD_DATA)
    assert isinstance(caught.value, ValueError) == (case in BAD_SETTINGS)
