"""Write small inputs in each format, without the package."""

from dataclasses import replace

import numpy as np

from tests.support.casafiles import copy_rows, write_table
from tests.support.formats import write_as
from tests.support.h5files import write_h5parm, write_parameters
from tests.support.sagecalfiles import write_solutions
from tests.support.scenes import make_scene, observe
from tests.support.stores import write_store

FORMATS_OF_1_0 = {"h5parm": ".h5", "casa": ".cal", "sagecal": ".solutions"}
FORMATS_NEW_IN_1_1 = {"quartical": ".qc", "mwaocal": ".bin", "hyperdrive": ".fits"}
SUFFIXES = FORMATS_OF_1_0 | FORMATS_NEW_IN_1_1

SHORT_GAP, LONG_GAP = np.s_[2, :, 1], np.s_[4:6, :, 3]
OUTLIER = 12, 4, 2  # of `with_outlier`
STEP = np.s_[24:, :, 3]  # of `eventful_scene`


def small_scene(kind="full", channels=3, seed=0):
    return make_scene(kind, slots=8, channels=channels, stations=5, seed=seed)


def calm_scene(kind="full", slots=24, channels=8, noise=0.01, scrambled=True, seed=0):
    """Constant gains, of which any good estimator makes the same. The seed changes the noise."""
    grid = make_scene(kind, slots, channels, stations=5)
    truth = np.broadcast_to(grid.truth[0, 0], grid.truth.shape)
    return observe(truth, grid.times, grid.freqs, kind, noise, seed, scrambled)


def with_outlier(scene):
    jones = scene.jones.copy()
    jones[OUTLIER] *= 8j
    return replace(scene, jones=jones)


def eventful_scene():
    """An outlier, and a step with long calm runs on both sides."""
    scene = with_outlier(calm_scene(slots=48))
    gain = np.ones(scene.good.shape)
    gain[STEP] = 1.4
    return scene.times_gain(gain)


def write_input(path, *, gaps=True):
    """Write the format that the suffix names, with two directions or windows if it has such."""
    kind = "diagonal" if path.suffix == ".cal" else "full"
    channels = 1 if path.suffix == ".solutions" else 3
    scenes = [small_scene(kind, channels, seed) for seed in (0, 1)]
    if gaps:
        scenes = [scene.flagging(SHORT_GAP, LONG_GAP) for scene in scenes]
    weights = np.linspace(1, 2, 5)[:, None, None]
    if path.suffix == ".h5":
        return write_h5parm(path, *scenes, weights=weights)
    if path.suffix == ".qc":
        return write_store(path, *scenes, jhj=weights)
    if path.suffix == ".cal":
        # A deep copy sheds the space that the sample's rows took.
        table = write_table(path.with_suffix(".padded"), "B", *scenes)
        return copy_rows(table, path, list(range(2 * 8 * 5)))
    if path.suffix == ".solutions":
        columns = [np.where(scene.good[..., None, None], scene.jones, 0)[:, 0] for scene in scenes]
        return write_solutions(path, np.stack(columns))
    return write_as(path, scenes[0])


def write_tec(path, titles=("tec",)):
    """Write drifting parameters for one direction, with the slots and gaps of `write_input`."""
    scene = small_scene(channels=1).flagging(SHORT_GAP, LONG_GAP)
    drift = np.outer(np.linspace(1, 2, 8), np.arange(5))
    noise = 0.05 * np.random.default_rng(0).normal(size=drift.shape)
    values = 0.002 * (drift + noise)[:, None, :, None]
    return write_parameters(path, scene.times, good=scene.good, **dict.fromkeys(titles, values))


def write_facets(path, count, noise=0.01):
    """Write directions that differ only in their noise and their frames."""
    scenes = [calm_scene("diagonal", 8, 3, noise, seed=seed) for seed in range(count)]
    return write_h5parm(path, *scenes)


def write_sky_model(path):
    """Write one patch, `new`, between the first two directions of `write_h5parm`."""
    path.write_text("FORMAT = Name, Type, Patch, Ra, Dec, I\n, , new, 2.01rad, 0.8rad\n")
    return path
