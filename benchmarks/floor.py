"""The floor: copy a file, read its gains, convert them to complex128 and back, and write them."""

import shutil
import sys
from pathlib import Path

import numpy as np

NUMBERS_AT_ONCE = 2**18  # faster than whole arrays, so the floor is not flattered


def h5parm(source, target):
    import h5py

    shutil.copyfile(source, target)
    with h5py.File(target, "r+") as file:
        amplitude, phase = file["sol000/amplitude000/val"], file["sol000/phase000/val"]
        slots = max(NUMBERS_AT_ONCE * len(phase) // phase.size, 1)
        for first in range(0, len(phase), slots):
            rows = slice(first, first + slots)
            gains = amplitude[rows] * np.exp(1j * phase[rows])
            amplitude[rows], phase[rows] = np.abs(gains), np.angle(gains)


def table(source, target):
    from casacore import tables

    shutil.copytree(source, target)
    with tables.table(str(target), readonly=False, ack=False) as main:
        main.putcol("CPARAM", main.getcol("CPARAM").astype(complex).astype(np.complex64))
        main.putcol("FLAG", main.getcol("FLAG"))


def store(source, target):
    import zarr

    shutil.copytree(source, target)
    for path in [*target.glob("*/*/gains"), *target.glob("*/*/gain_flags")]:
        array = zarr.open_array(path)
        array[...] = array[...]


if __name__ == "__main__":
    source, target = map(Path, sys.argv[1:])
    {".h5": h5parm, ".cal": table, ".qc": store}[source.suffix](source, target)
