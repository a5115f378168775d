"""The floor: copy the file, read amplitude and phase, form complex128, and write them back."""

import shutil
import sys

import h5py
import numpy as np

SLOTS_AT_ONCE = 8  # faster than whole arrays, so the floor is not flattered


def floor(source, target):
    shutil.copyfile(source, target)
    with h5py.File(target, "r+") as file:
        amplitude, phase = file["sol000/amplitude000/val"], file["sol000/phase000/val"]
        for first in range(0, len(phase), SLOTS_AT_ONCE):
            rows = slice(first, first + SLOTS_AT_ONCE)
            gains = amplitude[rows] * np.exp(1j * phase[rows])
            amplitude[rows], phase[rows] = np.abs(gains), np.angle(gains)


if __name__ == "__main__":
    floor(*sys.argv[1:])
