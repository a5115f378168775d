"""Make steady scenes, smooth them, and measure what that did."""

import numpy as np

import jonesinterp
from tests.support.scenes import make_scene, observe, svd_align, wrap

KINDS = ["full", "diagonal", "scalar"]


def smooth(scene, **options):
    return jonesinterp.smooth(wrap(scene), **options)


def misses(jones, scene, good):
    """Return the squared errors, (time, frequency, station)."""
    return (abs(svd_align(jones, scene.truth, good) - scene.truth) ** 2).sum((-1, -2)) * good


def harm(jones, scene):
    """Return the largest factor by which a station's error has grown."""
    after, before = (misses(x, scene, scene.good).sum((0, 1)) for x in (jones, scene.jones))
    return (after / before).max()


def steady_scene(kind, slots, channels, stations=12, noise=0.03):
    scene = make_scene(kind, 1, 1, stations).taking([0] * slots, [0] * channels)
    times = 5.2e9 + 10.0 * np.arange(slots)
    return observe(scene.truth, times, 1.2e8 + 2e5 * np.arange(channels), kind, noise)
