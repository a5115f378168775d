"""Toil runs the shipped workflows on a real Slurm."""

import json
import os
import signal
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py
import numpy as np
import pytest

from benchmarks.large_files import write_large
from tests.slurm.cluster import ADDRESS, Cluster, running, wait_for
from tests.support.cwl import CWL, outputs_named, without_node, write_job, write_truncated
from tests.support.paths import SAMPLES
from tests.support.tools import ENVIRONMENTS

pytestmark = pytest.mark.slurm

# Toil has Slurm interrupt a job shortly before its limit. A harmless signal replaces that one here,
# so that the job meets the limit itself.
HARD_LIMIT = "--time=1 --signal=B:URG@1"


@pytest.fixture
def cluster():
    # A socket's path must be short, and pytest's are not.
    with (
        tempfile.TemporaryDirectory(prefix="slurm-") as folder,
        Cluster(Path(folder)).started() as started,
    ):
        assert started.listening() == [ADDRESS] * 2
        yield started


@contextmanager
def toil(cluster, folder, workflow, *options, sbatch="--time=10"):
    """Start the manual's command on job.json. Its outputs go to outputs.json and toil.log."""
    (work := folder / "work").mkdir(exist_ok=True)
    path = without_node(folder)
    variables = {"PATH": path, "HOME": str(folder), "TOIL_SLURM_ARGS": sbatch}
    with (
        (folder / "outputs.json").open("w") as outputs,
        (folder / "toil.log").open("w") as log,
        running(
            ENVIRONMENTS / "workflows" / "bin" / "toil-cwl-runner",
            *("--no-container", "--batchSystem", "slurm", "--jobStore", folder / "store"),
            *("--batchLogsDir", work, "--workDir", work, "--outdir", "out", *options),
            *(CWL / workflow, "job.json"),
            cwd=folder,
            env=cluster.environment | variables,
            stdout=outputs,
            stderr=log,
        ) as process,
    ):
        yield process


def finish(process, folder, succeeds=True):
    """Return Toil's outputs, if any, and its log."""
    code = process.wait()
    log = (folder / "toil.log").read_text()
    assert (code == 0) == succeeds, log[-6000:]
    return json.loads((folder / "outputs.json").read_text() or "null"), log


def smoothing_jobs(cluster):
    return [job for job in cluster.jobs() if "smooth.cwl" in job["JobName"]]


def assert_as_if_run_by_hand(cli, source, output):
    expected = cli("smooth", source, "--fill")
    if source.is_dir():
        for entry in cli.json("compare", expected, output)["solutions"]:
            assert entry["difference"] < 1e-6
            assert entry["newly_flagged"] == entry["newly_unflagged"] == 0
        return
    with h5py.File(expected) as ours, h5py.File(output) as theirs:
        for soltab in "amplitude000", "phase000":
            for name in f"sol000/{soltab}/val", f"sol000/{soltab}/weight":
                np.testing.assert_array_equal(theirs[name], ours[name])


def stall_while_writing(folder):
    """Freeze the test's own `jonesinterp` once it has begun its output, as a hung disk would."""

    def writers():
        staged = list((folder / "work").glob("**/.jonesinterp-*/*.h5"))
        return [
            int(process.name)
            for process in Path("/proc").glob("[0-9]*")
            if staged and is_working_on(process, staged[0])
        ]

    def is_working_on(process, staged):
        with suppress(OSError):  # it has ended
            cwd = (process / "cwd").readlink()
            if cwd.is_relative_to(folder / "work") and staged.is_relative_to(cwd):
                return b"--fill" in (process / "cmdline").read_bytes()
        return False

    def surely_writers():
        with suppress(FileNotFoundError):  # Toil removed a folder during the search
            return writers()

    pids = wait_for(surely_writers, "a partial output", seconds=120, pause=0.05)
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGSTOP)
    return pids


