"""Find out which solutions the data need, as a list of runs of channels.

A *run* is some consecutive channels of the data that lie in one window of each factor. The data
are those of the `--like` file. Without one, the factors' cells stand in for them.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from jonesinterp.consumers.lookups import ABSENT, in_band
from jonesinterp.consumers.windows import Serving, serving_windows
from jonesinterp.conversion.inputs.factors import Factor, Series, is_chromatic
from jonesinterp.conversion.output_grid.common_axes import common_axis
from jonesinterp.geometry.arrays import Coordinates, Indices
from jonesinterp.model.axes import Axis, Band
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.errors import DataError, some_of
from jonesinterp.model.grids import Grid, joined_grid
from jonesinterp.model.layout import Layout


def _distinct_channels(layouts: Iterable[Layout]) -> list[Layout]:
    """Drop the layouts whose channels an earlier one has. Stacked directions may differ in them."""
    keyed = {(is_chromatic(layout), layout.freqs.tobytes()): layout for layout in layouts}
    return list(keyed.values())


@dataclass(frozen=True, eq=False)
class ChannelRun:
    """Some channels of the data, and the solutions that they get."""

    data: Grid  # the window that they are in
    freqs: Coordinates
    # For each factor, the place of the window that serves them. It is empty if any factor has none.
    windows: tuple[int, ...] = ()

    def series(self, factors: Sequence[Factor], direction: int = 0) -> list[Series]:
        """Return each factor's solutions for these channels, or none."""
        return [f.series[direction][k] for f, k in zip(factors, self.windows, strict=False)]

    def channel_layouts(self, factors: Sequence[Factor]) -> list[Layout]:
        """Return a layout for each distinct axis of frequency of those solutions."""
        directions = range(len(factors[0].directions))
        return _distinct_channels(s.layout for k in directions for s in self.series(factors, k))

    def time_axes(self, factors: Sequence[Factor]) -> list[Axis]:
        """Return the distinct axes of time of those solutions, in all directions.

        An axis without dates is left out if any other has them. It then has a single slot.
        """
        directions = range(len(factors[0].directions))
        layouts = [series.layout for k in directions for series in self.series(factors, k)]
        dated = [layout for layout in layouts if layout.has_dates] or layouts
        return list({layout.times.tobytes(): layout.time_axis for layout in dated}.values())


@dataclass(frozen=True, eq=False)
class Needs:
    """The data's windows, and how each factor serves them."""

    data: Sequence[Grid]  # each has frequencies, but times only if the `--like` file does
    has_real_channels: bool  # they are the `--like` file's, and do not just stand in
    servings: Sequence[Sequence[Serving]]  # by factor, and then by window of the data
    runs: Sequence[ChannelRun]
    grid: Grid | None = None  # the slots and channels that the user asks for, if any


def _cropped(freqs: Coordinates, band: Band) -> Coordinates:
    """Return the channels that are the nearest for some frequency well inside a band."""
    first, last = nearest(freqs, np.add(band, [1, -1]))
    return freqs[first : max(first, last) + 1]


def _channels_in(band: Band, own: Layout, others: Sequence[Layout]) -> Coordinates:
    """Return channels in a window's band that keep the borders of all factors' channels."""
    axes = [
        _cropped(layout.freqs, band)
        for layout in others
        if layout.freq_axis.span[0] < band[1] and band[0] < layout.freq_axis.span[1]
    ]
    freqs = common_axis(list(map(Axis, [own.freqs, *axes])))
    inside = freqs[(band[0] <= freqs) & (freqs <= band[1])]
    return inside if len(inside) else own.freqs


def _own_windows(factors: Sequence[Factor]) -> list[Grid]:
    """Return stand-ins for the data's windows: those of the factor that has the most."""
    windowed = [factor for factor in factors if factor.layout.window]
    if not windowed:
        layouts = _distinct_channels(s.layout for factor in factors for s in factor.solutions)
        with_freqs = [layout for layout in layouts if layout.has_frequencies] or layouts[:1]
        return [Grid(None, common_axis([Axis(layout.freqs) for layout in with_freqs]))]
    leader = max(windowed, key=lambda factor: (len(factor.windows), len(factor.layout.freqs)))
    others = [
        layout
        for factor in factors
        for layout in factor.windows
        if factor is not leader and len(layout.freqs) > 1
    ]
    centres = np.sort([layout.freqs.mean() for layout in leader.windows])
    borders = np.concatenate([[0], (centres[1:] + centres[:-1]) / 2, [np.inf]])
    grids = []
    for layout in leader.windows:
        assert layout.window
        band = layout.freq_axis.span
        if band[0] == band[1]:  # its width is not known, so it reaches halfway to its neighbours
            place = centres.searchsorted(band[0])
            band = borders[place], borders[place + 1]
        freqs = _channels_in(band, layout, others) if others else layout.freqs
        stated = None if layout.freq_axis.stated_edges is None else band
        grids.append(Grid(None, freqs, spw=layout.window.spw, stated_band=stated))
    return grids


