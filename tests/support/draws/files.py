"""Write solutions on any grid, in the two formats that have spectral windows and in H5parm."""

import shutil
from dataclasses import replace

import h5py
import numpy as np
from casacore.tables import default_ms_subtable, table

from tests.support.casafiles import edit
from tests.support.draws.observations import add_rows, add_subtables
from tests.support.h5files import create_solset, create_soltab
from tests.support.paths import SAMPLES
from tests.support.stores import AXES, new_array, new_group


def write_casa_table(path, subtype, observation, windows, solved):
    """Write a calibration table.

    `windows` has the channels of every window, solved or not. `solved` maps a window's number to
    its times, and its values and flags as (time, channel, antenna, parameter).
    """
    column = "FPARAM" if subtype == "K" else "CPARAM"
    with edit(shutil.copytree(SAMPLES / "gains.cal", path)) as main:
        description = main.getdesc()
        keywords = main.getkeywords() | {"VisCal": f"{subtype} Jones"}
    shutil.rmtree(path)
    if subtype == "K":
        description[column] = description.pop("CPARAM") | {"valueType": "float"}
        keywords["ParType"] = "Float"
    with table(str(path), {**description, "_keywords_": {}}, ack=False) as main:
        for name in "ANTENNA", "FIELD", "SPECTRAL_WINDOW", "OBSERVATION", "HISTORY":
            default_ms_subtable(name, str(path / name)).close()
        main.putinfo({"type": "Calibration", "subType": f"{subtype} Jones", "readme": ""})
        main.putkeywords(keywords)
    add_subtables(path, replace(observation, windows=windows))
    count = len(observation.names)
    for spw, (times, values, good) in solved.items():
        values, good = (
            np.broadcast_to(a, values.shape).swapaxes(1, 2).reshape(-1, *values.shape[1::2])
            for a in (values, good)
        )
        nearest = abs(times[:, None] - observation.times).argmin(1).repeat(count)
        rows = len(nearest)
        add_rows(
            path,
            rows,
            TIME=times.repeat(count),
            FIELD_ID=observation.fields[nearest],
            SCAN_NUMBER=observation.scans[nearest],
            SPECTRAL_WINDOW_ID=np.full(rows, spw),
            OBSERVATION_ID=np.zeros(rows, int),
            ANTENNA1=np.arange(rows) % count,
            ANTENNA2=np.full(rows, -1),
            **{column: values.astype("f4" if subtype == "K" else "c8")},
            FLAG=~good,
            SNR=np.ones(good.shape, "f4"),
            PARAMERR=np.zeros(good.shape, "f4"),
        )
    return path


def write_soltabs(path, times, freqs, names, soltabs, good, labels):
    """Write each type's (time, frequency, station, polarisation), for one direction."""
    with h5py.File(path, "w") as file:
        solset = create_solset(file, names, ["[patch0]"])
        for title, values in soltabs.items():
            axes = {"time": times, "freq": freqs, "ant": names, "dir": ["[patch0]"]}
            if values.shape[-1] > 1:
                axes["pol"] = labels[:: 1 if values.shape[-1] == 4 else 3]
            soltab = create_soltab(solset, f"{title}000", title, axes)
            weights = np.broadcast_to(good[..., None], values.shape)
            soltab["weight"][:] = weights.reshape(soltab["val"].shape)
            soltab["val"][:] = np.where(weights, values, np.nan).reshape(soltab["val"].shape)
    return path


def write_gain_store(path, observation, times, windows, kind):
    """Write a term G, with a group for each scan and window.

    `windows` maps a number to its frequencies, its matrices (time, frequency, station, 2, 2), and
    what is unflagged.
    """
    nearest = abs(times[:, None] - observation.times).argmin(1)
    scans, fields = observation.scans[nearest], observation.fields[nearest]
    pieces = [(spw, scans == scan) for scan in np.unique(scans) for spw in windows]
    for number, (spw, slots) in enumerate(pieces):
        freqs, jones, good = windows[spw]
        good = good[slots][..., None]
        gains = np.where(good[..., None, None], jones[slots][:, :, :, None], np.eye(2))
        axes = times[slots], freqs, observation.names, np.zeros(1, "i4"), observation.labels
        arrays = dict(zip(AXES, map(np.array, axes), strict=True))
        arrays |= {"gains": gains.reshape(*good.shape, 4), "gain_flags": (~good).astype("i1")}
        group = new_group(path, f"G/G_{number}")
        field = int(fields[slots][0])
        group.attrs.update(
            TYPE=kind,
            NAME="G",
            GAIN_AXES=AXES,
            FIELD_ID=field,
            FIELD_NAME=f"F{field}",
            DATA_DESC_ID=int(spw),
            SCAN_NUMBER=int(scans[slots][0]),
            __daskms_zarr_attr__={"chunks": {}},
        )
        for name, values in arrays.items():
            dims = [name] if name in AXES else AXES[: values.ndim]
            about = {"dims": dims, "coordinate": name in AXES, "array_type": "numpy.ndarray"}
            new_array(group, name, values).attrs["__daskms_zarr_attr__"] = about
    return path
