"""Measure `smooth` on real observations, for which no truth is known.

NAME.a.h5 and NAME.b.h5 were solved from two halves of the same visibilities, so they have the same
gains and independent noise. An estimate S(A) then has the squared error

    ‖S(A) - B‖² - ‖A - B‖² / 2,

of which the second term is that of the input.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

import jonesinterp
from benchmarks.accuracy import reference_station
from benchmarks.tables import markdown
from tests.support.scenes import Scene, svd_align

HEADINGS = [
    "halves",
    "kind, slots × channels",
    "share left",
    "by the best Gaussian",
    "worst station",
    "true over reported noise",
]


def distances(jones, other, good, weights):
    """Return each station's mean squared distance, in the frames that the weighted ones choose."""
    aligned = svd_align(jones, other * weights[:, None, None], good)
    squares = np.square(abs(aligned - other)).sum((-1, -2))
    return (squares * good).sum((0, 1)) / np.maximum(good.sum((0, 1)), 1)


def with_input_where_lost(jones, half, good):
    """Put the input, in the estimate's frames, into the cells that the estimate lacks."""
    has_value = good & jones.any((-1, -2))
    return np.where(has_value[..., None, None], jones, svd_align(half, jones, has_value))


def row(first):
    name = first.name.removesuffix(".a.h5")
    halves = [jonesinterp.read(first.with_name(f"{name}.{half}.h5"))[0] for half in "ab"]
    good = ~(halves[0].flags | halves[1].flags)
    a, b = inputs = [half.jones * good[..., None, None] for half in halves]
    alive = good.any((0, 1))
    weights = alive / np.maximum(distances(a, b, good, alive), 1e-30)
    noise = distances(a, b, good, weights)[alive] / 2

    def shares(estimates):
        from_a, from_b = map(with_input_where_lost, estimates, inputs, [good, good])
        both = distances(from_a, b, good, weights) + distances(from_b, a, good, weights)
        return both[alive] / 2 / noise - 1

    results = [jonesinterp.smooth(half) for half in halves]
    ours = shares([result.jones * ~result.flags[..., None, None] for result in results])
    kind = halves[0].kind.value
    scene = Scene(a, a, good, halves[0].times, halves[0].freqs, kind)
    rivals = zip(*(reference_station(replace(scene, jones=x), None) for x in inputs), strict=True)
    rival = min(1, *(shares(pair).mean() for pair in rivals))

    power = distances(a, 0 * a, good, weights)[alive]
    reported = {figures["station"]: figures["noise"] for figures in results[0].notes["by_station"]}
    reported = np.array([reported.get(station) for station in halves[0].stations], float)[alive]
    figures = (
        ours.mean(),
        rival,
        ours.max(),
        np.nanmedian(np.sqrt(noise / power) / reported),
    )
    return [name, f"{kind}, {a.shape[0]} × {a.shape[1]}", *(f"{figure:.2f}" for figure in figures)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.halves", description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the pairs NAME.a.h5 and NAME.b.h5")
    firsts = sorted(parser.parse_args().folder.glob("*.a.h5"))
    if not firsts:
        parser.error("the folder has no file NAME.a.h5")
    print(markdown(HEADINGS, map(row, firsts)))
