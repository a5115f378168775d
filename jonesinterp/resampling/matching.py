"""Give each set of a file its share of another file's grids, for `regrid --like`.

Several sets may hold the fields that take turns in one spectral window. Each new time must then go
to exactly one of them. A set is named by its index in the file.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from jonesinterp.consumers.windows import serving_windows
from jonesinterp.geometry.arrays import Coordinates, Indices, Reals
from jonesinterp.model.axes import Unit
from jonesinterp.model.coordinates import indices_by_key, nearest
from jonesinterp.model.errors import DataError
from jonesinterp.model.grids import Grid, Labels, Target, covering_grid, joined_grid
from jonesinterp.model.layout import Layout


def match_grids(
    layouts: Sequence[Layout], selected: Sequence[int], grids: Sequence[Grid]
) -> dict[int, Target]:
    """Return the target of each selected set. Between them, a window's sets serve every time.

    layouts: of all sets in the file, selected or not.
    grids: the other file's, one for each of its spectral windows.

    A set without a spectral window gets all times and channels. Any other gets the grid that it
    serves, as in `convert`, or its nearest channels if the other file has no windows.
    """
    if any(layout.time_axis.unit is Unit.ELAPSED for layout in layouts):
        raise DataError("has no start time, so it cannot follow another file; use --time-step")
    joined = joined_grid(grids)
    targets = {}
    by_window: dict[tuple[str, int], dict[int, Layout]] = {}
    for index in selected:
        layout = layouts[index]
        if layout.window_key:
            by_window.setdefault(layout.window_key, {})[index] = layout
        else:
            targets[index] = _whole_target(layout, joined, joined.freqs)
    for factor in {factor for factor, _ in by_window}:
        windows = {
            layout.window.spw: layout
            for layout in layouts
            if layout.factor == factor and layout.window
        }
        for spw, (grid, freqs) in _followed_windows(windows, grids).items():
            if sets := by_window.get((factor, spw)):
                targets |= _window_targets(sets, grid, freqs)
    return dict(sorted(targets.items()))


def _followed_windows(
    windows: Mapping[int, Layout], grids: Sequence[Grid]
) -> dict[int, tuple[Grid, Coordinates | None]]:
    """Return the grid that each spectral window follows, and its new channels, if it gets any.

    A window that serves none of the other file's takes the times of the nearest, and keeps its
    channels.
    """
    followed: dict[int, tuple[Grid, Coordinates | None]] = {
        spw: (covering_grid(layout.freqs, spw, grids), None) for spw, layout in windows.items()
    }
    freqs = joined_grid(grids).freqs
    if freqs is None:
        return followed
    if grids[0].spw is None:
        freqs_by_spw = {spw: layout.freqs for spw, layout in windows.items()}
        return {
            spw: (grid, _channels_nearest_to(spw, freqs_by_spw, freqs))
            for spw, (grid, _) in followed.items()
        }
    servings = serving_windows(list(windows.values()), grids)
    for place, spw in enumerate(windows):
        served = [g for g, each in zip(grids, servings, strict=True) if place in each.windows]
        if served:
            same_number = [grid for grid in served if grid.spw == spw]
            grid = covering_grid(windows[spw].freqs, spw, same_number or served)
            followed[spw] = grid, grid.freqs
    return followed


def _whole_target(layout: Layout, grid: Grid, freqs: Coordinates | None) -> Target:
    """Return a grid's times with these frequencies. An axis that either side lacks is kept."""
    has_time, has_freq = (axis.can_be_regridded for axis in layout.axes)
    return Target(
        grid.times if grid.times is not None and has_time else layout.times,
        freqs if freqs is not None and len(freqs) and has_freq else layout.freqs,
        grid,
    )


def _window_targets(
    sets: Mapping[int, Layout], grid: Grid, freqs: Coordinates | None
) -> dict[int, Target]:
    """Return the targets of one spectral window's sets, which share out the grid's times."""
    whole = {index: _whole_target(layout, grid, freqs) for index, layout in sets.items()}
    if grid.times is None:
        return whole
    slots_by_set = _share_times(sets, grid.times, grid.labels)
    brackets = _brackets(sets, grid.times)
    targets = {}
    for index, target in whole.items():
        slots = slots_by_set.get(index, slice(0))
        targets[index] = Target(grid.times[slots], target.freqs, grid, brackets=brackets[slots])
    return targets


def _share_times(
    sets: Mapping[int, Layout], times: Coordinates, labels: Labels | None
) -> dict[int, Indices]:
    """Return the places of the times that each set serves. A set that serves none is left out.

    A time goes to the nearest set of the same field if there is one, and else to the nearest set.
    """
    serving_set = _nearest_sets(sets, times)
    if labels:
        # Splitting data renumbers their fields, so an id alone does not make a field the same.
        names = dict(enumerate(labels.field_names))
        by_field: dict[tuple[int | None, str], dict[int, Layout]] = {}
        for index, layout in sets.items():
            if window := layout.window:
                by_field.setdefault((window.field, window.field_name), {})[index] = layout
        for field, places in indices_by_key(labels.fields).items():
            same_field = by_field.get((field, names.get(field, "")))
            if same_field:
                serving_set[places] = _nearest_sets(same_field, times[places])
    return indices_by_key(serving_set)


def _nearest_sets(sets: Mapping[int, Layout], times: Coordinates) -> Indices:
    """Return (time) the index of the set that has the nearest slot."""
    slots = np.concatenate([layout.times for layout in sets.values()])
    set_of_slot = np.repeat(list(sets), [len(layout.times) for layout in sets.values()])
    order = np.argsort(slots, kind="stable")
    return set_of_slot[order[nearest(slots[order], times)]]


def _brackets(sets: Mapping[int, Layout], times: Coordinates) -> Reals:
    """Return (time) the distance between the slots on either side, of any set; inf past an end."""
    ends = [-np.inf, np.inf]
    slots = np.sort(np.concatenate([ends, *(layout.times for layout in sets.values())]))
    return np.diff(slots)[slots.searchsorted(times) - 1]


def _channels_nearest_to(
    spw: int, freqs_by_spw: Mapping[int, Coordinates], freqs: Coordinates
) -> Coordinates:
    """Return those of `freqs` to which no other spectral window is nearer than this one."""
    all_channels = np.sort(np.concatenate(list(freqs_by_spw.values())))
    return freqs[_distances(freqs_by_spw[spw], freqs) <= _distances(all_channels, freqs)]


def _distances(x: Coordinates, targets: Coordinates) -> Reals:
    """Return (target) the distance to the nearest of x."""
    return np.abs(x[nearest(x, targets)] - targets)
