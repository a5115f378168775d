"""Selections and limits choose the same solutions, and leave the others untouched."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import jonesinterp
from tests.release.cases import CALM, VERBS, WRITERS, command_line
from tests.release.recording.inputs import small_scene
from tests.support.casafiles import read_table
from tests.support.h5files import read_h5parm, write_h5parm
from tests.support.paths import SAMPLES
from tests.support.scenes import error
from tests.support.stores import write_store

pytestmark = pytest.mark.slow


def names_in(report):
    return [entry["name"] for entry in report["solutions"]]


@pytest.mark.parametrize("verb", VERBS)
def test_selections_select(cli, source, hybrid, two_gains, verb):
    def selected(path, *options):
        dry = ["--dry-run"] if verb in WRITERS else []
        return names_in(cli.json(*command_line(cli, verb, path), *options, *dry))

    write_h5parm(source, small_scene(), small_scene(), solset="sol001")
    assert selected(source, "--solset", "sol001", "--direction", "patch1") == [
        "sol001/amplitude000+phase000 [patch1]"
    ]
    assert selected(two_gains, "--soltab", "phase001") == ["sol000/phase001 [patch0]"]
    assert selected(hybrid[0], "--clusters", hybrid[1], "--direction", "3") == ["cluster 3"]
    scans = selected(SAMPLES / "gains.cal", "--spw", "2", "--field", "GAINCAL", "--per-scan")
    expected = [f"field 1 spw 2 scan {scan}" for scan in (2, 3, 5, 6)]
    assert scans == (expected[:1] if verb == "plot" else expected)


def test_lists_repeat_or_take_commas(cli):
    for spelling in ["--spw", "0,2"], ["--spw", "0", "--spw", "2"]:
        report = cli.json("info", SAMPLES / "gains.cal", "--field", "1", *spelling)
        assert names_in(report) == ["field 1 spw 0", "field 1 spw 2"]


def test_other_windows_and_fields_are_untouched(cli, gains_table):
    output = cli("align", gains_table, "--spw", "1", "--field", "0", "--frame", "station:ea03")
    changed = [
        (spw, field)
        for spw in range(3)
        for field in range(2)
        if not np.array_equal(*(read_table(t, spw, field)[0] for t in (gains_table, output)))
    ]
    assert changed == [(1, 0)]


def test_other_solsets_and_directions_are_untouched(cli, source):
    write_h5parm(source, small_scene(), small_scene(), solset="sol001")
    output = cli("smooth", source, "--solset", "sol001", "--direction", "[patch1]")
    changed = [
        (solset, direction)
        for solset in ("sol000", "sol001")
        for direction in range(2)
        if not np.array_equal(*(read_h5parm(p, direction, solset)[0] for p in (source, output)))
    ]
    assert changed == [("sol001", 1)]


def test_read_and_write_take_selections(cli, hybrid, two_gains):
    for path, keywords, name in [
        (two_gains, {"soltabs": ["phase001"]}, "sol000/phase001 [patch0]"),
        (SAMPLES / "gains.cal", {"per_scan": True}, "field 0 spw 0 scan 1"),
        (hybrid[0], {"clusters": hybrid[1]}, "cluster 3"),
    ]:
        first = jonesinterp.read(str(path), **keywords)[0]
        assert first.name == name
        smoothed = jonesinterp.smooth(first, method="mean", time="3slots")
        output = cli.path(path.suffix)
        jonesinterp.write(str(output), [smoothed], like=str(path), **keywords)
        assert error(jonesinterp.read(output, **keywords)[0].jones, smoothed.jones) < 1e-9


def test_a_term_is_selected(cli):
    store = write_store(write_store(cli.path(".qc"), small_scene()), small_scene(), term="B")
    (name,) = names_in(cli.json("info", store, "--term", "B"))
    assert name.startswith("B ")
    assert [solutions.name for solutions in jonesinterp.read(store, terms=["B"])] == [name]


def test_fields_can_be_joined(cli):
    table = SAMPLES / "gains.cal"
    apart = cli.json("info", table, "--spw", "0")["solutions"]
    (together,) = cli.json("info", table, "--spw", "0", "--join-fields")["solutions"]
    (solutions,) = jonesinterp.read(table, spws=0, join_fields=True)
    assert len(apart) == 2
    assert len(solutions.times) == together["slots"] == sum(entry["slots"] for entry in apart)


def test_read_takes_the_commands_selections(source):
    write_h5parm(source, small_scene(), small_scene(), solset="sol001")
    (solutions,) = jonesinterp.read(source, solsets=["sol001"], directions=["patch1"])
    assert solutions.name == "sol001/amplitude000+phase000 [patch1]"
    (solutions,) = jonesinterp.read(SAMPLES / "gains.cal", spws=[2], fields=["GAINCAL"])
    assert solutions.name == "field 1 spw 2"


@pytest.mark.parametrize(
    ("limits", "cells"),
    [
        ({"station": "ST001,ST003"}, np.s_[:, :, [1, 3]]),
        ({"time_range": "1..2min"}, np.s_[6:13]),
        ({"time_range": "20slots.."}, np.s_[20:]),
        ({"time_range": "..2023-08-29T04:27:00"}, np.s_[:3]),
        ({"freq_range": "130~150MHz"}, np.s_[:, 2:5]),
        ({"freq_range": "0..1chans"}, np.s_[:, :2]),
    ],
)
def test_limits_decide_which_cells_change(run, limits, cells):
    jones, _, _ = run("smooth", CALM, **limits)
    expected = np.zeros(CALM.good.shape, bool)
    expected[cells] = True
    assert_array_equal(abs(jones - CALM.jones).max((-2, -1)) > 1e-6, expected)
