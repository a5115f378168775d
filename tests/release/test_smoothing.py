"""The settings of `smooth` and `fill` mean the same, as options and as keywords."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jonesinterp
from tests.release.cases import CALM, GAPPED, GAPS
from tests.release.recording.inputs import (
    OUTLIER,
    STEP,
    calm_scene,
    eventful_scene,
    with_outlier,
    write_tec,
)
from tests.support.casafiles import columns
from tests.support.formats import write_as
from tests.support.h5files import read_h5parm, read_soltab, read_values, station_names, write_h5parm
from tests.support.scenes import error
from tests.support.stores import joined

pytestmark = pytest.mark.slow


def test_smooth_reduces_the_noise_and_keeps_the_flags(run):
    scene = CALM.flagging(np.s_[5:7, :, 1])
    jones, good, _ = run("smooth", scene)
    assert_array_equal(good, scene.good)
    assert error(jones, scene.truth, good) < 0.3 * error(scene.jones, scene.truth, good)


@pytest.mark.parametrize("verb", ["smooth", "fill"])
@pytest.mark.parametrize(
    ("options", "widths"),
    [
        (["--time", "1min"], [60, 0]),
        (["--freq", "0.02 GHz"], [0, 20e6]),
        (["--time", "5slots", "--freq", "2chans"], [50, 45e6]),
    ],
)
def test_given_widths_are_used(cli, source, verb, options, widths):
    cli(verb, source, *options)
    first_station = cli.report["solutions"][0]["widths"][0]
    for quantity in "phase", "amplitude":
        assert [
            first_station[f"{quantity}_time_s"],
            first_station[f"{quantity}_freq_hz"],
        ] == pytest.approx(widths)


@pytest.mark.parametrize(("name", "axis"), [("time", 0), ("freq", 1)])
@pytest.mark.parametrize("method", ["adaptive", "mean"])
def test_a_width_smooths_along_its_axis_alone(run, name, axis, method):
    """Gains that alternate along the other axis keep doing so."""
    ripple = np.ones(CALM.good.shape)
    ripple.swapaxes(0, 1 - axis)[::2] = 1.3
    scene = CALM.times_gain(ripple)
    jones, _, _ = run("smooth", scene, method=method, **{name: ["9slots", "7chans"][axis]})
    assert error(jones, scene.truth) < 0.6 * error(scene.jones, scene.truth)


def test_outliers_are_replaced_or_flagged(run):
    jones, good, notes = run("smooth", with_outlier(CALM))
    assert good.all()
    assert notes["outliers"] >= 1
    assert error(jones, CALM.truth) < 1e-3
    _, good, _ = run("smooth", with_outlier(CALM), flag_outliers=True)
    assert not good[OUTLIER]
    assert good.mean() > 0.99


LIMITS = [
    ({}, {"10 slots", "10 chans"}),
    ({"max_time_gap": "110s", "max_freq_gap": "9chans"}, {"10 slots", "11 slots"}),
    ({"max_time_gap": "9", "max_freq_gap": "11"}, {"10 chans", "11 chans"}),
    ({"extrapolate": True}, {"10 slots", "10 chans", "first slots"}),
]


def bridged(good):
    assert all(good[gap].all() or not good[gap].any() for gap in GAPS.values())
    return {name for name, gap in GAPS.items() if good[gap].all()}


@pytest.mark.parametrize("verb", ["fill", "regrid"])
@pytest.mark.parametrize(("settings", "expected"), LIMITS)
def test_the_limits_decide_which_gaps_are_bridged(run, verb, settings, expected):
    jones, good, _ = run(verb, GAPPED, **settings)
    assert bridged(good) == expected
    assert error(jones, GAPPED.truth, good, good & ~GAPPED.good) < 0.01


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", {"10 slots", "10 chans"}),
        (
            "--max-time-gap 11 --max-freq-gap 9 --extrapolate",
            {"10 slots", "11 slots", "first slots"},
        ),
    ],
)
def test_smooth_can_fill(cli, options, expected):
    output = cli("smooth", write_h5parm(cli.path(".h5"), GAPPED), "--fill", *options.split())
    assert bridged(read_h5parm(output)[1]) == expected


def test_fill_keeps_the_unflagged_values(cli, source):
    before, good = read_h5parm(source)
    assert_array_equal(read_h5parm(cli("fill", source))[0][good], before[good])


def test_the_figures_are_relative_rms_values(run):
    noise = np.sqrt(error(CALM.jones, CALM.truth))
    _, _, notes = run("smooth", CALM)
    assert [row["station"] for row in notes["by_station"]] == station_names(5)
    for row in notes, *notes["by_station"]:
        assert 0.5 * noise < row["noise"] < 2 * noise
        assert 0.5 * noise < row["change"] < 2 * noise
        assert 0 < row["error"] < 0.7 * noise


def test_events_say_where_outliers_and_steps_are(run):
    scene = eventful_scene()
    _, _, notes = run("smooth", scene)
    events = [
        tuple(e[key] for key in ("kind", "station", "time_s", "freq_hz")) for e in notes["events"]
    ]
    slot, channel, _ = OUTLIER
    assert ("outlier", "ST002", scene.times[slot], scene.freqs[channel]) in events
    step = pytest.approx(scene.times[STEP[0].start], rel=0, abs=10)
    assert ("step", "ST003", step, None) in events
    _, _, notes = run("smooth", scene, no_outliers=True, no_steps=True)
    assert (notes["outliers"], notes["steps"], notes["events"]) == (0, 0, [])


def test_a_station_with_too_few_samples_is_left_alone(run):
    _, _, notes = run("smooth", CALM.taking(np.s_[:2], np.s_[:1]))
    assert {row["left_alone"] for row in notes["by_station"]} == {"few samples"}


@pytest.mark.parametrize("verb", ["fill", "regrid"])
def test_max_error_flags_what_cannot_be_predicted_so_well(run, verb):
    _, good, notes = run(verb, GAPPED, max_error=1e-9)
    assert bridged(good) == set()
    assert notes["unpredictable"] > 0


@pytest.mark.parametrize("suffix", [".h5", ".cal", ".qc"])
def test_errors_are_written_as_each_format_holds_them(cli, suffix):
    source = write_as(cli.path(suffix), calm_scene("diagonal"))
    variance = jonesinterp.smooth(jonesinterp.read(source)[0]).variance[:, :, 0, 0, 0]
    output = cli("smooth", source, "--errors")
    if suffix == ".h5":
        with h5py.File(output) as file:
            stored = 1 / read_soltab(file["sol000/phase000"])[1][:, :, 0, 0, 0]
    elif suffix == ".cal":
        stored = columns(output, "PARAMERR", where="ANTENNA1==0")[..., 0] ** 2
    else:
        stored = 1 / joined(output, "jhj")[:, :, 0, 0, 0].real
    assert_allclose(stored, variance, rtol=0.05)


def test_a_tec_is_smoothed_and_filled_as_a_tec(cli):
    source = write_tec(cli.path(".h5"))
    before, after = (read_values(path, "tec") for path in (source, cli("smooth", source, "--fill")))
    assert np.isfinite(after).all()
    change = after - before
    assert 0 < np.nanmax(abs(change - change[:, :, :1])) < 0.05 * np.nanmax(before)
