"""Several fields and windows in one run: their rows, their frames, and the size of the plan."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jonesinterp.formats import casa
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.axes import Axis, Polarisations, Roster
from jonesinterp.model.grids import Grid, Labels
from jonesinterp.model.layout import Layout, Window
from jonesinterp.resampling.matching import match_grids
from tests.support.casafiles import read_table
from tests.support.fields import drifting, scans, scrambled, slot_fields, write_fields
from tests.support.sagecalfiles import write_solutions
from tests.support.scenes import dagger, error, make_scene, observe, svd_polar

SECONDS = scans(0, slots=28)
FIELDS = np.repeat([0, 1, 0, 1], 7)


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "regrid --time-step 4s",
        "regrid --time-step 60s",
        "regrid --time-step 4s --field 0",
        "regrid --time-step 4s --join-fields",
        "average --time all",
        "average --time 3min",
        "average --time 50s --join-fields",
    ],
)
def test_rows_stay_out_of_other_fields_scans(cli, line):
    verb, *options = line.split()
    output = cli(verb, write_fields(cli.path(".cal"), FIELDS, drifting(SECONDS)), *options)
    seconds, fields = slot_fields(output)
    assert set(fields) == {0, 1}
    assert_array_equal(fields, FIELDS[abs(seconds[:, None] - SECONDS).argmin(1)])


def frame_spread(output, truth, windows=(0,), *, phase=False):
    """Return how far the slots' frames, relative to the truth, differ in any channel."""
    frames = []
    for spw in windows:
        jones, good = read_table(output, spw)
        frames.append(svd_polar((dagger(truth) @ jones * good[..., None, None]).sum(2)))
    turns = dagger(frames[0][:1]) @ np.concatenate(frames)
    if not phase:
        turns = turns * np.exp(-1j * np.angle(turns[..., :1, :1]))
    return abs(turns - np.eye(2)).max()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["diagonal", "full"])
@pytest.mark.parametrize(
    "line", ["align", "smooth --time 5slots", "regrid --time-step 10s", "average --time 1slots"]
)
def test_all_fields_and_windows_end_in_one_frame(cli, kind, line):
    scene = drifting(SECONDS, kind)
    first = scrambled(scene.flagging(np.s_[FIELDS == 1, :, :2]))
    second = scrambled(scene.flagging(np.s_[:, :, :3]), seed=1)
    verb, *options = line.split()
    output = cli(verb, write_fields(cli.path(".cal"), FIELDS, first, second), *options)
    assert {entry["frame"] for entry in cli.report["solutions"]} == {"continuous"}
    assert frame_spread(output, scene.truth, (0, 1), phase=True) < 0.05


@pytest.mark.parametrize("kind", ["diagonal", "full"])
def test_the_one_frame_holds_across_the_band_whatever_the_inputs_were(cli, kind):
    scene = drifting(SECONDS, kind, channels=8).flagging(np.s_[FIELDS == 1, :, :3])
    outputs = [
        cli("align", write_fields(cli.path(".cal"), FIELDS, scrambled(scene, seed=seed)))
        for seed in (1, 2)
    ]
    assert frame_spread(outputs[0], scene.truth) < 0.02
    assert_allclose(*(read_table(output)[0] for output in outputs), atol=1e-3)


@pytest.mark.parametrize("options", [[], ["--field", "0"]], ids=["both", "one is copied"])
def test_a_steady_field_leads_a_scrambled_one(cli, options):
    scene = drifting(SECONDS, channels=4)
    source = write_fields(cli.path(".cal"), FIELDS, scrambled(scene, FIELDS == 0))
    output = cli("average", source, "--time", "1slots", *options)
    assert {entry["frame"] for entry in cli.report["solutions"]} == {"continuous"}
    jones = read_table(output)[0][:, :, 0]
    assert abs(np.angle(jones[..., 0, 0] / jones[..., 1, 1])).max() < 1e-3
    (warning,) = cli.report["warnings"]
    assert warning.startswith("nothing was changed but the frame")


def test_copies_that_cannot_fit_are_warned_of(cli):
    source = write_fields(cli.path(".cal"), FIELDS, scrambled(drifting(SECONDS)))
    cli("align", source, "--field", "0")
    assert "stay in their frames" in cli.result.stderr


