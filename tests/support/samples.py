"""A small file of each format."""

import shutil

from tests.support.formats import write_as
from tests.support.killmsfiles import write_scenes
from tests.support.paths import SAMPLES
from tests.support.sagecalfiles import write_solutions
from tests.support.scenes import make_scene

MAKERS = {
    "fulljones.h5": lambda path: shutil.copyfile(SAMPLES / "fulljones.h5", path),
    "gains.cal": lambda path: shutil.copytree(SAMPLES / "gains.cal", path),
    **{
        f"scene{suffix}": lambda path: write_as(path, make_scene().flagging((5, 2, 1)))
        for suffix in (".qc", ".bin", ".fits")
    },
    "band.solutions": lambda path: write_solutions(path, make_scene(channels=1).jones[None, :, 0]),
    "scene.npz": lambda path: write_scenes(path, make_scene().flagging((5, 2, 1))),
}


def make_sample(name, folder, stem=None):
    path = folder / name
    path = path.with_stem(stem or path.stem)
    MAKERS[name](path)
    return path
