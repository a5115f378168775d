"""Keep the books of `regrid`: which times and stations get solutions, and why the others do not.

A time is *served* if any solution at that time is valid.
"""

from dataclasses import replace

import numpy as np

from jonesinterp.estimation.gaps import GapRule
from jonesinterp.geometry.arrays import Coordinates, Mask
from jonesinterp.model.axes import Roster
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import ALL, Region
from jonesinterp.model.solutions import Solutions, occupied_slots
from jonesinterp.model.stations import distinct_stations, with_roster
from jonesinterp.runtime.workspace import Workspace


def scans_only(solutions: Solutions, gap_rule: GapRule, workspace: Workspace) -> Solutions:
    """Leave out long stretches of empty slots, with which some solvers pad between scans.

    The scans then show as gaps in the time axis. That matters only if the rule bridges between
    scans; otherwise the solutions are returned as they are.
    """
    if not gap_rule.between_scans:
        return solutions
    times = solutions.times
    occupied = times[occupied_slots(solutions)]
    if len(occupied) < 2:
        return solutions
    kept = ~_in_long_gap(occupied, times, gap_rule)
    if kept.all():
        return solutions
    scans = solutions.blank(workspace, solutions.layout.on_grid(times[kept], solutions.freqs))
    kept_before = np.concatenate([[0], np.cumsum(kept)])
    for period, band in solutions.layout.blocks():
        kept_here = kept[period]
        if kept_here.any():
            values, weights = solutions.read(period, band)
            slots = slice(kept_before[period.start], kept_before[period.stop])
            scans.write(values[:, :, kept_here], weights[:, :, kept_here], slots, band)
    return scans


def times_between_fields(source: Solutions, target: Target, gap_rule: GapRule) -> Coordinates:
    """Return the times between an end of the source and a scan of another field.

    They lie beyond this field's solutions, but between two scans of its spectral window. So they
    are to be extrapolated, if the rule bridges that gap. A target that lies in the cell of the
    source's first or last slot takes that slot's solutions, so that slot counts too if it is empty.
    """
    if target.brackets is None:
        return np.zeros(0)
    ends = source.times[[0, -1]]
    past_ends = (target.times < ends[0]) | (target.times > ends[1])
    bridged = np.isfinite(target.brackets) & gap_rule.spans(target.brackets, 0)
    times = target.times[past_ends & bridged]
    holds_target = (np.abs(times[:, None] - ends) < gap_rule.steps[0] / 2).any(0)
    if not holds_target.any():  # which spares a pass over the weights
        return times
    return np.append(times, ends[holds_target & ~occupied_slots(source)[[0, -1]]])


def unserved_warnings(moved: Solutions, source: Solutions, gap_rule: GapRule) -> tuple[str, ...]:
    """Count the times that are flagged for want of nearby solutions, and name the remedy."""
    empty = moved.times[~occupied_slots(moved)]
    if not len(empty):
        return ()
    solved = source.times[occupied_slots(source)]
    if not len(solved):
        return ()
    past_ends = np.count_nonzero((empty < solved[0]) | (empty > solved[-1]))
    in_gaps = (
        0 if gap_rule.between_scans else np.count_nonzero(_in_long_gap(solved, empty, gap_rule))
    )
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


def with_missing_stations(
    moved: Solutions, roster: Roster | None, workspace: Workspace
) -> Solutions:
    """Append the stations of a roster that the solutions lack, flagged."""
    layout = with_roster(moved.layout, roster)
    old_count = len(distinct_stations(moved.layout))
    new_count = len(distinct_stations(layout))
    if new_count == old_count:
        return replace(moved, layout=layout)
    widened = moved.blank(workspace, layout)
    cubes = [(moved.values, widened.values), (moved.weights, widened.weights)]
    if moved.variances is not None:
        variances = workspace.zeros(layout.shape(layout.elements), moved.variances.dtype)
        widened = replace(widened, variances=variances)
        cubes.append((moved.variances, variances))
    # Where the rows of the matrices are held apart, the list of stations comes once for each row.
    rows = len(moved.stations) // old_count

    def copy(block: Region) -> None:
        for row in range(rows):
            old = slice(row * old_count, (row + 1) * old_count)
            new = slice(row * new_count, row * new_count + old_count)
            for old_cube, new_cube in cubes:
                new_cube[(ALL, new, *block)] = old_cube[(ALL, old, *block)]

    workspace.run(copy, moved.layout.blocks())
    return widened


def _in_long_gap(samples: Coordinates, times: Coordinates, gap_rule: GapRule) -> Mask:
    """Mark the times that lie strictly between two samples, in a gap that is past the limit."""
    too_long = np.concatenate([[False], ~gap_rule.is_short(np.diff(samples), 0), [False]])
    return too_long[samples.searchsorted(times)] & ~np.isin(times, samples)
