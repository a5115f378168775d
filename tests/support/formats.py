"""Each format's independent writer and reader, and data to convert for."""

import numpy as np
from casacore.tables import default_ms

from tests.support.casafiles import edit, read_table, write_table
from tests.support.h5files import read_h5parm, station_names, write_h5parm
from tests.support.mwafiles import read_bin, read_fits, write_bin, write_fits
from tests.support.sagecalfiles import write_solutions
from tests.support.stores import read_store, write_store


def _write_casa(path, scene):
    write_table(path, "Jf" if scene.kind == "full" else "B", scene)
    with edit(path / "ANTENNA") as antennas:
        antennas.putcol("NAME", station_names(antennas.nrows()))
    return path


def _write_sagecal(path, scene):
    """Its intervals are 30 s, and it has one channel."""
    return write_solutions(
        path, (scene.jones * scene.good[..., None, None])[None, :, 0], scene.freqs[0] / 1e6
    )


WRITERS = {
    ".h5": write_h5parm,
    ".cal": _write_casa,
    ".qc": write_store,
    ".bin": write_bin,
    ".fits": write_fits,
    ".solutions": _write_sagecal,
}
READERS = {
    ".h5": read_h5parm,
    ".cal": read_table,
    ".qc": read_store,
    ".bin": read_bin,
    ".fits": read_fits,
}


def write_as(path, scene):
    return WRITERS[path.suffix](path, scene)


def read_any(path):
    return READERS[path.suffix](path)


def write_data(path, times, windows, names, circular=False):
    """Make a Measurement Set that has all that `--like` reads."""
    default_ms(str(path)).close()
    with edit(path) as main:
        main.addrows(len(times) * len(windows))
        main.putcol("TIME", np.repeat(times, len(windows)))
        main.putcol("DATA_DESC_ID", np.tile(np.arange(len(windows)), len(times)))
    with edit(path / "ANTENNA") as antennas:
        antennas.addrows(len(names))
        antennas.putcol("NAME", list(names))
        antennas.putcol("POSITION", np.arange(3.0 * len(names)).reshape(-1, 3))
    with edit(path / "SPECTRAL_WINDOW") as rows, edit(path / "DATA_DESCRIPTION") as descriptions:
        for spw, freqs in enumerate(windows):
            rows.addrows(1)
            descriptions.addrows(1)
            descriptions.putcell("SPECTRAL_WINDOW_ID", spw, spw)
            rows.putcell("CHAN_FREQ", spw, np.array(freqs))
            rows.putcell("CHAN_WIDTH", spw, np.full(len(freqs), 1e6))
    with edit(path / "FIELD") as fields, edit(path / "POLARIZATION") as setups:
        fields.addrows(1)
        fields.putcell("PHASE_DIR", 0, np.array([[1.5, 0.5]]))
        setups.addrows(1)
        setups.putcell("CORR_TYPE", 0, np.arange(4) + (5 if circular else 9))
    return path
