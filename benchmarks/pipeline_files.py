"""Write files with the shapes of those that pipelines write, and time other tools on them."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from tests.support.casafiles import write_table
from tests.support.h5files import write_h5parm
from tests.support.scenes import Scene
from tests.support.tools import casa_smoothcal, losoto_smooth, run_tool

SLOT_SECONDS = 8.0
WINDOW = {"time": 7, "freq": 5}  # of the other tools' running means and medians
MATRICES = {"scalar": np.eye(2), "diagonal": np.eye(2), "full": np.array([[1, 0.05], [0.05, 1]])}
# The other tools take each station and direction alone, and LoSoTo would need hours for a file. So
# they get about so many cells of one direction, and their times are scaled up.
CELLS_FOR_OTHER_TOOLS = 30_000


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

    def part(self):
        """Return the shape that the other tools get, and the factor on their times."""
        stations = min(math.ceil(CELLS_FOR_OTHER_TOOLS / self.slots / self.channels), self.stations)
        factor = self.stations * self.directions / stations
        return replace(self, stations=stations, directions=1), factor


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


def losoto_seconds(shape, folder):
    """Return the time of LoSoTo's running median, less that of starting it."""
    part, factor = shape.part()
    path = part.write(folder / "part.h5")
    axes = [axis for axis, n in (("time", shape.slots), ("freq", shape.channels)) if n > 1]
    start = time.perf_counter()
    run_tool("losoto", "losoto", "--version", cwd=folder)
    started = time.perf_counter()
    losoto_smooth(path, axes, [WINDOW[axis] for axis in axes])
    return factor * (time.perf_counter() - started - (started - start))


def smoothcal_seconds(shape, folder):
    """Return the time of CASA's running mean on a table of the same solutions.

    It smooths only in time, and no full matrices, so it has none for some shapes.
    """
    if shape.slots == 1 or shape.kind == "full":
        return None
    part, factor = shape.part()
    name = f"{shape.slots}x{shape.channels}"
    table = write_table(folder / f"{name}.cal", "B" if shape.channels > 1 else "G", *part.scenes())
    # The first run also loads CASA's libraries.
    outputs = {folder / f"{name}.{run}.cal": WINDOW["time"] * SLOT_SECONDS for run in range(2)}
    return factor * min(casa_smoothcal(table, outputs))
