"""Tell which spectral window of solutions is meant for each channel of the data.

In this order, a window of the data is served by

1. a window that was solved across several of the data's, as with `combine="spw"`, if it is one of
   those;
2. the window of the same number, if their bands overlap;
3. none, if the solutions list that number with such a band, but have no solutions for it;
4. channel by channel, the window that covers the frequency. This is for data whose windows have
   been renumbered, or that have no numbers.
"""

from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from jonesinterp.consumers.lookups import ABSENT, in_band
from jonesinterp.geometry.arrays import Coordinates, Indices
from jonesinterp.model.axes import Band
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.grids import Grid
from jonesinterp.model.layout import Layout, Window

# Frequencies that differ by less than this share of a window are the same. It allows for rounding.
SAME_FREQUENCY = 1e-3


class Serving(NamedTuple):
    """What serves one window of the data."""

    windows: Indices  # (channel): a place in the list of the solutions' windows, or `ABSENT`
    is_shared: bool = False  # the solutions were solved across several windows of the data


def _window(layout: Layout) -> Window:
    assert layout.window
    return layout.window


def overlap(a: Band, b: Band) -> bool:
    """Tell whether two bands share more than an edge. A band may be a single frequency."""
    return a == b or (a[0] < b[1] and b[0] < a[1])


def _solved_together(layout: Layout, bands: dict[int, Band]) -> list[int]:
    """Return the data's windows that one channel was solved across, or none if it has just its own.

    Such a solution is filed under the first of its windows, and those after it are left empty. It
    gets the mean of their centres and the mean of their widths, both weighted by the widths. So we
    look for the run of windows that gives those means. bands: the data's, by number.
    """
    window = _window(layout)
    if len(layout.freqs) > 1 or window.spw not in bands:
        return []

    def is_empty(spw: int) -> bool:
        return spw in window.empty_windows and overlap(window.listed_bands[spw], bands[spw])

    following = sorted(spw for spw in bands if spw > window.spw)
    run = [window.spw, *takewhile(is_empty, following)]
    low, high = np.array([bands[spw] for spw in run]).T
    widths = np.maximum(high - low, 1)
    tolerance = SAME_FREQUENCY * widths.min()
    # Each of these has an entry for the first window alone, for the first two, and so on.
    mean_centres, mean_widths = np.cumsum(widths * [(low + high) / 2, widths], 1) / widths.cumsum()
    centre, width = layout.freqs[0], np.ptp(layout.freq_axis.span)
    misses = np.abs(mean_centres - centre)
    if width > widths[0] + tolerance:  # it is wider than its window, so the longest run that fits
        fitting = np.flatnonzero(misses <= tolerance)[::-1]
    else:
        fitting = np.flatnonzero((misses <= tolerance) & (np.abs(mean_widths - width) <= tolerance))
    if len(fitting):
        last = fitting[0]
    elif low[0] <= centre <= high[0]:  # it was solved on some channels of its own window
        last = 0
    else:  # it was solved on some channels of several
        last = misses.argmin()
    return run[: last + 1] if last else []


def _by_band(windows: Sequence[Layout], freqs: Coordinates, band: Band | None) -> Indices:
    """Return the window that covers each frequency; of several, that with the nearest channel.

    A single channel of unknown width covers the data's `band` if it lies in that, or all
    frequencies if the data have no windows.
    """
    best = np.full(len(freqs), ABSENT)
    least = np.full(len(freqs), np.inf)
    for place, layout in enumerate(windows):
        low, high = layout.freq_axis.span
        if len(layout.freqs) > 1:
            covers = in_band(layout.freq_axis, freqs)
        elif low < high:
            covers = (low <= freqs) & (freqs <= high)
        else:
            covers = np.full(len(freqs), band is None or overlap((low, high), band))
        distances = np.abs(layout.freqs[nearest(layout.freqs, freqs)] - freqs)
        is_better = covers & (distances < least)
        best[is_better], least[is_better] = place, distances[is_better]
    return best


def serving_windows(windows: Sequence[Layout], data: Sequence[Grid]) -> list[Serving]:
    """Return what serves each window of the data, all of which must have frequencies.

    windows: one layout for each spectral window of the solutions, or a single one without a window.
    """
    channels = [np.asarray(grid.freqs) for grid in data]
    if not windows[0].window:
        return [Serving(np.zeros(len(freqs), int)) for freqs in channels]
    places = {_window(layout).spw: place for place, layout in enumerate(windows)}
    bands = {grid.spw: grid.band for grid in data if grid.spw is not None}
    shared = {
        spw: place
        for place, layout in enumerate(windows)
        for spw in _solved_together(layout, bands)
    }
    listed = _window(windows[0]).listed_bands

    def serving(spw: int | None, freqs: Coordinates) -> Serving:
        if spw is None:
            return Serving(_by_band(windows, freqs, None))
        if spw in shared:
            return Serving(np.full(len(freqs), shared[spw]), is_shared=True)
        if spw in places and overlap(windows[places[spw]].freq_axis.span, bands[spw]):
            return Serving(np.full(len(freqs), places[spw]))
        if spw not in places and spw in listed and overlap(listed[spw], bands[spw]):
            return Serving(np.full(len(freqs), ABSENT))
        return Serving(_by_band(windows, freqs, bands[spw]))

    return [serving(grid.spw, freqs) for grid, freqs in zip(data, channels, strict=True)]
