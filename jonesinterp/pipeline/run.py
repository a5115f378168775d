"""Apply a verb to files, set by set."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from jonesinterp.formats.band import open_band
from jonesinterp.formats.protocol import Change, SolutionSet, Source, Writer, selected_sets
from jonesinterp.formats.registry import read_grids
from jonesinterp.model.errors import DataError, blaming
from jonesinterp.model.grids import Grid, Target
from jonesinterp.model.layout import Layout
from jonesinterp.model.limits import check_size
from jonesinterp.model.scope import NOTHING_IN_SCOPE
from jonesinterp.pipeline.job import Job
from jonesinterp.pipeline.output import check_output, publish, staging, writing
from jonesinterp.pipeline.progress import Progress
from jonesinterp.pipeline.reports import Entry, FlagShares, History, Outline, Report
from jonesinterp.pipeline.transfer import load, store
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.settings import Result, Transformation

MIXED_WEIGHTS = (
    "only the selected cells got their errors as weights; the others keep theirs, on another scale."
)


def _numbers(found: SolutionSet, grid: Layout | Target) -> int:
    per_slot = found.layout.elements * len(found.layout.stations) * len(found.directions)
    return per_slot * len(grid.times) * len(grid.freqs)


def _plan(
    source: Source, settings: Transformation[Result], grids: Sequence[Grid], folder: Path
) -> dict[int, Target]:
    """Find each selected set's target, and refuse at once what cannot fit."""
    if settings.merges_directions and not source.format.holds.directions:
        raise DataError(f"--over-directions does not apply to {source.format.noun}")
    if settings.wants_variance and not source.format.holds.errors:
        raise DataError(f"--errors does not apply to {source.format.noun}, which cannot hold them")
    layouts = [found.layout for found in source.sets]
    targets = {k: settings.target(layouts[k], layouts, grids) for k in selected_sets(source)}
    targets = {k: target for k, target in targets.items() if not target.out_of_scope}
    if not targets:
        raise DataError(NOTHING_IN_SCOPE)
    for index, target in targets.items():
        found = source.sets[index]
        shape = {"slots": len(target.times), "channels": len(target.freqs)}
        check_size(stations=len(found.layout.stations), directions=len(found.directions), **shape)
    needed = 8 * sum(_numbers(source.sets[index], target) for index, target in targets.items())
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if needed > (free := shutil.disk_usage(existing).free) and not settings.merges_directions:
        raise DataError(
            f"too large for the disk: it needs at least {needed / 1e6:,.1f} MB, and {folder} has "
            f"{free / 1e6:,.1f} MB free"
        )
    return targets


def _output_directions(
    found: SolutionSet, settings: Transformation[Result]
) -> tuple[tuple[int, ...], ...]:
    groups: list[tuple[int, ...]] = [(d,) for d in range(len(found.directions))]
    if settings.merges_directions:
        groups = [group for group in groups if group[0] not in found.selected] + [found.selected]
    return tuple(sorted(groups))


def _on_one_grid(a: Layout | Target, b: Layout | Target) -> bool:
    return np.array_equal(a.times, b.times) and np.array_equal(a.freqs, b.freqs)


