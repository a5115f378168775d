"""`regrid --like`: which times and stations are served, and from which fields."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jonesinterp
from tests.support.casafiles import columns, edit, read_table
from tests.support.fields import drifting, scans, slot_fields, write_fields
from tests.support.h5files import read_axis, read_h5parm, read_soltab, write_h5parm
from tests.support.scenes import error

CALIBRATOR = scans(0, 600, 1200)
TARGET = scans(100, 700, slots=40)
LINEAR = "--method", "linear"


@pytest.fixture(params=["h5parm", "casa"])
def regrid(request, cli):
    """Move a scene to other seconds, through files. Returns jones and `good`."""

    def run(scene, seconds, *options):
        wanted = drifting(seconds)
        if request.param == "h5parm":
            source, like = (write_h5parm(cli.path(".h5"), content) for content in (scene, wanted))
            return read_h5parm(cli("regrid", source, "--like", like, *LINEAR, *options))
        source = write_fields(cli.path(".cal"), 0, scene)
        like = write_fields(cli.path(".cal"), 1, wanted)
        return read_table(cli("regrid", source, "--like", like, *LINEAR, *options), field=1)

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    "scene",
    [
        drifting(CALIBRATOR),
        drifting(CALIBRATOR).flagging(np.s_[5:10, :, 2]),
        drifting(scans(0, slots=125)).flagging(np.s_[5:60], np.s_[65:120]),
    ],
    ids=["scans", "a station misses a scan", "padded with flags"],
)
def test_times_between_scans_are_served(cli, regrid, scene):
    jones, good = regrid(scene, TARGET)
    assert good.all()
    assert error(jones, drifting(TARGET).truth) < 1e-4
    assert not cli.report["warnings"]


def test_a_given_gap_still_limits(cli, regrid):
    good = regrid(drifting(scans(0, 600, 3000)), TARGET, "--max-time-gap", "10min")[1]
    assert_array_equal(good.all((1, 2)), TARGET < 600)
    warning = cli.report["warnings"][0]
    assert "40 of 80" in warning
    assert "a longer --max-time-gap" in warning


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "reach"),
    [([], 0), (["--extrapolate"], 100), (["--extrapolate", "--max-time-gap", "10min"], 600)],
)
def test_the_ends_are_passed_only_on_request(cli, regrid, options, reach):
    seconds = scans(1000, slots=100)
    served = seconds <= CALIBRATOR[-1] + reach
    assert_array_equal(regrid(drifting(CALIBRATOR), seconds, *options)[1].all((1, 2)), served)
    warning = cli.report["warnings"][0]
    assert f"{(~served).sum()} of 100" in warning
    assert "--extrapolate" in warning


@pytest.mark.parametrize(
    ("seconds", "options", "remedy"),
    [(TARGET, ["--max-time-gap", "10"], "longer --max-time-gap"), (TARGET + 5e3, [], "--extrap")],
)
def test_a_refusal_names_the_remedy(cli, seconds, options, remedy):
    source, like = (write_h5parm(cli.path(".h5"), drifting(x)) for x in (CALIBRATOR, seconds))
    assert remedy in cli.refusal("regrid", source, "--like", like, *options)


def test_without_like_the_gap_is_ten_slots(cli):
    output = cli("regrid", write_h5parm(cli.path(".h5"), drifting(CALIBRATOR)), "--time-step", "5s")
    assert len(read_axis(output, "time")) == 3 * 9


def two_calibrators(cli, scale):
    """Field 0 is observed once, amid field 1. The like file has them and the target, field 2."""
    seconds = scans(0, 600, 1100, 1200)
    fields = np.repeat([1, 1, 0, 1], 5)
    scene = drifting(seconds).times_gain(np.where(fields, 1, scale)[:, None, None])
    everything = np.concatenate([seconds, TARGET])
    order = np.argsort(everything)
    labels = np.concatenate([fields, np.full(len(TARGET), 2)])[order]
    like = write_fields(cli.path(".cal"), labels, drifting(everything[order]))
    return write_fields(cli.path(".cal"), fields, scene, scene), like


@pytest.mark.parametrize("field", ["1", "F1"])
def test_the_chosen_field_serves_every_time_and_no_other_row_stays(cli, field):
    source, like = two_calibrators(cli, 3)
    output = cli("regrid", source, "--like", like, "--field", field, "--spw", "0", *LINEAR)
    assert not cli.report["warnings"]
    assert_array_equal(slot_fields(output), slot_fields(like))
    assert error(read_table(output)[0], read_table(like)[0]) < 1e-8
    assert_array_equal(read_table(output, 1)[0], read_table(source, 1)[0])


@pytest.mark.slow
@pytest.mark.parametrize("joined", [[], ["--join-fields"]])
@pytest.mark.parametrize("scale", [1.02, 0.85])
def test_mixing_flux_scales_is_warned_of(cli, scale, joined):
    source, like = two_calibrators(cli, scale)
    output = cli("regrid", source, "--like", like, *LINEAR, *joined)
    assert read_table(output)[1].all()
    assert ["--field" in warning for warning in cli.report["warnings"]] == [True] * (scale != 1.02)


def test_fields_that_keep_to_themselves_may_differ(cli):
    source, _ = two_calibrators(cli, 3)
    assert_allclose(*(read_table(x)[0] for x in (cli("regrid", source, "--like", source), source)))
    assert not any("flux" in warning for warning in cli.report["warnings"])


def test_times_between_two_fields_are_served(cli):
    source = write_fields(cli.path(".cal"), np.repeat([0, 1, 1], 5), drifting(CALIBRATOR))
    like = write_fields(cli.path(".cal"), 2, drifting(TARGET))
    jones, good = read_table(cli("regrid", source, "--like", like, *LINEAR))
    assert good.all()
    assert error(jones, drifting(TARGET).truth) < 1e-3


def test_so_are_those_just_beyond_an_empty_last_slot(cli):
    scene = drifting(CALIBRATOR).flagging(np.s_[4])
    source = write_fields(cli.path(".cal"), np.repeat([0, 1, 1], 5), scene)
    wanted = drifting(CALIBRATOR[4] + 3 + 10.0 * np.arange(6))
    like = write_fields(cli.path(".cal"), 2, wanted)
    jones, good = read_table(cli("regrid", source, "--like", like, *LINEAR))
    assert good.all()
    assert error(jones, wanted.truth) < 1e-3


def test_what_is_unpredictable_between_two_fields_is_counted(cli):
    turns = np.zeros((len(CALIBRATOR), 1, 6))
    turns[:, 0, 2] = np.random.default_rng(0).random(len(CALIBRATOR))
    scene = drifting(CALIBRATOR).times_gain(np.exp(2j * np.pi * turns))
    source = write_fields(cli.path(".cal"), np.repeat([0, 1, 1], 5), scene)
    like = write_fields(cli.path(".cal"), 2, drifting(TARGET))
    good = read_table(cli("regrid", source, "--like", like))[1]
    assert not good[:, :, 2].any()
    assert sum(entry["unpredictable"] for entry in cli.report["solutions"]) == (~good).sum()


def test_a_renumbered_field_is_not_taken_for_another(cli):
    source, _ = two_calibrators(cli, 3)
    split = write_fields(cli.path(".cal"), 0, drifting(TARGET[:40]), names=["TARGET"])
    output = cli("regrid", source, "--like", split, *LINEAR)
    assert error(read_table(output)[0], drifting(TARGET[:40]).truth) < 1e-8


def test_a_window_without_the_chosen_field_is_warned_of(cli):
    source, like = two_calibrators(cli, 3)
    with edit(source) as main:
        lost = (main.getcol("SPECTRAL_WINDOW_ID") == 1) & (main.getcol("FIELD_ID") == 1)
        main.removerows(np.flatnonzero(lost))
    output = cli("regrid", source, "--like", like, "--field", "1")
    assert not columns(output, "SPECTRAL_WINDOW_ID").any()
    assert "spw 1 has no solutions" in cli.result.stderr


@pytest.mark.parametrize("names", [None, {"phase": "phase000"}], ids=["gain", "half a matrix"])
def test_an_h5parm_gets_the_stations_that_it_lacks(cli, names):
    source = write_h5parm(cli.path(".h5"), drifting(CALIBRATOR, "full", stations=4), names=names)
    like = write_h5parm(cli.path(".h5"), drifting(CALIBRATOR))
    with h5py.File(like, "r+") as file:
        file["sol000/antenna"][5] = b"ST005", (1, 2, 3)
    output = cli("regrid", source, "--like", like)
    assert "added flagged: ST004, ST005" in cli.result.stderr
    assert_array_equal(read_axis(output, "ant"), read_axis(like, "ant"))
    with h5py.File(output) as new, h5py.File(source) as old, h5py.File(like) as wanted:
        assert_array_equal(new["sol000/antenna"], wanted["sol000/antenna"])
        (phases, weights), (given, _) = (read_soltab(f["sol000/phase000"]) for f in (new, old))
    assert_allclose(np.exp(1j * phases[:, :, :4]), np.exp(1j * given), atol=1e-6)
    assert not weights[:, :, 4:].any()


@pytest.mark.slow
@pytest.mark.parametrize("kept", [[0, 1, 2, 3], [0, 2, 3, 5], [5, 4, 3, 2, 1, 0]])
@pytest.mark.parametrize("in_python", [False, True])
def test_a_table_gets_the_antennas_and_numbers_of_the_data(cli, kept, in_python):
    whole = drifting(CALIBRATOR)
    part = replace(whole, jones=whole.jones[:, :, kept], good=whole.good[:, :, kept])
    source = write_fields(cli.path(".cal"), 0, part)
    with edit(source / "ANTENNA") as antennas:
        antennas.putcol("NAME", [f"ea{k:02d}" for k in kept])
    like = write_fields(cli.path(".cal"), 0, whole)
    if in_python:
        moved = jonesinterp.regrid(jonesinterp.read(source), like=like)
        jonesinterp.write(output := cli.path(".cal"), [moved], like=source)
    else:
        output = cli("regrid", source, "--like", like)
        assert "--like file" in cli.result.stderr
    assert columns(output / "ANTENNA", "NAME") == columns(like / "ANTENNA", "NAME")
    jones, good = read_table(output)
    assert_array_equal(np.flatnonzero(good.any((0, 1))), sorted(kept))
    assert_allclose(jones[good], whole.jones[good], atol=1e-5)
