"""However a run ends, its outputs are whole or as they were, and nothing else stays."""

import contextlib
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import jonesinterp
from tests.support.h5files import write_h5parm
from tests.support.paths import COMMAND, fingerprint
from tests.support.samples import MAKERS, make_sample
from tests.support.scenes import make_scene
from tests.support.verbs import VERBS

pytestmark = pytest.mark.slow

NAMES = "INT", "TERM", "HUP", "QUIT", "USR1", "USR2", "XCPU", "ALRM", "KILL"
SIGNALS = [signal.Signals[f"SIG{name}"] for name in NAMES]


class Place:
    """A working directory and a temporary one, both private."""

    def __init__(self, root):
        self.work, self.temporary = root / "work", root / "tmp"
        self.work.mkdir()
        self.temporary.mkdir()

    def start(self, *arguments, program=(COMMAND,), before=None):
        def prepare():
            for number in SIGNALS[:-1]:  # the tests may run in the background
                signal.signal(number, signal.SIG_DFL)
            if before:
                before()

        return subprocess.Popen(
            [*program, *map(str, arguments), "-q"],
            cwd=self.work,
            env=os.environ | {"TMPDIR": str(self.temporary)},
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=prepare,
            start_new_session=True,
        )

    def run(self, *arguments, **options):
        process = self.start(*arguments, **options)
        messages = process.communicate(timeout=120)[1]
        return process.returncode, messages

    def contents(self):
        return {path.name for path in (*self.work.iterdir(), *self.temporary.iterdir())}

    def wait_for_stage(self, process, folder="."):
        while not list((self.work / folder).glob(".jonesinterp-*/*")):
            assert process.poll() is None
            time.sleep(0.001)


@pytest.fixture
def place(tmp_path):
    return Place(tmp_path)


@pytest.fixture
def slow_input(place):
    return write_h5parm(place.work / "slow.h5", make_scene(slots=300, channels=24, stations=40))


def values(path):
    return np.concatenate([solutions.jones.ravel() for solutions in jonesinterp.read(path)])


def stop_at_random_moments(place, name, verb, signals, suffix=None):
    source = make_sample(name, place.work)
    given = fingerprint(source)
    output = source.with_name("output" + (suffix or source.suffix))
    arguments = *verb, source, "-o", output, "--overwrite"
    start = time.perf_counter()
    assert place.run(*arguments)[0] == 0
    duration = time.perf_counter() - start
    whole = values(output)
    rng = np.random.default_rng(list((name + verb[0]).encode()))
    stopped = 0
    for number in signals:
        shutil.rmtree(output) if output.is_dir() else output.unlink(missing_ok=True)
        old = (
            rng.random() < 0.5
            and not suffix
            and fingerprint(make_sample(name, place.work, "output"))
        )
        process = place.start(*arguments)
        time.sleep(duration * rng.uniform(0.15, 1))
        # A terminal and a batch system signal the whole group, and `kill` only the command.
        (os.killpg if rng.random() < 0.5 else os.kill)(process.pid, number)
        messages = process.communicate()[1]
        assert process.returncode in (0, -number)
        assert "Traceback" not in messages
        stopped += process.returncode != 0
        if number == signal.SIGKILL:
            assert place.run("align", source, "-o", source.with_stem("next"))[0] == 0
        assert fingerprint(source) == given
        assert {Path(found).stem for found in place.contents()} <= {source.stem, "output", "next"}
        if output.exists() and fingerprint(output) != old:
            assert np.array_equal(values(output), whole)
        assert output.exists() or not old
    return stopped


@pytest.mark.parametrize("verb", VERBS, ids=lambda verb: verb[0])
@pytest.mark.parametrize("name", MAKERS)
def test_every_signal_at_a_random_moment(place, name, verb):
    assert stop_at_random_moments(place, name, verb, SIGNALS)


def test_a_running_job_keeps_its_files_and_a_killed_ones_are_swept(place, slow_input):
    table = make_sample("gains.cal", place.work)
    jobs = [place.start("smooth", slow_input, "-o", f"{name}.h5") for name in ("alive", "killed")]
    while len(list(place.work.glob(".jonesinterp-*/*"))) < 2:
        time.sleep(0.001)
    os.killpg(jobs[0].pid, signal.SIGSTOP)
    jobs[1].kill()
    jobs[1].communicate()
    assert place.run("align", table, "-o", "next.cal")[0] == 0
    assert len(list(place.work.glob(".jonesinterp-*"))) == 1
    os.killpg(jobs[0].pid, signal.SIGCONT)
    jobs[0].communicate()
    assert jobs[0].returncode == 0
    assert place.contents() == {"slow.h5", "gains.cal", "alive.h5", "next.cal"}


def test_a_signal_takes_the_new_directory_too_unless_it_is_ignored(place, slow_input):
    for disposition, left in (signal.SIG_DFL, set()), (signal.SIG_IGN, {"out"}):
        process = place.start(
            "smooth", slow_input, "-o", "out/", before=lambda d=disposition: signal.signal(1, d)
        )
        place.wait_for_stage(process, "out")
        process.send_signal(signal.SIGHUP)
        process.communicate()
        assert place.contents() == {"slow.h5"} | left


def descendants(pid):
    with contextlib.suppress(OSError):
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return [int(pid) for child in children for pid in (child, *descendants(child))]
    return []


