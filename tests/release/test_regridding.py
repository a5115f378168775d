"""The settings of `average` and `regrid` mean the same, as options and as keywords."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jonesinterp
from jonesinterp import geometry
from tests.release.cases import CALM, wrapped
from tests.release.recording.inputs import (
    OUTLIER,
    calm_scene,
    with_outlier,
    write_facets,
    write_sky_model,
)
from tests.support.h5files import read_axis, read_h5parm, write_h5parm
from tests.support.scenes import error, make_scene

pytestmark = pytest.mark.slow


def test_average_makes_its_bins(run):
    jones, _, _ = run("average", CALM, time="1min", freq="4chans")
    assert jones.shape[:2] == (4, 2)
    assert error(jones, CALM.truth[:4, :2]) < 1e-4


def test_average_merges_directions(cli):
    path = write_h5parm(cli.path(".h5"), CALM, CALM.times_gain(4), CALM)
    output = cli("average", path, "--over-directions", "--direction", "patch0,patch1")
    merged = list(read_axis(output, "dir")).index(b"[patch0,patch1]")
    assert len(read_axis(output, "dir")) == 2
    assert error(read_h5parm(output, merged)[0], 2 * CALM.jones) < 1e-6


@pytest.mark.parametrize(
    ("options", "mean", "settings"),
    [
        ("--max-iterations 1", geometry.procrustes_mean, {"max_iterations": 1}),
        ("--tolerance 0.01", geometry.procrustes_mean, {"tolerance": 0.01}),
        ("--method tangent", geometry.tangent_mean, {}),
        ("--method tangent --rho 0.05", geometry.tangent_mean, {"rho": 0.05}),
    ],
)
def test_average_iterates_as_told(cli, options, mean, settings):
    scene = make_scene(slots=6, channels=1, stations=5, noise=0.5)
    output = cli("average", write_h5parm(cli.path(".h5"), scene), "--time", "all", *options.split())
    expected = mean(scene.jones[:, 0], **settings)
    entry = cli.report["solutions"][0]
    assert error(read_h5parm(output)[0][0, 0], expected.jones) < 1e-9
    assert entry["iterations"] == expected.iterations
    assert entry["unconverged"] == (not expected.converged)


def test_the_robust_average_leaves_an_outlier_out(run):
    jones, _, notes = run("average", with_outlier(CALM), time="all", method="robust")
    expected, _, _ = run("average", CALM.flagging(OUTLIER), time="all")
    assert notes["outliers"] == 1
    assert error(jones, expected) < 1e-9


def test_regrid_gives_the_steps_or_the_grid(cli, calm):
    fine = cli("regrid", calm, "--time-step", "4s", "--freq-step", "3MHz")
    assert_allclose(np.diff(read_axis(fine, "time")), 4)
    assert_allclose(np.diff(read_axis(fine, "freq")), 3e6)
    back = cli("regrid", fine, "--like", calm)
    assert_array_equal(read_axis(back, "time"), CALM.times)
    assert_array_equal(read_axis(back, "freq"), CALM.freqs)
    assert error(read_h5parm(back)[0], CALM.truth) < 1e-3


def test_cubic_follows_a_curve_that_linear_cuts(cli):
    def bent(slots):
        return np.exp(0.3 * np.sin(0.6 * slots))

    scene = calm_scene(noise=0).times_gain(bent(np.arange(24))[:, None, None])
    midpoints = scene.times[3:-4] + 5
    finer = replace(scene.taking(np.s_[3:-4]), times=midpoints)
    path, like = (write_h5parm(cli.path(".h5"), grid) for grid in (scene, finer))
    truth = CALM.truth[3:-4] * bent(np.arange(3.5, 20))[:, None, None, None, None]
    errors = {}
    for method in "cubic", "linear":
        jones = jonesinterp.regrid(wrapped(scene), times=midpoints, method=method).jones
        output = cli("regrid", path, "--like", like, "--method", method)
        assert error(read_h5parm(output)[0], jones) < 1e-9
        errors[method] = error(jones, truth)
    assert 10 * errors["cubic"] < errors["linear"] < 1e-3


def test_like_serves_the_time_between_scans_unless_a_limit_is_given(cli):
    scans = replace(CALM, times=CALM.times + 1000 * (np.arange(24) >= 12))
    between = replace(CALM.taking(np.s_[:2]), times=CALM.times[0] + np.array([0, 600]))
    source, like = (write_h5parm(cli.path(".h5"), scene) for scene in (scans, between))
    assert read_h5parm(cli("regrid", source, "--like", like))[1].all()
    limited = cli("regrid", source, "--like", like, "--max-time-gap", "10slots")
    assert list(read_h5parm(limited)[1].any((1, 2))) == [True, False]


def test_nearest_repeats_the_nearest_solution(cli, calm):
    later = write_h5parm(cli.path(".h5"), replace(CALM, times=CALM.times + 3))
    output = cli("regrid", calm, "--like", later, "--method", "nearest")
    assert error(read_h5parm(output)[0], CALM.jones) < 1e-9


def test_regrid_passes_through_the_samples_unless_it_smooths(run):
    assert error(run("regrid", CALM)[0], CALM.jones) < 1e-9
    smoothed, _, _ = run("regrid", CALM, smooth=True)
    assert error(smoothed, CALM.truth) < 0.3 * error(CALM.jones, CALM.truth)


def test_regrid_predicts_new_directions(cli):
    source, model = write_facets(cli.path(".h5"), 4), write_sky_model(cli.path(".skymodel"))
    output = cli("regrid", source, "--directions", model)
    (in_python,) = jonesinterp.regrid(jonesinterp.read(source), directions=model)
    assert list(read_axis(output, "dir")) == [b"[new]"]
    for jones in read_h5parm(output)[0], in_python.jones:
        assert error(jones, calm_scene("diagonal", 8, 3).truth) < 1e-3
