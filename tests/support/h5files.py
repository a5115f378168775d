"""Write and read H5parm files with plain h5py."""

import h5py
import numpy as np

ORDER = ("time", "freq", "ant", "dir", "pol")
POLARISATIONS = {"full": ["XX", "XY", "YX", "YY"], "diagonal": ["XX", "YY"], "scalar": ["I"]}
ELEMENTS = {"full": [0, 1, 2, 3], "diagonal": [0, 3], "scalar": [0]}


def strings(names):
    encoded = [name.encode() for name in names]
    return np.array(encoded, f"S{max(map(len, encoded)) + 1}")


def station_names(count):
    return [f"ST{k:03d}" for k in range(count)]


def create_solset(file, stations, directions, name="sol000"):
    solset = file.create_group(name)
    solset.attrs["h5parm_version"] = np.bytes_("1.0")
    solset["antenna"] = np.array(
        [(s.encode(), (0, 0, 0)) for s in stations], [("name", "S16"), ("position", "f4", 3)]
    )
    rows = [(d.encode(), (2.0 + 0.02 * k, 0.8)) for k, d in enumerate(directions)]
    solset["source"] = np.array(rows, [("name", "S128"), ("dir", "f4", 2)])
    return solset


def create_soltab(solset, name, title, axes, value_type="f8", weight_type="f4", **storage):
    """Make an empty soltab. `axes` maps each axis's name to its values, in the stored order."""
    soltab = solset.create_group(name)
    soltab.attrs["TITLE"] = np.bytes_(title)
    for axis, values in axes.items():
        soltab[axis] = values if isinstance(values, np.ndarray) else strings(values)
    for array, dtype in ("val", value_type), ("weight", weight_type):
        created = soltab.create_dataset(array, [len(v) for v in axes.values()], dtype, **storage)
        created.attrs["AXES"] = np.bytes_(",".join(axes))
    return soltab


def write_h5parm(path, *scenes, order=ORDER, names=None, weights=1.0, solset="sol000", **storage):
    """Write one direction for each scene. An axis that `order` lacks must have one sample."""
    first = scenes[0]
    stations = station_names(first.jones.shape[2])
    axes = {
        "time": first.times,
        "freq": first.freqs,
        "ant": stations,
        "dir": [f"[patch{k}]" for k in range(len(scenes))],
        "pol": POLARISATIONS[first.kind],
    }
    jones, good = (np.stack([getattr(s, key) for s in scenes], 3) for key in ("jones", "good"))
    gains = np.where(
        good[..., None], jones.reshape(*good.shape, 4)[..., ELEMENTS[first.kind]], np.nan
    )
    weight = np.broadcast_to(good[..., None] * weights, gains.shape)

    def arrange(array):
        kept = [axis for axis in ORDER if axis in order]
        array = array.reshape([len(axes[axis]) for axis in kept])
        return array.transpose([kept.index(axis) for axis in order])

    with h5py.File(path, "a") as file:
        group = create_solset(file, stations, axes["dir"], solset)
        for title, name in (names or {"amplitude": "amplitude000", "phase": "phase000"}).items():
            soltab = create_soltab(group, name, title, {a: axes[a] for a in order}, **storage)
            soltab["val"][...] = arrange(np.angle(gains) if "phase" in title else abs(gains))
            soltab["weight"][...] = arrange(weight)
    return path


def read_soltab(soltab):
    """Return the values and weights in `ORDER`, with ascending times and frequencies."""
    order = soltab["val"].attrs["AXES"].decode().split(",")
    stored = order + [axis for axis in ORDER if axis not in order]
    arrays = []
    for name in "val", "weight":
        array = soltab[name][...].astype(float)
        array = array.reshape(array.shape + (1,) * (5 - array.ndim))
        array = array.transpose([stored.index(axis) for axis in ORDER])
        for index, axis in enumerate(("time", "freq")):
            if axis in order:
                array = array.take(np.argsort(soltab[axis][...]), index)
        arrays.append(array)
    return arrays


