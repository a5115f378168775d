"""Read and rewrite the SPECTRAL_WINDOW subtable, for new channels and for delays."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from jonesinterp.formats.casa.tables import Table, open_table
from jonesinterp.geometry.arrays import Coordinates, Reals
from jonesinterp.model.axes import Band
from jonesinterp.model.parameters import Parameters

PLACEHOLDER_WIDTH = 1.0  # Hz; what we write for a single channel whose width is not known


def channel_edges(table: Path) -> dict[int, Reals]:
    """Return where the ascending channels of each window begin and end, (channel, 2).

    A window is left out unless it states a real width for every channel.
    """
    edges: dict[int, Reals] = {}
    with open_table(table / "SPECTRAL_WINDOW") as windows:
        names = "CHAN_FREQ", "CHAN_WIDTH"
        if not set(names) <= set(windows.colnames()):
            return edges
        for spw in range(windows.nrows()):
            if not all(windows.iscelldefined(name, spw) for name in names):
                continue
            freqs, widths = (np.asarray(windows.getcell(name, spw), float) for name in names)
            widths = np.abs(widths)
            are_real = (widths > PLACEHOLDER_WIDTH) & (widths < np.inf)
            if freqs.shape == widths.shape and freqs.size and are_real.all():
                order = np.argsort(freqs)
                edges[spw] = freqs[order, None] + widths[order, None] * [-0.5, 0.5]
    return edges


def window_bands(edges: Mapping[int, Reals]) -> dict[int, Band]:
    """Return the outer edges of each window, given those of its channels."""
    return {spw: (float(cells[0, 0]), float(cells[-1, 1])) for spw, cells in edges.items()}


def _free_the_shape(windows: Table, name: str) -> None:
    """Let a column's cells differ in length. In LOFAR's data, their shape is fixed."""
    from casacore.tables import makearrcoldesc

    if "shape" not in windows.getcoldesc(name):
        return
    cells, keywords = windows.getcol(name), windows.getcolkeywords(name)
    windows.removecols(name)
    windows.addcols(makearrcoldesc(name, 0.0, ndim=1, keywords=keywords))
    windows.putcol(name, cells)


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
            if isinstance(cell, np.ndarray):
                _free_the_shape(windows, name)
                cell = np.ascontiguousarray(cell)
            windows.putcell(name, spw, cell)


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