def _check_parameters(factors: Sequence[Factor], data: Sequence[Grid]) -> list[str]:
    """Refuse or warn, if a gain that depends on frequency must do without the data's channels."""
    chromatic = [factor for factor in factors if factor.is_chromatic]
    if not chromatic:
        return []
    channels = sum(len(np.asarray(grid.freqs)) for grid in data)
    for factor in chromatic:
        if channels == 1 or factor.layout.window or len(factors) == 1:
            raise DataError(
                f"{factor.layout.factor or 'a delay'} gives another gain at every frequency; "
                "give the data with --like, for their channels",
                factor.path,
            )
    return [
        f"the gain of {some_of([factor.label for factor in chromatic])} is taken at the product's "
        f"{channels} channels, and held across each; --like makes it exact on those of the data."
    ]


def _lost_on(grid: Grid, factors: Sequence[Factor]) -> Iterator[str]:
    """Warn of the factors whose detail a grid cannot hold."""
    for factor in factors:
        is_finer = any(
            x is not None and len(np.unique(nearest(own, x))) <= np.ptp(nearest(own, x))
            for layout in factor.windows
            for own, x in ((layout.times, grid.times), (layout.freqs, grid.freqs))
        ) or any(
            x is not None and len(x) == 1 < len(own)
            for own, x in ((factor.layout.times, grid.times), (factor.layout.freqs, grid.freqs))
        )
        if is_finer:
            yield f"{factor.label} is finer than the --grid file, so some solutions are lost."
        if factor.is_chromatic and grid.freqs is not None:
            yield (
                f"the gain of {factor.label} is taken at the {len(grid.freqs)} channels of the "
                "--grid file, and held across each."
            )


def served_channels(factor: Factor, grid: Grid, serving: Serving) -> Indices:
    """Return the factor's window for each channel of the data, or `ABSENT` outside its band."""
    windows = serving.windows.copy()
    for place in np.unique(windows[windows != ABSENT]):
        layouts = _distinct_channels(direction[place].layout for direction in factor.series)
        covered = [in_band(layout.freq_axis, np.asarray(grid.freqs)) for layout in layouts]
        windows[(windows == place) & ~np.any(covered, 0)] = ABSENT
    return windows


def _runs(factors: Sequence[Factor], grid: Grid, servings: list[Serving]) -> Iterator[ChannelRun]:
    """Cut a window of the data wherever the window that serves it changes in any factor."""
    windows = np.stack(
        [served_channels(f, grid, serving) for f, serving in zip(factors, servings, strict=True)]
    )
    windows[:, (windows == ABSENT).any(0)] = ABSENT
    starts = np.flatnonzero(np.diff(windows).any(0)) + 1
    for start, freqs in zip([0, *starts], np.split(np.asarray(grid.freqs), starts), strict=True):
        is_solved = windows[0, start] != ABSENT
        yield ChannelRun(grid, freqs, tuple(windows[:, start].tolist()) if is_solved else ())


def find_needs(
    factors: Sequence[Factor], grids: Sequence[Grid], asked: Grid | None
) -> tuple[Needs, list[str]]:
    """Return what the data need, and any warnings. `grids` are the `--like` file's, if any.

    Without those, the grid that is `asked` for stands for the data.
    """
    warnings = []
    if asked and not grids:
        grids = [Grid(asked.times, asked.freqs)]
        warnings = list(_lost_on(asked, factors))
    whole = joined_grid(grids) if grids else Grid(None, None)
    has_real_channels = whole.freqs is not None
    if has_real_channels:
        data = list(grids) if grids[0].spw is not None else [whole]
    else:
        data = [replace(grid, times=whole.times) for grid in _own_windows(factors)]
        warnings += _check_parameters(factors, data)
    servings = [serving_windows(factor.windows, data) for factor in factors]
    runs = [
        run
        for place, grid in enumerate(data)
        for run in _runs(factors, grid, [of_factor[place] for of_factor in servings])
    ]
    if not any(run.windows for run in runs):
        if len(factors) == 1:
            raise DataError("none of its channels is in the band of the --like file")
        among = " of the --like file" if has_real_channels else ""
        raise DataError(f"no channel{among} is in the bands of all the factors")
    return Needs(data, has_real_channels, servings, runs, asked), warnings
