"""Run `convert`: gather the solutions, plan the outputs, and build each file from nothing."""

import re
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from jonesinterp.conversion.arranging import (
    NewSet,
    by_direction,
    by_window,
    losses,
    on_one_plane,
    station_order,
)
from jonesinterp.conversion.describing import lacks
from jonesinterp.conversion.gathering import Gathered, as_plain_gains, combined, one_gain
from jonesinterp.conversion.placing import overlaid
from jonesinterp.formats.declaration import Extent, Format
from jonesinterp.formats.protocol import Change, Like
from jonesinterp.formats.registry import read_grids
from jonesinterp.jobs.job import Job
from jonesinterp.jobs.limits import check_limits
from jonesinterp.jobs.output import Outputs, publish_with_report, writing
from jonesinterp.jobs.progress import Progress
from jonesinterp.jobs.reports import Entry, FlagShares, History, Observer, Outline, Report
from jonesinterp.jobs.transfer import write_set
from jonesinterp.model.errors import DataError, blaming
from jonesinterp.model.grids import joined_grid
from jonesinterp.model.layout import Direction, Layout
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.settings import Result


def _output_names(output: Path, directions: Sequence[Sequence[Solutions]]) -> list[Path]:
    """Name a file for each direction after it, or after its number if that is no plain name."""
    if len(directions) == 1:
        return [output]
    names = [
        (direction[0].layout.direction or Direction(direction[0].name)).name.strip("[]")
        for direction in directions
    ]
    if len(set(names)) < len(names) or not all(re.fullmatch(r"[\w.+-]{1,40}", n) for n in names):
        names = list(map(str, range(len(names))))
    return [output.with_stem(f"{output.stem}-{name}") for name in names]


def _model(solutions: Sequence[Solutions], target: Format, *, errors: bool) -> Layout:
    """Return what all sets of the output have in common."""
    first = solutions[0].layout
    for gains in solutions:
        if gains.stations != first.stations:
            raise DataError(f"'{gains.name}' and '{solutions[0].name}' differ in their stations")
        if missing := [what for what in lacks(gains.layout) if what in target.needs]:
            raise DataError(
                f"has no {' and no '.join(missing)}, which {target.noun} needs; --like takes them "
                "from the data"
            )
        if errors and gains.variances is None:
            raise DataError(f"the errors of '{gains.name}' are not known")
    if errors and not target.holds.errors:
        raise DataError(f"{target.noun} cannot hold errors")
    widest = max((gains.layout for gains in solutions), key=lambda layout: layout.elements)
    has_errors = errors or all(gains.layout.has_errors for gains in solutions)
    return replace(widest, has_errors=has_errors, roster=None, direction=None)


