"""Decide what becomes of each set before any solution is read, and refuse what cannot fit.

A set's *target* is its output's grid. Only the layouts are needed to find it, so a dry run makes
the same plan and meets the same refusals.
"""

import shutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from jonesinterp.consumers.windows import overlap
from jonesinterp.formats.declaration import Extent, Format
from jonesinterp.formats.protocol import SolutionSet, Source, selected_sets
from jonesinterp.formats.registry import read_directions, read_grids
from jonesinterp.jobs.limits import check_limits
from jonesinterp.model.errors import DataError, some_of
from jonesinterp.model.grids import Grid, Target
from jonesinterp.model.layout import Layout
from jonesinterp.model.stations import with_roster
from jonesinterp.user_input.scope import NOTHING_IN_SCOPE
from jonesinterp.verbs.shared import capabilities
from jonesinterp.verbs.shared.capabilities import (
    ChangesGrid,
    FollowsFile,
    LimitsChanges,
    NeedsSlots,
)
from jonesinterp.verbs.shared.settings import Result, Transformation, check_units

# What an output is taken to need at least, for each element: a complex number in single precision.
LEAST_BYTES_PER_ELEMENT = 8

TOO_FEW_SLOTS_WARNING = (
    "each field has too few slots, so little or nothing can change along time; --join-fields "
    "treats the fields as one series."
)


@dataclass(frozen=True)
class Plan:
    """What a run will do to each set, and what the user should know about that."""

    # By the set's index. A set whose target has no times is dropped, and one without a target is
    # copied as it is.
    targets: Mapping[int, Target]
    notices: Sequence[str]
    warnings: Sequence[str]


def read_followed_grids(settings: Transformation[Result]) -> list[Grid]:
    """Read the grids of the file that a verb is to follow, if any."""
    path = capabilities.grid_file(settings)
    return read_grids(Path(path)) if path else []


def find_targets(
    settings: Transformation[Result],
    layouts: Sequence[Layout],
    selected: Sequence[int],
    grids: Sequence[Grid],
) -> dict[int, Target]:
    """Return each selected set's target, with the cells that may change if those are limited.

    `layouts` are those of all the file's sets, and `grids` come from `read_followed_grids`.
    """
    if grids and isinstance(settings, FollowsFile):
        targets = settings.targets_on(grids, layouts, selected)
    elif isinstance(settings, ChangesGrid):
        targets = {index: settings.target(layouts[index]) for index in selected}
    else:
        targets = {index: Target(layouts[index].times, layouts[index].freqs) for index in selected}
    if isinstance(settings, LimitsChanges):
        for index, scope in settings.scopes(layouts, selected).items():
            targets[index] = replace(targets[index], scope=scope)
    return targets


def with_directions(
    targets: Mapping[int, Target], settings: Transformation[Result]
) -> dict[int, Target]:
    """Read the directions that a verb is to predict, if any, and add them to each target."""
    path = capabilities.directions_file(settings)
    directions = tuple(read_directions(Path(path))) if path else ()
    return {index: replace(target, directions=directions) for index, target in targets.items()}


def _extent(solution_set: SolutionSet, target: Target | None = None) -> Extent:
    """Return the size of a set, as it is or on its target."""
    roster = target.like.roster if target and target.like else None
    layout = with_roster(solution_set.layout, roster)
    grid = target or layout
    directions = target.directions if target and target.directions else solution_set.directions
    return Extent(len(directions), len(layout.stations), len(grid.times), len(grid.freqs))


def count_elements(solution_set: SolutionSet, target: Target | None = None) -> float:
    """Count the complex numbers in all directions of a set, as it is or on its target."""
    extent = _extent(solution_set, target)
    per_slot = solution_set.layout.elements * extent.directions * extent.stations
    return per_slot * extent.slots * extent.channels


def _check_format(file_format: Format, settings: Transformation[Result]) -> None:
    """Refuse to merge directions, or to write errors, in a format that holds none."""
    if capabilities.merges_directions(settings) and not file_format.holds.directions:
        raise DataError(f"--over-directions does not apply to {file_format.noun}")
    if capabilities.wants_variance(settings) and not file_format.holds.errors:
        raise DataError(f"--errors does not apply to {file_format.noun}, which cannot hold them")


def _check_before_making_axes(source: Source, settings: Transformation[Result]) -> None:
    """Refuse units that a set lacks, and a grid so fine that its axes could fill the memory."""
    least_extents = []
    for index in selected_sets(source):
        solution_set = source.sets[index]
        check_units(settings, solution_set.layout)
        slots, channels = (
            settings.least_plane(solution_set.layout)
            if isinstance(settings, ChangesGrid)
            else (0, 0)
        )
        least_extents.append(replace(_extent(solution_set), slots=slots, channels=channels))
    check_limits(source.format, least_extents)


