"""Stimela, cwltool and Toil run the shipped descriptions."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.cwl import CWL, as_input, outputs_named, without_node, write_job, write_truncated
from tests.support.docs import code_blocks
from tests.support.paths import ROOT, SAMPLES
from tests.support.tools import environment_of, run_tool

pytestmark = pytest.mark.interop

RUNNERS = [["cwltool"], ["toil-cwl-runner", "--batchSystem", "single_machine", "--disableCaching"]]


@pytest.fixture
def folder(cli):
    shutil.copytree(SAMPLES, cli.folder / "sample_data")
    for language, name in ("yaml", "recipe.yml"), ("json", "observations.json"):
        (text,) = code_blocks("docs/workflows.md", language)
        (cli.folder / name).write_text(text)
    return cli.folder


def assert_smoothed_and_filled(cli, name, output):
    found = cli.json("compare", cli.folder / "sample_data" / name, output)["solutions"]
    assert 0 < found[0]["difference"] < 0.2
    assert sum(entry["newly_unflagged"] for entry in found) > 0


def test_stimela_runs_the_cabs(cli, folder):
    # Stimela finds the cabs by importing the package, so it must be on its path.
    (folder / "jonesinterp").symlink_to(ROOT / "jonesinterp")
    run_tool(
        "workflows",
        "python",
        "-c",
        "from stimela.main import cli; cli()",
        "-b",
        "native",
        "run",
        "recipe.yml",
        cwd=folder,
    )
    assert_smoothed_and_filled(cli, "fulljones.h5", folder / "smooth.h5")
    assert [
        s["slots"] for s in cli.json("info", folder / "scans.cal", "--field", "1")["solutions"]
    ] == [4] * 3


@pytest.mark.parametrize("runner", RUNNERS, ids=lambda r: r[0])
def test_the_cwl_workflow_runs(cli, folder, runner):
    arguments = "--no-container", "--outdir", "out", CWL / "observations.cwl", "observations.json"
    smoothed = json.loads(run_tool("workflows", *runner, *arguments, cwd=folder))["smoothed"]
    assert [entry["class"] for entry in smoothed] == ["File", "Directory"]
    for name, entry in zip(["fulljones.h5", "gains.cal"], smoothed, strict=True):
        assert_smoothed_and_filled(cli, name, Path(entry["location"].removeprefix("file://")))


@pytest.mark.parametrize("tool", sorted(CWL.glob("*.cwl")), ids=lambda path: path.stem)
def test_each_cwl_file_is_valid(tmp_path, tool):
    assert "is valid" in run_tool("workflows", "cwltool", "--validate", tool, cwd=tmp_path)


def test_a_dry_run_through_cwl_has_no_result(folder):
    job = {
        "inputs": {"class": "File", "path": "sample_data/fulljones.h5"},
        "output": "smooth.h5",
        "dry_run": True,
        "json": True,
    }
    (folder / "job.json").write_text(json.dumps(job))
    arguments = "cwltool", "--no-container", CWL / "smooth.cwl", "job.json"
    outputs = json.loads(run_tool("workflows", *arguments, cwd=folder))
    assert outputs["result"] is None
    assert json.loads(Path(outputs["report"]["path"]).read_text())["dry_run"]


def run_without_node(folder, document, runner=("cwltool",)):
    return subprocess.run(
        [*runner, "--no-container", "--outdir", "out", document, "job.json"],
        cwd=folder,
        env=environment_of("workflows", folder) | {"PATH": without_node(folder)},
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize("runner", RUNNERS, ids=lambda r: r[0])
def test_keeping_going_delivers_the_good_and_names_the_bad(cli, folder, runner):
    (empty := folder / "empty.cal").mkdir()
    cut = write_truncated(folder / "night's end.h5")
    write_job(folder, [cut, folder / "sample_data" / "fulljones.h5", empty])
    relaxed = [*runner, "--relax-path-checks"]
    done = run_without_node(folder, CWL / "observations-keep-going.cwl", relaxed)
    assert done.returncode == 0, done.stderr
    outputs = json.loads(done.stdout)
    (smoothed,) = outputs_named(outputs["smoothed"]).values()
    assert_smoothed_and_filled(cli, "fulljones.h5", smoothed)
    failed = outputs_named(outputs["failed"])
    assert list(failed) == [f"{cut.name}.failed", "empty.cal.failed"]
    count, *reasons = (folder / "out" / "summary.txt").read_text().splitlines()
    assert count == "2 of 3 observations failed"
    assert reasons == [path.read_text().strip() for path in failed.values()]
    assert reasons[0].startswith(f"FAILED {cut.name}: is truncated")
    assert all(line in done.stderr for line in [count, *reasons])


def test_keeping_going_fails_if_every_observation_does(tmp_path):
    write_job(tmp_path, [write_truncated(tmp_path / "cut.h5")])
    done = run_without_node(tmp_path, CWL / "observations-keep-going.cwl")
    assert done.returncode == 1
    assert "1 of 1 observations failed\nFAILED cut.h5: " in done.stderr


def options_received(folder, document, **inputs):
    """Smooth a sample, and return the last --threads and --memory in its output's history."""
    job = {"inputs": as_input(SAMPLES / "fulljones.h5"), "output": "smooth.h5"} | inputs
    (folder / "job.json").write_text(json.dumps(job))
    done = run_without_node(folder, document)
    assert done.returncode == 0, done.stderr
    written = (folder / "out" / "smooth.h5").read_bytes()
    found = dict(re.findall(rb"--(threads|memory) (\w+)", written))
    return int(found[b"threads"]), found[b"memory"].decode()


