"""The numbers that have one right answer: the exact verbs', `compare`'s and the geometry's."""

import numpy as np

from jonesinterp import geometry
from tests.release.recording.files import FILES, read_plainly
from tests.release.recording.releases import V1_0, V1_1

# Each has one right answer, whatever the estimator and the interpolator. Release 1.0.0 pins the
# verbs' arithmetic, so one run on each later file is enough to pin how its weights are read.
EXACT_RUNS = {
    V1_0: {
        "align": "align",
        "average": "average --time 4slots",
        "average all": "average --time all --freq all",
        "window mean": "smooth --method mean --time 3slots --freq 2chans",
    },
    V1_1: {"average": "average --time 4slots"},
}


def verb_values(release, cli, source):
    """Return what each of the release's exact runs makes of a file, and what `compare` says."""
    outputs = {}
    for name, line in EXACT_RUNS[release].items():
        verb, *options = line.split()
        outputs[name] = cli(verb, source, *options)
    values = {name: read_plainly(path) for name, path in outputs.items()}
    if "window mean" in outputs:
        entries = cli.json("compare", source, outputs["window mean"])["solutions"]
        values["compare"] = np.array(
            [[row["difference"] for row in (entry, *entry["stations"])] for entry in entries]
        )
    return values


def geometry_values(members):
    """`members` is (member, station, 2, 2)."""
    first, second = members[:2]
    weights = np.arange(len(first), dtype=float)
    values = {"tangent_mean": geometry.tangent_mean(members, weights, rho=0.2).jones}
    for kind in "full", "diagonal", "scalar", "unaligned":
        a, b, stack = (x if kind == "full" else x * np.eye(2) for x in (first, second, members))
        values |= {
            f"procrustes {kind}": geometry.procrustes(a, b, weights, kind),
            f"align {kind}": geometry.align(a, b, weights, kind),
            f"distance {kind}": geometry.distance(a, b, weights, kind),
            f"geodesic {kind}": geometry.geodesic(a, b, 0.3, weights, kind),
            f"{kind} procrustes_mean": geometry.procrustes_mean(stack, weights, kind).jones,
        }
    return values


def geometry_members(values):
    """Return the slots that `geometry_values` were recorded on, from the values of 1.0.0."""
    return values["h5parm/written"][0, :4, 0].astype(complex)


def recorded_values(release, cli, folder):
    """Return all the arrays of a release's record. `folder` has the files that it wrote."""
    values = {}
    for name, written in FILES[release].items():
        path = folder / written.filename
        if release is V1_0:
            values[f"{name}/written"] = read_plainly(path)
        values |= {f"{name}/{run}": array for run, array in verb_values(release, cli, path).items()}
    if release is V1_0:
        arrays = geometry_values(geometry_members(values))
        values |= {f"geometry/{name}": array for name, array in arrays.items()}
    return values
