"""The numbers that have one right answer: the exact verbs', `compare`'s and the geometry's."""

import numpy as np

from jonesinterp import geometry
from tests.release.inputs import EXACT_RUNS, read_plainly


def verb_values(cli, source):
    outputs = {}
    for name, line in EXACT_RUNS.items():
        verb, *options = line.split()
        outputs[name] = cli(verb, source, *options)
    entries = cli.json("compare", source, outputs["window mean"])["solutions"]
    differences = [[part["difference"] for part in (e, *e["stations"])] for e in entries]
    values = {name: read_plainly(path) for name, path in outputs.items()}
    return values | {"compare": np.array(differences)}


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
