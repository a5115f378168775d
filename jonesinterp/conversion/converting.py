"""Run `convert`: gather the solutions, plan the outputs, and build each file from nothing."""

import re
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path

from jonesinterp.conversion.cautions import notices_about, warnings_about
from jonesinterp.conversion.inputs.changes import tied_stations
from jonesinterp.conversion.inputs.factors import Factor
from jonesinterp.conversion.inputs.gathering import Gathered
from jonesinterp.conversion.inputs.sky_matching import on_the_same_directions
from jonesinterp.conversion.matrices import shared_layout, stays_phase_only
from jonesinterp.conversion.output_grid.arranging import NewSet, arranged
from jonesinterp.conversion.output_grid.needs import find_needs
from jonesinterp.conversion.placing import filled
from jonesinterp.conversion.settings import ConvertSettings
from jonesinterp.formats.declaration import Extent, Format
from jonesinterp.formats.protocol import Change, Like, Writer
from jonesinterp.formats.registry import read_grids
from jonesinterp.jobs.job import Job
from jonesinterp.jobs.limits import check_flagged_share, check_limits
from jonesinterp.jobs.output import Outputs, publish_with_report, writing
from jonesinterp.jobs.progress import Progress
from jonesinterp.jobs.reports import Entry, FlagShares, History, Observer, Outline, Report
from jonesinterp.jobs.suffixes import suffix_warnings
from jonesinterp.jobs.transfer import write_set
from jonesinterp.model.axes import Direction
from jonesinterp.model.errors import blaming
from jonesinterp.model.grids import joined_grid
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.settings import Result


@dataclass(frozen=True, eq=False)
class _NewFile:
    """The plan of one output."""

    factors: Sequence[Factor]  # with the directions that this file gets
    sets: Sequence[NewSet]
    is_product: bool

    def _inputs(self, new: NewSet, direction: int) -> list[Solutions]:
        """Return the solutions that go into one direction of a set."""
        return [
            part.solutions
            for run, _ in new.runs
            for series in run.series(self.factors, direction)
            for part in series.parts
        ]

    def entries(self, new: NewSet) -> list[Entry[Result]]:
        """Return what is known beforehand of each direction of a set."""
        layout = new.described.layout
        window = f"spw {layout.window.spw}" if layout.window else ""
        entries = []
        for k, direction in enumerate(self.factors[0].directions):
            field_name = ""
            if self.is_product:
                name = " ".join(filter(None, ["product", window, direction.name]))
            else:
                first = next(iter(self._inputs(new, k)), None)
                name, field_name = (first.name, first.layout.field_name) if first else (window, "")
                if first and first.layout.direction and first.layout.direction != direction:
                    name += f" as {direction.name}"
                old = first.layout.window if first else None
                if old and layout.window and old.spw != layout.window.spw:
                    name += f" as {window}"
            outline = Outline.of(layout, layout)
            entries.append(Entry[Result](name, outline=outline, field_name=field_name))
        return entries

    def write(
        self,
        writer: Writer,
        history: History,
        workspace: Workspace,
        observer: Observer | None,
        *,
        errors: bool,
    ) -> list[Entry[Result]]:
        """Fill and write each set in turn, and return the entries of the report."""
        by_set = []
        for index, new in enumerate(self.sets):
            layout = new.described.layout
            results = []
            entries = []
            for k, entry in enumerate(self.entries(new)):
                result = filled(layout, new.runs, self.factors, k, entry.name, workspace)
                inputs = [] if self.is_product else self._inputs(new, k)
                flags = FlagShares.of(inputs or [result], result)
                entry = replace(entry, result=Result(frame="input"), flags=flags)
                if observer:
                    observer.see(entry, result, result, workspace)
                results.append(result)
                entries.append(entry)
            directions = tuple((k,) for k in range(len(results)))
            writer.begin(index, Change(layout, directions, in_place=False))
            write_set(
                writer, index, results, None, workspace, time_major=True, errors=errors, scope=None
            )
            by_set.append(entries)
        notes = {k: list(map(history.describe, entries)) for k, entries in enumerate(by_set)}
        writer.finish(history.headline, notes)
        return [entry for entries in by_set for entry in entries]


def _output_names(output: Path, directions: Sequence[Direction]) -> list[Path]:
    """Name a file for each direction after it, or after its number if that is no plain name."""
    names = [direction.name.strip("[]") for direction in directions]
    if len(set(names)) < len(names) or not all(re.fullmatch(r"[\w.+-]{1,40}", n) for n in names):
        names = list(map(str, range(len(names))))
    return [output.with_stem(f"{output.stem}-{name}") for name in names]


