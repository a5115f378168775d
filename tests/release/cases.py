"""The scenes and command lines that the release tests share."""

import numpy as np

from jonesinterp import Solutions
from tests.release.recording.inputs import calm_scene
from tests.release.recording.releases import V1_0
from tests.release.recording.values import geometry_members
from tests.support.h5files import station_names

WRITERS = {
    "smooth": [],
    "fill": [],
    "align": [],
    "average": ["--time", "2slots"],
    "regrid": ["--time-step", "0.5slots"],
}
VERBS = [*WRITERS, "info", "compare", "plot"]
MEMBERS = geometry_members(V1_0.values())
CALM = calm_scene()
# Gaps on either side of the default limits, and one at an edge.
GAPS = {
    "10 slots": np.s_[8:18, :, 0],
    "11 slots": np.s_[8:19, :, 1],
    "first slots": np.s_[:2, :, 2],
    "10 chans": np.s_[:, 3:13, 3],
    "11 chans": np.s_[:, 3:14, 4],
}
GAPPED = calm_scene(slots=26, channels=17).flagging(*GAPS.values())


def wrapped(scene):
    names = station_names(scene.good.shape[2])
    return Solutions.from_jones(
        scene.jones, scene.times, scene.freqs, scene.good, scene.kind, names
    )


def command_line(cli, verb, source):
    """The least that a verb needs."""
    if verb in WRITERS or verb == "convert":
        return [verb, source, "-o", cli.path(source.suffix), *WRITERS.get(verb, [])]
    extra = {"info": [], "compare": [source], "plot": ["-o", cli.path(".svg")]}
    return [verb, source, *extra[verb]]