@pytest.mark.parametrize("kind", ["diagonal", "full"])
def test_a_field_without_the_named_station_follows_the_others(cli, kind):
    scene = drifting(SECONDS, kind).flagging(np.s_[FIELDS == 0, :, 3])
    source = write_fields(cli.path(".cal"), FIELDS, scrambled(scene))
    assert frame_spread(cli("align", source, "--frame", "station:ea03"), scene.truth) < 0.02


@pytest.fixture
def mosaic(cli):
    """Returns a table with one noisy solution for each field, and its scene."""
    true = drifting(SECONDS)
    scene = observe(true.truth, true.times, true.freqs, "diagonal", 0.1, scrambled=False)
    scene = scene.flagging(np.s_[9, :, 2])
    return write_fields(cli.path(".cal"), np.arange(28), scene, names=["M"] * 27 + ["N"]), scene


def test_joined_fields_are_one_series(cli, mosaic):
    source, scene = mosaic
    output = cli("smooth", source, "--join-fields", "--fill", "--field", "M")
    assert not cli.report["warnings"]
    assert_array_equal(slot_fields(output), slot_fields(source))
    jones, good = read_table(output)
    assert good.all()
    assert error(jones[:27], scene.truth[:27]) < 0.3 * error(scene.jones, scene.truth)
    assert_array_equal(jones[27], read_table(source)[0][27])


@pytest.mark.parametrize(
    "line", ["smooth --time 1min", "fill", "average --time 1min", "regrid --time-step 5s"]
)
def test_a_mosaic_that_cannot_change_names_the_option(cli, mosaic, line):
    verb, *options = line.split()
    cli(verb, mosaic[0], *options, "--dry-run")
    (warning,) = cli.report["warnings"]
    assert "--join-fields" in warning


def test_many_fields_give_few_lines(cli):
    source = write_fields(cli.path(".cal"), np.arange(150), drifting(scans(0, slots=150)))
    cli("align", source, "--dry-run")
    assert "and 149 more" in cli.result.stderr
    assert len(cli.result.stderr.splitlines()) < 5


def test_each_time_of_a_large_mosaic_goes_to_its_own_field():
    """A table of fields against times would have 10^8 cells."""
    count = 10_000
    lone = Layout(
        Kind.SCALAR, Polarisations(1), Axis(np.zeros(1)), Axis(np.ones(1)), Roster.of("a")
    )
    layouts = [
        replace(lone, time_axis=Axis(np.array([10.0 * k])), window=Window(0, k, "", np.zeros(0)))
        for k in range(count)
    ]
    fields = np.random.default_rng(0).permutation(count)
    grid = Grid(10.0 * np.arange(count), np.ones(1), Labels(fields, fields, 0 * fields, ()), spw=0)
    targets = match_grids(layouts, range(count), [grid])
    assert_array_equal([targets[field].times.item() for field in fields], grid.times)


@pytest.mark.parametrize("dry_run", [[], ["--dry-run"]])
def test_too_many_rows_are_refused_before_their_times_are_made(cli, gains_table, dry_run):
    tracemalloc.start()
    message = cli.refusal("regrid", gains_table, "--time-step", "0.2ms", *dry_run)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert f"rows, and the limit is {2**27:,}" in message
    assert peak < 2e7


def test_the_rows_of_a_like_file_and_of_copies_count(cli, monkeypatch):
    source = write_fields(cli.path(".cal"), 0, drifting(SECONDS), drifting(SECONDS))
    like = write_fields(cli.path(".cal"), 0, drifting(scans(0, slots=40), stations=7))
    rows = 40 * 7 + 28 * 6
    monkeypatch.setattr(casa, "MAX_ROWS", rows - 1)
    assert f"{rows} rows" in cli.refusal("regrid", source, "--like", like, "--spw", 0, "--dry-run")


def test_too_many_numbers_in_a_sagecal_interval_are_refused(cli):
    source = cli.path(".solutions")
    write_solutions(source, make_scene(slots=1, channels=2, stations=16).jones.swapaxes(0, 1))
    lines = source.read_text().splitlines(keepends=True)
    lines[2] = "140 40 8 2 0.5 16 1 1\n"
    source.write_text("".join(lines))
    assert "one interval" in cli.refusal("regrid", source, "--freq-step", "50Hz", "--dry-run")
