"""Run a verb that writes solutions: plan the job, apply the verb, and publish the outputs."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from jonesinterp.formats.declaration import Format
from jonesinterp.formats.joined import open_joined
from jonesinterp.formats.protocol import Source
from jonesinterp.jobs.job import Job
from jonesinterp.jobs.limits import check_flagged_share
from jonesinterp.jobs.output import Outputs, publish_with_report, writing
from jonesinterp.jobs.progress import Progress
from jonesinterp.jobs.reports import Entry, History, Observer, Outline, Report
from jonesinterp.jobs.suffixes import suffix_warnings
from jonesinterp.model.errors import DataError, blaming
from jonesinterp.pipeline.applying import apply_to_sets
from jonesinterp.pipeline.entries import unchanged_warnings
from jonesinterp.pipeline.looking_ahead import settled
from jonesinterp.pipeline.planning import Plan, make_plan, read_followed_grids
from jonesinterp.pipeline.reading import supply_coordinates
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared import capabilities
from jonesinterp.verbs.shared.settings import Result, Transformation


def _files_read(job: Job, settings: Transformation[Result]) -> list[Path]:
    """Return the files that no output may replace: the job's, and those that the verb follows."""
    followed = capabilities.grid_file(settings), capabilities.directions_file(settings)
    return job.files_read + [Path(path) for path in followed if path]


def _name_notices(job: Job, file_format: Format) -> list[str]:
    """Say why a consumer would not take the outputs' names, unless the input's is no better."""
    if file_format.name_notice(job.inputs[0]):
        return []
    notices = dict.fromkeys(file_format.name_notice(output) for output in job.outputs)
    return [notice for notice in notices if notice]


def _planned_entries(source: Source, plan: Plan) -> list[Entry[Result]]:
    """Return the entries of a dry run: each new or selected direction's name, and its new shape."""
    entries: list[Entry[Result]] = []
    for index, target in plan.targets.items():
        solution_set = source.sets[index]
        if target.directions:
            names = [f"{solution_set.label} {direction.name}" for direction in target.directions]
        else:
            names = [solution_set.name(direction) for direction in solution_set.selected]
        outline = Outline.of(solution_set.layout, target)
        field_name = solution_set.layout.field_name
        entries += [Entry(name, outline=outline, field_name=field_name) for name in names]
    return entries


def _refuse_if_all_flagged(entries: Sequence[Entry[Result]]) -> None:
    """Refuse an output on a new grid that has no valid cell, unless the input had none either."""
    shares = [entry.flags for entry in entries if entry.flags]
    had_data = not shares or any(share.flagged_before < 1 for share in shares)
    if had_data and all(share.flagged_after == 1 for share in shares):
        refusal = (
            "every solution would be flagged: the new grid lies outside the data, or they are "
            "singular, or they cannot be predicted there."
        )
        # The first warnings that there are probably name the cause.
        results = (entry.result for entry in entries if entry.result)
        causes = next((result.warnings for result in results if result.warnings), ())
        raise DataError(" ".join([refusal, *causes]))


def _write_staged(
    job: Job,
    settings: Transformation[Result],
    source: Source,
    plan: Plan,
    history: History,
    outputs: Outputs,
    observer: Observer | None,
) -> tuple[list[Entry[Result]], list[str]]:
    """Do the work, and complete the staged outputs. Return the entries, and the run's warnings."""
    first_output = job.outputs[0]  # errors name it, and the scratch file lies beside it
    with ExitStack() as stack:
        staged = [outputs.add(output) for output in job.outputs]
        with writing(first_output):
            writer = stack.enter_context(closing(source.create(staged)))
        scratch = outputs.stage_beside(first_output)
        workspace = stack.enter_context(
            Workspace(job.threads, job.memory, scratch, may_fork=job.may_fork)
        )
        settings = settled(settings, source, plan, workspace)
        progress = Progress(job.on_progress)
        applied = apply_to_sets(
            source, settings, plan, writer, first_output, workspace, progress, observer
        )
        entries = [entry for set_entries in applied.entries.values() for entry in set_entries]
        check_flagged_share(entries, job.max_flagged)
        if isinstance(settings, capabilities.ChangesGrid):
            _refuse_if_all_flagged(entries)
        notes = {
            index: [history.describe(entry) for entry in set_entries]
            for index, set_entries in applied.entries.items()
        }
        with writing(first_output):
            writer.finish(history.headline, notes)
        return entries, applied.warnings + unchanged_warnings(entries, settings) + writer.warnings


def run(
    job: Job, settings: Transformation[Result], history: History, observer: Observer | None = None
) -> Report[Result]:
    """Do a job, and report on it. Nothing appears at the outputs unless all went well.

    Several inputs are joined into one series, and each gets one of the job's outputs.
    """
    grids = read_followed_grids(settings)
    with (
        blaming(job.inputs[0]),
        closing(open_joined(job.inputs, job.selection)) as source,
        Outputs(_files_read(job, settings), overwrite=job.overwrite) as outputs,
    ):
        supply_coordinates(source, job.like, grids)
        for output in job.outputs:
            outputs.check(output, is_table=source.format.is_directory)
        if observer:
            outputs.check(observer.path, apart_from=job.outputs)

        plan = make_plan(source, settings, grids, job.outputs[0].parent)
        page = observer.path if observer else None
        misnamed = suffix_warnings(job.inputs, job.outputs, source.format, page)
        report = Report(
            format=source.format.name,
            notices=[*source.notices, *plan.notices, *_name_notices(job, source.format)],
            entries=_planned_entries(source, plan),
            dry_run=True,
            warnings=[*misnamed, *plan.warnings],
            outputs=job.outputs,
        )
        if job.dry_run:
            return report

        if observer:
            outputs.stage_beside(observer.path)  # fail before the work, not after
        entries, warnings = _write_staged(job, settings, source, plan, history, outputs, observer)
        report = replace(report, entries=entries, warnings=[*report.warnings, *warnings])
        return publish_with_report(report, outputs, observer)
