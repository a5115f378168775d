"""Time the command beside the floor and beside other tools, in one run. Takes a scratch folder."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.large_files import write_large
from benchmarks.tables import markdown
from tests.support.casafiles import write_table
from tests.support.paths import COMMAND
from tests.support.scenes import make_scene
from tests.support.tools import casa_smoothcal, is_installed, losoto_smooth, run_tool

GIVEN = "smooth", "--time", "7slots", "--freq", "5chans"
WIDE = "smooth", "--time", "70slots", "--freq", "50chans"
BASE = 400, 60, 62, 2  # slots, channels, stations, directions
REPEATS = 3  # the best counts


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


def measure(*arguments, watch_memory=False):
    """Run a program. Returns its seconds and, if watched, its peak bytes."""
    os.sync()
    start, peak = time.perf_counter(), 0
    with subprocess.Popen(list(map(str, arguments)), stdout=subprocess.DEVNULL) as process:
        while watch_memory and process.poll() is None:
            peak = max(peak, proportional_memory(process.pid))
            time.sleep(0.2)
    if process.returncode:
        sys.exit(f"{arguments} failed")
    return time.perf_counter() - start, peak


def ours(verb, source, **options):
    output = source.with_stem("output")
    result = measure(COMMAND, *verb, source, "-o", output, "--quiet", **options)
    shutil.rmtree(output) if output.is_dir() else output.unlink()
    return result


def floor(source):
    result = measure(sys.executable, "-m", "benchmarks.floor", source, source.with_stem("output"))
    source.with_stem("output").unlink()
    return result


def against_the_floor(folder):
    source = write_large(folder / "base.h5", *BASE)
    jobs = {
        "the floor": None,
        " ".join(GIVEN): GIVEN,
        " ".join(WIDE): WIDE,
        "smooth": ["smooth"],
        "fill": ["fill"],
    }
    rounds = [
        [(ours(verb, source) if verb else floor(source))[0] for verb in jobs.values()]
        for _ in range(REPEATS)
    ]
    seconds = dict(zip(jobs, np.min(rounds, axis=0), strict=True))

    slots = 8
    sample = write_large(folder / "slice.h5", slots, *BASE[1:3], 1)
    start = time.perf_counter()
    run_tool("losoto", "losoto", "--version", cwd=folder)
    start_up, start = time.perf_counter() - start, time.perf_counter()
    losoto_smooth(sample, ["time", "freq"], [7, 5])
    share = slots / BASE[0] / BASE[3]
    seconds[f"LoSoTo's running median, from {share:.0%} of the file"] = (
        time.perf_counter() - start - start_up
    ) / share
    given = seconds[" ".join(GIVEN)]
    rows = [
        [name, f"{s:.1f}", f"{s / seconds['the floor']:.1f}", f"{s / given:.2f}"]
        for name, s in seconds.items()
    ]
    return markdown(
        [f"{source.stat().st_size / 1e9:.2f} GB", "seconds", "floors", "given widths"], rows
    )


def scaling(folder):
    """Each file is ten times as large as its partner. The longest is past 3 GB."""
    pairs = {
        "slots": ((850, 60, 62, 1), 0),
        "stations": ((400, 60, 51, 1), 2),
        "directions": ((200, 60, 62, 2), 3),
    }
    rows = []
    for name, (shape, axis) in pairs.items():
        found = []
        for factor in 1, 10:
            source = write_large(
                folder / "scaled.h5", *(n * factor ** (k == axis) for k, n in enumerate(shape))
            )
            found.append(ours(["smooth"], source, watch_memory=True))
        (small, _), (large, peak) = found
        size = source.stat().st_size / 1e9
        rows.append(
            [
                f"{10 * shape[axis]} {name}",
                f"{size:.1f}",
                f"{large:.0f}",
                f"{large / small:.1f}",
                f"{peak / 2**30:.2f}",
            ]
        )
    return markdown(["`smooth` on", "GB", "seconds", "times a tenth of it", "peak GiB"], rows)


SAGECAL = """
import ctypes, glob, sys, sysconfig, time, numpy, dp3
library = ctypes.CDLL(glob.glob(sysconfig.get_path("platlib") + "/dp3.libs/libdirac-[0-9a-f]*")[0])
members = numpy.ascontiguousarray(numpy.load(sys.argv[1]).swapaxes(0, 1))
(count, sets, stations), pointer = members.shape[:3], ctypes.c_void_p(members.ctypes.data)
start = time.perf_counter()
library.calculate_manifold_average(stations, sets, count, pointer, 4, 0, 1)
print(time.perf_counter() - start)
"""
OURS = """
import sys, time, numpy, threadpoolctl
from jonesinterp.geometry import procrustes_mean
threadpoolctl.threadpool_limits(1)
members, start = numpy.load(sys.argv[1]), time.perf_counter()
assert (procrustes_mean(members, tolerance=0, max_iterations=4).iterations == 4).all()
print(time.perf_counter() - start)
"""


def algorithm_one(folder):
    np.save(
        members := folder / "members.npy",
        make_scene(slots=4000, channels=10, stations=62, clock=1e-9).jones,
    )
    theirs = min(
        float(run_tool("dp3", "python", "-c", SAGECAL, members, cwd=folder)) for _ in range(REPEATS)
    )
    own = min(
        float(subprocess.check_output([sys.executable, "-c", OURS, members]))
        for _ in range(REPEATS)
    )
    return ["Algorithm I, SAGECal's C", f"{own:.2f}", f"{theirs:.2f}", f"{theirs / own:.1f}"]


def smoothcal(folder):
    table = write_table(folder / "gains.cal", "G", make_scene("diagonal", 4000, 1, 62))
    own = min(ours(["smooth", "--time", "70s"], table)[0] for _ in range(REPEATS))
    (theirs,) = casa_smoothcal(table, {folder / "casa.cal": 70})
    return ["G table, CASA's `smoothcal`", f"{own:.2f}", f"{theirs:.2f}", f"{theirs / own:.1f}"]


def against_peers(folder):
    rows = [algorithm_one(folder), *([smoothcal(folder)] if is_installed("casa") else [])]
    return markdown(["task, and the other tool", "our seconds", "theirs", "ratio"], rows)


def start_up(_):
    return f"--help: {min(measure(COMMAND, '--help')[0] for _ in range(5)):.2f} s\n"


if __name__ == "__main__":
    scratch, parts = (
        Path(sys.argv[1]).absolute(),
        [against_the_floor, against_peers, start_up, scaling],
    )
    for part in (part for part in parts if part.__name__ in (sys.argv[2:] or [part.__name__])):
        scratch.mkdir(parents=True)
        try:
            print(part(scratch), flush=True)
        finally:
            shutil.rmtree(scratch)
