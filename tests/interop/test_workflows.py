"""Stimela, cwltool and Toil run the shipped descriptions."""

import json
import shutil
from pathlib import Path

import pytest

from tests.support.docs import code_blocks
from tests.support.paths import ROOT, SAMPLES
from tests.support.tools import run_tool

pytestmark = pytest.mark.interop

CWL = ROOT / "jonesinterp" / "workflows" / "cwl"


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


@pytest.mark.parametrize(
    "runner",
    [["cwltool"], ["toil-cwl-runner", "--batchSystem", "single_machine", "--disableCaching"]],
    ids=lambda r: r[0],
)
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
