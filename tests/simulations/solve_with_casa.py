"""Simulate a VLA-like observation with known Jones matrices, and solve it with CASA.

Writes sim.ms, a table for each solve and truth.npz into the working directory. The visibilities
are J_p M J_q^H plus noise, where J = G(t) B(f) D(f), and B holds a delay and a cross-hand phase.
"""

from contextlib import contextmanager

import numpy as np
from casatasks import applycal, bandpass, flagdata, gaincal, polcal, setjy
from casatools import calibrater, measures, simulator, table

MS = "sim.ms"
ANTENNAS = 12
WINDOWS = [("4.8GHz", 16), ("5.0GHz", 8), ("5.3GHz", 4)]  # with their numbers of channels
FIELDS = {"POLCAL": ("13h31m08", "30d30m33"), "GAINCAL": ("14h07m00", "28d27m15")}
STOKES = {"POLCAL": [5.0, 0.25, 0.45, 0.0], "GAINCAL": [2.0, 0.0, 0.0, 0.0]}
SCANS = [
    ("POLCAL", 0),
    ("GAINCAL", 300),
    ("GAINCAL", 900),
    ("POLCAL", 1200),
    ("GAINCAL", 1500),
    ("GAINCAL", 2400),
]
SCAN_SECONDS = 240
NOISE_JY = 0.05
FLAGS = [
    "antenna='ea04' timerange='07:06:00~07:07:20'",  # inside a scan
    "antenna='ea06' scan='3'",
    "antenna='ea08' timerange='07:00:00~07:01:00'",  # at the very start
    "antenna='ea12'",
    "antenna='ea10' spw='1'",
    "antenna='ea01' timerange='07:17:00~07:22:00'",  # makes Gflex change its reference
    "spw='0:0;6~8'",
    "antenna='ea05' spw='0:12'",
]


def dagger(matrices):
    return matrices.conj().swapaxes(-1, -2)


