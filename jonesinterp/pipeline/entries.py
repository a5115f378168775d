"""Make the report's entry for each direction, and warn if a verb did nothing, or flagged much."""

from collections.abc import Sequence
from dataclasses import replace

from jonesinterp.estimation.findings import UNCHANGED
from jonesinterp.geometry.algebra import aligned_to, squared
from jonesinterp.jobs.reports import Entry, FlagShares, Outline
from jonesinterp.model.layout import on_one_grid
from jonesinterp.model.solutions import Solutions
from jonesinterp.parameters.evaluating import as_gains
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.flag import FlagSettings
from jonesinterp.verbs.shared import capabilities
from jonesinterp.verbs.shared.scope import ScopeSettings
from jonesinterp.verbs.shared.settings import Outcome, Result, Transformation

# A verb gets a warning if it flags more than this share of what was valid. The share is a choice:
# a few flagged outliers or edges should not warn, and a real loss of data should.
MUCH_FLAGGED = 0.05


def _differs(
    original: Solutions, output: Solutions, workspace: Workspace, *, ignore_frames: bool
) -> bool:
    """Tell whether the grid or any flag is new, or any value by more than rounding."""
    if output is original:
        return False
    if not on_one_grid(original.layout, output.layout):
        return True
    original = as_gains(original, None, workspace)
    output = as_gains(output, None, workspace)
    for block in original.layout.blocks():
        old, old_weights = original.read(*block)
        new, new_weights = output.read(*block)
        if ignore_frames:
            new = aligned_to(new, old, original.kind)
        moved = squared(new - old).sum(0) > UNCHANGED**2 * squared(old).sum(0)
        if moved.any() or ((old_weights > 0) != (new_weights > 0)).any():
            return True
    return False


def _has_changed(
    outcome: Outcome[Result], settings: Transformation[Result], workspace: Workspace
) -> bool:
    """Tell whether a verb did anything. A new frame counts only if that is the verb's purpose."""
    if len(outcome.inputs) > 1 or capabilities.directions_file(settings):
        return True
    ignore_frames = not settings.changes_only_frames and outcome.result.frame != "input"
    return _differs(outcome.inputs[0], outcome.output, workspace, ignore_frames=ignore_frames)


def entry_of(
    name: str, outcome: Outcome[Result], settings: Transformation[Result], workspace: Workspace
) -> Entry[Result]:
    """Return the entry for one direction: the verb's result, the output's shape, and its flags."""
    result = outcome.result
    flags = FlagShares.of(outcome.inputs, outcome.output)
    newly_flagged = flags.flagged_after - flags.flagged_before
    was_asked_to_flag = isinstance(settings, FlagSettings) and settings.all
    if newly_flagged > MUCH_FLAGGED * (1 - flags.flagged_before) and not was_asked_to_flag:
        warning = (
            f"much was flagged: {flags.flagged_after:.0%} of the output, against "
            f"{flags.flagged_before:.0%} of the input."
        )
        result = replace(result, warnings=(*result.warnings, warning))
    changed = newly_flagged != 0 or _has_changed(outcome, settings, workspace)
    layout = outcome.output.layout
    is_partial = isinstance(settings, ScopeSettings) and settings.is_limited
    return Entry(
        name, result, Outline.of(layout, layout), flags, changed, is_partial, layout.field_name
    )


def unchanged_warnings(
    entries: Sequence[Entry[Result]], settings: Transformation[Result]
) -> list[str]:
    """Return a warning, with the cause, if the verb changed none of the entries."""
    if not entries or any(entry.changed for entry in entries):
        return []
    results = [entry.result for entry in entries if entry.result]
    has_flags = any(entry.flags and entry.flags.flagged_before for entry in entries)
    cause = settings.why_unchanged(results, has_flags=has_flags)
    if not cause:
        return []
    has_new_frame = any(result.frame != "input" for result in results)
    if has_new_frame and not settings.changes_only_frames:
        return [f"nothing was changed but the frame: {cause}"]
    return [f"nothing was changed: {cause}"]
