"""Solve one noisy observation of a point source in every mode of DDECal.

All modes see the same ionosphere, gains and noise, but each only the effects that it can describe.
Writes MODE.h5, and the true matrices (time, frequency, station, 2, 2) as MODE.npy.
"""

import sys
from pathlib import Path

import numpy as np
from casacore.tables import table
from scipy.ndimage import gaussian_filter1d
from solve_with_dp3 import MS, PHASE_PER_TEC, SKY, create_ms, dp3

SLOTS, STATIONS = 48, 10
TIMES = 5.2e9 + 10.0 * np.arange(SLOTS)
FREQS = np.linspace(120e6, 165e6, 8)
NOISE = 0.2  # Jy on each visibility, of a source of 1 Jy
LIGHT_SPEED = 299792458.0
POINT_SOURCE = """FORMAT = Name, Type, Patch, Ra, Dec, I
, , centre, 123deg, 48deg
source, POINT, centre, 123deg, 48deg, 1
"""


def true_gains(rng):
    """Return each mode's DDECal settings and its true matrices, by a name for its files."""

    def wander(slots=12):
        white = rng.normal(size=(SLOTS + 200, 1, STATIONS))
        return gaussian_filter1d(white, slots, axis=0)[100:-100] * (2 * np.pi**0.5 * slots) ** 0.5

    def matrices(xx, xy, yx, yy):
        elements = np.broadcast_arrays(xx, xy, yx, yy, np.ones((SLOTS, len(FREQS), STATIONS)))
        return np.stack(elements[:4], -1).reshape(*elements[0].shape, 2, 2).astype(complex)

    def scalar(gain):
        return matrices(gain, 0, 0, gain)

    freqs = FREQS[:, None]
    tec = scalar(np.exp(1j * PHASE_PER_TEC * 0.01 * wander() / freqs))
    phase = tec @ scalar(np.exp(0.5j * rng.normal(size=STATIONS)))
    x_phase, y_phase = np.exp(0.2j * rng.normal(size=(2, STATIONS)))
    x_gain, y_gain = np.exp(0.1 * wander(20)), np.exp(0.1 * wander(20))
    simple = {
        "scalarphase": phase,
        "scalaramplitude": scalar(x_gain),
        "scalar": phase @ scalar(x_gain),
        "diagonalphase": phase @ matrices(x_phase, 0, 0, y_phase),
        "diagonalamplitude": matrices(x_gain, 0, 0, y_gain),
        "diagonal": phase @ matrices(x_gain * x_phase, 0, 0, y_gain * y_phase),
    }
    angle = 0.05 * wander(20) * (LIGHT_SPEED / freqs) ** 2
    rotation = matrices(np.cos(angle), -np.sin(angle), np.sin(angle), np.cos(angle))
    d_x, d_y = 0.05 * (rng.normal(size=(2, STATIONS)) + 1j * rng.normal(size=(2, STATIONS)))
    modes = {name: ([f"mode={name}"], gains) for name, gains in simple.items()}
    for name, gains in {
        "fulljones": simple["diagonal"] @ matrices(1, d_x, d_y, 1) @ rotation,
        "leakage": matrices(1, d_x, d_y, 1),
        "leakageamplitude": matrices(1, 0.3 + d_x.real, 0.3 + d_y.real, 1),
        "tec": tec,
        "tecandphase": phase,
        "rotation": rotation,
        "faradayrotation": rotation,
    }.items():
        modes[name] = [f"mode={name}"], gains
    for name, gains in simple.items():
        settings = ["mode=rotation+diagonal", f"rotationdiagonalmode={name}"]
        modes[f"rotation+{name}"] = settings, gains @ rotation
        settings = ["mode=faradayrotation", f"faradaydiagonalmode={name}"]
        modes[f"faradayrotation+{name}"] = settings, gains @ rotation
    return modes


def main(seed):
    rng = np.random.default_rng(seed)
    create_ms(STATIONS, TIMES, FREQS, rng)
    Path(SKY).write_text(POINT_SOURCE)
    p, q = np.triu_indices(STATIONS, 1)
    noise = NOISE / 2**0.5 * (rng.normal(size=(SLOTS, len(FREQS), len(p), 2, 2, 2)) @ [1, 1j])
    for name, (settings, gains) in true_gains(rng).items():
        data = gains[:, :, p] @ gains[:, :, q].conj().swapaxes(-1, -2) + noise
        with table(MS, readonly=False, ack=False) as ms:
            ms.putcol("DATA", data.swapaxes(1, 2).reshape(-1, len(FREQS), 4))
        keys = [f"sourcedb={SKY}", f"h5parm={name}.h5", "solint=1", "nchan=1", "maxiter=80"]
        keys += ["approximatetec=true"] if name.startswith("tec") else []
        dp3("msout=", "steps=[ddecal]", *(f"ddecal.{key}" for key in keys + settings))
        np.save(f"{name}.npy", gains.astype(np.complex64))


if __name__ == "__main__":
    main(int(sys.argv[1]))