def _check_disk(source: Source, targets: Mapping[int, Target], folder: Path) -> None:
    """Refuse an output that cannot fit on the disk of `folder`, which need not exist yet."""
    elements = sum(count_elements(source.sets[index], target) for index, target in targets.items())
    needed = LEAST_BYTES_PER_ELEMENT * elements
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    free = shutil.disk_usage(existing).free
    if needed > free:
        raise DataError(
            f"too large for the disk: it needs at least {needed / 1e6:,.1f} MB, and {folder} has "
            f"{free / 1e6:,.1f} MB free"
        )


def _targets_in_scope(
    source: Source, settings: Transformation[Result], grids: Sequence[Grid]
) -> dict[int, Target]:
    """Return the complete targets of the selected sets in which anything may change."""
    layouts = [solution_set.layout for solution_set in source.sets]
    targets = find_targets(settings, layouts, selected_sets(source), grids)
    targets = {index: target for index, target in targets.items() if not target.out_of_scope}
    if capabilities.directions_file(settings):
        if not source.format.holds.sky:
            raise DataError(
                f"--directions does not apply to {source.format.noun}; convert it first"
            )
        targets = with_directions(targets, settings)
    if not targets:
        raise DataError(NOTHING_IN_SCOPE)
    return targets


def _fields_by_window(sets: Iterable[SolutionSet]) -> dict[int, set[int | None]]:
    """Return the fields that each spectral window has among some sets."""
    fields: dict[int, set[int | None]] = {}
    for solution_set in sets:
        if window := solution_set.layout.window:
            fields.setdefault(window.spw, set()).add(window.field)
    return fields


def _should_join_fields(sets: Sequence[SolutionSet], settings: Transformation[Result]) -> bool:
    """Tell whether a window has several fields, and every set is too short for the verb."""
    if not isinstance(settings, NeedsSlots):
        return False
    has_several_fields = any(len(fields) > 1 for fields in _fields_by_window(sets).values())
    return has_several_fields and all(
        settings.lacks_slots(solution_set.layout) for solution_set in sets
    )


def _sets_to_drop(source: Source, grids: Sequence[Grid]) -> dict[int, SolutionSet]:
    """Return the sets of the fields that are not selected, if the output follows a file's times.

    The selected fields then serve every time, and a consumer would mix in any rows of the others.
    """
    if all(grid.times is None for grid in grids):
        return {}
    return {
        index: solution_set
        for index, solution_set in enumerate(source.sets)
        if solution_set.in_unselected_field
    }


def _misnumbered_windows(source: Source, targets: Mapping[int, Target]) -> list[str]:
    """Warn of windows that follow one of another number, if their consumer goes by the number."""
    consumer = source.format.consumer
    followed = {
        (layout.window.spw, like.spw): overlap(layout.freq_axis.span, like.band)
        for index, target in targets.items()
        for layout, like in [(source.sets[index].layout, target.like)]
        if layout.window and like and like.spw is not None
    }
    pairs = [
        f"spw {ours} follows its spw {theirs}"
        for (ours, theirs), overlaps in followed.items()
        if overlaps and not followed.get((theirs, theirs))
    ]
    if not (pairs and consumer.windows_by_number):
        return []
    return [
        f"the --like file numbers the windows differently: {some_of(pairs)}. "
        f"{consumer.name} goes by the numbers; 'convert --like' renumbers them."
    ]


def make_plan(
    source: Source, settings: Transformation[Result], grids: Sequence[Grid], folder: Path
) -> Plan:
    """Find each selected set's target, and check that the output can be written.

    `grids` come from `read_followed_grids`, and `folder` is where the output will be.
    """
    _check_format(source.format, settings)
    _check_before_making_axes(source, settings)
    targets = _targets_in_scope(source, settings, grids)

    notices = []
    warnings = _misnumbered_windows(source, targets)
    changed = [source.sets[index] for index in targets]
    if _should_join_fields(changed, settings):
        warnings.append(TOO_FEW_SLOTS_WARNING)
    if dropped := _sets_to_drop(source, grids):
        for index, solution_set in dropped.items():
            targets[index] = Target(solution_set.layout.times[:0], solution_set.layout.freqs)
        notices.append("the solutions of the fields that --field does not name are left out")
        lost = _fields_by_window(dropped.values()).keys() - _fields_by_window(changed).keys()
        if lost:
            warnings.append(
                f"spw {', '.join(map(str, sorted(lost)))} has no solutions in the fields that "
                "--field names, so the output has none there."
            )

    extents = [
        _extent(solution_set, targets.get(index)) for index, solution_set in enumerate(source.sets)
    ]
    check_limits(source.format, extents)
    if not capabilities.merges_directions(settings):  # the count would include the merged ones
        _check_disk(source, targets, folder)
    return Plan(targets, notices, warnings)
