"""Record the history in the attributes HISTORY000, HISTORY001 and so on, which LoSoTo reads."""

import re
import time

import h5py
import numpy as np

HISTORY_BYTES = 30_000  # an attribute must stay under 64 KiB


def add_history(val: h5py.Dataset, lines: list[str]) -> None:
    """Append a dated entry to a soltab's `val`, in several attributes if it is long."""
    matches = [re.fullmatch(r"HISTORY(\d+)", name) for name in val.attrs]
    first = max((int(match[1]) for match in matches if match), default=-1) + 1
    stamp = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime())
    entry = f"{stamp}: {'; '.join(lines)}".encode("ascii", "backslashreplace")
    for number, start in enumerate(range(0, len(entry), HISTORY_BYTES), first):
        val.attrs[f"HISTORY{number:03d}"] = np.bytes_(entry[start : start + HISTORY_BYTES])