@contextmanager
def _scratch_beside(output: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DataError(
            f"the scratch file beside it cannot be written: {error.strerror}", output
        ) from error


@dataclass(frozen=True)
class _Pass:
    """A verb, between an open input and an open output."""

    source: Source
    settings: Transformation[Result]
    writer: Writer
    output: Path
    workspace: Workspace

    def of_set(self, index: int, target: Target, progress: Progress) -> list[Entry[Result]]:
        found = self.source.sets[index]
        workspace = self.workspace
        errors = self.settings.wants_variance
        groups = _output_directions(found, self.settings)
        if not len(target.times):
            self.writer.begin(index, Change(None, groups, in_place=False))
            return []
        workspace.on_progress = progress.stage(0.1)
        originals = load(
            self.source, index, range(len(found.directions)), self.settings.precision, workspace
        )
        results = []
        entries = []
        for group in groups:
            members = [originals[d] for d in group]
            if group[0] not in found.selected:
                results.append(members[0])
                continue
            workspace.on_progress = progress.stage(0.75 * len(group) / len(found.selected))
            solutions, figures = self.settings.run(members, target, workspace)
            if errors and solutions.variances is None and solutions is not members[0]:
                raise DataError(f"the errors of '{solutions.name}' are not known")
            if errors and target.scope and not found.layout.has_errors:
                figures = replace(figures, warnings=(*figures.warnings, MIXED_WEIGHTS))
            results.append(solutions)
            merged = f"{found.label} ({len(group)} directions)"
            entries.append(
                Entry(
                    merged if group[1:] else members[0].name,
                    figures,
                    Outline.of(solutions.layout, solutions.layout),
                    FlagShares.of(members, solutions, workspace),
                )
            )

        layout = results[0].layout
        if not all(_on_one_grid(layout, result.layout) for result in results):
            raise DataError(
                f"the directions of {found.label} share one grid, so they must change grids "
                "together"
            )
        in_place = _on_one_grid(layout, found.layout) and len(groups) == len(found.directions)
        unchanged = list(originals.values()) if in_place else None
        workspace.on_progress = progress.stage(0.15)
        with writing(self.output):
            self.writer.begin(index, Change(layout, groups, in_place, target.like))
            store(
                self.writer,
                index,
                results,
                unchanged,
                workspace,
                time_major=found.time_major or not in_place,
                errors=errors,
                scope=target.scope,
            )
        workspace.release_scratch()
        return entries

    def of_all(
        self, targets: dict[int, Target], progress: Progress
    ) -> dict[int, list[Entry[Result]]]:
        sizes = {
            index: _numbers(self.source.sets[index], self.source.sets[index].layout)
            for index in targets
        }
        with _scratch_beside(self.output):
            return {
                index: self.of_set(
                    index, target, Progress(progress.stage(sizes[index] / sum(sizes.values())))
                )
                for index, target in targets.items()
            }


def _check_overlap(entries: Sequence[Entry[Result]]) -> None:
    shares = [entry.flags for entry in entries if entry.flags]
    had_data = not shares or any(share.flagged_before < 1 for share in shares)
    if had_data and all(share.flagged_after == 1 for share in shares):
        raise DataError(
            "every solution would be flagged: the new grid lies outside the data, or they are "
            "singular"
        )


def _write(
    job: Job,
    settings: Transformation[Result],
    source: Source,
    targets: dict[int, Target],
    history: History,
) -> list[Entry[Result]]:
    first = job.outputs[0]
    with ExitStack() as stack:
        with writing(first):
            stage = stack.enter_context(staging(first.parent))
            staged = [stage / f"output{k}" for k in range(len(job.outputs))]
            writer = stack.enter_context(closing(source.create(staged)))
        workspace = stack.enter_context(
            Workspace(job.threads, job.memory, stage, may_fork=job.may_fork)
        )
        by_set = _Pass(source, settings, writer, first, workspace).of_all(
            targets, Progress(job.on_progress)
        )
        entries = [entry for own in by_set.values() for entry in own]
        if settings.changes_grid:
            _check_overlap(entries)
        notes = {index: list(map(history.describe, own)) for index, own in by_set.items()}
        with writing(first):
            writer.finish(history.headline, notes)
        for path, output in zip(staged, job.outputs, strict=True):
            with writing(output):
                publish(path, output, overwrite=job.overwrite)
        return entries


def read_like(settings: Transformation[Result]) -> list[Grid]:
    """Read the grids that a verb is to follow, if any."""
    return read_grids(Path(settings.grid_file)) if settings.grid_file else []


def run(job: Job, settings: Transformation[Result], history: History) -> Report[Result]:
    """Do a job, and report on it. Nothing appears at the outputs unless all went well."""
    grids = read_like(settings)
    with blaming(job.inputs[0]), closing(open_band(job.inputs, job.selection)) as source:
        protected = job.files_read + ([Path(settings.grid_file)] if settings.grid_file else [])
        for path, output in zip(job.inputs, job.outputs, strict=True):
            check_output(output, protected, is_table=path.is_dir(), overwrite=job.overwrite)
        targets = _plan(source, settings, grids, job.outputs[0].parent)
        if job.dry_run:
            planned = [(source.sets[index], target) for index, target in targets.items()]
            entries: list[Entry[Result]] = [
                Entry(found.name(direction), outline=Outline.of(found.layout, target))
                for found, target in planned
                for direction in found.selected
            ]
        else:
            entries = _write(job, settings, source, targets, history)
        return Report(source.format.name, source.notices, entries, job.dry_run)
