"""Describe a new frequency grid in the SPECTRAL_WINDOW subtable."""

from pathlib import Path

import numpy as np

from jonesinterp.formats.casa.tables import open_table
from jonesinterp.geometry.arrays import Coordinates


def rewrite_window(table: Path, spw: int, freqs: Coordinates) -> None:
    """Store ascending frequencies, in the direction that the window had."""
    with open_table(table / "SPECTRAL_WINDOW", writable=True) as windows:
        old, old_widths = (
            np.asarray(windows.getcell(name, spw)) for name in ("CHAN_FREQ", "CHAN_WIDTH")
        )
        freqs = freqs[::-1] if old[0] > old[-1] else freqs
        whole = np.abs(old_widths).sum(keepdims=True)
        widths = np.abs(np.gradient(freqs)) if len(freqs) > 1 else whole
        cells = {
            "NUM_CHAN": len(freqs),
            "CHAN_FREQ": freqs,
            "CHAN_WIDTH": np.copysign(widths, old_widths[0]),
            "EFFECTIVE_BW": widths,
            "RESOLUTION": widths,
            "TOTAL_BANDWIDTH": float(widths.sum()),
        }
        for name, cell in cells.items():
            windows.putcell(
                name, spw, np.ascontiguousarray(cell) if isinstance(cell, np.ndarray) else cell
            )
