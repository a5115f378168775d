"""Give each set of a file its share of another file's grids, for `regrid --like`.

Several sets may hold the fields that take turns in one spectral window. Each new time must then go
to exactly one of them. A set is named by its index in the file.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Indices, Reals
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

    A set without a spectral window gets all times and channels. Any other gets the grid that covers
    its window, or its nearest channels if the other file has no windows.
    """
    if any(layout.tiled for layout in layouts):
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
    for (factor, spw), sets in by_window.items():
        freqs_by_spw = {
            layout.window.spw: layout.freqs
            for layout in layouts
            if layout.factor == factor and layout.window
        }
        grid = covering_grid(freqs_by_spw[spw], spw, grids)
        freqs = grid.freqs
        if joined.freqs is not None and not grids[0].labels:
            freqs = _channels_nearest_to(spw, freqs_by_spw, joined.freqs)
        targets |= _window_targets(sets, grid, freqs)
    return dict(sorted(targets.items()))


def _whole_target(layout: Layout, grid: Grid, freqs: Coordinates | None) -> Target:
    """Return a grid's times with these frequencies. An axis that either side lacks is kept."""
    has_time, has_freq = layout.has_axes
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
