"""The files that each release wrote for the record, and how to read them without the package."""

import re
from dataclasses import dataclass

import h5py
import numpy as np

from tests.release.recording.inputs import SUFFIXES, write_input, write_tec
from tests.release.recording.releases import V1_0, V1_1
from tests.support.casafiles import columns, read_table
from tests.support.formats import read_any
from tests.support.h5files import read_h5parm, read_values
from tests.support.sagecalfiles import read_solutions
from tests.support.stores import joined, read_store


@dataclass(frozen=True)
class Written:
    """A file, and the command that wrote it. The command runs in the folder of all these files."""

    filename: str
    command: str  # without its output

    @property
    def arguments(self):
        return [*self.command.split(), "-o", self.filename]


def _filled(filename, source, options=""):
    """Fill only the short gap, so that the file keeps noise, frames and flags to work on."""
    return Written(filename, f"fill {source} --max-time-gap 1slots {options}")


REWRITTEN = {name: _filled(f"written{end}", f"raw{end}") for name, end in SUFFIXES.items()}
WITH_ERRORS = {
    f"{name} with errors": _filled(f"errors{SUFFIXES[name]}", f"raw{SUFFIXES[name]}", "--errors")
    for name in ("h5parm", "casa", "quartical")
}
# `convert` builds these from nothing. Their inputs are among the files that are kept, and are tidy:
# one even grid, with the same stations.
BUILT = {
    "built h5parm": Written("built.h5", "convert written.qc"),
    "built casa": Written("built.cal", "convert written.fits"),
    "built quartical": Written("built.qc", "convert written.h5"),
    "built mwaocal": Written("built.bin", "convert written.h5 --direction patch1"),
    "built hyperdrive": Written("built.fits", "convert written.h5 --direction patch1"),
    "built from windows": Written("window.h5", "convert written.cal --spw 1"),
    "built from tec": Written("evaluated.h5", "convert tec.h5 --like written.h5"),
    "built product": Written(
        "product.h5", "convert --combine written.h5 tec.h5 written.fits --like written.h5"
    ),
}
FILES = {
    V1_0: {name: REWRITTEN[name] for name in ("h5parm", "casa", "sagecal")},
    V1_1: REWRITTEN | {"tec": _filled("tec.h5", "raw-tec.h5")} | WITH_ERRORS | BUILT,
}


def write_raw_inputs(folder):
    """Write the inputs of the commands in `FILES` that are not kept themselves."""
    for suffix in SUFFIXES.values():
        write_input(folder / f"raw{suffix}")
    write_tec(folder / "raw-tec.h5")


def read_plainly(path):
    """Return (direction or window, time, frequency, station, 2, 2), with 0 under flags.

    A TEC comes as (direction, time, frequency, station), with NaN under flags.
    """
    if path.suffix == ".solutions":
        return read_solutions(path)[1][:, :, None]
    if path.suffix == ".h5":
        with h5py.File(path) as file:
            is_tec, count = "tec000" in file["sol000"], len(file["sol000/source"])
        if is_tec:
            return np.moveaxis(read_values(path, "tec"), 3, 0)
        sets = [read_h5parm(path, direction) for direction in range(count)]
    elif path.suffix == ".cal":
        sets = [read_table(path, spw) for spw in np.unique(columns(path, "SPECTRAL_WINDOW_ID"))]
    elif path.suffix == ".qc":
        sets = [read_store(path, direction) for direction in range(joined(path, "gains").shape[3])]
    else:
        sets = [read_any(path)]
    return np.stack([jones for jones, _ in sets])


def absolute_paths_in(content):
    """Return what looks like an absolute path in a file's bytes. None may get into a record."""
    return re.findall(rb"(?<![\w./:-])/(?:[A-Za-z][\w.-]+/)+[\w.-]+", content)
