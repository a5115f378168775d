"""`info`, `compare`, `convert`, `report` and `write` do what the command does, and warn."""

import pickle
import re
import subprocess
import sys
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jonesinterp
from jonesinterp import DataError, DataWarning, Solutions, native
from jonesinterp.reporting.page import Page
from jonesinterp.reporting.plain_data import flatten
from jonesinterp.reporting.text import warnings as warnings_of
from tests.support.formats import write_data
from tests.support.h5files import write_h5parm, write_parameters
from tests.support.paths import SAMPLES
from tests.support.scenes import make_scene

TABLE = SAMPLES / "gains.cal"


def test_dir_lists_the_public_names_without_loading_numpy():
    script = "import sys, jonesinterp; print(*dir(jonesinterp), 'numpy' in sys.modules)"
    *names, has_numpy = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert has_numpy == "False"
    public = {name for name in names if not name.startswith("_")}
    assert public == {*jonesinterp.__all__, "geometry"} >= {"info", "compare", "convert", "report"}
    assert all(getattr(jonesinterp, name).__doc__ for name in public)


def test_version_says_whether_the_loops_are_compiled(cli, each_build):
    first, second = cli.invoke("--version").stdout.splitlines()
    assert first == f"jonesinterp, version {jonesinterp.__version__}"
    assert second.startswith(f"compiled loops: {'in use' if native.library() else 'not in use'}")


def test_info_gives_the_commands_entries(cli):
    expected = cli.json("info", TABLE, "--spw", "1")["solutions"]
    assert jonesinterp.info(TABLE, spws=1) == expected
    fields = jonesinterp.read(TABLE, spws=1)
    assert len(jonesinterp.info(fields)) == 2
    facts = jonesinterp.info(fields[1])
    assert facts == expected[1] | {"noise": pytest.approx(expected[1]["noise"], rel=0.01)}
    assert type(facts["kind"]) is str
    with pytest.raises(ValueError, match="spws applies only to a file"):
        jonesinterp.info(fields, spws=0)


