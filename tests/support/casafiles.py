"""Make and read CASA calibration tables with plain python-casacore."""

import shutil

import numpy as np
from casacore.tables import makearrcoldesc, table

from tests.support.paths import SAMPLES

PARAMETERS = {"J": [0, 1, 2, 3], "G": [0, 3], "B": [0, 3], "T": [0], "D": [1, 2], "X": [0]}


def edit(path):
    return table(str(path), readonly=False, ack=False)


def _resize(opened, rows):
    opened.addrows(max(rows - opened.nrows(), 0))
    opened.removerows(list(range(rows, opened.nrows())))


def write_table(path, subtype, *scenes, snr=1.0):
    """Write one spw for each scene, into an emptied copy of the sample table."""
    shutil.copytree(SAMPLES / "gains.cal", path)
    stations = scenes[0].jones.shape[2]
    with edit(path / "ANTENNA") as antennas:
        _resize(antennas, stations)
        antennas.putcol("NAME", [f"ea{k:02d}" for k in range(stations)])
    with edit(path / "SPECTRAL_WINDOW") as windows:
        while windows.nrows() < len(scenes):
            windows.copyrows(windows, 0, nrow=1)
        for spw, scene in enumerate(scenes):
            widths = np.gradient(scene.freqs) if len(scene.freqs) > 1 else np.array([1e6])
            cells = {"CHAN_WIDTH": widths, "EFFECTIVE_BW": abs(widths), "RESOLUTION": abs(widths)}
            for name, cell in (
                cells | {"CHAN_FREQ": scene.freqs.copy(), "NUM_CHAN": len(widths)}
            ).items():
                windows.putcell(name, spw, cell)
    with edit(path) as main:
        _resize(main, 0)
        main.putinfo({"type": "Calibration", "subType": f"{subtype} Jones", "readme": ""})
        main.putkeyword("VisCal", f"{subtype} Jones")
        for spw, scene in enumerate(scenes):
            gains = scene.jones.reshape(*scene.good.shape, 4)[..., PARAMETERS[subtype[0]]]
            flags, ratio = (np.broadcast_to(a, gains.shape) for a in (~scene.good[..., None], snr))
            first, count = main.nrows(), len(scene.times) * stations
            main.addrows(count)
            cells = {
                "CPARAM": np.where(flags, 1, gains),
                "FLAG": flags,
                "SNR": ratio,
                "PARAMERR": 0.0 * ratio,
            }
            columns = {
                name: a.swapaxes(1, 2).reshape(count, *a.shape[1::2]) for name, a in cells.items()
            }
            same = {
                "SPECTRAL_WINDOW_ID": spw,
                "ANTENNA2": -1,
                "SCAN_NUMBER": 1,
                "FIELD_ID": 0,
                "OBSERVATION_ID": 0,
            }
            columns |= {name: np.full(count, value) for name, value in same.items()}
            columns |= {
                "TIME": np.repeat(scene.times, stations),
                "ANTENNA1": np.arange(count) % stations,
            }
            for name, values in columns.items():
                main.putcol(name, np.ascontiguousarray(values), first, count)
    return path


def columns(path, *names, where="True"):
    with table(str(path), ack=False) as opened, opened.query(where) as rows:
        found = [rows.getcol(name) for name in names]
    return found if len(names) > 1 else found[0]


def cell(path, name, row):
    with table(str(path), ack=False) as opened:
        return opened.getcell(name, row)


def read_parameters(path, spw=0, field=None):
    """Return times, and gains and `good` as (time, channel, antenna, parameter), ascending."""
    where = f"SPECTRAL_WINDOW_ID=={spw}" + ("" if field is None else f" and FIELD_ID=={field}")
    time, antenna, gains, flags = columns(path, "TIME", "ANTENNA1", "CPARAM", "FLAG", where=where)
    times, slot = np.unique(time, return_inverse=True)
    shape = len(times), gains.shape[1], len(columns(path / "ANTENNA", "NAME")), gains.shape[2]
    values, good = np.zeros(shape, complex), np.zeros(shape, bool)
    values[slot, :, antenna], good[slot, :, antenna] = np.where(flags, 0, gains), ~flags
    order = np.argsort(cell(path / "SPECTRAL_WINDOW", "CHAN_FREQ", spw))
    return times, values[:, order], good[:, order]


def read_table(path, spw=0, field=None):
    """Return jones (time, channel, antenna, 2, 2) and `good`, for J, G, B and T."""
    _, gains, good = read_parameters(path, spw, field)
    full = gains.shape[-1] == 4
    return (
        gains.reshape(*gains.shape[:3], 2, 2) if full else gains[..., None] * np.eye(2)
    ), good.all(-1)


def copy_rows(source, target, rows):
    with table(str(source), ack=False) as opened, opened.selectrows(rows) as chosen:
        chosen.copy(str(target), deep=True).close()
    return target


def write_delays(path, subtype, scene, delays):
    """Write (time, station, polarisation) in ns, on the grid and with the flags of a scene."""
    write_table(path, "G", scene)
    with edit(path) as main:
        main.putinfo({"type": "Calibration", "subType": f"{subtype} Jones", "readme": ""})
        main.putkeywords({"VisCal": f"{subtype} Jones", "ParType": "Float"})
        main.removecols("CPARAM")
        main.addcols(makearrcoldesc("FPARAM", 0.0, valuetype="float"))
        main.putcol("FPARAM", delays.reshape(-1, 1, 2).astype("f4"))
    return path
