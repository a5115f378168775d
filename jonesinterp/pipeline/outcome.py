"""Say what a verb did to one set of solutions, and warn if that was nothing, or flagged much."""

from collections.abc import Sequence
from dataclasses import replace

from jonesinterp.estimation.findings import UNCHANGED
from jonesinterp.geometry.algebra import aligned_to, squared
from jonesinterp.jobs.reports import Entry, FlagShares, Outline
from jonesinterp.model.layout import on_one_grid
from jonesinterp.model.solutions import Solutions
from jonesinterp.parameters.evaluating import as_gains
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.settings import Result, Transformation

MUCH = 0.05  # of the solutions that were not flagged


def _has_changed(
    given: Solutions, result: Solutions, figures: Result, workspace: Workspace, *, frames: bool
) -> bool:
    """Tell whether any flag, or any value by more than rounding, is new; `frames` count too."""
    if not on_one_grid(given.layout, result.layout):
        return True
    given, result = (as_gains(own, None, workspace) for own in (given, result))
    for block in given.layout.blocks():
        (old, old_weights), (new, new_weights) = given.read(*block), result.read(*block)
        if not frames and figures.frame != "input":
            new = aligned_to(new, old, given.kind)
        moved = squared(new - old).sum(0) > UNCHANGED**2 * squared(old).sum(0)
        if moved.any() or ((old_weights > 0) != (new_weights > 0)).any():
            return True
    return False


def entry_of(
    name: str,
    members: Sequence[Solutions],
    result: Solutions,
    figures: Result,
    settings: Transformation[Result],
    workspace: Workspace,
) -> Entry[Result]:
    flags = FlagShares.of(members, result, workspace)
    lost = flags.flagged_after - flags.flagged_before
    if lost > MUCH * (1 - flags.flagged_before):
        warning = (
            f"much was flagged: {flags.flagged_after:.0%} of the output, against "
            f"{flags.flagged_before:.0%} of the input."
        )
        figures = replace(figures, warnings=(*figures.warnings, warning))
    changed = bool(lost or members[1:] or settings.directions_file) or _has_changed(
        members[0], result, figures, workspace, frames=settings.changes_only_frames
    )
    return Entry(name, figures, Outline.of(result.layout, result.layout), flags, changed)


def idle_warnings(entries: Sequence[Entry[Result]], settings: Transformation[Result]) -> list[str]:
    is_idle = bool(entries) and not any(entry.changed for entry in entries)
    turned = not settings.changes_only_frames and any(
        entry.result and entry.result.frame != "input" for entry in entries
    )
    return [f"nothing was changed{' but the frame' * turned}: {settings.when_idle}"] * is_idle
