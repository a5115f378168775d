"""Write full-Jones H5parm files of any size, in bounded memory."""

import h5py
import numpy as np

from tests.support.h5files import POLARISATIONS, create_solset, create_soltab, station_names
from tests.support.scenes import observe, true_jones

PERIOD = 400  # slots; the truth runs forwards and backwards through this many


def write_large(path, slots, channels, stations, directions):
    """Noise of 0.1, random frames, a flagged channel, and 1% of each station's slots flagged."""
    times, freqs = 5.2e9 + 10.0 * np.arange(slots), np.linspace(120e6, 165e6, channels)
    names, patches = station_names(stations), [f"[patch{k}]" for k in range(directions)]
    axes = {
        "time": times,
        "freq": freqs,
        "ant": names,
        "dir": patches,
        "pol": POLARISATIONS["full"],
    }
    rng, period = np.random.default_rng(0), times[:PERIOD]
    truth = true_jones(period, freqs, stations).astype(np.complex64)
    gaps = np.repeat(rng.random((slots // 4 + 1, 1, stations)) < 0.01, 4, axis=0)
    with h5py.File(path, "w") as file:
        solset = create_solset(file, names, patches)
        amplitude, phase = (
            create_soltab(solset, f"{t}000", t, axes) for t in ("amplitude", "phase")
        )
        step = max(1, 2**19 // (channels * stations * directions))
        for first in range(0, slots, step):
            rows = np.arange(first, min(first + step, slots))
            lap, place = np.divmod(rows, len(period))
            part = truth[np.where(lap % 2, len(period) - 1 - place, place)]
            scenes = [
                observe(part, rows, freqs, noise=0.1, seed=first + slots * d)
                for d in range(directions)
            ]
            gains = np.stack([s.jones.reshape(*s.good.shape, 4) for s in scenes], 3)
            flagged = gaps[rows] | (np.arange(channels) == channels // 3)[:, None]
            gains[flagged] = np.nan
            for soltab, values in (amplitude, abs(gains)), (phase, np.angle(gains)):
                soltab["val"][first : first + step] = values
                soltab["weight"][first : first + step] = np.isfinite(values)
    return path
