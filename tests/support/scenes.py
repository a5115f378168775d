"""Synthetic solutions with known truth, and slow references to measure against."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from jonesinterp import Solutions


def dagger(matrices):
    return matrices.conj().swapaxes(-1, -2)


def complex_normal(rng, shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def svd_polar(matrices):
    u, _, vh = np.linalg.svd(matrices)
    return u @ vh


def random_frames(rng, shape, kind="full"):
    """Return (*shape, 1, 2, 2), to multiply (*shape, station, 2, 2) with."""
    if kind == "full":
        return svd_polar(complex_normal(rng, (*shape, 1, 2, 2)))
    phases = rng.uniform(-np.pi, np.pi, (*shape, 1, 2 if kind == "diagonal" else 1, 1))
    return np.exp(1j * phases) * np.eye(2)


def svd_align(jones, target, good=None):
    """Align (..., station, 2, 2) to the target, over the good stations."""
    seen = jones if good is None else np.where(good[..., None, None], jones, 0)
    overlap = np.einsum("...pij,...pik->...jk", seen.conj(), np.nan_to_num(target))
    return jones @ svd_polar(overlap)[..., None, :, :]


def error(jones, truth, good=None, where=None):
    """Return ||T - J U||^2 / ||T||^2 over `where`, with the best U per slot."""
    good = np.ones(truth.shape[:-2], bool) if good is None else good
    where = good if where is None else where
    miss = abs(svd_align(jones, truth, good) - truth) ** 2
    return miss[where].sum() / (abs(truth[where]) ** 2).sum()


def amplitude_ratio(jones, truth, good):
    return np.sqrt((abs(jones[good]) ** 2).sum() / (abs(truth[good]) ** 2).sum())


def slow_mean(members, weights, iterations=200):
    """Algorithm I on (member, station, 2, 2), with an SVD per member."""
    members = np.where(weights[..., None, None] > 0, members, 0)
    mean, scale = members[np.count_nonzero(weights, axis=1).argmax()], weights[..., None, None]
    for _ in range(iterations):
        frames = svd_polar(np.einsum("kpij,pil->kjl", (members * scale).conj(), mean))
        mean = (members @ frames[:, None] * scale).sum(0) / np.maximum(scale.sum(0), 1e-30)
    return mean


@dataclass(frozen=True)
class Scene:
    """Arrays are (time, frequency, station, ...)."""

    truth: np.ndarray
    jones: np.ndarray
    good: np.ndarray
    times: np.ndarray
    freqs: np.ndarray
    kind: str

    def flagging(self, *indices):
        good = self.good.copy()
        for index in indices:
            good[index] = False
        return replace(self, good=good)

    def times_gain(self, gain):
        """Multiply the truth and the data by a scalar gain (time, frequency, station)."""
        gain = np.asarray(gain)[..., None, None]
        return replace(self, truth=self.truth * gain, jones=self.jones * gain)

    def taking(self, slots=slice(None), channels=slice(None)):
        truth, jones, good = (a[slots][:, channels] for a in (self.truth, self.jones, self.good))
        return Scene(truth, jones, good, self.times[slots], self.freqs[channels], self.kind)


def wrap(scene, weights=1.0):
    """Hand a scene to the Python interface."""
    weights = scene.good * weights
    return Solutions.from_jones(scene.jones, scene.times, scene.freqs, weights, scene.kind)


@dataclass(frozen=True)
class Window:
    """Weights over neighbouring samples along an axis, after which every `stride`-th is kept."""

    weights: tuple[float, ...]
    axis: int = 1
    stride: int = 1

    @classmethod
    def named(cls, name, axis=1):
        """Return the window that gives noise the shape of this name."""
        weights, stride = {
            "white": ((1,), 1),
            "hanning": ((1, 2, 1), 1),
            "averaged hanning": ((1, 3, 3, 1), 2),
            "smoothness constraint": (tuple(np.exp(-abs(np.arange(-15, 16)) / 2.5)), 1),
        }[name]
        return cls(weights, axis, stride)

    def noise(self, rng, shape):
        """Return circular noise of unit variance that has passed through the window."""
        longer = list(shape)
        longer[self.axis] = self.stride * (shape[self.axis] - 1) + len(self.weights)
        runs = sliding_window_view(complex_normal(rng, longer), len(self.weights), self.axis)
        kept = runs.take(np.arange(shape[self.axis]) * self.stride, self.axis)
        return kept @ self.weights / np.linalg.norm(self.weights)


def observe(truth, times, freqs, kind="full", noise=0.05, seed=0, scrambled=True, window=None):
    """Add circular noise of this rms to each element, and give each slot a random frame.

    noise: a number, or one for each station. window: that the noise has passed through, if any.
    """
    rng = np.random.default_rng([seed, 1])
    shape = (*truth.shape[:3], 1, 1) if kind == "scalar" else truth.shape
    scatter = window.noise(rng, shape) if window else complex_normal(rng, shape)
    noise = np.reshape(noise, (-1, 1, 1)) if np.ndim(noise) == 1 else noise
    jones = truth + noise * scatter * (1 if kind == "full" else np.eye(2))
    if scrambled:
        jones = jones @ random_frames(rng, truth.shape[:2], kind)
    return Scene(truth, jones, np.ones(truth.shape[:3], bool), times, freqs, kind)


def true_jones(times, freqs, stations, kind="full", seed=0, tec=0.02, clock=10e-9):
    """An ionosphere, clock delays, drifting gains, leakage and Faraday rotation."""
    rng = np.random.default_rng([seed, 0])
    slots = (times - times[0]) / 10

    def wander(scale):
        length = int(slots[-1]) + 2 + 8 * scale
        path = gaussian_filter1d(rng.normal(size=(length, stations)), scale, axis=0, truncate=6)
        curve = CubicSpline(np.arange(length), path * np.sqrt(2 * np.sqrt(np.pi) * scale))
        return curve(slots + 4 * scale)[:, None]

    f = freqs[:, None]
    phase = -8.448e9 * tec * wander(12) / f + 2 * np.pi * f * clock * rng.normal(size=stations)
    gains = np.zeros((len(times), len(freqs), stations, 2, 2), complex)
    for k in (0, 1):
        tilt, offset = rng.normal(size=(2, stations))
        gains[..., k, k] = np.exp(0.1 * wander(20) + tilt * (f - 140e6) / 300e6 + 0.3j * offset)
    if kind == "scalar":
        gains[..., 1, 1] = gains[..., 0, 0]
    if kind == "full":
        gains[..., 0, 1], gains[..., 1, 0] = 0.05 * complex_normal(rng, (2, stations))
        angle = 0.2 * wander(20) * (140e6 / f) ** 2
        cos, sin = np.cos(angle), np.sin(angle)
        gains = gains @ np.stack([cos, -sin, sin, cos], -1).reshape(gains.shape)
    return gains * np.exp(1j * phase)[..., None, None]


def make_scene(
    kind="full", slots=48, channels=12, stations=8, noise=0.05, seed=0, scrambled=True, **truth
):
    times = 5.2e9 + 10.0 * np.arange(slots)
    freqs = np.linspace(120e6, 165e6, channels)
    return observe(
        true_jones(times, freqs, stations, kind, seed, **truth),
        times,
        freqs,
        kind,
        noise,
        seed,
        scrambled,
    )