@pytest.mark.parametrize(
    ("inputs", "expected"),
    [
        ({}, (1, "1024MiB")),
        ({"threads": 2, "memory_mib": 800}, (2, "288MiB")),
        ({"memory": "300MB"}, (1, "300MB")),
    ],
    ids=str,
)
def test_the_options_follow_the_reservation(tmp_path, inputs, expected):
    assert options_received(tmp_path, CWL / "smooth.cwl", **inputs) == expected


def test_a_tool_uses_the_cores_that_a_workflow_reserves(tmp_path):
    workflow = {
        "cwlVersion": "v1.2",
        "class": "Workflow",
        "requirements": {"ResourceRequirement": {"coresMin": 3}},
        "inputs": {"inputs": "File", "output": "string"},
        "outputs": {
            "result": {"type": ["null", "File", "Directory"], "outputSource": "smooth/result"}
        },
        "steps": {
            "smooth": {
                "run": str(CWL / "smooth.cwl"),
                "in": {"inputs": "inputs", "output": "output"},
                "out": ["result"],
            }
        },
    }
    (document := tmp_path / "own.cwl").write_text(json.dumps(workflow))
    assert options_received(tmp_path, document) == (3, "1024MiB")


def test_a_reservation_that_leaves_no_budget_is_refused(tmp_path):
    job = {"inputs": as_input(SAMPLES / "gains.cal"), "output": "out.cal", "memory_mib": 512}
    (tmp_path / "job.json").write_text(json.dumps(job))
    done = run_without_node(tmp_path, CWL / "align.cwl")
    assert done.returncode == 1
    assert "'0MiB' needs a positive number" in done.stderr


def test_the_shell_leaves_the_inputs_as_they_are(tmp_path):
    pattern = "no such $HOME; *"
    job = {"inputs": as_input(SAMPLES / "fulljones.h5"), "output": "a.h5", "station": [pattern]}
    (tmp_path / "job.json").write_text(json.dumps(job))
    done = run_without_node(tmp_path, CWL / "smooth.cwl")
    (error,) = [line for line in done.stderr.splitlines() if line.startswith("Error: ")]
    assert pattern in error
