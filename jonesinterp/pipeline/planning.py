"""Decide what becomes of each set before any solution is read, and refuse what cannot fit."""

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from jonesinterp.formats.declaration import Extent
from jonesinterp.formats.protocol import SolutionSet, Source, selected_sets
from jonesinterp.formats.registry import read_directions, read_grids
from jonesinterp.jobs.output import check_limits
from jonesinterp.model.errors import DataError
from jonesinterp.model.grids import Grid, Target
from jonesinterp.model.stations import with_roster
from jonesinterp.user_input.scope import NOTHING_IN_SCOPE
from jonesinterp.verbs.shared.settings import Result, Transformation

TOO_FEW_SLOTS = (
    "each field has too few slots, so little or nothing can change along time; --join-fields "
    "treats the fields as one series."
)


@dataclass(frozen=True)
class Plan:
    targets: Mapping[int, Target]  # by set. One without times is dropped, and the rest are copied.
    notices: Sequence[str]
    warnings: Sequence[str]


def read_like(settings: Transformation[Result]) -> list[Grid]:
    """Read the grids that a verb is to follow, if any."""
    return read_grids(Path(settings.grid_file)) if settings.grid_file else []


def with_directions(
    targets: Mapping[int, Target], settings: Transformation[Result]
) -> dict[int, Target]:
    """Add the directions that a verb is to predict, if any."""
    path = settings.directions_file
    wanted = tuple(read_directions(Path(path))) if path else ()
    return {index: replace(target, directions=wanted) for index, target in targets.items()}


def _extent(found: SolutionSet, target: Target | None = None) -> Extent:
    layout = with_roster(found.layout, target.like.roster if target and target.like else None)
    grid = target or layout
    directions = (target.directions if target else ()) or found.directions
    return Extent(len(directions), len(layout.stations), len(grid.times), len(grid.freqs))


def count_numbers(found: SolutionSet, target: Target | None = None) -> float:
    """Count the complex numbers of a set, as it is or on its target."""
    own = _extent(found, target)
    return found.layout.elements * own.directions * own.stations * own.slots * own.channels


def _check_disk(source: Source, targets: Mapping[int, Target], folder: Path) -> None:
    needed = 8 * sum(count_numbers(source.sets[k], target) for k, target in targets.items())
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if needed > (free := shutil.disk_usage(existing).free):
        raise DataError(
            f"too large for the disk: it needs at least {needed / 1e6:,.1f} MB, and {folder} has "
            f"{free / 1e6:,.1f} MB free"
        )


def _windows(sets: Sequence[SolutionSet]) -> dict[int, set[int | None]]:
    """Return the fields that each spectral window has among some sets."""
    fields: dict[int, set[int | None]] = {}
    for found in sets:
        if window := found.layout.window:
            fields.setdefault(window.spw, set()).add(window.field)
    return fields


def make_plan(
    source: Source, settings: Transformation[Result], grids: Sequence[Grid], folder: Path
) -> Plan:
    """Find each selected set's target. `folder` is where the output will be."""
    if settings.merges_directions and not source.format.holds.directions:
        raise DataError(f"--over-directions does not apply to {source.format.noun}")
    if settings.wants_variance and not source.format.holds.errors:
        raise DataError(f"--errors does not apply to {source.format.noun}, which cannot hold them")
    sets = source.sets
    selected = selected_sets(source)
    least = []
    for index in selected:  # before the axes are made, since they alone could fill the memory
        settings.check_units(sets[index].layout)
        slots, channels = settings.least_plane(sets[index].layout)
        least.append(replace(_extent(sets[index]), slots=slots, channels=channels))
    check_limits(source.format, least)
    targets = settings.targets([found.layout for found in sets], selected, grids)
    targets = {k: target for k, target in targets.items() if not target.out_of_scope}
    if settings.directions_file:
        if not source.format.holds.sky:
            raise DataError(
                f"--directions does not apply to {source.format.noun}; convert it first"
            )
        targets = with_directions(targets, settings)
    if not targets:
        raise DataError(NOTHING_IN_SCOPE)

    notices = []
    warnings = []
    chosen = [sets[index] for index in targets]
    windows = _windows(chosen)
    has_fields = any(len(fields) > 1 for fields in windows.values())
    if has_fields and all(settings.lacks_slots(found.layout) for found in chosen):
        warnings.append(TOO_FEW_SLOTS)
    # The chosen fields serve every time, and a consumer would mix in any rows of the others.
    dropped = {k: found for k, found in enumerate(sets) if found.passed_over}
    if dropped and any(grid.times is not None for grid in grids):
        for index, found in dropped.items():
            targets[index] = Target(found.layout.times[:0], found.layout.freqs)
        notices.append("the solutions of the fields that --field does not name are left out")
        if lost := sorted(_windows(list(dropped.values())).keys() - windows.keys()):
            warnings.append(
                f"spw {', '.join(map(str, lost))} has no solutions in the fields that --field "
                "names, so the output has none there."
            )

    check_limits(source.format, [_extent(found, targets.get(k)) for k, found in enumerate(sets)])
    if not settings.merges_directions:
        _check_disk(source, targets, folder)
    return Plan(targets, notices, warnings)