class Conversion:
    """How some solutions, which are complete matrices, go into a format."""

    def __init__(
        self, solutions: Sequence[Solutions], target: Format, like: Like | None, *, errors: bool
    ) -> None:
        self._solutions = solutions
        self._target = target
        self._like = like
        self._errors = errors
        self._grids = like.grids if like else []
        self._data = joined_grid(self._grids) if like else None
        model = _model(solutions, target, errors=errors)
        roster = self._data.roster if self._data else None
        self._model, self._stations, self.warnings = station_order(model, roster, target)
        self.warnings += losses(solutions, target, with_errors=model.has_errors)
        times = self._data.times if self._data else None
        if (
            times is not None
            and model.has_dates
            and min(
                max(gains.times[0] - times[-1], times[0] - gains.times[-1]) for gains in solutions
            )
            > 86400
        ):
            self.warnings.append("the solutions are more than a day from the --like file's times.")

    def _sets(self, directions: Sequence[Sequence[Solutions]]) -> list[NewSet]:
        if self._target.holds.spectral_windows:
            return by_window(directions, self._model, self._stations, self._grids)
        counted = None if self._target.holds.frequencies else self._data
        new = on_one_plane(directions, self._model, self._stations, self._grids, counted)
        if self._data and self._data.centre and len(directions) == 1:
            known = new.described.sky is not None and np.isfinite(new.described.sky).all()
            sky = new.described.sky if known else np.array([self._data.centre])
            new = replace(new, described=replace(new.described, sky=sky))
        return [new]

    def files(self, output: Path) -> dict[Path, list[NewSet]]:
        """Return the sets of each output."""
        directions = by_direction(self._solutions)
        files = (
            {output: self._sets(directions)}
            if self._target.holds.directions
            else {
                path: self._sets([direction])
                for path, direction in zip(
                    _output_names(output, directions), directions, strict=True
                )
            }
        )
        for sets in files.values():
            extents = [
                Extent(len(new.pieces), len(self._stations), *new.described.layout.plane)
                for new in sets
            ]
            check_limits(self._target, extents)
        return files

    def write(
        self,
        staged: Path,
        sets: Sequence[NewSet],
        history: History,
        workspace: Workspace,
        observer: Observer | None,
    ) -> list[Entry[Result]]:
        assert self._target.build
        entries = []
        notes = {}
        with closing(
            self._target.build(staged, [new.described for new in sets], self._like)
        ) as writer:
            for index, new in enumerate(sets):
                layout = new.described.layout
                results = [overlaid(pieces, layout, workspace) for pieces in new.pieces]
                groups = tuple((k,) for k in range(len(results)))
                writer.begin(index, Change(layout, groups, in_place=False))
                write_set(
                    writer,
                    index,
                    results,
                    None,
                    workspace,
                    time_major=True,
                    errors=self._errors,
                    scope=None,
                )
                set_entries = [
                    Entry(
                        result.name,
                        Result(frame="input"),
                        Outline.of(layout, layout),
                        FlagShares.of([piece.solutions for piece in pieces], result, workspace),
                    )
                    for pieces, result in zip(new.pieces, results, strict=True)
                ]
                for entry, result in zip(set_entries, results, strict=True):
                    if observer:
                        observer.see(entry, result, result, workspace)
                notes[index] = list(map(history.describe, set_entries))
                entries += set_entries
            writer.finish(history.headline, notes)
            self.warnings += writer.warnings
        return entries


def convert(
    job: Job,
    target: Format,
    history: History,
    observer: Observer | None = None,
    solutions: Sequence[Solutions] | None = None,
    *,
    errors: bool = False,
    combine: bool = False,
) -> Report[Result]:
    """Convert the job's input, or else these `solutions`."""
    (output,) = job.outputs
    like = Like(job.like, read_grids(job.like)) if job.like else None
    with ExitStack() as stack:
        stack.enter_context(blaming(job.inputs[0] if job.inputs else output))
        outputs = stack.enter_context(Outputs(job.files_read, overwrite=job.overwrite))
        stage = None if job.dry_run else outputs.stage_beside(output)
        workspace = stack.enter_context(Workspace(job.threads, job.memory, stage))
        grids = like.grids if like else []
        progress = Progress(job.on_progress)
        workspace.on_progress = progress.stage(0.4)
        if solutions is None:
            gathered = (combined if combine else one_gain)(job, grids, workspace)
        else:
            gathered = Gathered(as_plain_gains(solutions, grids, workspace))
        source_format = (gathered.formats or [target])[0].name
        caveats = {target.caveat} ^ {known.caveat for known in gathered.formats}
        notices = gathered.notices
        conversion = Conversion(gathered.solutions, target, like, errors=errors)
        conversion.warnings += gathered.warnings
        files = conversion.files(output)
        for path in files:
            outputs.check(path, is_table=target.is_directory)
        notices += filter(None, [*caveats, target.name_notice(output)])
        if len(files) > 1:
            notices.append(f"{target.noun} holds one direction, so each goes to a separate output")
        planned = [
            Entry[Result](
                pieces[0].solutions.name,
                outline=Outline.of(new.described.layout, new.described.layout),
            )
            for sets in files.values()
            for new in sets
            for pieces in new.pieces
        ]
        if observer:
            outputs.check(observer.path, apart_from=list(files))
            observer.expect(len(planned))
        report = Report(source_format, notices, planned, True, conversion.warnings, list(files))
        if job.dry_run:
            return report
        entries = []
        for path, sets in files.items():
            workspace.on_progress = progress.stage(0.6 / len(files))
            with writing(path):
                entries += conversion.write(outputs.add(path), sets, history, workspace, observer)
        warnings = list(dict.fromkeys(conversion.warnings))
        return publish_with_report(
            replace(report, entries=entries, warnings=warnings), outputs, observer
        )
