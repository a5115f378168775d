"""The attributes HISTORY000, HISTORY001 and so on, as LoSoTo reads them."""

import re
import time

import h5py
import numpy as np

HISTORY_BYTES = 30_000  # an attribute must stay under 64 KiB


def add_history(val: h5py.Dataset, lines: list[str]) -> None:
    numbers = [
        int(found[1]) for name in val.attrs if (found := re.fullmatch(r"HISTORY(\d+)", name))
    ]
    stamp = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime())
    entry = f"{stamp}: {'; '.join(lines)}".encode("ascii", "backslashreplace")
    for number, start in enumerate(
        range(0, len(entry), HISTORY_BYTES), max(numbers, default=-1) + 1
    ):
        val.attrs[f"HISTORY{number:03d}"] = np.bytes_(entry[start : start + HISTORY_BYTES])
