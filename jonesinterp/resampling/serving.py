"""The bookkeeping of `regrid`: which times and stations are served, and why the others are not."""

from dataclasses import replace

import numpy as np

from jonesinterp.estimation.gaps import GapRule
from jonesinterp.geometry.arrays import Coordinates, Mask
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import ALL, Region, Roster
from jonesinterp.model.solutions import Solutions, occupied_slots
from jonesinterp.model.stations import distinct_stations, with_roster
from jonesinterp.runtime.workspace import Workspace


def _in_long_gap(x: Coordinates, times: Coordinates, reach: GapRule) -> Mask:
    """Mark the times that lie strictly between two samples x, in a gap that is past the limit."""
    too_long = np.concatenate([[False], ~reach.is_short(np.diff(x), 0), [False]])
    return too_long[x.searchsorted(times)] & ~np.isin(times, x)


def scans_only(solutions: Solutions, reach: GapRule, workspace: Workspace) -> Solutions:
    """Leave out long stretches of empty slots, with which some solvers pad between scans."""
    if not reach.between_scans:
        return solutions
    times = solutions.times
    occupied = times[occupied_slots(solutions)]
    if len(occupied) < 2 or (kept := ~_in_long_gap(occupied, times, reach)).all():
        return solutions
    scans = solutions.blank(workspace, replace(solutions.layout, times=times[kept]))
    starts = np.concatenate([[0], np.cumsum(kept)])
    for slab, band in solutions.layout.blocks():
        if (own := kept[slab]).any():
            values, weights = solutions.read(slab, band)
            slots = slice(starts[slab.start], starts[slab.stop])
            scans.write(values[:, :, own], weights[:, :, own], slots, band)
    return scans


def between_fields(moved: Solutions, x: Coordinates, target: Target, reach: GapRule) -> Mask:
    """Mark (time) the empty slots that lie between an end of x and a scan of another field."""
    if target.brackets is None:
        return np.zeros(len(moved.times), bool)
    outside = (moved.times < x[0]) | (moved.times > x[-1])
    bridged = np.isfinite(target.brackets) & reach.spans(target.brackets, 0)
    return outside & bridged & ~occupied_slots(moved)


def take_slots(moved: Solutions, further: Solutions, slots: Mask, alive: Mask) -> int:
    """Copy some slots of solutions on the same grid in place, within the band already served.

    Returns how many of their cells are flagged, for the stations that are `alive`.
    """
    served = np.zeros(len(moved.freqs), bool)
    for slab in moved.layout.slabs():
        served |= moved.weights[ALL, ALL, slab, ALL].any((0, 1, 2))
    served |= ~served.any()
    lost = 0
    for times, freqs in moved.layout.blocks():
        taken = slots[times, None] & served[freqs]
        moved.put_back(further, taken, (times, freqs))
        flagged = ~further.weights[ALL, ALL, times, freqs].all(0)
        lost += int(np.count_nonzero(flagged & taken & alive[:, None, None]))
    return lost


def unserved_warnings(moved: Solutions, source: Solutions, reach: GapRule) -> tuple[str, ...]:
    """Count the times that are flagged for want of nearby solutions, and name the remedy."""
    empty = moved.times[~occupied_slots(moved)]
    if not len(empty) or not len(x := source.times[occupied_slots(source)]):
        return ()
    past_ends = np.count_nonzero((empty < x[0]) | (empty > x[-1]))
    in_gaps = 0 if reach.between_scans else np.count_nonzero(_in_long_gap(x, empty, reach))
    causes = {
        "past the ends of the solutions; --extrapolate serves them, as far as --max-time-gap": (
            past_ends
        ),
        "in too long a gap; a longer --max-time-gap serves them": in_gaps,
    }
    return tuple(
        f"{count} of {len(moved.times)} new times are flagged, since they lie {cause}."
        for cause, count in causes.items()
        if count
    )


def with_stations(moved: Solutions, roster: Roster | None, workspace: Workspace) -> Solutions:
    """Add the stations of a roster that the solutions lack, flagged."""
    layout = with_roster(moved.layout, roster)
    added = len(distinct_stations(layout)) - (count := len(distinct_stations(moved.layout)))
    if not added:
        return replace(moved, layout=layout)
    padded = moved.blank(workspace, layout)
    cubes = [(moved.values, padded.values), (moved.weights, padded.weights)]
    if moved.variances is not None:
        variances = workspace.zeros(layout.shape(layout.elements), moved.variances.dtype)
        padded = replace(padded, variances=variances)
        cubes.append((moved.variances, variances))

    def copy(block: Region) -> None:
        for row in range(len(moved.stations) // count):
            old = slice(row * count, (row + 1) * count)
            new = slice(old.start + row * added, old.stop + row * added)
            for cube, wider in cubes:
                wider[(ALL, new, *block)] = cube[(ALL, old, *block)]

    workspace.run(copy, moved.layout.blocks())
    return padded
