"""`smooth` and `fill` on rough truths: turbulent scenes, and real solutions given as files.

A real file stands in for the truth, so its noise and faults count as signal that must survive.
"""

import sys
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import jonesinterp
from benchmarks.accuracy import reference_station, referenced
from benchmarks.tables import markdown
from tests.support.scenes import Scene, observe, svd_align, wrap
from tests.support.turbulence import turbulent_scene

SCENES = 120
ADDED_NOISE = 0.1  # rms, of the median gain
HIDDEN = 0.05  # of the slots, or of a bandpass's channels, for each station
ROUNDS = 10  # of hiding
HEADINGS = ["truth", "of the input's error", "of the best Gaussian's", "worst station"]


def misses(jones, scene, good):
    return (abs(svd_align(jones, scene.truth, good) - scene.truth) ** 2).sum((-1, -2))


def smoothing(scene):
    """Return the figures of `HEADINGS`, and the actual error over the claimed one."""
    result = jonesinterp.smooth(wrap(scene))
    good = referenced(scene).good & ~result.flags
    before, after = (misses(x, scene, good) * good for x in (scene.jones, result.jones))
    rival = min(misses(x, scene, good)[good].sum() for x in reference_station(scene, None))
    alive = good.any((0, 1))
    worst = (after.sum((0, 1))[alive] / before.sum((0, 1))[alive]).max()
    claimed = result.variance[good].sum()
    return after.sum() / before.sum(), after.sum() / rival, worst, after.sum() / claimed


def filling(scene, rng):
    """Return the median and the mean squared miss of hidden solutions, over the best Gaussian's."""
    slots, channels, stations = scene.good.shape
    shape = (slots, 1, stations) if slots >= channels else (1, channels, stations)
    found = []
    for _ in range(ROUNDS):
        hidden = scene.good & (rng.random(shape) < HIDDEN)
        hidden[..., scene.good.sum((0, 1)).argmax()] = False
        given = scene.flagging(hidden)
        result = jonesinterp.fill(wrap(given))
        filled = hidden & ~result.flags & referenced(scene).good
        everyone = result.jones, *reference_station(given, None)
        found.append([misses(jones, scene, given.good)[filled] for jones in everyone])
    averages = (average(np.concatenate(found, 1), 1) for average in (np.median, np.mean))
    return [ours / min(rivals) for ours, *rivals in averages]


def turbulent_rows():
    by_shape = {}
    for seed in range(SCENES):
        scene = turbulent_scene(np.random.default_rng(seed))
        one_axis = 1 in scene.good.shape[:2]
        by_shape.setdefault("one axis" if one_axis else "two axes", []).append(smoothing(scene))
    for name, figures in sorted(by_shape.items()):
        gain, ratio, worst, honesty = zip(*figures, strict=True)
        cells = geometric_mean(gain), geometric_mean(ratio), max(worst), geometric_mean(honesty)
        yield [f"turbulent, {name} ({len(figures)} scenes)", *(f"{x:.2f}" for x in cells), "", ""]


def real_row(path):
    given = jonesinterp.read(path)[0]
    jones, kind = given.jones, given.kind.value
    good = ~given.flags & (np.linalg.det(jones) != 0)
    real = Scene(jones, jones, good, given.times, given.freqs, kind)
    noise = ADDED_NOISE * np.median(abs(jones[good][:, 0, 0]))
    noisy = replace(observe(jones, real.times, real.freqs, kind, noise), good=good)
    figures = *smoothing(noisy), *filling(real, np.random.default_rng(0))
    return [path.stem, *(f"{x:.2f}" for x in figures)]


if __name__ == "__main__":
    rows = [*turbulent_rows(), *(real_row(Path(name)) for name in sys.argv[1:])]
    print(markdown([*HEADINGS, "actual over claimed", "`fill`, median", "mean"], rows))
