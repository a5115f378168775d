"""Small inputs in each format, and the runs on them whose values the release fixed."""

import tarfile
from pathlib import Path

import numpy as np

from tests.support.casafiles import copy_rows, read_table, write_table
from tests.support.h5files import read_h5parm, write_h5parm
from tests.support.sagecalfiles import read_solutions, write_solutions
from tests.support.scenes import make_scene

FOLDER = Path(__file__).parent
SUFFIXES = {"h5parm": ".h5", "casa": ".cal", "sagecal": ".solutions"}

# Each has one right answer, whatever the estimator and the interpolator.
EXACT_RUNS = {
    "align": "align",
    "average": "average --time 4slots",
    "average all": "average --time all --freq all",
    "window mean": "smooth --method mean --time 3slots --freq 2chans",
}


def small_scene(kind="full", channels=3, seed=0):
    return make_scene(kind, slots=8, channels=channels, stations=5, seed=seed)


def write_input(path, *, gaps=True):
    """Write two directions or windows, in the format that the suffix names."""
    kind = "diagonal" if path.suffix == ".cal" else "full"
    channels = 1 if path.suffix == ".solutions" else 3
    scenes = [small_scene(kind, channels, seed) for seed in (0, 1)]
    if gaps:
        scenes = [scene.flagging(np.s_[2, :, 1], np.s_[4:6, :, 3]) for scene in scenes]
    if path.suffix == ".h5":
        return write_h5parm(path, *scenes, weights=np.linspace(1, 2, 5)[:, None, None])
    if path.suffix == ".cal":
        # A deep copy sheds the space that the sample's rows took.
        table = write_table(path.with_suffix(".padded"), "B", *scenes)
        return copy_rows(table, path, list(range(2 * 8 * 5)))
    columns = [np.where(scene.good[..., None, None], scene.jones, 0)[:, 0] for scene in scenes]
    return write_solutions(path, np.stack(columns))


def read_plainly(path):
    """Return (direction or window, time, frequency, station, 2, 2), without the package."""
    if path.suffix == ".solutions":
        return read_solutions(path)[1][:, :, None]
    reader = read_h5parm if path.suffix == ".h5" else read_table
    return np.stack([reader(path, index)[0] for index in (0, 1)])


def unpack_written(folder):
    """Return the file of each format that the release wrote."""
    with tarfile.open(FOLDER / "written.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    return {name: folder / f"written{suffix}" for name, suffix in SUFFIXES.items()}
