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
        amplitude, phase = (file.get(f"sol000/{name}000/val") for name in ("amplitude", "phase"))
        axis = 0 if len(phase) > 1 else 1  # a lone slot is cut along frequency
        step = max(NUMBERS_AT_ONCE * phase.shape[axis] // phase.size, 1)
        for first in range(0, phase.shape[axis], step):
            block = (slice(None),) * axis + (slice(first, first + step),)
            gains = np.exp(1j * phase[block]) * (amplitude[block] if amplitude else 1)
            phase[block] = np.angle(gains)
            if amplitude:
                amplitude[block] = np.abs(gains)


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