def test_a_bad_input_is_named_and_the_good_ones_are_delivered(cluster, cli):
    folder, good = cli.folder, [SAMPLES / "fulljones.h5", SAMPLES / "gains.cal"]
    bad = write_truncated(folder / "cut.h5")
    write_job(folder, [good[0], bad, good[1]], threads=2, memory_mib=900)
    with toil(cluster, folder, "observations-keep-going.cwl") as process:
        outputs, log = finish(process, folder)

    smoothed = outputs_named(outputs["smoothed"])
    assert list(smoothed) == ["smooth-fulljones.h5", "smooth-gains.cal"]
    for source, output in zip(good, smoothed.values(), strict=True):
        assert_as_if_run_by_hand(cli, source, output)
    assert list(outputs_named(outputs["failed"])) == ["cut.h5.failed"]
    count, reason = (folder / "out" / "summary.txt").read_text().splitlines()
    assert count == "1 of 3 observations failed"
    assert reason.startswith("FAILED cut.h5: is truncated")
    assert count in log
    assert reason in log
    assert [
        (job["JobState"], job["NumCPUs"], job["MinMemoryNode"]) for job in smoothing_jobs(cluster)
    ] == [("COMPLETED", "2", "900M")] * 3


def test_the_strict_workflow_fails_on_a_bad_input_and_says_why(cluster, tmp_path):
    write_job(tmp_path, [SAMPLES / "fulljones.h5", write_truncated(tmp_path / "cut.h5")])
    with toil(cluster, tmp_path, "observations.cwl") as process:
        outputs, log = finish(process, tmp_path, succeeds=False)
    assert outputs is None
    assert any("cut.h5" in line and "truncated" in line for line in log.splitlines())
    jobs = smoothing_jobs(cluster)
    assert sorted(job["JobState"] for job in jobs) == ["COMPLETED", "FAILED", "FAILED"]
    assert {job["NumCPUs"] for job in jobs} == {"1"}
    assert jobs[0]["MinMemoryNode"] == "1.50G"


@pytest.mark.parametrize(
    ("sbatch", "state"),
    [
        pytest.param(HARD_LIMIT, "TIMEOUT", id="killed"),
        pytest.param("--time=2", "FAILED", id="interrupted first"),
    ],
)
def test_a_job_that_runs_out_of_time_is_retried(cluster, cli, sbatch, state):
    folder = cli.folder
    source = write_large(folder / "long.h5", 200, 60, 62, 1)
    write_job(folder, [source])
    with toil(cluster, folder, "observations-keep-going.cwl", sbatch=sbatch) as process:
        stalled = stall_while_writing(folder)
        outputs, _ = finish(process, folder)

    assert [job["JobState"] for job in smoothing_jobs(cluster)] == [state, "COMPLETED"]
    assert not any(Path(f"/proc/{pid}/cwd").exists() for pid in stalled)
    assert outputs["failed"] == []
    assert sorted(os.listdir(folder / "out")) == ["smooth-long.h5", "summary.txt"]
    assert_as_if_run_by_hand(cli, source, folder / "out" / "smooth-long.h5")


def test_a_run_that_is_out_of_retries_fails_and_can_be_restarted(cluster, cli):
    folder, workflow = cli.folder, "observations-keep-going.cwl"
    sources = [write_large(folder / "long.h5", 200, 60, 62, 1), SAMPLES / "gains.cal"]
    write_job(folder, sources)
    with toil(cluster, folder, workflow, "--retryCount", "0", sbatch=HARD_LIMIT) as process:
        stall_while_writing(folder)
        outputs, log = finish(process, folder, succeeds=False)
    assert outputs is None
    assert "DUE TO TIME LIMIT" in log
    assert not list(folder.glob("out/*"))

    with toil(cluster, folder, workflow, "--restart") as process:
        outputs, _ = finish(process, folder)
    states = sorted(job["JobState"] for job in smoothing_jobs(cluster))
    assert states == ["COMPLETED", "COMPLETED", "TIMEOUT"]  # the finished one did not run again
    for source, output in zip(sources, outputs_named(outputs["smoothed"]).values(), strict=True):
        assert_as_if_run_by_hand(cli, source, output)
