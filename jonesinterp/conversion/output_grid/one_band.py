"""Line runs up on one axis of frequency, for a consumer that does not know their windows."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from jonesinterp.conversion.inputs.factors import Factor
from jonesinterp.conversion.output_grid.needs import ChannelRun
from jonesinterp.geometry.arrays import Coordinates, Mask
from jonesinterp.model.axes import Band
from jonesinterp.model.errors import DataError, some_of
from jonesinterp.model.grids import Grid, joined_grid

# How far inside a window's edge its outermost data are taken to lie, as a share of one channel of
# solutions. It is a choice: less than half of a data channel in a window of up to 50,000.
INSIDE_EDGE = 1e-5
OVERLAP = (
    "its windows, or those of the --like file, overlap, so they cannot share one axis of "
    "frequency; choose with --spw, or split the data"
)


def merged(runs: Sequence[ChannelRun]) -> list[ChannelRun]:
    """Join the runs that get the same solutions, whichever windows of the data they are in."""
    groups: dict[tuple[int, ...], list[ChannelRun]] = {}
    for run in runs:
        groups.setdefault(run.windows, []).append(run)
    return [
        ChannelRun(
            joined_grid([run.data for run in group]) if group[1:] else group[0].data,
            np.unique(np.concatenate([run.freqs for run in group])),
            windows,
        )
        for windows, group in groups.items()
    ]


def lined_up(runs: Sequence[ChannelRun]) -> tuple[list[ChannelRun], list[str]]:
    """Sort runs by frequency, so that none overlaps another. Also return any warning.

    Channels without solutions give way to those that have some. Other overlaps are refused.
    """
    solved = sorted((run for run in runs if run.windows), key=_lowest)
    for below, above in pairwise(solved):
        if above.freqs[0] <= below.freqs[-1]:
            raise DataError(OVERLAP)
    lined = list(solved)
    taken = [(run.freqs[0], run.freqs[-1]) for run in solved]
    hidden = 0
    for run in (run for run in runs if not run.windows):
        is_free = _outside(taken, run.freqs)
        hidden += int((~_outside(taken[: len(solved)], run.freqs)).sum())
        free = run.freqs[is_free]
        gaps = np.sort([low for low, _ in taken]).searchsorted(free)
        for gap in np.unique(gaps):
            lined.append(replace(run, freqs=free[gaps == gap]))
            taken.append((lined[-1].freqs[0], lined[-1].freqs[-1]))
    warning = (
        f"{hidden} channels of windows without solutions overlap a window that has some, and will "
        "get its gains."
    )
    return sorted(lined, key=_lowest), [warning] if hidden else []


def _lowest(run: ChannelRun) -> float:
    return float(run.freqs[0])


def _outside(bands: Sequence[Band], freqs: Coordinates) -> Mask:
    """Mark the frequencies that are in none of the bands, which must not overlap."""
    lows, highs = np.sort(np.transpose(bands))
    return np.equal(lows.searchsorted(freqs, "right"), highs.searchsorted(freqs))


def _empty_windows(factors: Sequence[Factor], runs: Sequence[ChannelRun]) -> list[ChannelRun]:
    """Return the windows without solutions that a file lists between those that have some."""
    numbers = {run.data.spw for run in runs}
    lowest, highest = runs[0].data.band[0], runs[-1].data.band[1]
    window = next((factor.layout.window for factor in factors if factor.layout.window), None)
    return [
        ChannelRun(Grid(None, freqs, spw=spw, stated_band=band), freqs)
        for spw, band in (window.listed_bands if window else {}).items()
        if spw not in numbers and lowest < band[0] and band[1] < highest
        for freqs in [np.mean([band], 1)]
    ]


def up_to_their_edges(
    factors: Sequence[Factor], runs: Sequence[ChannelRun], *, only_single_channels: bool
) -> tuple[list[ChannelRun], list[str]]:
    """Add a channel just inside each edge of a window, and line the runs up.

    This is for runs that only stand in for the data. Halfway between the centres of two windows
    need not be their border, so their centres alone would give some data a neighbour's gains.
    """
    lined, warnings = lined_up(runs)
    empty = _empty_windows(factors, lined)
    lined, more = lined_up([*lined, *empty])
    if empty:
        more.append(
            f"the output is flagged in spw {some_of([str(run.data.spw) for run in empty])}, which "
            "has no solutions. If others were solved across windows to serve it, give --like."
        )
    widened = []
    for run in lined:
        freqs = np.asarray(run.data.freqs)
        band = run.data.stated_band
        if band and not (only_single_channels and len(freqs) > 1):
            inset = INSIDE_EDGE * (band[1] - band[0]) / len(freqs)
            has_end = run.freqs[[0, -1]] == freqs[[0, -1]]
            edges = np.add(band, [inset, -inset])[has_end]
            run = replace(run, freqs=np.union1d(run.freqs, edges))
        widened.append(run)
    if any(above.freqs[0] <= below.freqs[-1] for below, above in pairwise(widened)):
        overlap = "the bands of some windows overlap, and data there will get the nearer's gains."
        return lined, [*warnings, *more, overlap]
    return widened if len(widened) > 1 else lined, warnings + more
