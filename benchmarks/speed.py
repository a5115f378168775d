"""Time the command beside the floor and beside other tools, in one run. Takes a scratch folder."""

import compileall
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.large_files import write_large, write_large_store, write_large_table
from benchmarks.tables import markdown
from benchmarks.timing import REPEATS, best_beside_floor, floor, measure, ours, remove
from tests.support.casafiles import write_table
from tests.support.paths import COMMAND, ROOT
from tests.support.scenes import make_scene
from tests.support.tools import casa_smoothcal, is_installed, losoto_smooth, run_tool

BASE = 400, 60, 62, 2  # slots, channels, stations, directions
GIVEN = "smooth", "--time", "7slots", "--freq", "5chans"
SMALL_BUDGET = "--memory", "200MiB"
# By name: the suffix, the writer, its arguments, and those of a file that takes only start-up.
SHAPES = {
    "1 slot by 32,768 channels": (".h5", write_large, (1, 32768, 36, 1), (1, 8, 4, 1)),
    "60,000 slots by 1 channel": (".h5", write_large, (60000, 1, 20, 1), (8, 1, 4, 1)),
    "512 stations": (".h5", write_large, (100, 24, 512, 1), (8, 1, 4, 1)),
    "100 directions": (".h5", write_large, (60, 10, 20, 100), (8, 1, 4, 1)),
    "CASA, 64 windows, 200 scans": (".cal", write_large_table, (64, 200, 27), (1, 3, 4)),
    "QuartiCal": (".qc", write_large_store, (440, 64, 62), (8, 2, 4)),
}


def verbs(slots):
    axis, unit = ("time", "slots") if slots > 1 else ("freq", "chans")
    average, regrid = (
        ["average", f"--{axis}", f"4{unit}"],
        ["regrid", f"--{axis}-step", f"0.5{unit}"],
    )
    return [["smooth"], ["fill"], average, ["align"], regrid]


def gigabytes(path):
    return f"{sum(file.stat().st_size for file in [path, *path.rglob('*')]) / 1e9:.2f}"


def against_the_floor(folder):
    source = write_large(folder / "base.h5", *BASE)
    jobs = [*verbs(BASE[0]), GIVEN]
    best = best_beside_floor(jobs, source)
    rows = [[f"`{' '.join(verb)}`", *pair] for verb, pair in zip(jobs, best, strict=True)]

    slots = 8
    sample = write_large(folder / "slice.h5", slots, *BASE[1:3], 1)
    start = time.perf_counter()
    run_tool("losoto", "losoto", "--version", cwd=folder)
    start_up, start = time.perf_counter() - start, time.perf_counter()
    losoto_smooth(sample, ["time", "freq"], [7, 5])
    share = slots / BASE[0] / BASE[3]
    seconds = (time.perf_counter() - start - start_up) / share
    rows.append([f"LoSoTo's running median, from {share:.0%} of the file", seconds, best[0, 1]])
    return markdown(
        [f"{gigabytes(source)} GB", "seconds", "the floor's", "floors"],
        [
            [name, f"{taken:.1f}", f"{least:.2f}", f"{taken / least:.1f}"]
            for name, taken, least in rows
        ],
    )


def shapes(folder):
    rows = []
    for name, (suffix, write, shape, least) in SHAPES.items():
        source, tiny = (
            write(folder / f"in{suffix}", *shape),
            write(folder / f"tiny{suffix}", *least),
        )
        jobs = verbs(least[0] if suffix == ".h5" else 2)
        start_up = best_beside_floor([["align"]], tiny)
        seconds = best_beside_floor(jobs, source) - start_up
        peak = max(ours([*verb, *SMALL_BUDGET], source, watch_memory=True)[1] for verb in jobs)
        rows.append(
            [name, gigabytes(source), *(f"{a / b:.1f}" for a, b in seconds), f"{peak / 2**20:.0f}"]
        )
        remove(source)
        remove(tiny)
    return markdown(["shape", "GB", *(f"`{verb[0]}`" for verb in jobs), "peak MiB"], rows)


def scaling(folder):
    """Each file is ten times as large as its partner. The longest is past 3 GB."""
    small = {
        "slots": (850, 60, 62, 1),
        "channels": (200, 60, 62, 1),
        "stations": (400, 60, 51, 1),
        "directions": (100, 60, 62, 2),
    }
    rows = []
    jobs = verbs(BASE[0])
    for axis, (name, shape) in enumerate(small.items()):
        found = []
        for factor in 1, 10:
            source = write_large(
                folder / "scaled.h5", *(n * factor ** (k == axis) for k, n in enumerate(shape))
            )
            least = floor(source), 0
            found.append([least, *(ours(verb, source, watch_memory=True) for verb in jobs)])
        (tenth, _), (whole, peaks) = np.transpose(found, (0, 2, 1))
        figures = [
            f"{large:.0f} s, x{large / small:.1f}"
            for large, small in zip(whole, tenth, strict=True)
        ]
        peak = f"{peaks.max() / 2**30:.2f}"
        rows.append([f"{10 * shape[axis]} {name}", gigabytes(source), *figures, peak])
    names = [f"`{verb[0]}`" for verb in jobs]
    return markdown(["shape", "GB", "the floor", *names, "peak GiB"], rows)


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
members = numpy.load(sys.argv[1])
draws = numpy.random.default_rng(0).random(members.shape[:3])
weights = 1.0 * (draws > 0.1) if sys.argv[2:] else None
start = time.perf_counter()
assert (procrustes_mean(members, weights, tolerance=0, max_iterations=4).iterations == 4).all()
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
    for name, flags in ("no", []), ("10%", ["flags"]):
        command = sys.executable, "-c", OURS, members, *flags
        seconds = min(float(subprocess.check_output(command)) for _ in range(REPEATS))
        yield [
            f"Algorithm I with {name} flags, SAGECal's C",
            f"{seconds:.2f}",
            f"{theirs:.2f}",
            f"{theirs / seconds:.1f}",
        ]


def smoothcal(folder):
    table = write_table(folder / "gains.cal", "G", make_scene("diagonal", 4000, 1, 62))
    seconds = min(ours(["smooth", "--time", "70s"], table)[0] for _ in range(REPEATS))
    (theirs,) = casa_smoothcal(table, {folder / "casa.cal": 70})
    return [
        "G table, CASA's `smoothcal`",
        f"{seconds:.2f}",
        f"{theirs:.2f}",
        f"{theirs / seconds:.1f}",
    ]


def against_peers(folder):
    rows = [*algorithm_one(folder), *([smoothcal(folder)] if is_installed("casa") else [])]
    return markdown(["task, and the other tool", "our seconds", "theirs", "ratio"], rows)


def start_up(folder):
    source = write_large(folder / "small.h5", 48, 12, 20, 1)
    helped = min(measure(COMMAND, "--help")[0] for _ in range(REPEATS))
    smoothed = min(ours(["smooth"], source)[0] for _ in range(REPEATS))
    size = source.stat().st_size / 1e6
    return f"--help: {helped:.2f} s; smooth on {size:.1f} MB: {smoothed:.2f} s\n"


if __name__ == "__main__":
    compileall.compile_dir(ROOT / "jonesinterp", quiet=1)  # as an installer does
    scratch = Path(sys.argv[1]).absolute()
    parts = against_the_floor, shapes, against_peers, start_up, scaling
    for part in (part for part in parts if part.__name__ in (sys.argv[2:] or [part.__name__])):
        scratch.mkdir(parents=True)
        try:
            print(part(scratch), flush=True)
        finally:
            shutil.rmtree(scratch)
