"""Options, reports and pictures."""

import os
import pty
import re
import subprocess
import sys

import numpy as np
import pytest

import jonesinterp
from jonesinterp.cli import command
from tests.support.h5files import read_h5parm, write_h5parm
from tests.support.paths import COMMAND, SAMPLES
from tests.support.scenes import error, make_scene

SCENE = make_scene(slots=16, channels=6, stations=4).flagging(np.s_[4:6, :, 0], np.s_[:, :, 3])


@pytest.fixture
def source(cli):
    return write_h5parm(cli.path(".h5"), SCENE)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("option", "spellings", "key", "expected"),
    [
        ("--time", ["5min", "300s", "5 min", "30slots", "5MIN"], "phase_time_s", 300),
        ("--freq", ["18MHz", "18mhz", "0.018 GHz", "2chans"], "phase_freq_hz", 18e6),
    ],
)
def test_units(cli, source, option, spellings, key, expected):
    for spelling in spellings:
        cli("smooth", source, option, spelling)
        assert cli.report["solutions"][0]["widths"][0][key] == expected


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        (["smooth", "--time", "5"], "s, min, h or slots"),
        (["smooth", "--freq", "5min"], "Hz, kHz, MHz, GHz or chans"),
        (["smooth", "--time", "-3s"], "negative"),
        (["smooth", "--frame", "sky"], "station:NAME"),
        (["smooth", "--memory", "3"], "GiB"),
        (["smooth", "--extrapolate"], "--fill"),
        (["average"], "--over-directions"),
        (["average", "--time", "all", "--tolerance", "nan"], "finite"),
        (["regrid"], "--like"),
        (["regrid", "--time-step", "all"], "average"),
        (["plot"], ".png"),
    ],
)
def test_bad_usage_exits_with_2(cli, source, arguments, hint):
    result = cli.invoke(*arguments, source, "-o", cli.path(".h5"))
    assert result.exit_code == 2
    assert hint in result.stderr


def test_messages_go_to_stderr_and_quiet_stops_them(cli, source):
    loud = cli.invoke("smooth", source, "-o", cli.path())
    assert (loud.stdout, "frame: continuous" in loud.stderr, "outliers" in loud.stderr) == (
        "",
        True,
        True,
    )
    assert cli.invoke("smooth", source, "-o", cli.path(), "--quiet").output == ""
    cli("fill", source)
    assert cli.result.stdout.count("\n") == 1
    assert cli.report["solutions"][0]["flagged_after"] == 0.25


def test_smooth_can_fill_too(cli, source):
    for method in "adaptive", "mean":
        assert read_h5parm(cli("smooth", source, "--fill", "--method", method))[1][:, :, :3].all()


def test_a_dry_run_writes_nothing(cli, source):
    output = cli("regrid", source, "--time-step", "5s", "--dry-run")
    assert cli.report["solutions"][0]["slots"] == 31
    assert not output.exists()
    assert list(cli.folder.iterdir()) == [source]


def test_info(cli, source, gains_table):
    (found,) = cli.json("info", source)["solutions"]
    assert (found["kind"], found["slots"], found["channels"], found["time_step_s"]) == (
        "full",
        16,
        6,
        10,
    )
    assert (found["frames"], found["dead_stations"], found["flagged"]) == (
        "scrambled",
        ["ST003"],
        1 - SCENE.good.mean(),
    )
    assert "referenced to ea02" in cli.invoke("info", gains_table).stdout


def test_compare_ignores_frames_and_counts_flags(cli, source):
    assert cli.json("compare", source, cli("align", source))["solutions"][0]["difference"] < 1e-12
    output = cli("smooth", source, "--fill")
    (found,) = cli.json("compare", source, output)["solutions"]
    assert found["difference"] ** 2 == pytest.approx(
        error(read_h5parm(output)[0], SCENE.jones, SCENE.good)
    )
    assert [s["newly_unflagged"] for s in found["stations"]] == [12, 0, 0, 0]
    assert found["stations"][3]["difference"] is None
    result = cli.invoke("compare", source, cli("average", source, "--time", "2slots"))
    assert (result.exit_code, "8 slots, not 16" in result.stderr) == (1, True)


@pytest.mark.parametrize("verb", command.commands)
def test_each_verbs_help_has_an_example(cli, verb):
    assert f"  jonesinterp {verb} " in cli.invoke(verb, "--help").stdout


def test_help_loads_nothing_heavy():
    script = "import sys, jonesinterp.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "h5py", "rich", "casacore", "matplotlib", "zarr", "astropy"} & set(loaded)


def test_version_and_completion():
    assert jonesinterp.__version__ in subprocess.check_output([COMMAND, "--version"], text=True)
    asked = {
        "_JONESINTERP_COMPLETE": "bash_complete",
        "COMP_WORDS": "jonesinterp smooth --fl",
        "COMP_CWORD": "2",
    }
    assert "--flag-outliers" in subprocess.check_output(
        [COMMAND], env=os.environ | asked, text=True
    )


@pytest.mark.slow
@pytest.mark.parametrize("verb", ["smooth", "info", "compare"])
def test_a_terminal_gets_a_progress_bar(cli, verb):
    reader, terminal = pty.openpty()
    source = SAMPLES / "fulljones.h5"
    others = {"smooth": ["-o", cli.path()], "info": [], "compare": [source]}[verb]
    environment = os.environ | {"TERM": "xterm"}
    subprocess.run([COMMAND, verb, source, *others], stderr=terminal, env=environment, check=True)
    shown = os.read(reader, 2**16)
    assert b"100%" in shown
    assert re.search(rb"\d:\d\d:\d\d", shown)


def test_awkward_paths(cli, source, gains_table):
    folder = cli.folder / "d'été $HOME ~"
    folder.mkdir()
    for given in source, gains_table:
        moved = given.rename(folder / f"in put é{given.suffix}")
        for path in moved, *moved.rglob("*"):
            path.chmod(0o555)
        slash = "/" * moved.is_dir()
        cli.json("smooth", f"{moved}{slash}", "-o", f"{folder}/out put{given.suffix}{slash}")
        output = folder / f"out put{given.suffix}"
        assert 0 < cli.json("compare", moved, output)["solutions"][0]["difference"] < 0.1
        assert output.stat().st_mode & 0o200
