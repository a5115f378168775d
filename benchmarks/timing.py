"""Run the command and the floor as whole processes, and measure their time and memory."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from tests.support.paths import COMMAND

REPEATS = 2  # the best counts


def proportional_memory(pid):
    """Return the bytes that a process and its workers hold, with shared pages counted once."""
    try:
        rollup = Path(f"/proc/{pid}/smaps_rollup").read_text()
        workers = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return 1024 * int(rollup.split("Pss:")[1].split()[0]) + sum(
            map(proportional_memory, workers)
        )
    except (OSError, IndexError):
        return 0


def results_in_transit(pid):
    """Return the bytes of the workers' results that wait in files in memory, which Pss omits."""
    try:
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        descriptors = Path(f"/proc/{pid}/fd").iterdir()
        files = [file for file in descriptors if "memfd:" in str(file.readlink())]
        # Workers have their parent's files open too, and those count once.
        if files:
            return sum(file.stat().st_size for file in files)
        return sum(map(results_in_transit, children))
    except OSError:
        return 0


def measure(*arguments, watch_memory=False):
    """Run a program. Returns its seconds and, if watched, its peak bytes."""
    os.sync()
    start, peak = time.perf_counter(), 0
    with subprocess.Popen(list(map(str, arguments)), stdout=subprocess.DEVNULL) as process:
        while watch_memory and process.poll() is None:
            peak = max(peak, proportional_memory(process.pid) + results_in_transit(process.pid))
            time.sleep(0.05)
    if process.returncode:
        sys.exit(f"{arguments} failed")
    return time.perf_counter() - start, peak


def remove(path):
    shutil.rmtree(path) if path.is_dir() else path.unlink()


def floor(source):
    seconds, _ = measure(sys.executable, "-m", "benchmarks.floor", source, source.with_stem("copy"))
    remove(source.with_stem("copy"))
    return seconds


def ours(verb, source, **options):
    """Return the seconds and the peak bytes. The output stays until the next run."""
    if (output := source.with_stem("output")).exists():
        remove(output)
    return measure(COMMAND, *verb, source, "-o", output, "--quiet", **options)


def best_beside_floor(verbs, source):
    """Return, for each verb, our seconds and the floor's. That of `regrid` is its output's."""
    best = np.full((len(verbs), 2), np.inf)
    for _ in range(REPEATS):
        of_input = floor(source)
        for row, verb in zip(best, verbs, strict=True):
            seconds, _ = ours(verb, source)
            least = floor(source.with_stem("output")) if verb[0] == "regrid" else of_input
            np.minimum(row, [seconds, least], out=row)
    return best
