"""Write and read QuartiCal's stores with plain zarr."""

from contextlib import nullcontext

import numpy as np
import zarr

from tests.support.h5files import station_names

AXES = ["gain_time", "gain_freq", "antenna", "direction", "correlation"]


IS_ZARR_2 = zarr.__version__.startswith("2.")


def keeping_zeros():
    return nullcontext() if IS_ZARR_2 else zarr.config.set({"array.write_empty_chunks": True})


def new_group(store, name):
    root = zarr.open_group(str(store), **({} if IS_ZARR_2 else {"zarr_format": 2}))
    return root.require_group(name)


def new_array(group, name, values, rows=None):
    create = group.create_dataset if IS_ZARR_2 else group.create_array
    with keeping_zeros():
        return create(
            name, data=values, chunks=(rows or len(values), *values.shape[1:]), fill_value=None
        )


def write_group(store, term, number, *scenes, jhj=1.0, correlations=4, rows=None, **attributes):
    """Write one scan, with a direction for each scene."""
    first = scenes[0]
    good = np.stack([scene.good for scene in scenes], 3)
    jones = np.stack([scene.jones for scene in scenes], 3)
    chosen = slice(None, None, 1 if correlations == 4 else 3)
    gains = np.where(good[..., None, None], jones, np.eye(2)).reshape(*good.shape, 4)[..., chosen]
    arrays = {
        "gain_time": first.times,
        "gain_freq": first.freqs,
        "antenna": np.array(station_names(good.shape[2])),
        "direction": np.arange(len(scenes), dtype="i4"),
        "correlation": np.array(["XX", "XY", "YX", "YY"][chosen]),
        "gains": gains,
        "gain_flags": (~good).astype("i1"),
        "jhj": np.broadcast_to(good[..., None] * jhj + 0j, gains.shape),
    }
    group = new_group(store, f"{term}/{term}_{number}")
    kind = "complex" if first.kind == "full" else "diag_complex"
    labels = {"FIELD_ID": 0, "FIELD_NAME": "F0", "DATA_DESC_ID": 0, "SCAN_NUMBER": number + 1}
    group.attrs.update({"TYPE": kind, "NAME": term, "GAIN_AXES": AXES} | labels | attributes)
    for name, values in arrays.items():
        new_array(group, name, values, rows)
    return store


def write_store(store, *scenes, scans=1, term="G", **options):
    for number, slots in enumerate(np.array_split(np.arange(len(scenes[0].times)), scans)):
        write_group(store, term, number, *(scene.taking(slots) for scene in scenes), **options)
    return store


def groups_of(store, term="G"):
    groups = [zarr.open_group(path, mode="r") for path in (store / term).glob(f"{term}_*")]
    return sorted(groups, key=lambda group: group["gain_time"][0])


def joined(store, name, term="G"):
    return np.concatenate([group[name][...] for group in groups_of(store, term)])


def read_store(store, direction=0, term="G"):
    """Return jones (time, frequency, station, 2, 2), which is 0 under flags, and `good`."""
    gains, flags = (
        joined(store, name, term)[:, :, :, direction] for name in ("gains", "gain_flags")
    )
    full = gains.shape[-1] == 4
    jones = gains.reshape(*flags.shape, 2, 2) if full else gains[..., None] * np.eye(2)
    return jones * (flags == 0)[..., None, None], flags == 0
