"""Simulate a bandpass calibrator, Hanning-smooth its data with CASA, and solve for the bandpass.

Writes B.cal and truth.npy, (channel, antenna, polarisation), into the working directory.
"""

import numpy as np
from casatasks import bandpass, hanningsmooth
from casatools import simulator
from solve_with_casa import complex_normal, opened, place_antennas, prepare_scans

ANTENNAS = 12
CHANNELS = 256
NOISE_JY = 0.8  # on a source of 1 Jy


def observe(path):
    telescope = simulator()
    telescope.open(path)
    place_antennas(telescope, ANTENNAS)
    telescope.setspwindow(
        spwname="band",
        freq="4.8GHz",
        deltafreq="0.5MHz",
        freqresolution="0.5MHz",
        nchannels=CHANNELS,
        stokes="RR LL",
    )
    prepare_scans(telescope, {"3C286": ("13h31m08", "30d30m33")}, "20s", "2020/03/01/07:00:00")
    telescope.observe("3C286", "band", starttime="0s", stoptime="120s")
    telescope.close()


def true_bandpass(rng):
    """Return a filter's roll-off, times a delay and a standing wave for each polarisation."""
    x = np.linspace(-1, 1, CHANNELS)[:, None, None]
    delays, offsets = rng.normal(size=(2, ANTENNAS, 2))
    wave = 0.05 * np.exp(2j * np.pi * (2.5 * x + offsets))
    return (1 - 0.3 * x**6) * (1 + wave) * np.exp(3j * (delays * x + offsets))


if __name__ == "__main__":
    rng = np.random.default_rng(1)
    observe("raw.ms")
    np.save("truth.npy", gains := true_bandpass(rng))
    with opened("raw.ms") as rows:
        left, right = (gains[:, rows.getcol(name)] for name in ("ANTENNA1", "ANTENNA2"))
        data = (left * right.conj()).transpose(2, 0, 1)
        rows.putcol("DATA", data + NOISE_JY * complex_normal(rng, data.shape) / np.sqrt(2))
    hanningsmooth("raw.ms", "smoothed.ms", datacolumn="data")
    bandpass(vis="smoothed.ms", caltable="B.cal", solint="inf", refant="ea01")
