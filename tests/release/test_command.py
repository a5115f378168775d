"""The command's exit codes, and the options that all verbs share, mean the same."""

import subprocess

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import jonesinterp
from tests.release.cases import CALM, VERBS, WRITERS, command_line
from tests.support.h5files import read_h5parm, write_h5parm
from tests.support.paths import COMMAND, fingerprint
from tests.support.scenes import error

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("verb", [*VERBS, "convert"])
def test_bad_data_exits_with_1_and_bad_usage_with_2(cli, source, verb):
    junk = cli.path(".h5")
    junk.write_text("no solutions")
    for bad in junk, cli.path(".h5"):
        assert cli.invoke(*command_line(cli, verb, bad)).exit_code == 1
    line = command_line(cli, verb, source)
    assert cli.invoke(*line, "--direction", "absent").exit_code == 1
    for usage in [verb], [*line, "--absent"], [*line, "--threads", 0], [*line, "--memory", "much"]:
        assert cli.invoke(*usage).exit_code == 2


@pytest.mark.parametrize(
    "line",
    [
        "smooth --time 5",
        "smooth --method absent",
        "smooth --method mean --flag-outliers",
        "smooth --extrapolate",
        "fill --max-time-gap 2MHz",
        "align --frame absent",
        "average",
        "average --time all --rho 0",
        "regrid",
        "regrid --time-step all",
        "plot",
        "smooth --max-error -1",
        "fill --time-range 5min",
        "fill --freq-range 3..1chans",
        "convert --to absent",
    ],
)
def test_bad_settings_exit_with_2(cli, source, line):
    assert cli.invoke(*line.split(), source, "-o", cli.path(".h5")).exit_code == 2


def test_the_installed_command_passes_on_its_exit_code(cli):
    lines = ["--version"], ["info", cli.path()], ["absent"]
    runs = [subprocess.run([COMMAND, *line], capture_output=True, text=True) for line in lines]
    assert [run.returncode for run in runs] == [0, 1, 2]
    assert jonesinterp.__version__ in runs[0].stdout


@pytest.mark.parametrize("verb", [*WRITERS, "plot", "convert"])
def test_only_overwrite_replaces_an_output(cli, calm, verb):
    line = command_line(cli, verb, calm)
    output = line[3]
    output.write_bytes(b"precious")
    assert cli.invoke(*line).exit_code == 1
    assert output.read_bytes() == b"precious"
    assert cli.json(*line, "--overwrite")["outputs"] == [str(output)]
    assert output.stat().st_size > 1000


@pytest.mark.parametrize("verb", [*WRITERS, "convert"])
def test_a_dry_run_writes_nothing(cli, source, verb):
    before = fingerprint(cli.folder)
    assert cli.json(*command_line(cli, verb, source), "--dry-run")["dry_run"] is True
    assert fingerprint(cli.folder) == before


@pytest.mark.parametrize("verb", [*WRITERS, "convert"])
def test_quiet_threads_and_memory_change_no_result(cli, calm, verb):
    lines = [command_line(cli, verb, calm) for _ in range(2)]
    loud = cli.invoke(*lines[0], "--threads", 1)
    quiet = cli.invoke(*lines[1], "-q", "--threads", 2, "--memory", "64MiB")
    assert (loud.stdout, bool(loud.stderr), quiet.stdout) == ("", True, "")
    assert all(line.startswith("Warning: ") for line in quiet.stderr.splitlines())
    assert_array_equal(*(read_h5parm(line[3])[0] for line in lines))


@pytest.mark.parametrize("verb", ["smooth", "fill", "align"])
def test_several_inputs_go_into_a_directory(cli, verb):
    subbands = [CALM.taking(channels=channels) for channels in (np.s_[:3], np.s_[3:])]
    band = [write_h5parm(cli.path(".h5"), subband) for subband in subbands]
    folder = cli.path()
    assert cli.json(verb, *band, "-o", folder)["solutions"][0]["channels"] == 8
    for path, subband in zip(band, subbands, strict=True):
        assert error(read_h5parm(folder / path.name)[0], subband.truth) < 1e-3


@pytest.mark.parametrize("verb", [*WRITERS, "convert"])
def test_report_writes_a_page(cli, calm, verb):
    cli.json(*command_line(cli, verb, calm), "--report", page := cli.path(".html"))
    assert "ST004" in page.read_text()
