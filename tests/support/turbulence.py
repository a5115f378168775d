"""Scenes with rough, undersampled and irregular truths, drawn at random."""

import numpy as np

from tests.support.scenes import Window, complex_normal, observe

SHAPES = [(120, 1), (1, 150), (30, 8), (12, 20), (5, 40), (60, 3)]


def power_law(rng, x, exponent, *shape):
    """Return (sample, *shape), whose steps have unit variance and a spectrum of this slope."""
    scales = np.exp(rng.uniform(np.log(0.3), np.log(3 * len(x) + 3), 80))
    phases = rng.uniform(0, 2 * np.pi, (80, *shape))
    waves = np.cos(np.multiply.outer(x, np.multiply.outer(1 / scales, np.ones(shape))) + phases)
    series = np.tensordot(scales ** (exponent / 2), waves, (0, 1))
    return series / (np.diff(series, axis=0).std() if len(x) > 1 else series.std())


def _harsh_noise(rng, stations, slots, channels):
    """Draw each station's noise, up to 1.5 times its gain, and a window along an axis."""
    noise = 10 ** rng.uniform(-2, 0.18) * 10 ** -rng.uniform(0, rng.choice([0, 0.7]), stations)
    axis = rng.choice(np.flatnonzero([slots > 1, channels > 1]))
    names = ["white", "hanning", "averaged hanning"] + ["smoothness constraint"] * int(
        axis and slots > 1
    )
    return noise, Window.named(rng.choice(names), axis)


def turbulent_scene(rng, *, harsh=False):
    """Draw the kind, the grid, the truth's roughness, the noise and the flags.

    harsh: whether the noise may be strong, unequal and correlated.
    """
    kind = rng.choice(["full", "diagonal", "scalar"])
    slots, channels = SHAPES[rng.integers(len(SHAPES))]
    stations = rng.integers(10, 20)
    times = np.cumsum(np.where(rng.random(slots) < rng.choice([0, 0.1]), 20.0, 1))
    freqs = np.linspace(120e6, 165e6, channels)

    strength = 10 ** rng.uniform(-2.5, 0.3, stations)
    phase = strength * power_law(rng, times, rng.uniform(0.5, 2.5), 1, stations)
    phase = phase * (140e6 / freqs[:, None]) + 0.01 * power_law(
        rng, np.arange(channels), 2, stations
    )
    drift = 1e-3 * power_law(rng, times, 2, 1, stations, 1)
    ripple = 3e-3 * power_law(rng, np.arange(channels), 2, stations, 2)
    gains = np.exp(drift + ripple + 0.1 * complex_normal(rng, (stations, 2)))
    truth = (gains[..., :1] if kind == "scalar" else gains)[..., None] * np.eye(2)
    if kind == "full":
        truth = truth + 0.05 * complex_normal(rng, (stations, 2, 2))
    truth = truth * np.exp(1j * phase)[..., None, None]

    if harsh:
        noise, window = _harsh_noise(rng, stations, slots, channels)
        noise = noise / (2**0.5 if kind == "full" else 1)  # all four elements have it
    else:
        noise, window = 10 ** rng.uniform(-2, -0.8), None
    scene = observe(
        truth, 5.2e9 + 10 * times, freqs, kind, noise, rng.integers(2**31), window=window
    )
    return scene.flagging(rng.random(scene.good.shape) < rng.choice([0, 0.05, 0.3]))
