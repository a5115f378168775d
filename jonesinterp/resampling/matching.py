"""Give each layout of a file its share of another file's grids, for `regrid --like`."""

from collections.abc import Mapping, Sequence

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Indices, Reals
from jonesinterp.model.coordinates import nearest, places_of
from jonesinterp.model.errors import DataError
from jonesinterp.model.grids import Grid, Labels, Target, covering_grid, joined_grid
from jonesinterp.model.layout import Layout


def _distance(x: Coordinates, targets: Coordinates) -> Reals:
    return np.abs(x[nearest(x, targets)] - targets)


def _nearest_layouts(rivals: Mapping[int, Layout], times: Coordinates) -> Indices:
    """Return, for each time, the key of the layout that has the nearest slot."""
    slots = np.concatenate([layout.times for layout in rivals.values()])
    owners = np.repeat(list(rivals), [len(layout.times) for layout in rivals.values()])
    order = np.argsort(slots, kind="stable")
    return owners[order[nearest(slots[order], times)]]


def _share_times(
    rivals: Mapping[int, Layout], times: Coordinates, labels: Labels | None
) -> dict[int, Indices]:
    """Each time goes to one layout of a window: that of the same field if any, else the nearest."""
    owners = _nearest_layouts(rivals, times)
    if labels:
        # Splitting data renumbers their fields, so an id alone does not make a field the same.
        names = dict(enumerate(labels.field_names))
        by_field: dict[tuple[int | None, str], dict[int, Layout]] = {}
        for index, layout in rivals.items():
            if window := layout.window:
                by_field.setdefault((window.field, window.field_name), {})[index] = layout
        for field, places in places_of(labels.fields).items():
            if own := by_field.get((field, names.get(field, ""))):
                owners[places] = _nearest_layouts(own, times[places])
    return places_of(owners)


def _brackets(rivals: Mapping[int, Layout], times: Coordinates) -> Reals:
    """Return the distance between the slots before and after each time."""
    slots = np.sort(np.concatenate([[-np.inf, np.inf], *(own.times for own in rivals.values())]))
    return np.diff(slots)[slots.searchsorted(times) - 1]


def _share_freqs(windows: Mapping[int, Coordinates], freqs: Coordinates) -> dict[int, Coordinates]:
    """A grid without windows is shared out: each channel goes to the nearest spw."""
    least = _distance(np.sort(np.concatenate(list(windows.values()))), freqs)
    return {spw: freqs[_distance(own, freqs) <= least] for spw, own in windows.items()}


def _target(own: Layout, grid: Grid, freqs: Coordinates | None) -> Target:
    return Target(
        grid.times if grid.times is not None and own.has_axes[0] else own.times,
        freqs if freqs is not None and len(freqs) and own.has_axes[1] else own.freqs,
        grid,
    )


def _window_targets(
    rivals: Mapping[int, Layout], grid: Grid, freqs: Coordinates | None
) -> dict[int, Target]:
    whole = {index: _target(layout, grid, freqs) for index, layout in rivals.items()}
    if grid.times is None:
        return whole
    shares = _share_times(rivals, grid.times, grid.labels)
    brackets = _brackets(rivals, grid.times)
    targets = {}
    for index, target in whole.items():
        own = shares.get(index, slice(0))
        targets[index] = Target(grid.times[own], target.freqs, grid, brackets=brackets[own])
    return targets


def match_grids(
    layouts: Sequence[Layout], selected: Sequence[int], grids: Sequence[Grid]
) -> dict[int, Target]:
    """Return the targets of a file's selected layouts, which between them serve every time."""
    if any(layout.tiled for layout in layouts):
        raise DataError("has no start time, so it cannot follow another file; use --time-step")
    whole = joined_grid(grids)
    targets = {}
    by_window: dict[tuple[str, int], dict[int, Layout]] = {}
    for index in selected:
        layout = layouts[index]
        if layout.series:
            by_window.setdefault(layout.series, {})[index] = layout
        else:
            targets[index] = _target(layout, whole, whole.freqs)
    shared = {}
    for (factor, spw), rivals in by_window.items():
        own = [layout for layout in layouts if layout.factor == factor]
        channels = {layout.window.spw: layout.freqs for layout in own if layout.window}
        if whole.freqs is not None and not grids[0].labels:
            shared = _share_freqs(channels, whole.freqs)
        grid = covering_grid(channels[spw], spw, grids)
        targets |= _window_targets(rivals, grid, shared.get(spw, grid.freqs))
    return dict(sorted(targets.items()))
