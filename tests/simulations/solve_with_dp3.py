"""Simulate a LOFAR-like observation with known Jones matrices, and solve it with DP3.

Writes scene.ms, scene.skymodel, DP3's scene.h5 and scene.truth.npz into the working directory.
The truth is `jones`, of shape (direction, time, frequency, station, 2, 2).
"""

import argparse
import subprocess
import sys
from pathlib import Path

import numpy as np
from casacore.tables import default_ms, makearrcoldesc, maketabdesc, table
from scipy.ndimage import gaussian_filter1d

MS = "scene.ms"
SKY = "scene.skymodel"
RA = np.radians(123.0)
DEC = np.radians(48.0)
ARRAY_CENTRE = np.array([3826577.0, 461022.0, 5064892.0])
EARTH_RATE = 7.2921e-5  # rad/s
PHASE_PER_TEC = -8.44797245e9  # rad Hz / TECU
TEC_RMS = 0.02


def dp3(*settings):
    program = Path(sys.executable).with_name("DP3.py")
    common = ["numthreads=1", "showprogress=false", f"msin={MS}"]
    subprocess.run([program, *common, *settings], check=True)


def in_core(stations):
    return np.arange(stations) < stations * 2 // 3


def add_rows(path, rows, **columns):
    with table(path, readonly=False, ack=False) as opened:
        opened.addrows(rows)
        for name, values in columns.items():
            opened.putcol(name, values)


def describe_observation(positions, times, freqs):
    count = len(positions)
    names = [f"{'CS' if core else 'RS'}{k:03d}HBA" for k, core in enumerate(in_core(count), 1)]
    widths = np.full((1, len(freqs)), freqs[1] - freqs[0])
    centre = np.array([[[RA, DEC]]])
    diameters = np.full(count, 31.0)
    add_rows(
        f"{MS}/ANTENNA",
        count,
        NAME=names,
        POSITION=positions,
        DISH_DIAMETER=diameters,
        MOUNT=["alt-az"] * count,
    )
    add_rows(
        f"{MS}/SPECTRAL_WINDOW",
        1,
        NUM_CHAN=np.array([len(freqs)]),
        CHAN_FREQ=freqs[None],
        CHAN_WIDTH=widths,
        EFFECTIVE_BW=widths,
        RESOLUTION=widths,
        REF_FREQUENCY=freqs[:1],
        MEAS_FREQ_REF=np.array([5]),
    )
    add_rows(
        f"{MS}/POLARIZATION",
        1,
        NUM_CORR=np.array([4]),
        CORR_TYPE=np.array([[9, 10, 11, 12]]),
        CORR_PRODUCT=np.array([[[0, 0], [0, 1], [1, 0], [1, 1]]]),
    )
    add_rows(f"{MS}/DATA_DESCRIPTION", 1)
    add_rows(
        f"{MS}/FEED",
        count,
        ANTENNA_ID=np.arange(count),
        SPECTRAL_WINDOW_ID=np.full(count, -1),
        NUM_RECEPTORS=np.full(count, 2),
        POLARIZATION_TYPE=np.tile(["X", "Y"], (count, 1)),
        RECEPTOR_ANGLE=np.zeros((count, 2)),
        BEAM_OFFSET=np.zeros((count, 2, 2)),
        POL_RESPONSE=np.tile(np.eye(2, dtype=complex), (count, 1, 1)),
    )
    add_rows(f"{MS}/FIELD", 1, PHASE_DIR=centre, DELAY_DIR=centre, REFERENCE_DIR=centre)
    add_rows(f"{MS}/OBSERVATION", 1, TELESCOPE_NAME=["LOFAR"], TIME_RANGE=times[None, [0, -1]])


def uvw(baselines, times):
    hour_angle = (times - times.mean()) * EARTH_RATE
    sin = np.sin(hour_angle)
    cos = np.cos(hour_angle)
    one = np.ones_like(hour_angle)
    rotation = [
        [sin, cos, 0 * one],
        [-np.sin(DEC) * cos, np.sin(DEC) * sin, np.cos(DEC) * one],
        [np.cos(DEC) * cos, -np.cos(DEC) * sin, np.sin(DEC) * one],
    ]
    return np.einsum("ijt,bj->tbi", rotation, baselines).reshape(-1, 3)


def create_ms(stations, times, freqs, rng):
    cell = [len(freqs), 4]
    columns = [
        makearrcoldesc("DATA", 0j, shape=cell, valuetype="complex"),
        makearrcoldesc("WEIGHT_SPECTRUM", 0.0, shape=cell, valuetype="float"),
    ]
    default_ms(MS, maketabdesc(columns)).close()
    positions = ARRAY_CENTRE + rng.normal(0, 3000, (stations, 3))
    describe_observation(positions, times, freqs)
    p, q = np.triu_indices(stations, 1)
    rows = len(times) * len(p)
    add_rows(
        MS,
        rows,
        UVW=uvw(positions[q] - positions[p], times),
        TIME=np.repeat(times, len(p)),
        TIME_CENTROID=np.repeat(times, len(p)),
        INTERVAL=np.full(rows, times[1] - times[0]),
        EXPOSURE=np.full(rows, times[1] - times[0]),
        ANTENNA1=np.tile(p, len(times)),
        ANTENNA2=np.tile(q, len(times)),
        FLAG=np.zeros([rows, *cell], bool),
        WEIGHT=np.ones((rows, 4)),
        SIGMA=np.ones((rows, 4)),
        DATA=np.zeros([rows, *cell], np.complex64),
        WEIGHT_SPECTRUM=np.ones([rows, *cell]),
    )