def test_compare_takes_files_lists_and_single_solutions(cli):
    source = SAMPLES / "fulljones.h5"
    filled = cli("fill", source)
    expected = cli.json("compare", source, filled)["solutions"]
    assert expected[0]["newly_unflagged"]
    before, after = jonesinterp.read(source), jonesinterp.read(filled)
    for pair in (source, str(filled)), (before, after[::-1]), (source, after), (before, filled):
        assert jonesinterp.compare(*pair) == expected
    assert jonesinterp.compare(before[1], after[1]) == expected[1]
    assert jonesinterp.compare(before[1], filled, directions="patch1") == expected[1:]
    with pytest.raises(DataError, match="2 solutions cannot be compared with 1"):
        jonesinterp.compare(before, after[0])
    with pytest.raises(DataError, match="24 slots, not 48"):
        jonesinterp.compare(before[0], jonesinterp.average(before[0], time="2slots"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jonesinterp.DataWarning")
@pytest.mark.parametrize("case", ["to", "combine", "grid", "tied", "feeds", "selection"])
def test_convert_writes_what_the_command_does(cli, source, solutions, case):
    names = [*solutions.stations[1:], "A1", "A2"]
    data = write_data(cli.path(".ms"), solutions.times, [solutions.freqs], names)
    coarse = cli("average", source, "--time", "2slots")
    tie = f"{solutions.stations[0]}=A*"
    inputs, keywords, options = {
        "to": ([source], {"to": "casa", "like": data}, ["--to", "casa", "--like", data]),
        "combine": ([source, coarse], {"combine": True}, ["--combine"]),
        "grid": ([source], {"grid": coarse}, ["--grid", coarse]),
        "tied": ([source], {"tied": tie, "like": data}, ["--tied", tie, "--like", data]),
        "feeds": ([source], {"feeds": "circular"}, ["--feeds", "circular"]),
        "selection": ([TABLE], {"fields": 1, "spws": 0}, ["--field", "1", "--spw", "0"]),
    }[case]
    suffix = "" if case == "to" else ".h5"
    ours, theirs = cli.path(suffix), cli.path(suffix)
    expected = cli.json("convert", *inputs, "-o", theirs, *options)
    found = jonesinterp.convert(inputs if inputs[1:] else inputs[0], ours, **keywords)
    assert found == expected | {"outputs": [str(ours)]}
    assert_array_equal(jonesinterp.read(ours)[0].jones, jonesinterp.read(theirs)[0].jones)


def test_convert_replaces_only_on_request_and_never_an_input(cli, source):
    output = cli.path(".h5")
    jonesinterp.convert(source, output)
    assert b"jonesinterp.convert(" in output.read_bytes()
    with pytest.raises(DataError, match="exists already"):
        jonesinterp.convert(source, output)
    assert jonesinterp.convert([source], output, overwrite=True)["outputs"] == [str(output)]
    with pytest.raises(DataError, match="never overwritten"):
        jonesinterp.convert(source, source, overwrite=True)
    with pytest.raises(ValueError, match="empty"):
        jonesinterp.convert([], output)


@pytest.mark.parametrize("as_copy", [True, False])
def test_write_takes_one_solutions(cli, source, solutions, as_copy):
    jonesinterp.write(output := cli.path(".h5"), solutions, like=source if as_copy else None)
    assert_allclose(jonesinterp.read(output)[0].jones, solutions.jones, atol=1e-12)


def test_read_keeps_the_commands_notes(cli, source, solutions):
    assert solutions.notes == {}
    write_parameters(source, solutions.times, error=np.ones((16, 1, 5, 1)))
    (notice,) = cli.json("info", source)["notices"]
    assert jonesinterp.read(source)[0].notes == {"notices": [notice]}


def test_warnings_are_pythons_and_point_at_the_caller(cli, source, solutions):
    calls = [
        lambda: jonesinterp.fill(solutions, max_error=1e-9),
        lambda: jonesinterp.fill(solutions, max_time_gap="0", max_freq_gap="0"),
        lambda: jonesinterp.average(solutions, time="all", max_iterations=1),
        lambda: jonesinterp.write(cli.path(".cal"), solutions),
        lambda: jonesinterp.convert(source, cli.path(".cal")),
        lambda: jonesinterp.report(cli.path(".png"), solutions, solutions),
    ]
    for call in calls:
        with pytest.warns(DataWarning) as caught:
            result = call()
        assert {(w.filename, w.lineno) for w in caught} == {
            (__file__, call.__code__.co_firstlineno)
        }
        if isinstance(result, Solutions):
            for warning in result.notes["warnings"]:
                assert f"{solutions.name}: {warning}" in [str(w.message) for w in caught]
    assert issubclass(DataWarning, UserWarning)


def test_a_sound_run_does_not_warn_and_a_nameless_one_has_no_prefix(solutions):
    with warnings.catch_warnings(action="error"):
        assert jonesinterp.smooth(solutions).notes["warnings"] == []
    nameless = Solutions.from_jones(solutions.jones, solutions.times, solutions.freqs)
    with pytest.warns(DataWarning) as caught:
        notes = jonesinterp.fill(nameless).notes
    assert {str(warning.message) for warning in caught} == set(notes["warnings"])


@pytest.fixture
def pages(monkeypatch):
    """What each page that is written was shown, and what it was told of the run."""
    written = []
    shown = []
    see, write = Page.see, Page.write

    def seeing(page, entry, before, after, workspace):
        shown.append((before.name, after.name, before.jones, after.jones))
        see(page, entry, before, after, workspace)

    def writing(page, staged, report):
        written.append((shown.copy(), report))
        shown.clear()
        write(page, staged, report)

    monkeypatch.setattr(Page, "see", seeing)
    monkeypatch.setattr(Page, "write", writing)
    return written


def rounded(entries):
    """Return the entries' figures to two digits, since the command reads in single precision."""
    text = str([flatten(entry) for entry in entries])
    return re.sub(r"\d+\.\d+(e-?\d+)?", lambda number: f"{float(number[0]):.2g}", text)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jonesinterp.DataWarning")
@pytest.mark.parametrize(
    ("verb", "keywords"),
    [
        ("smooth", {}),
        ("align", {}),
        ("average", {"time": "4slots"}),
        ("flag", {"clip": 1.1}),
        ("fill", {"max_time_gap": "0", "max_freq_gap": "0"}),
    ],
)
def test_the_page_is_the_commands(cli, source, solutions, pages, verb, keywords):
    options = [f"--{name.replace('_', '-')}={value}" for name, value in keywords.items()]
    cli(verb, source, *options, "--report", cli.path(".html"))
    after = pickle.loads(pickle.dumps(getattr(jonesinterp, verb)(solutions, **keywords)))
    jonesinterp.report(path := cli.path(".html"), jonesinterp.read(source), after)
    ((theirs,), expected), ((ours,), found) = pages
    assert rounded(found.entries) == rounded(expected.entries)
    assert list(warnings_of(found)) == list(warnings_of(expected))
    assert found.notices == expected.notices
    assert_allclose(ours[2:3], theirs[2:3], atol=1e-3)
    assert_allclose(ours[3], theirs[3], atol=1e-3)
    assert f"jonesinterp.{verb}(" in path.read_text()


def test_a_page_of_several_steps_claims_no_figures_of_the_last(cli, solutions, pages):
    after = jonesinterp.fill(jonesinterp.smooth(solutions))
    jonesinterp.report(path := cli.path(".html"), solutions, after)
    ((_, report),) = pages
    facts = flatten(report.entries[0])
    assert "noise" not in facts
    assert facts["flagged_before"] > facts["flagged_after"] == 0
    assert "are not shown" in report.notices[0]
    assert "jonesinterp.smooth(), then jonesinterp.fill()" in path.read_text()


def test_a_page_pairs_lists(cli, pages):
    scenes = [make_scene("diagonal", 8, 3, 5, seed=seed) for seed in range(2)]
    before = jonesinterp.read(write_h5parm(cli.path(".h5"), *scenes))
    first, second = (solutions.name for solutions in before)
    mixed = [jonesinterp.align(before[1]), before[0]]
    jonesinterp.report(cli.path(".html"), before, mixed)
    jonesinterp.report(cli.path(".html"), before, jonesinterp.average(before, over_directions=True))
    assert [pair[:2] for pair in pages[0][0]] == [(second, second), (first, first)]
    assert [pair[0] for pair in pages[1][0]] == [first]


def test_a_page_refuses_what_does_not_fit_and_keeps_old_files(cli, solutions):
    path = cli.path(".html")
    arrays = solutions.jones, solutions.times, solutions.freqs
    with pytest.raises(DataError, match="no station in common"):
        jonesinterp.report(path, solutions, Solutions.from_jones(*arrays))
    full = Solutions.from_jones(*arrays, stations=solutions.stations)
    with pytest.raises(DataError, match="its kind is full"):
        jonesinterp.report(path, solutions, full)
    with pytest.raises(DataError, match="cannot be paired"):
        jonesinterp.report(path, solutions, [full, full])
    path.write_text("old")
    with pytest.raises(DataError, match="exists already"):
        jonesinterp.report(path, solutions, solutions)
    jonesinterp.report(path, solutions, solutions, overwrite=True)
    assert path.read_text().startswith("<!DOCTYPE html>")
