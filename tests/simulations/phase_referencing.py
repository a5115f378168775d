"""Simulate a phase-referenced observation under a turbulent troposphere, into obs.ms.

The phases come from a frozen Kolmogorov screen that the wind carries over the array. The target is
seen through another part of it than the calibrator. The target's data get no thermal noise, so all
that is left in them after calibration is the error of the gains.
"""

import numpy as np
from casatasks import setjy
from casatools import simulator
from solve_with_casa import complex_normal, opened, place_antennas, prepare_scans

MS = "obs.ms"
ANTENNAS = 15
FIELDS = {"PHASECAL": ("14h07m00", "28d27m15"), "TARGET": ("14h07m00", "30d27m15")}
CYCLES = 12
SCAN_SECONDS = {"PHASECAL": 60, "TARGET": 180}
SLEW_SECONDS = 12
NOISE_JY = 0.25  # in each part of a visibility of 1 Jy: an SNR of about 10 in one solution
WIND = np.array([8.0, 6.0])  # m/s
SEPARATION = np.array([0.0, 52.0])  # m: 2 degrees, at a height of 1.5 km
OUTER_SCALE = 6000.0  # m
PHASE_AT_1KM = np.radians(20)  # the rms on a baseline of that length
WAVES = 2000


def observe():
    """Returns the antennas' positions (antenna, 2), in metres."""
    telescope = simulator()
    telescope.open(MS)
    positions = place_antennas(telescope, ANTENNAS)
    telescope.setspwindow(
        spwname="X", freq="8.4GHz", deltafreq="8MHz", freqresolution="8MHz", stokes="RR LL"
    )
    prepare_scans(telescope, FIELDS, "6s", "2020/03/01/09:00:00")
    start = 0
    for field in [*FIELDS] * CYCLES + ["PHASECAL"]:
        stop = start + SCAN_SECONDS[field]
        telescope.observe(field, "X", starttime=f"{start}s", stoptime=f"{stop}s")
        start = stop + SLEW_SECONDS
    telescope.close()
    setjy(MS, standard="manual", fluxdensity=[1, 0, 0, 0], usescratch=True)
    return positions


def screen(points, rng):
    """Return the phase at (..., 2), as a sum of plane waves with a von Karman spectrum."""
    wavenumbers = 2 * np.pi / np.geomspace(20, 20 * OUTER_SCALE, WAVES)
    power = wavenumbers**2 * (wavenumbers**2 + (2 * np.pi / OUTER_SCALE) ** 2) ** (-11 / 6)
    angles = rng.uniform(0, 2 * np.pi, WAVES)
    vectors = wavenumbers * np.array([np.cos(angles), np.sin(angles)])
    power *= PHASE_AT_1KM**2 / (power * (1 - np.cos(1000 * vectors[0]))).sum()
    return np.cos(points @ vectors + rng.uniform(0, 2 * np.pi, WAVES)) @ np.sqrt(power)


def true_gains(elapsed, fields, positions, rng):
    """Return (time, antenna, polarisation). The electronics add offsets and random walks."""
    drift = np.outer(elapsed, WIND) + np.outer(fields, SEPARATION)
    atmosphere = screen(positions + drift[:, None], rng)
    shape = len(elapsed), ANTENNAS, 2
    hours = np.diff(elapsed, prepend=0)[:, None, None] / 3600
    walk = (complex_normal(rng, shape) * np.sqrt(hours)).cumsum(0)
    amplitude = rng.uniform(0.8, 1.2, shape[1:]) * np.exp(0.02 * walk.real)
    phase = rng.uniform(-np.pi, np.pi, shape[1:]) + 0.1 * walk.imag + atmosphere[..., None]
    return amplitude * np.exp(1j * phase)


def main():
    rng = np.random.default_rng(1)
    positions = observe()
    with opened(MS) as rows:
        time, field, p, q = map(rows.getcol, ("TIME", "FIELD_ID", "ANTENNA1", "ANTENNA2"))
        times, first, slot = np.unique(time, return_index=True, return_inverse=True)
        gains = true_gains(times - times[0], field[first], positions, rng)
        data = gains[slot, p] * gains[slot, q].conj()
        data += NOISE_JY * complex_normal(rng, data.shape) * (field == 0)[:, None]
        for column in "DATA", "CORRECTED_DATA":
            rows.putcol(column, data.T[:, None])
        rows.putcol("FLAG", np.zeros_like(rows.getcol("FLAG")))


if __name__ == "__main__":
    main()