def write_sky(directions, rng):
    lines = ["FORMAT = Name, Type, Patch, Ra, Dec, I"]
    for k in range(directions):
        minute = f"08:{12 + 3 * k}"
        degree = f"+{48 + k % 2}"
        lines.append(f", , patch{k}, {minute}:00.0, {degree}.{7 * k:02d}.00.0")
        for source in range(4):  # with one source each, a slot cannot tell directions apart
            ra = f"{minute}:{rng.uniform(0, 59):04.1f}"
            dec = f"{degree}.{7 * k + rng.integers(9):02d}.00.0"
            flux = (8 - k) / (1 + 2 * source)
            lines.append(f"src{k}_{source}, POINT, patch{k}, {ra}, {dec}, {flux:.2f}")
    Path(SKY).write_text("\n".join(lines) + "\n")


def true_jones(scene, freqs, rng):
    """An ionosphere, clocks and drifting gains; in full Jones also leakage and Faraday rotation."""

    def wander(slots):
        white = rng.normal(size=(scene.directions, scene.slots + 200, 1, scene.stations))
        smooth = gaussian_filter1d(white, slots, axis=1)[:, 100:-100]
        return smooth * np.sqrt(2 * np.sqrt(np.pi) * slots)

    def per_station():
        return rng.normal(size=scene.stations)

    freq = freqs[:, None]
    reach = np.where(in_core(scene.stations), 0.3, 1.0)
    phase = PHASE_PER_TEC * TEC_RMS * reach * wander(12) / freq
    phase += 2 * np.pi * freq * scene.clock_ns * 1e-9 * reach * per_station()
    across_band = (freq - freq.mean()) / np.ptp(freq)
    gains = np.zeros((*phase.shape, 2, 2), complex)
    for k in 0, 1:
        log_amplitude = 0.1 * wander(20) + 0.2 * across_band * per_station()
        gains[..., k, k] = np.exp(log_amplitude + 0.3j * per_station())
    if scene.mode == "fulljones":
        for k in 0, 1:
            gains[..., k, 1 - k] = 0.05 * (per_station() + 1j * per_station())
        angle = 0.25 * reach * wander(20) * (140e6 / freq) ** 2
        rotation = np.stack([np.cos(angle), -np.sin(angle), np.sin(angle), np.cos(angle)], -1)
        gains = gains @ rotation.reshape(gains.shape)
    return gains * np.exp(1j * phase)[..., None, None]


def visibilities(jones, noise, rng):
    """Return (time, baseline, frequency, 2, 2)."""
    _, slots, channels, stations = jones.shape[:4]
    p, q = np.triu_indices(stations, 1)
    data = np.zeros((slots, len(p), channels, 2, 2), complex)
    for k, gains in enumerate(jones.swapaxes(2, 3)):
        dp3("msout=.", "steps=[predict]", f"predict.sourcedb={SKY}", f"predict.sources=[patch{k}]")
        with table(MS, ack=False) as ms:
            model = ms.getcol("DATA").reshape(data.shape)
        data += gains[:, p] @ model @ gains[:, q].conj().swapaxes(-1, -2)
    scatter = rng.normal(size=data.shape) + 1j * rng.normal(size=data.shape)
    return data + noise * scatter / np.sqrt(2)


def flag_gaps(flags, scene, rng):
    """Flag runs of six slots on several stations, one channel, and three whole slots."""
    p, q = np.triu_indices(scene.stations, 1)
    for station in [*rng.choice(scene.stations, 4, replace=False), 0]:
        start = rng.integers(3, scene.slots - 10)
        flags[start : start + 6, (p == station) | (q == station)] = True
    flags[:, :, rng.integers(2, scene.channels - 2)] = True
    start = rng.integers(3, scene.slots - 6)
    flags[start : start + 3] = True


def parse_scene():
    parser = argparse.ArgumentParser(description=__doc__)
    for name in "seed", "slots", "channels", "stations":
        parser.add_argument(f"--{name}", type=int, required=True)
    parser.add_argument("--noise", type=float, required=True, help="Jy, on each visibility")
    parser.add_argument("--directions", type=int, default=1)
    parser.add_argument("--clock-ns", type=float, default=2.0)
    parser.add_argument("--mode", choices=["fulljones", "diagonal"], default="fulljones")
    parser.add_argument("--gaps", action="store_true")
    parser.add_argument(
        "--smoothness-hz", type=float, default=0.0, help="DP3's smoothnessconstraint; 0 is none"
    )
    return parser.parse_args()


def main(scene):
    rng = np.random.default_rng(scene.seed)
    times = 5.2e9 + 10.0 * np.arange(scene.slots)
    freqs = np.linspace(120e6, 165e6, scene.channels)
    create_ms(scene.stations, times, freqs, rng)
    write_sky(scene.directions, rng)
    jones = true_jones(scene, freqs, rng)
    np.savez("scene.truth.npz", jones=jones.astype(np.complex64))
    data = visibilities(jones, scene.noise, rng)
    flags = np.zeros(data.shape, bool)
    if scene.gaps:
        flag_gaps(flags, scene, rng)
    with table(MS, readonly=False, ack=False) as ms:
        ms.putcol("DATA", data.reshape(-1, scene.channels, 4))
        ms.putcol("FLAG", flags.reshape(-1, scene.channels, 4))
    dp3(
        "msout=",
        "steps=[ddecal]",
        f"ddecal.sourcedb={SKY}",
        f"ddecal.mode={scene.mode}",
        "ddecal.h5parm=scene.h5",
        "ddecal.solint=1",
        "ddecal.nchan=1",
        "ddecal.maxiter=200",
        "ddecal.tolerance=1e-4",
        "ddecal.propagatesolutions=false",
        f"ddecal.smoothnessconstraint={scene.smoothness_hz}",
    )


if __name__ == "__main__":
    main(parse_scene())
