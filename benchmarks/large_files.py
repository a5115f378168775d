"""Write files of any size, with turbulent gains, noise of 0.1, random frames and 10% of flags."""

from dataclasses import replace

import h5py
import numpy as np

from tests.support.casafiles import edit, write_table
from tests.support.h5files import POLARISATIONS, create_solset, create_soltab, station_names
from tests.support.scenes import complex_normal, observe
from tests.support.stores import write_store

CELLS_AT_ONCE = 2**19


def turbulence(rng, samples, *shape):
    """Return Kolmogorov series (sample, *shape), whose steps have an rms of 1."""
    length = 2 * max(samples, 64)
    scales = np.fft.rfftfreq(length)
    spectrum = (scales**2 + 1e-6) ** (-2 / 3) * complex_normal(rng, (*shape, len(scales)))
    series = np.fft.irfft(spectrum, length)
    return np.moveaxis(series[..., :samples] / np.diff(series).std(), -1, 0)


class Observation:
    """One direction, made a range of slots at a time."""

    def __init__(self, slots, channels, stations, kind="full", seed=0):
        self.rng = rng = np.random.default_rng(seed)
        self.kind = kind
        self.times = 5.2e9 + 10.0 * np.arange(slots)
        self.freqs = np.linspace(120e6, 165e6, channels)
        self.tec = 10 ** rng.uniform(-2, -0.7, stations) * turbulence(rng, slots, stations)
        self.drift = np.exp(1e-3 * turbulence(rng, slots, stations))
        clocks = 2j * np.pi * np.outer(self.freqs, 5e-9 * rng.normal(size=stations))
        ripple = 2e-3 * np.einsum("...i,i", turbulence(rng, channels, stations, 2, 2), [1, 1j])
        leakage = np.eye(2) + 0.05 * complex_normal(rng, (stations, 2, 2)) * (kind == "full")
        self.bandpass = np.exp(clocks[..., None] + ripple)[..., None] * leakage
        # Interference takes channels, stations drop out for a few slots, and single solves fail.
        self.lost_channels = (np.arange(channels) % 30 == 10)[:, None]
        self.lost_slots = np.repeat(rng.random((slots // 4 + 1, 1, stations)) < 0.04, 4, axis=0)
        self.lost_slots &= slots > 4
        self.scattered = 0.1 - self.lost_channels.mean() - 0.04 * (slots > 4)

    def scene(self, slots=slice(None)):
        turns = np.exp(1j * self.tec[slots, None] * 140e6 / self.freqs[:, None])
        truth = (turns * self.drift[slots, None])[..., None, None] * self.bandpass
        seed = self.rng.integers(2**31)
        scene = observe(truth, self.times[slots], self.freqs, self.kind, 0.1, seed)
        lost = self.lost_slots[: len(self.times)][slots] | self.lost_channels
        return scene.flagging(lost | (self.rng.random(scene.good.shape) < self.scattered))


def write_large(path, slots, channels, stations, directions):
    """Write a full-Jones H5parm, in bounded memory."""
    observations = [Observation(slots, channels, stations, seed=d) for d in range(directions)]
    names, patches = station_names(stations), [f"[patch{k}]" for k in range(directions)]
    axes = {
        "time": observations[0].times,
        "freq": observations[0].freqs,
        "ant": names,
        "dir": patches,
        "pol": POLARISATIONS["full"],
    }
    with h5py.File(path, "w") as file:
        solset = create_solset(file, names, patches)
        amplitude, phase = (
            create_soltab(solset, f"{t}000", t, axes) for t in ("amplitude", "phase")
        )
        step = max(1, CELLS_AT_ONCE // (channels * stations * directions))
        for rows in (slice(first, first + step) for first in range(0, slots, step)):
            scenes = [observation.scene(rows) for observation in observations]
            gains = np.stack(
                [
                    np.where(s.good[..., None], s.jones.reshape(*s.good.shape, 4), np.nan)
                    for s in scenes
                ],
                3,
            )
            for soltab, values in (amplitude, abs(gains)), (phase, np.angle(gains)):
                soltab["val"][rows] = values
                soltab["weight"][rows] = np.isfinite(values)
    return path


def write_large_table(path, windows, scans, stations, slots=3):
    """Write a G table, with a few slots in each scan."""
    scenes = []
    for spw in range(windows):
        scene = Observation(scans * slots, 1, stations, "diagonal", spw).scene()
        times = scene.times + 180.0 * (np.arange(scans * slots) // slots)
        scenes.append(replace(scene, times=times, freqs=scene.freqs + 1e6 * spw))
    with edit(write_table(path, "G", *scenes)) as main:
        main.putcol("SCAN_NUMBER", np.arange(main.nrows()) // (stations * slots) % scans + 1)
    return path


def write_large_store(path, slots, channels, stations):
    return write_store(path, Observation(slots, channels, stations).scene(), scans=4, rows=25)
