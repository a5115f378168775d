"""Do a job: plan it, apply its verb, and publish the outputs."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from jonesinterp.formats.joined import open_joined
from jonesinterp.formats.protocol import Source
from jonesinterp.jobs.job import Job
from jonesinterp.jobs.output import Outputs, published, writing
from jonesinterp.jobs.progress import Progress
from jonesinterp.jobs.reports import Entry, History, Observer, Outline, Report
from jonesinterp.model.errors import DataError, blaming
from jonesinterp.pipeline.applying import apply_to_sets
from jonesinterp.pipeline.outcome import idle_warnings
from jonesinterp.pipeline.planning import Plan, make_plan, read_like
from jonesinterp.pipeline.reading import supply
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.settings import Result, Transformation


def _check_overlap(entries: Sequence[Entry[Result]]) -> None:
    shares = [entry.flags for entry in entries if entry.flags]
    had_data = not shares or any(share.flagged_before < 1 for share in shares)
    if had_data and all(share.flagged_after == 1 for share in shares):
        causes = next((e.result.warnings for e in entries if e.result and e.result.warnings), ())
        refusal = "every solution would be flagged: the new grid lies outside the data, or they are"
        raise DataError(" ".join([refusal, "singular.", *causes]))


def _write(
    job: Job,
    settings: Transformation[Result],
    source: Source,
    plan: Plan,
    history: History,
    outputs: Outputs,
    observer: Observer | None,
) -> tuple[list[Entry[Result]], list[str]]:
    first = job.outputs[0]
    with ExitStack() as stack:
        staged = [outputs.add(output) for output in job.outputs]
        with writing(first):
            writer = stack.enter_context(closing(source.create(staged)))
        workspace = stack.enter_context(
            Workspace(job.threads, job.memory, outputs.stage_beside(first), may_fork=job.may_fork)
        )
        by_set, warnings = apply_to_sets(
            source, settings, plan, writer, first, workspace, Progress(job.on_progress), observer
        )
        entries = [entry for own in by_set.values() for entry in own]
        if settings.changes_grid:
            _check_overlap(entries)
        notes = {index: list(map(history.describe, own)) for index, own in by_set.items()}
        with writing(first):
            writer.finish(history.headline, notes)
        return entries, warnings + idle_warnings(entries, settings) + writer.warnings


def _planned(source: Source, plan: Plan) -> list[Entry[Result]]:
    return [
        Entry(name, outline=Outline.of(found.layout, target))
        for index, target in plan.targets.items()
        for found in [source.sets[index]]
        for name in [f"{found.label} {own.name}" for own in target.directions]
        or map(found.name, found.selected)
    ]


def run(
    job: Job, settings: Transformation[Result], history: History, observer: Observer | None = None
) -> Report[Result]:
    """Do a job, and report on it. Nothing appears at the outputs unless all went well."""
    grids = read_like(settings)
    protected = job.files_read + [
        Path(own) for own in (settings.grid_file, settings.directions_file) if own
    ]
    with (
        blaming(job.inputs[0]),
        closing(open_joined(job.inputs, job.selection)) as source,
        Outputs(protected, overwrite=job.overwrite) as outputs,
    ):
        supply(source, job.like, grids)
        for output in job.outputs:
            outputs.check(output, is_table=source.format.is_directory)
        if observer:
            outputs.check(observer.path, apart_from=job.outputs)
        plan = make_plan(source, settings, grids, job.outputs[0].parent)
        notices = [*source.notices, *plan.notices]
        if not source.format.name_notice(job.inputs[0]):
            notices += filter(None, dict.fromkeys(map(source.format.name_notice, job.outputs)))
        report = Report(
            source.format.name, notices, _planned(source, plan), True, plan.warnings, job.outputs
        )
        if job.dry_run:
            return report
        if observer:
            outputs.stage_beside(observer.path)  # fail before the work, not after
        entries, warnings = _write(job, settings, source, plan, history, outputs, observer)
        report = replace(report, entries=entries, warnings=[*plan.warnings, *warnings])
        return published(report, outputs, observer)