def read_h5parm(path, direction=0, solset="sol000"):
    """Return jones (time, frequency, station, 2, 2), which is 0 under flags, and `good`."""
    gains, good = 1, True
    with h5py.File(path) as file:
        for soltab in (g for g in file[solset].values() if isinstance(g, h5py.Group)):
            title = soltab.attrs["TITLE"].decode().removeprefix("scalar")
            if title in ("amplitude", "phase"):
                values, weights = (a[:, :, :, direction] for a in read_soltab(soltab))
                good = good & (weights > 0) & np.isfinite(values)
                values = np.where(np.isfinite(values), values, 0)
                gains = gains * (np.exp(1j * values) if title == "phase" else values)
    good = good.all(-1)
    gains = np.where(good[..., None], gains, 0)
    full = gains.shape[-1] == 4
    return (gains.reshape(*good.shape, 2, 2) if full else gains[..., None] * np.eye(2)), good


def read_axis(path, axis, soltab="sol000/phase000"):
    with h5py.File(path) as file:
        return file[soltab][axis][...]


def rename_stations(path, names):
    with h5py.File(path, "r+") as file:
        solset = file["sol000"]
        antennas = solset.pop("antenna")[...]
        width = max(16, strings(names).itemsize)
        rows = list(zip(strings(names), antennas["position"], strict=True))
        solset["antenna"] = np.array(rows, [("name", f"S{width}"), ("position", "f4", 3)])
        for soltab in (group for group in solset.values() if isinstance(group, h5py.Group)):
            del soltab["ant"]
            soltab["ant"] = strings(names)
    return path


def write_parameters(path, times, freqs=(142.5e6,), good=True, **soltabs):
    """Write each soltab's (time, frequency, station, direction[, polarisation]), named by type."""
    with h5py.File(path, "a") as file:
        for title, values in soltabs.items():
            stations = station_names(values.shape[2])
            directions = [f"[patch{k}]" for k in range(values.shape[3])]
            solset = file.get("sol000") or create_solset(file, stations, directions)
            axes = {"time": times, "freq": np.array(freqs), "ant": stations, "dir": directions}
            axes |= {"pol": ["XX", "YY"]} if values.ndim == 5 else {}
            soltab = create_soltab(solset, f"{title}000", title, axes)
            soltab["weight"][:] = np.broadcast_to(np.transpose(good), values.T.shape).T
            soltab["val"][:] = np.where(soltab["weight"][:] > 0, values, np.nan)
    return path


def read_values(path, title):
    """Return a soltab in its stored order, with NaN under flags."""
    with h5py.File(path) as file:
        soltab = file[f"sol000/{title}000"]
        return np.where(soltab["weight"][:] > 0, soltab["val"][:], np.nan)


def read_applied_gain(path, freqs, direction=0):
    """Return the product of all soltabs at these frequencies, as (time, frequency, station, 2, 2).

    The soltabs share their times, and have one channel or all. Flags give NaN.
    """
    freqs = freqs[:, None, None]
    per_unit = {"phase": 1, "tec": -8.44797245e9 / freqs, "clock": 2 * np.pi * freqs}
    per_unit |= {"rotation": 1, "rotationmeasure": (299792458 / freqs) ** 2}
    gains, rotation = np.ones_like(freqs), np.eye(2)
    with h5py.File(path) as file:
        for soltab in (g for g in file["sol000"].values() if isinstance(g, h5py.Group)):
            title = soltab.attrs["TITLE"].decode().removeprefix("scalar")
            values, weights = (a[:, :, :, direction] for a in read_soltab(soltab))
            values = np.where(weights > 0, values, np.nan) * per_unit.get(title, 1)
            if title.startswith("rotation"):
                rotation = np.cos(values)[..., None] * np.eye(2)
                rotation += np.sin(values)[..., None] * [[0, -1], [1, 0]]
            else:
                gains = gains * (values if title == "amplitude" else np.exp(1j * values))
    full = gains.shape[-1] == 4
    return (
        gains.reshape(*gains.shape[:3], 2, 2) if full else gains[..., None] * np.eye(2)
    ) @ rotation
