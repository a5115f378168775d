"""CASA tables with several fields, whose true gains are known at every time."""

from dataclasses import replace

import numpy as np

from tests.support.casafiles import columns, edit, write_table
from tests.support.scenes import Scene, complex_normal, observe

START = 5.2e9
STATIONS = 6


def scans(*starts, slots=5):
    """Return seconds, in steps of 10."""
    return (np.array(starts)[:, None] + 10.0 * np.arange(slots)).ravel()


def drifting(seconds, kind="diagonal", channels=1, stations=STATIONS):
    """A noiseless scene. Each station has a rate, delays and leakage; the first has zero phase."""
    rng = np.random.default_rng(0)
    freqs = 1.4e9 + 1e6 * np.arange(channels)
    offset, delay = rng.uniform(-1, 1, (2, 16, 2))[:, :stations]
    rate = rng.uniform(-2e-4, 2e-4, (16, 1))[:stations]
    phase = 3 * offset + 0.2 * delay * np.arange(channels)[:, None, None]
    phase = phase + rate * np.asarray(seconds, float)[:, None, None, None]
    mixing = np.eye(2) + (kind == "full") * 0.1 * complex_normal(rng, (16, 2, 2))[:stations]
    truth = np.exp(1j * (phase - phase[:, :, :1]))[..., None] * mixing
    return Scene(truth, truth, np.ones(truth.shape[:3], bool), START + seconds, freqs, kind)


def scrambled(scene, where=True, seed=0):
    """Give the slots that are marked (time) random frames."""
    jones = observe(scene.jones, scene.times, scene.freqs, scene.kind, 0, seed).jones
    return replace(scene, jones=np.where(np.reshape(where, (-1, 1, 1, 1, 1)), jones, scene.jones))


def write_fields(path, fields, *scenes, names=None):
    """Write one spw for each scene. `fields` is (time); each change of it starts a scan."""
    first = scenes[0]
    subtype = "J" if first.kind == "full" else "G" if len(first.freqs) == 1 else "B"
    write_table(path, subtype + "f" * (subtype == "J" and len(first.freqs) > 1), *scenes)
    fields = np.broadcast_to(fields, first.times.shape)
    slot = first.times.searchsorted(columns(path, "TIME"))
    with edit(path) as main:
        main.putcol("FIELD_ID", fields[slot])
        main.putcol("SCAN_NUMBER", np.cumsum(np.diff(fields, prepend=-1) != 0)[slot])
    names = names or [f"F{k}" for k in range(max(fields.max() + 1, 3))]
    with edit(path / "FIELD") as known:
        known.addrows(max(len(names) - known.nrows(), 0))
        known.putcol("NAME", names, 0, len(names))
    return path


def slot_fields(path):
    """Return the seconds and the field of each slot of spw 0."""
    time, field = columns(path, "TIME", "FIELD_ID", where="ANTENNA1==0 and SPECTRAL_WINDOW_ID==0")
    return time - START, field