def complex_normal(rng, shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


@contextmanager
def opened(path, where="True"):
    whole = table()
    whole.open(path, nomodify=False)
    rows = whole.query(where)
    try:
        yield rows
    finally:
        rows.close()
        whole.close()


def place_antennas(telescope, count):
    """Lay out three arms, and return the positions (antenna, 2) in metres."""
    radius = 100.0 * (1 + np.arange(count) // 3) ** 1.7
    azimuth = np.radians(5 + 120 * (np.arange(count) % 3))
    telescope.setconfig(
        telescopename="VLA",
        x=radius * np.sin(azimuth),
        y=radius * np.cos(azimuth),
        z=np.zeros(count),
        dishdiameter=[25.0] * count,
        mount=["equatorial"] * count,  # no parallactic angle
        antname=[f"ea{k + 1:02d}" for k in range(count)],
        padname=[f"P{k + 1:02d}" for k in range(count)],
        coordsystem="local",
        referencelocation=measures().observatory("VLA"),
    )
    return np.column_stack([radius * np.sin(azimuth), radius * np.cos(azimuth)])


def prepare_scans(telescope, fields, integration, start):
    frames = measures()
    telescope.setfeed("perfect R L")
    for name, position in fields.items():
        telescope.setfield(sourcename=name, sourcedirection=frames.direction("J2000", *position))
    telescope.setauto(autocorrwt=0.0)
    epoch = frames.epoch("utc", start)
    telescope.settimes(integrationtime=integration, usehourangle=False, referencetime=epoch)


def observe():
    telescope = simulator()
    telescope.open(MS)
    place_antennas(telescope, ANTENNAS)
    for spw, (freq, channels) in enumerate(WINDOWS):
        telescope.setspwindow(
            spwname=f"spw{spw}",
            freq=freq,
            deltafreq="4MHz",
            freqresolution="4MHz",
            nchannels=channels,
            stokes="RR RL LR LL",
        )
    prepare_scans(telescope, FIELDS, "24s", "2020/03/01/07:00:00")
    for field, start in SCANS:
        for spw in range(len(WINDOWS)):
            stop = start + SCAN_SECONDS
            telescope.observe(field, f"spw{spw}", starttime=f"{start}s", stoptime=f"{stop}s")
    telescope.close()
    with opened(MS) as rows:  # the simulator gives each window a separate scan, unlike a telescope
        time = rows.getcol("TIME")
        scans = np.searchsorted([start for _, start in SCANS], time - time.min() + 10)
        rows.putcol("SCAN_NUMBER", scans.astype("i4"))
    for name, stokes in STOKES.items():
        setjy(MS, field=name, standard="manual", fluxdensity=stokes, usescratch=True)


def true_gains(times, rng):
    """Return (time, antenna, polarisation). The phases wander far enough to wrap."""
    elapsed = (times - times[0])[:, None, None]

    def wave(amplitude, shortest, longest, polarisations):
        shape = ANTENNAS, polarisations
        turns = elapsed / rng.uniform(shortest, longest, shape) + rng.random(shape)
        return amplitude * np.sin(2 * np.pi * turns)

    offset = rng.uniform(-np.pi, np.pi, (ANTENNAS, 2))
    phase = offset + wave(1.5, 1500, 3000, 1) + wave(0.1, 900, 2000, 2)
    amplitude = rng.uniform(0.8, 1.2, (ANTENNAS, 2)) * (1 + wave(0.05, 1500, 4000, 2))
    return amplitude * np.exp(1j * phase)


def true_response(freqs, delays_ns, leakage, rng):
    """Return B D, as (channel, antenna, 2, 2)."""
    x = np.linspace(-1, 1, len(freqs))[:, None, None]
    amplitude = 1 - 0.25 * x**4 + 0.05 * np.sin(3 * x + 6 * rng.random((ANTENNAS, 2)))
    phase = 0.2 * np.sin(2 * x + 6 * rng.random((ANTENNAS, 2)))
    phase += 2 * np.pi * 1e-9 * delays_ns * (freqs - freqs.mean())[:, None, None]
    phase[..., 0] += 0.6 + 0.3 * x[..., 0]
    mixing = np.ones((len(freqs), ANTENNAS, 2, 2), complex)
    mixing[..., [0, 1], [1, 0]] = leakage * (1 + 0.2 * x)
    return (amplitude * np.exp(1j * phase))[..., None] * mixing


def corrupt(rng):
    """Apply the gains with NumPy, so that the truth is known exactly."""
    with opened(f"{MS}/SPECTRAL_WINDOW") as rows:
        windows = [rows.getcell("CHAN_FREQ", spw) for spw in range(len(WINDOWS))]
    with opened(MS) as rows:
        times = np.unique(rows.getcol("TIME"))
    gains = true_gains(times, rng)
    delays_ns = rng.normal(size=(ANTENNAS, 2))
    leakage = 0.04 * complex_normal(rng, (ANTENNAS, 2))
    truth = {"time": times, "G": gains}
    for spw, freqs in enumerate(windows):
        jones = gains[:, None, :, :, None] * true_response(freqs, delays_ns, leakage, rng)
        truth[f"J{spw}"] = jones
        with opened(MS, f"DATA_DESC_ID=={spw}") as rows:
            slot = np.searchsorted(times, rows.getcol("TIME"))
            left, right = (jones[slot, :, rows.getcol(name)] for name in ("ANTENNA1", "ANTENNA2"))
            data = left @ rows.getcol("MODEL_DATA").T.reshape(left.shape) @ dagger(right)
            data += NOISE_JY * complex_normal(rng, data.shape)
            for column in "DATA", "CORRECTED_DATA":
                rows.putcol(column, data.reshape(len(slot), len(freqs), 4).T)
    np.savez("truth.npz", **truth)


def solve_standard_tables():
    def solve(task, name, *before, **settings):
        tables = [f"{earlier}.cal" for earlier in before]
        task(vis=MS, caltable=f"{name}.cal", gaintable=tables, **{"refant": "ea02"} | settings)

    once = {"solint": "inf", "combine": "scan"}
    per_scan = {"solint": "inf", "combine": ""}
    polynomial = {"bandtype": "BPOLY", "degamp": 3, "degphase": 3}
    solve(gaincal, "G0", field="0", solint="int", calmode="p")
    solve(gaincal, "K", "G0", field="0", gaintype="K", **once)
    solve(bandpass, "B", "G0", "K", field="0", **once)
    solve(gaincal, "Gap", "K", "B", solint="int")
    solve(gaincal, "Gp", "K", "B", solint="int", calmode="p")
    solve(gaincal, "G72", "K", "B", solint="72s")
    solve(gaincal, "Ginf", "K", "B", **per_scan)
    solve(gaincal, "Gcombspw", "K", "B", solint="int", combine="spw")
    solve(gaincal, "T", "K", "B", "Ginf", gaintype="T", solint="int", interp=["", "", "nearest"])
    solve(gaincal, "Gflex", "K", "B", solint="int", refant="ea01,ea03", refantmode="flex")
    solve(gaincal, "Gnoref", "K", "B", solint="int", refant="")
    solve(bandpass, "Bscan", "K", "Gap", **per_scan)
    solve(polcal, "Df", "K", "B", "Gap", field="1", poltype="Df", **once)
    solve(polcal, "Dfscan", "K", "B", "Gap", field="1", poltype="Df", **per_scan)
    solve(polcal, "Xf", "K", "B", "Gap", "Df", field="0", poltype="Xf", refant="", **once)
    for name in "D", "Dgen", "Dfgen", "Dlls", "Dflls":
        solve(polcal, name, "K", "B", "Gap", field="1", poltype=name, **per_scan)
    solve(polcal, "Xj", "K", "B", "Gap", "Df", field="0", poltype="Xj", refant="", **per_scan)
    solve(bandpass, "BPOLY", "G0", field="0", spw="0", **polynomial, **once)


def least_squares_jones(data, usable, p, q, rng):
    """Solve one slot of the unpolarised field from a random frame. Returns jones and `good`."""
    seen = np.zeros((ANTENNAS, ANTENNAS, 2, 2), complex)
    seen[p, q] = data.reshape(-1, 2, 2)
    seen[q, p] = dagger(seen[p, q])
    weights = np.zeros((ANTENNAS, ANTENNAS))
    weights[p, q] = usable
    weights[q, p] = usable
    good = weights.sum(1) >= 4
    jones = np.tile(np.linalg.qr(complex_normal(rng, (2, 2)))[0], (ANTENNAS, 1, 1))
    for _ in range(60):
        model = STOKES["GAINCAL"][0] * dagger(jones)
        overlap = np.einsum("pq,pqij,qkj->pik", weights, seen, model.conj())
        power = np.einsum("pq,qij,qkj->pik", weights, model, model.conj())
        jones[good] = 0.5 * (jones[good] + overlap[good] @ np.linalg.inv(power[good]))
    jones[~good] = np.eye(2)
    return jones, good


def full_jones_rows(spw, per_channel, rng):
    with opened(MS, f"DATA_DESC_ID=={spw} and FIELD_ID==1") as rows:
        times, p, q, scans = map(rows.getcol, ("TIME", "ANTENNA1", "ANTENNA2", "SCAN_NUMBER"))
        data = rows.getcol("DATA" if per_channel else "CORRECTED_DATA").T
        usable = ~rows.getcol("FLAG").T.any(-1)
    if not per_channel:
        counts = usable.sum(1, keepdims=True)
        data = (data * usable[..., None]).sum(1, keepdims=True) / np.maximum(counts, 1)[..., None]
        usable = counts > 0
    for time in np.unique(times):
        now = times == time
        solved = [
            least_squares_jones(data[now, channel], usable[now, channel], p[now], q[now], rng)
            for channel in range(data.shape[1])
        ]
        for antenna in range(ANTENNAS):
            flags = np.tile([not good[antenna] for _, good in solved], (4, 1))
            yield {
                "TIME": time,
                "FIELD_ID": 1,
                "SPECTRAL_WINDOW_ID": spw,
                "ANTENNA1": antenna,
                "ANTENNA2": -1,
                "INTERVAL": 0.0,
                "SCAN_NUMBER": int(scans[now][0]),
                "OBSERVATION_ID": 0,
                "CPARAM": np.array([jones[antenna].ravel() for jones, _ in solved]).T,
                "FLAG": flags,
                "PARAMERR": np.zeros(flags.shape),
                "SNR": 1.0 * ~flags,
            }


def solve_full_jones(name, windows, rng):
    """CASA 6.7 applies J and Jf but cannot solve for them, so it only makes the empty table."""
    per_channel = name == "Jf"
    maker = calibrater()
    maker.open(MS, addcorr=False, addmodel=False)
    maker.createcaltable(f"{name}.cal", "Complex", f"{name} Jones", not per_channel)
    maker.close()
    rows = [row for spw in windows for row in full_jones_rows(spw, per_channel, rng)]
    solutions = table()
    solutions.open(f"{name}.cal", nomodify=False)
    solutions.addrows(len(rows))
    for number, row in enumerate(rows):
        for column, value in row.items():
            solutions.putcell(column, number, value)
    solutions.close()


def main():
    rng = np.random.default_rng(2012)
    observe()
    corrupt(rng)
    flagdata(MS, mode="list", flagbackup=False, inpfile=FLAGS)
    solve_standard_tables()
    # J is solved on data corrected for K and B, so it must be applied together with them.
    applycal(MS, gaintable=["K.cal", "B.cal"], applymode="calonly", calwt=False, flagbackup=False)
    solve_full_jones("J", range(len(WINDOWS)), rng)
    solve_full_jones("Jf", [1], rng)


if __name__ == "__main__":
    main()