def _factors_by_file(
    factors: Sequence[Factor], output: Path, target: Format
) -> dict[Path, Sequence[Factor]]:
    """Return the factors of each output. There is one for each direction if it can hold no more."""
    directions = factors[0].directions
    if target.holds.directions or len(directions) == 1:
        return {output: factors}
    return {
        path: [replace(f, directions=[directions[k]], series=[f.series[k]]) for f in factors]
        for k, path in enumerate(_output_names(output, directions))
    }


def _plan_files(
    gathered: Gathered, output: Path, target: Format, settings: ConvertSettings
) -> dict[Path, _NewFile]:
    """Plan and check every output. What the user should know is added to `gathered`."""
    factors, about_directions = on_the_same_directions(gathered.factors)
    data = gathered.grids[0] if gathered.grids else None
    grid = joined_grid(read_grids(settings.grid, "--grid")) if settings.grid else None
    needs, about_needs = find_needs(factors, gathered.grids, grid)
    template, notices, about_layout = shared_layout(factors, target, data, errors=settings.errors)
    gathered.notices += [*notices, *notices_about(factors, needs, target)]
    gathered.warnings += [*about_layout, *about_needs, *about_directions]
    gathered.warnings += warnings_about(gathered.factors, needs, template, target)
    has_amplitudes = not (
        settings.combine and stays_phase_only(gathered.factors, gathered.workspace)
    )
    files = {}
    for path, in_file in _factors_by_file(factors, output, target).items():
        sets, about_windows = arranged(in_file, needs, template, target)
        gathered.warnings += about_windows
        sizes = len(in_file[0].directions), len(template.stations)
        check_limits(target, [Extent(*sizes, *new.described.layout.plane) for new in sets])
        sets = [
            replace(new, described=replace(new.described, has_amplitude_table=has_amplitudes))
            for new in sets
        ]
        files[path] = _NewFile(in_file, sets, settings.combine)
    # A caveat matters only if it holds for one side and not for the other.
    caveats = {target.caveat} ^ {known.caveat for known in gathered.formats}
    gathered.notices += filter(None, [*caveats, target.name_notice(output), target.consumer.advice])
    if len(files) > 1:
        gathered.notices.append(
            f"{target.noun} holds one direction, so each goes to a separate output"
        )
    return files


def convert(
    job: Job,
    target: Format,
    settings: ConvertSettings,
    history: History,
    observer: Observer | None = None,
    solutions: Sequence[Solutions] | None = None,
) -> Report[Result]:
    """Convert the job's input, or else these `solutions`."""
    assert target.build
    (output,) = job.outputs
    like = Like(job.like, read_grids(job.like)) if job.like else None
    grids = like.grids if like else []
    files_read = [*job.files_read, *filter(None, [settings.grid])]
    with ExitStack() as stack:
        stack.enter_context(blaming(job.inputs[0] if job.inputs else output))
        ties = tied_stations(settings.tied, grids)
        outputs = stack.enter_context(Outputs(files_read, overwrite=job.overwrite))
        stage = None if job.dry_run else outputs.stage_beside(output)
        workspace = stack.enter_context(Workspace(job.threads, job.memory, stage))
        progress = Progress(job.on_progress)
        workspace.on_progress = progress.stage(0.4)
        gathered = Gathered(grids, workspace, ties)
        if solutions is not None:
            gathered.take_solutions(solutions)
        elif settings.combine:
            gathered.read_product(job)
        else:
            gathered.read_one_gain(job)
        gathered.check_ties()
        if settings.feeds:
            gathered.change_feeds(settings.feeds)

        files = _plan_files(gathered, output, target, settings)
        for path in files:
            outputs.check(path, is_table=target.is_directory)
        planned = [e for file in files.values() for new in file.sets for e in file.entries(new)]
        if observer:
            outputs.check(observer.path, apart_from=list(files))
            observer.expect(len(planned))
        source_format = (gathered.formats or [target])[0].name
        warnings = suffix_warnings([], list(files), target, observer.path if observer else None)
        warnings += dict.fromkeys(gathered.warnings)
        report = Report(source_format, gathered.notices, planned, True, warnings, list(files))
        if job.dry_run:
            return report

        entries = []
        for path, file in files.items():
            workspace.on_progress = progress.stage(0.6 / len(files))
            described = [new.described for new in file.sets]
            with writing(path), closing(target.build(outputs.add(path), described, like)) as writer:
                entries += file.write(writer, history, workspace, observer, errors=settings.errors)
                warnings += writer.warnings
        check_flagged_share(entries, job.max_flagged)
        report = replace(report, entries=entries, warnings=list(dict.fromkeys(warnings)))
        return publish_with_report(report, outputs, observer)
