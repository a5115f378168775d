"""Write and read killMS's `.sols.npz` files in plain NumPy, as killMS and DDFacet do.

Gains are (time, frequency, station, direction, 2, 2).
"""

import zipfile

import numpy as np

from tests.support.h5files import station_names

PHASE_CENTRE = 2.1, 0.8
CATALOGUE = [("Name", "S200"), ("ra", "f8"), ("dec", "f8"), ("SumI", "f8"), ("Cluster", "i8")]
CATALOGUE += [("l", "f8"), ("m", "f8")]


def cosines(ra, dec):
    """Return l and m."""
    ra0, dec0 = PHASE_CENTRE
    north = np.sin(dec) * np.cos(dec0) - np.cos(dec) * np.sin(dec0) * np.cos(ra - ra0)
    return np.cos(dec) * np.sin(ra - ra0), north


def _catalogue(count):
    """The first direction is that of our H5parms, so that the two can be multiplied."""
    rows = np.zeros(count, CATALOGUE)
    rows["Cluster"] = numbers = np.arange(count)
    rows["ra"], rows["dec"] = 2.0 + 0.03 * numbers, 0.8 - 0.01 * numbers**2
    rows["SumI"] = 10 + numbers
    rows["l"], rows["m"] = cosines(rows["ra"], rows["dec"])
    return rows


def held(gains, good):
    """Return gains as the solver leaves them: it starts from the identity, and skips gaps."""
    gains = gains.astype("c8")
    for slot in range(len(gains)):
        before = gains[slot - 1] if slot else np.eye(2)
        gains[slot] = np.where(good[slot][..., None, None], gains[slot], before)
    return gains


def write_sols(path, gains, borders, domains, *, save=np.savez, padding=1000, **members):
    """`borders` has the start of each slot, and the end of the last."""
    slots, channels, stations, directions = gains.shape[:4]
    fields = [("G", gains.dtype, gains.shape[1:]), ("Stats", "f4", (channels, stations, 4))]
    sols = np.zeros(slots, [("t0", "f8"), ("t1", "f8"), *fields])
    sols["t0"], sols["t1"], sols["G"], sols["Stats"] = borders[:-1], borders[1:], gains, 0.5
    sols["t0"][0] -= padding
    sols["t1"][-1] += padding
    usual = {
        "MSName": "data.ms",
        "Sols": sols,
        "StationNames": np.array(station_names(stations)),
        "SkyModel": _catalogue(directions),
        "ClusterCat": _catalogue(directions),
        "SourceCatSub": None,  # which NumPy pickles
        "FreqDomains": domains,
        "BeamTimes": np.zeros(0),
    }
    with path.open("wb") as file:
        save(file, **usual | members)
    return path


def write_scenes(path, *scenes, **options):
    """Write a direction for each scene. Slots are 10 s long."""
    gains = np.stack([held(scene.jones, scene.good) for scene in scenes], 3)
    times, freqs = scenes[0].times, scenes[0].freqs
    half = (freqs[1] - freqs[0]) / 2
    domains = np.column_stack([freqs - half, freqs + half])
    return write_sols(path, gains, np.append(times - 5, times[-1] + 5), domains, **options)


def load(path, name="Sols"):
    with np.load(path, allow_pickle=False) as members:
        return members[name]


def member_bytes(path):
    with zipfile.ZipFile(path) as archive:
        return {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}


def repeats(gains):
    """Mark the matrices that are those of the slot before, or the identity in the first."""
    before = np.concatenate([np.broadcast_to(np.eye(2), gains[:1].shape), gains[:-1]])
    return (gains == before).all((-1, -2))


def applied(path, times, freqs):
    """Return the gains that DDFacet gives to data."""
    with np.load(path) as members:
        sols, centres = members["Sols"], members["FreqDomains"].mean(1)
        gains = sols["G"]
        if "MaskedSols" in members:
            gains[:, members["MaskedSols"][0, :, 0, 0, 0, 0] != 0] = np.eye(2)
    slots = ((sols["t0"] <= times[:, None]) & (times[:, None] < sols["t1"])).argmax(1)
    return gains[slots][:, abs(freqs[:, None] - centres).argmin(1)]