@pytest.mark.parametrize("victim", [0, 1], ids=["the work", "a worker of its pool"])
def test_a_worker_that_dies_ends_in_one_line(place, victim):
    scene = make_scene("diagonal", slots=300, channels=24, stations=130)
    source = write_h5parm(place.work / "in.h5", scene)
    process = place.start("smooth", source, "-o", "out.h5", "--threads", "2")
    place.wait_for_stage(process)
    while len(found := descendants(process.pid)) < 2:
        assert process.poll() is None
    os.kill(found[victim], signal.SIGKILL)
    (line,) = process.communicate()[1].splitlines()
    assert (process.returncode, "worker" in line, "memory" in line) == (1, True, True)
    assert place.contents() == {"in.h5"}


def lacking(place, name, limit, amounts):
    """Return the error line of each run that fails."""
    source = make_sample(name, place.work)
    lines = []
    for amount in amounts:
        code, messages = place.run(
            *("smooth", source, "-o", source.with_stem("output"), "--overwrite"),
            before=lambda amount=amount: resource.setrlimit(limit, (amount, amount)),
        )
        assert {Path(found).stem for found in place.contents()} <= {source.stem, "output"}
        if code:
            assert (code, len(messages.splitlines())) == (1, 1), (amount, messages)
            lines.append(messages)
    assert lines
    return lines


@pytest.mark.parametrize("name", ["fulljones.h5", "gains.cal"])
def test_too_little_address_space(place, name):
    for line in lacking(place, name, resource.RLIMIT_AS, np.arange(40, 330, 35) * 2**20):
        assert "ulimit -v" in line


@pytest.mark.parametrize("name", ["fulljones.h5", "gains.cal"])
def test_too_few_file_handles(place, name):
    for line in lacking(place, name, resource.RLIMIT_NOFILE, [5, 6, 7, 9, 12]):
        assert "file handles" in line


@pytest.mark.parametrize("limit", [resource.RLIM_INFINITY, 2**34])
def test_a_broken_library_is_not_taken_for_a_lack_of_memory(tmp_path, limit):
    (tmp_path / "h5py.py").write_text("from os import no_such_name")
    done = subprocess.run(
        [COMMAND, "info", write_h5parm(tmp_path / "in.h5", make_scene())],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (limit, limit)),
        capture_output=True,
        text=True,
    )
    (line,) = done.stderr.strip().splitlines()
    assert (done.returncode, "no_such_name" in line, "out of memory" in line) == (1, True, False)


# Kills the process before its nth change of a name in the directory of the outputs.
KILLED_AT = """
import os, sys
from jonesinterp.cli import command
left = [int(sys.argv.pop(1))]
def count(event, arguments):
    if event in ("os.rename", "os.link", "os.remove") and "out" in str(arguments):
        left[0] -= 1
        left[0] or os.kill(os.getpid(), 9)
sys.addaudithook(count)
command()
"""


def subbands(folder, count=3):
    scene = make_scene(slots=100, channels=3 * count, stations=20)
    return [
        write_h5parm(folder / f"b{k}.h5", scene.taking(channels=slice(3 * k, 3 * k + 3)))
        for k in range(count)
    ]


@pytest.mark.parametrize("what", ["a band", "a table"])
def test_after_a_kill_between_two_renames_the_next_run_restores_all(place, cli, what):
    inputs = subbands(place.work, 2) if what == "a band" else [make_sample("gains.cal", place.work)]
    (out := place.work / "out").mkdir()
    target = out if what == "a band" else out / "gains.cal"
    outcomes = set()
    for moment in range(1, 9):
        cli.json("align", *inputs, "-o", target, "--overwrite")
        old = [fingerprint(out / path.name) for path in inputs]
        program = sys.executable, "-c", KILLED_AT, str(moment)
        place.run("fill", *inputs, "-o", target, "--overwrite", program=program)
        cli.json("align", inputs[0], "-o", out / "next", "--overwrite")
        assert len(list(out.iterdir())) == len(inputs) + 1
        kept = {
            fingerprint(out / path.name) == before for path, before in zip(inputs, old, strict=True)
        }
        assert len(kept) == 1
        outcomes |= kept
    assert outcomes == {True, False}


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_band_is_published_whole_or_not_at_all(place, overwrite):
    inputs = subbands(place.work)
    (out := place.work / "out").mkdir()
    if overwrite:
        (out / "b0.h5").write_text("the old output")
    process = place.start("smooth", *inputs, "-o", out, *["--overwrite"] * overwrite)
    place.wait_for_stage(process, "out")
    os.killpg(process.pid, signal.SIGSTOP)
    (out / "b2.h5").mkdir()
    os.killpg(process.pid, signal.SIGCONT)
    (line,) = process.communicate()[1].splitlines()
    assert (process.returncode, "b2.h5" in line) == (1, True)
    assert {path.name for path in out.iterdir()} == {"b2.h5", *["b0.h5"] * overwrite}
    assert not overwrite or (out / "b0.h5").read_text() == "the old output"


@pytest.mark.parametrize("suffix", [".h5", ".cal", ".qc", ".bin", ".fits"])
def test_every_signal_during_a_conversion(place, suffix):
    assert stop_at_random_moments(place, "scene.fits", ["convert"], SIGNALS, suffix)
