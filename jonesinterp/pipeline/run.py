"""Apply an operation to files, set by set."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from jonesinterp import __version__
from jonesinterp.errors import DataError, blaming
from jonesinterp.formats import open_source
from jonesinterp.formats.protocol import Change, SolutionSet, Source, Writer
from jonesinterp.pipeline.job import Job, Step, Target, same_grid
from jonesinterp.pipeline.output import check_output, publish, staging, writing
from jonesinterp.pipeline.progress import Progress
from jonesinterp.pipeline.reports import Report, history, outcome, outline
from jonesinterp.pipeline.transfer import load, store
from jonesinterp.solutions import Layout, check_size
from jonesinterp.workspace import Workspace


def _numbers(found: SolutionSet, grid: Layout | Target) -> int:
    per_slot = found.layout.elements * len(found.layout.stations) * len(found.directions)
    return per_slot * len(grid.times) * len(grid.freqs)


def _plan(source: Source, step: Step, folder: Path) -> dict[int, Target]:
    """Find each selected set's target, and refuse at once what cannot fit."""
    targets = {
        k: step.target(found, source) for k, found in enumerate(source.sets) if found.selected
    }
    for index, target in targets.items():
        found = source.sets[index]
        shape = {"slots": len(target.times), "channels": len(target.freqs)}
        check_size(stations=len(found.layout.stations), directions=len(found.directions), **shape)
    needed = 8 * sum(_numbers(source.sets[index], target) for index, target in targets.items())
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if needed > (free := shutil.disk_usage(existing).free) and not step.merges_directions:
        raise DataError(
            f"too large for the disk: it needs at least {needed / 1e6:,.1f} MB, and {folder} has "
            f"{free / 1e6:,.1f} MB free"
        )
    return targets


def _output_directions(found: SolutionSet, step: Step) -> tuple[tuple[int, ...], ...]:
    groups: list[tuple[int, ...]] = [(d,) for d in range(len(found.directions))]
    if step.merges_directions:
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
class _Transformation:
    """A step, between an open input and an open output."""

    source: Source
    step: Step
    writer: Writer
    output: Path
    workspace: Workspace

    def of_set(self, index: int, target: Target, progress: Progress) -> list[Report]:
        found, workspace = self.source.sets[index], self.workspace
        groups = _output_directions(found, self.step)
        if not len(target.times):
            self.writer.begin(index, Change(None, groups, in_place=False))
            return []
        workspace.on_progress = progress.stage(0.1)
        originals = load(
            self.source, index, range(len(found.directions)), self.step.dtype, workspace
        )
        results, reports = [], []
        for group in groups:
            members = [originals[d] for d in group]
            if group[0] not in found.selected:
                results.append(members[0])
                continue
            workspace.on_progress = progress.stage(0.75 * len(group) / len(found.selected))
            results.append(self.step.apply(members, target, workspace))
            merged = f"{found.label} ({len(group)} directions)"
            reports.append(
                outcome(merged if group[1:] else members[0].name, members, results[-1], workspace)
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
            )
        workspace.release_scratch()
        return reports

    def of_all(self, targets: dict[int, Target], progress: Progress) -> dict[int, list[Report]]:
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


def _check_overlap(reports: list[Report]) -> None:
    had_data = not reports or any(report["flagged_before"] < 1 for report in reports)
    if had_data and all(report["flagged_after"] == 1 for report in reports):
        raise DataError(
            "every solution would be flagged: the new grid lies outside the data, or they are "
            "singular"
        )


def _write(job: Job, step: Step, source: Source, targets: dict[int, Target]) -> list[Report]:
    first = job.outputs[0]
    with ExitStack() as stack:
        with writing(first):
            stage = stack.enter_context(staging(first.parent))
            staged = [stage / f"output{k}" for k in range(len(job.outputs))]
            writer = stack.enter_context(closing(source.create(staged)))
        workspace = stack.enter_context(
            Workspace(job.threads, job.memory, stage, may_fork=job.may_fork)
        )
        by_set = _Transformation(source, step, writer, first, workspace).of_all(
            targets, Progress(job.on_progress)
        )
        reports = [report for own in by_set.values() for report in own]
        if step.target is not same_grid:
            _check_overlap(reports)
        notes = {index: list(map(history, own)) for index, own in by_set.items()}
        with writing(first):
            writer.finish(f"jonesinterp {__version__}: {job.command}", notes)
        for path, output in zip(staged, job.outputs, strict=True):
            with writing(output):
                publish(path, output, overwrite=job.overwrite)
        return reports


def run(job: Job, step: Step) -> Report:
    """Do a job, and report on it. Nothing appears at the outputs unless all went well."""
    with blaming(job.inputs[0]), closing(open_source(job.inputs, job.selection)) as source:
        protected = [*job.files_read, *step.also_reads]
        for path, output in zip(job.inputs, job.outputs, strict=True):
            check_output(output, protected, is_table=path.is_dir(), overwrite=job.overwrite)
        targets = _plan(source, step, job.outputs[0].parent)
        if job.dry_run:
            planned = [(source.sets[index], target) for index, target in targets.items()]
            reports = [
                outline(s.name(d), s.layout, target) for s, target in planned for d in s.selected
            ]
        else:
            reports = _write(job, step, source, targets)
        return {
            "format": source.format,
            "notices": source.notices,
            "dry_run": job.dry_run,
            "solutions": reports,
        }
