"""Time the command beside the floor and beside other tools, in one run. Takes a scratch folder."""

import compileall
import shutil
import subprocess
import sys
from dataclasses import astuple
from pathlib import Path

import numpy as np

from benchmarks.large_files import write_large, write_large_store, write_large_table
from benchmarks.pipeline_files import PIPELINE_SHAPES, TINY, losoto_seconds, smoothcal_seconds
from benchmarks.tables import markdown
from benchmarks.timing import REPEATS, best_beside_floor, floor, measure, ours, remove
from tests.support.paths import COMMAND, ROOT
from tests.support.scenes import make_scene
from tests.support.tools import run_tool

ON_PIPELINES_FILES = (
    ["smooth", "--fill"],
    ["flag"],
    ["flag", "--clip", "5", "--bad-stations"],
    ["adjust", "--normalise", "direction"],
)
VERBS = (
    ["smooth"],
    ["fill"],
    ["average", "--time", "4slots"],
    ["align"],
    ["regrid", "--time-step", "0.5slots"],
)
SMALL_BUDGET = "--memory", "200MiB"
# By name: the suffix, the writer, its arguments, and those of a file that takes only start-up.
SHAPES = {
    "H5parm, 2 directions": (".h5", write_large, (400, 60, 62, 2), (8, 1, 4, 1)),
    "H5parm, 512 stations": (".h5", write_large, (100, 24, 512, 1), (8, 1, 4, 1)),
    "H5parm, 100 directions": (".h5", write_large, (60, 10, 20, 100), (8, 1, 4, 1)),
    "CASA, 64 windows, 200 scans": (".cal", write_large_table, (64, 200, 27), (1, 3, 4)),
    "QuartiCal": (".qc", write_large_store, (440, 64, 62), (8, 2, 4)),
}


def gigabytes(path):
    return f"{sum(file.stat().st_size for file in [path, *path.rglob('*')]) / 1e9:.2f}"


def rounded(seconds):
    return "" if seconds is None else f"{float(f'{seconds:.2g}'):,.0f}"


def pipelines(folder):
    """Return two tables: the seconds of `smooth` beside other tools', and ratios to the floor."""
    start_up = best_beside_floor([["align"]], TINY.write(folder / "tiny.h5"))
    in_seconds, in_floors = [], []
    for name, shape in PIPELINE_SHAPES.items():
        source = shape.write(folder / "in.h5")
        best = best_beside_floor(ON_PIPELINES_FILES, source)
        size = " × ".join(f"{n:,}" for n in astuple(shape)[:4])
        others = losoto_seconds(shape, folder), smoothcal_seconds(shape, folder)
        ours_and_floor = (f"{seconds:.1f}" for seconds in best[0])
        in_seconds.append([name, size, gigabytes(source), *ours_and_floor, *map(rounded, others)])
        in_floors.append([name, *(f"{a / b:.1f}" for a, b in best - start_up)])
    axes = "slots × channels × stations × directions"
    headings = ["file", axes, "GB", "`smooth --fill`", "a rewrite", "LoSoTo", "`smoothcal`"]
    commands = [f"`{' '.join(verb)}`" for verb in ON_PIPELINES_FILES]
    return f"{markdown(headings, in_seconds)}\n{markdown(['file', *commands], in_floors)}"


def shapes(folder):
    rows = []
    for name, (suffix, write, shape, least) in SHAPES.items():
        source, tiny = (
            write(folder / f"in{suffix}", *shape),
            write(folder / f"tiny{suffix}", *least),
        )
        start_up = best_beside_floor([["align"]], tiny)
        seconds = best_beside_floor(VERBS, source) - start_up
        peak = max(ours([*verb, *SMALL_BUDGET], source, watch_memory=True)[1] for verb in VERBS)
        rows.append(
            [name, gigabytes(source), *(f"{a / b:.1f}" for a, b in seconds), f"{peak / 2**20:.0f}"]
        )
        remove(source)
        remove(tiny)
    return markdown(["file", "GB", *(f"`{verb[0]}`" for verb in VERBS), "peak MiB"], rows)


def scaling(folder):
    """Each file is ten times as large as its partner. The longest is past 3 GB."""
    small = {
        "slots": (850, 60, 62, 1),
        "channels": (200, 60, 62, 1),
        "stations": (400, 60, 51, 1),
        "directions": (100, 60, 62, 2),
    }
    rows = []
    for axis, (name, shape) in enumerate(small.items()):
        found = []
        for factor in 1, 10:
            source = write_large(
                folder / "scaled.h5", *(n * factor ** (k == axis) for k, n in enumerate(shape))
            )
            least = floor(source), 0
            found.append([least, *(ours(verb, source, watch_memory=True) for verb in VERBS)])
        (tenth, _), (whole, peaks) = np.transpose(found, (0, 2, 1))
        figures = [
            f"{large:.0f} s, x{large / small:.1f}"
            for large, small in zip(whole, tenth, strict=True)
        ]
        peak = f"{peaks.max() / 2**30:.2f}"
        rows.append([f"{10 * shape[axis]} {name}", gigabytes(source), *figures, peak])
    names = [f"`{verb[0]}`" for verb in VERBS]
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


def against_sagecal(folder):
    headings = ["task, and the other tool", "our seconds", "theirs", "ratio"]
    return markdown(headings, algorithm_one(folder))


def start_up(folder):
    source = write_large(folder / "small.h5", 48, 12, 20, 1)
    helped = min(measure(COMMAND, "--help")[0] for _ in range(REPEATS))
    smoothed = min(ours(["smooth"], source)[0] for _ in range(REPEATS))
    size = source.stat().st_size / 1e6
    return f"--help: {helped:.2f} s; smooth on {size:.1f} MB: {smoothed:.2f} s\n"


if __name__ == "__main__":
    compileall.compile_dir(ROOT / "jonesinterp", quiet=1)  # as an installer does
    scratch = Path(sys.argv[1]).absolute()
    parts = pipelines, shapes, against_sagecal, start_up, scaling
    for part in (part for part in parts if part.__name__ in (sys.argv[2:] or [part.__name__])):
        scratch.mkdir(parents=True)
        try:
            print(part(scratch), flush=True)
        finally:
            shutil.rmtree(scratch)
