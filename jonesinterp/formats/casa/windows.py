"""Read and rewrite the SPECTRAL_WINDOW subtable, for new channels and for delays."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from jonesinterp.formats.casa.tables import open_table
from jonesinterp.geometry.arrays import Coordinates
from jonesinterp.model.parameters import Parameters


def rewrite_window(table: Path, spw: int, freqs: Coordinates) -> None:
    """Give a window new channels. `freqs` ascend, and are stored in the window's old direction.

    A single channel gets the width of all the old ones together.
    """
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


def delay_formula(table: Path, spw: int, keywords: Mapping[str, object]) -> Parameters:
    """Return how applycal turns a window's delays into phases, given the table's keywords.

    The gain is exp(2 pi i delay (frequency - pivot)). The pivot is the window's middle channel, or
    its reference frequency in an old table, or 0 for multi-band delays.
    """
    with open_table(table / "SPECTRAL_WINDOW") as windows:
        freqs, widths = (np.asarray(windows.getcell(n, spw)) for n in ("CHAN_FREQ", "CHAN_WIDTH"))
        pivot = float(freqs[len(freqs) // 2])
        if "CASA_Version" not in keywords:  # as it was before CASA 5.3
            pivot = float(windows.getcell("REF_FREQUENCY", spw))
    half_band = float(np.abs(widths).sum() / 2)
    if not 0 < half_band < np.inf:  # the table gives no bandwidth, so guess one of 10%
        half_band = 0.05 * float(freqs.mean())
    band = float(freqs.mean() - half_band), float(freqs.mean() + half_band)
    return Parameters(("delay",), band, 0 if keywords.get("VisCal") == "KMBD Jones" else pivot)
