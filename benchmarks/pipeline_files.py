"""Write files with the shapes of those that pipelines write, and time other tools on them."""

import math
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tests.support.casafiles import write_table
from tests.support.h5files import write_h5parm
from tests.support.scenes import Scene
from tests.support.tools import casa_smoothcal, losoto_smooth

SLOT_SECONDS = 8.0
WINDOW = {"time": 7, "freq": 5}  # of the other tools' running means and medians
MATRICES = {"scalar": np.eye(2), "diagonal": np.eye(2), "full": np.array([[1, 0.05], [0.05, 1]])}


@dataclass(frozen=True)
class Shape:
    slots: int
    channels: int
    stations: int
    directions: int
    kind: str
    has_amplitudes: bool

    def scenes(self):
        """Yield each direction: a random walk that goes with 1 / frequency, delays, ripples, 7%
        noise, random frames and 10% of flags."""
        rng = np.random.default_rng(1)
        times = 5e9 + SLOT_SECONDS * np.arange(self.slots)
        freqs = np.linspace(120e6, 168e6, self.channels)
        plane, x = (self.slots, self.channels), (freqs / 144e6).astype("f4")[:, None]

        def normal(*shape):
            return rng.standard_normal(shape, "f4")

        delays = 10 * (x - 1) * normal(self.stations)
        ripples = 1 + 0.03 * np.sin(90 * x + 9 * normal(self.stations))
        good = rng.random((*plane, self.stations)) > 0.1
        for _ in range(self.directions):
            walk = 0.04 * normal(self.slots, 1, self.stations).cumsum(0) / x
            gains = ripples * np.exp(1j * (walk + delays + 6 * normal(*plane, 1)))
            jones = gains[..., None, None] * MATRICES[self.kind].astype("f4")
            jones += 0.05 * normal(*jones.shape, 2).view("c8")[..., 0]
            yield Scene(jones, jones, good, times, freqs, self.kind)

    def write(self, path):
        names = None if self.has_amplitudes else {"phase": "phase000"}
        path.unlink(missing_ok=True)
        return write_h5parm(path, *self.scenes(), names=names)


PIPELINE_SHAPES = {
    "Rapthor's fast phases": Shape(900, 48, 62, 10, "scalar", False),
    "Rapthor's slow gains": Shape(48, 48, 62, 50, "diagonal", True),
    "facet phases": Shape(1800, 1, 62, 50, "scalar", False),
    "LINC's target": Shape(3600, 24, 62, 1, "diagonal", False),
    "LINC's calibrator": Shape(150, 480, 76, 1, "diagonal", True),
    "MeerKAT's bandpass": Shape(1, 32768, 64, 1, "diagonal", True),
    "full-Jones gains": Shape(400, 60, 62, 2, "full", True),
}
TINY = Shape(8, 1, 6, 1, "scalar", False)  # which takes only the time to start


def scaled_up(seconds_of, shape, cells):
    """Estimate a tool's time on a file, from its time on about so many cells of one direction.

    The other tools take each station and direction alone, and would need up to hours for a file.
    Their time on a tiny file is taken off first, so that it is not scaled up too.
    """
    stations = min(math.ceil(cells / shape.slots / shape.channels), shape.stations)
    to_start = min(seconds_of(TINY) for _ in range(2))
    for_part = seconds_of(replace(shape, stations=stations, directions=1)) - to_start
    return for_part * shape.stations * shape.directions / stations


def losoto_seconds(shape, folder):
    """Return the time of LoSoTo's running median."""

    def seconds_of(part):
        path = part.write(folder / "part.h5")
        axes = [axis for axis, n in (("time", part.slots), ("freq", part.channels)) if n > 1]
        start = time.perf_counter()
        losoto_smooth(path, axes, [WINDOW[axis] for axis in axes])
        return time.perf_counter() - start

    return scaled_up(seconds_of, shape, cells=60_000)


def smoothcal_seconds(shape, folder):
    """Return the time of CASA's running mean on a table of the same solutions.

    It smooths only in time, and no full matrices, so it has none for some shapes.
    """

    def seconds_of(part):
        place = Path(tempfile.mkdtemp(dir=folder))
        table = write_table(place / "in.cal", "B" if part.channels > 1 else "G", *part.scenes())
        return casa_smoothcal(table, {place / "out.cal": WINDOW["time"] * SLOT_SECONDS})[0]

    if shape.slots == 1 or shape.kind == "full":
        return None
    return scaled_up(seconds_of, shape, cells=200_000)
