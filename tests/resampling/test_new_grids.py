"""`regrid`: new steps, gaps and edges."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.h5files import read_axis, read_h5parm, write_h5parm
from tests.support.scenes import amplitude_ratio, error, make_scene

KINDS = ["full", "diagonal", "scalar"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_thinned_truth_comes_back(cli, kind):
    scene = make_scene(kind, 61, noise=0, tec=0.06, clock=40e-9)
    thinned = write_h5parm(cli.path(".h5"), scene.taking(slice(None, None, 2)))
    output = cli("regrid", thinned, "--time-step", "10s")
    assert_allclose(read_axis(output, "time"), scene.times, rtol=0, atol=1e-5)
    cubic = error(read_h5parm(output)[0], scene.truth)
    assert cubic < 1e-6
    linear = read_h5parm(cli("regrid", thinned, "--time-step", "10s", "--method", "linear"))[0]
    assert cubic < error(linear, scene.truth) < 2e-4


@pytest.mark.parametrize("method", ["cubic", "linear"])
def test_a_steep_delay_costs_no_amplitude_between_channels(apply, method):
    scene = make_scene(slots=4, channels=47, noise=0, clock=90e-9)
    jones, good, _ = apply(
        "regrid", scene.taking(channels=slice(None, None, 2)), freqs=scene.freqs, method=method
    )
    assert error(jones, scene.truth) < 1e-6
    assert amplitude_ratio(jones, scene.truth, good) == pytest.approx(1, abs=1e-4)


def test_a_coarser_grid_averages(cli):
    scene = make_scene(slots=50, noise=0.1, tec=0.005)
    beat = 1 + 0.1 * np.cos(2 * np.pi * np.arange(50) / 5)[:, None, None]  # aliases to a constant
    output = cli(
        "regrid", write_h5parm(cli.path(".h5"), scene.times_gain(beat)), "--time-step", "50s"
    )
    assert_allclose(read_axis(output, "time"), scene.times[2::5], rtol=0, atol=1e-5)
    assert error(read_h5parm(output)[0], scene.truth[2::5]) < 0.25 * error(scene.jones, scene.truth)


def test_regrid_obeys_the_rules_for_gaps_and_edges(apply):
    scene = make_scene(channels=2, noise=0).flagging(
        np.s_[10:13, :, 0], np.s_[20:35, :, 1], np.s_[:, :, 2]
    )
    seconds = np.arange(-201, 700, 4)
    good = apply("regrid", scene, times=scene.times[0] + seconds)[1][:, 0]
    covered = (seconds > -5) & (seconds < 475)  # the cells of the first and the last slot
    assert np.array_equal(good[:, 0], covered)
    assert np.array_equal(good[:, 1], covered & ((seconds < 195) | (seconds > 345)))
    assert not good[:, 2].any()
    further = apply("regrid", scene, times=scene.times[0] + seconds, extrapolate=True)[1][:, 0, 0]
    assert further[(seconds >= -100) & (seconds <= 570)].all()
    assert not further[(seconds < -110) | (seconds > 580)].any()


def test_like_takes_both_axes_of_another_file(cli):
    scene = make_scene(slots=21, channels=11, noise=0)
    coarse = write_h5parm(cli.path(".h5"), scene.taking(slice(None, None, 2), slice(None, None, 2)))
    output = cli("regrid", coarse, "--like", write_h5parm(cli.path(".h5"), scene))
    assert error(read_h5parm(output)[0], scene.truth) < 1e-5
    elsewhere = write_h5parm(cli.path(".h5"), replace(scene, times=scene.times + 1e5))
    assert "outside the data" in cli.refusal("regrid", coarse, "--like", elsewhere)


def test_finer_channels_cover_the_old_band(cli):
    scene = make_scene(slots=2, channels=4)
    freqs = read_axis(
        cli("regrid", write_h5parm(cli.path(".h5"), scene), "--freq-step", "1MHz"), "freq"
    )
    assert_allclose(freqs, np.arange(113e6, 172.5e6, 1e6))
