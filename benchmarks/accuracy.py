"""Errors against the truth, beside other methods, on simulated observations that DP3 solves.

The other methods get the best of several widths, chosen against the truth. Ours gets no options.
"""

import subprocess
import tempfile
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from benchmarks.tables import markdown
from tests.support.casafiles import read_table, write_table
from tests.support.h5files import read_axis, read_h5parm, write_h5parm
from tests.support.paths import COMMAND
from tests.support.scenes import Scene, dagger, error, svd_polar
from tests.support.tools import casa_smoothcal, is_installed, losoto_smooth, solve_with_dp3

SIZE = "--slots 80 --channels 24 --stations 20 --noise 4"
SCENES = {
    "calm": "--seed 1 --directions 2",
    "clock": "--seed 2 --clock-ns 40",
    "diagonal": "--seed 4 --clock-ns 10 --gaps --mode diagonal",
    "gaps": "--seed 3 --clock-ns 10 --gaps",
}


def first_direction(path):
    jones, good = read_h5parm(path)
    truth = np.load(path.with_suffix(".truth.npz"))["jones"][0]
    kind = "full" if len(read_axis(path, "pol")) == 4 else "diagonal"
    return Scene(truth, jones, good, read_axis(path, "time"), read_axis(path, "freq"), kind)


def referenced(scene):
    """Divide out the least flagged station's frame, as element-wise tools need."""
    station = scene.good.sum((0, 1)).argmax()
    jones = scene.jones @ dagger(svd_polar(scene.jones[:, :, station, None]))
    return replace(scene, jones=jones, good=scene.good & scene.good[:, :, station, None])


def command(scene, folder, *options):
    source, output = write_h5parm(folder / "in.h5", scene), folder / "out.h5"
    arguments = COMMAND, "smooth", source, "-o", output, "--overwrite", *options
    subprocess.run(arguments, check=True, capture_output=True)  # poor widths draw warnings
    source.unlink()
    return read_h5parm(output)[0]


def ours(scene, folder):
    yield command(scene, folder)


def algorithm_one(scene, folder):
    for slots, channels in (3, 0), (6, 0), (3, 2), (6, 3), (9, 6):
        yield command(
            scene,
            folder,
            "--method",
            "mean",
            "--time",
            f"{slots}slots",
            "--freq",
            f"{channels}chans",
        )


def reference_station(scene, _):
    scene = referenced(scene)
    weights = 1.0 * scene.good[..., None, None]
    for sigmas in product((0, 0.5, 0.8, 1.2, 2, 3, 5), repeat=2):
        sums, total = (
            gaussian_filter(a, (*sigmas, 0, 0, 0), mode="constant")
            for a in (scene.jones * weights, weights)
        )
        yield sums / np.maximum(total, 1e-30)


def losoto(scene, folder):
    for size in (5, 1), (7, 3):
        losoto_smooth(
            path := write_h5parm(folder / "losoto.h5", referenced(scene)), ["time", "freq"], size
        )
        yield read_h5parm(path)[0]
        path.unlink()


def smoothcal(scene, folder):
    """It takes only diagonal gains, and smooths only in time."""
    if scene.kind == "diagonal" and len(scene.freqs) == 1 and is_installed("casa"):
        outputs = {folder / f"{slots}.cal": 10 * slots for slots in (3, 5, 9, 15)}
        casa_smoothcal(write_table(folder / "G.cal", "G", referenced(scene)), outputs)
        yield from (read_table(output)[0] for output in outputs)


METHODS = {
    "jonesinterp": ours,
    "Algorithm I": algorithm_one,
    "reference station": reference_station,
    "LoSoTo": losoto,
    "`smoothcal`": smoothcal,
}


def row(name, scene):
    good, cells = referenced(scene).good, []
    for method in METHODS.values():
        with tempfile.TemporaryDirectory() as folder:
            errors = [error(jones, scene.truth, good) for jones in method(scene, Path(folder))]
        cells.append(f"{min(errors):.1e}" if errors else "")
    return [name, f"{error(scene.jones, scene.truth, good):.1e}", *cells]


def solved(options):
    with tempfile.TemporaryDirectory() as folder:
        solve_with_dp3(Path(folder), f"{SIZE} {options}")
        return first_direction(Path(folder, "scene.h5"))


if __name__ == "__main__":
    rows = []
    for name, options in SCENES.items():
        rows.append(row(name, scene := solved(options)))
        if scene.kind == "diagonal":
            fullest = scene.good.sum((0, 2)).argmax()
            rows.append(row(f"{name}, one channel", scene.taking(channels=[fullest])))
    print(markdown(["scene", "input", *METHODS], rows))
