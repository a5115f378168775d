"""Remake `sample_data/observation.h5`, and the README's picture of its report."""

import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from tests.support.browser import chromium, opened
from tests.support.h5files import rename_stations, write_h5parm
from tests.support.paths import COMMAND, ROOT, SAMPLES
from tests.support.scenes import complex_normal, observe
from tests.support.turbulence import power_law

STATIONS = [
    *(f"CS{k:03d}HBA" for k in (1, 2, 3, 4, 5, 6, 7, 11, 13, 17)),
    *(f"RS{k}HBA" for k in (106, 205, 208, 307, 406, 508)),
    "DE601HBA",
    "UK608HBA",
]


def observation():
    """A rough ionosphere that grows with distance, a pause, a clock's jump, faults and flags."""
    rng = np.random.default_rng(7)
    slots = np.delete(np.arange(190.0), np.s_[95:145])
    freqs = np.linspace(120e6, 165e6, 16)
    count = len(STATIONS)
    per_slot = np.concatenate([np.geomspace(0.01, 0.03, 10), np.geomspace(0.03, 0.1, 6), [6, 8]])
    phase = per_slot * power_law(rng, slots, 5 / 3, 1, count) * 140e6 / freqs[:, None]
    phase[60:, :, 13] += 1.2 * freqs / 140e6
    slow = 0.002 * power_law(rng, slots, 2, 1, count, 1)
    ripple = 0.015 * power_law(rng, np.arange(len(freqs)), 2, count, 2)
    gains = np.exp(1j * phase[..., None] + slow + ripple + 0.1 * complex_normal(rng, (count, 2)))
    truth = gains[..., None] * np.eye(2)
    scene = observe(truth, 5.2e9 + 16 * slots, freqs, "diagonal", noise=0.12)
    diverged = rng.random(scene.good.shape) < 0.001
    diverged[[24, 108], :, 13] = True
    jones = np.where(diverged[..., None, None], 3 * np.exp(2.2j) * scene.jones, scene.jones)
    return replace(scene, jones=jones).flagging(np.s_[:, 4], np.s_[38:45, :, 13], np.s_[9:13, :, 4])


def write_sample(path):
    path.unlink(missing_ok=True)
    rename_stations(write_h5parm(path, observation(), value_type="f4", weight_type="f2"), STATIONS)


if __name__ == "__main__":
    write_sample(SAMPLES / "observation.h5")
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        Path(folder, "sample_data").symlink_to(SAMPLES)
        arguments = "smooth sample_data/observation.h5 -o smooth.h5 --fill --report report.html"
        subprocess.run([COMMAND, *arguments.split()], cwd=folder, check=True)
        with opened(browser, Path(folder, "report.html"), 1280, 800) as page:
            page.screenshot(path=ROOT / "docs/figures/report.png", full_page=True)
