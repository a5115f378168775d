"""Apply a verb between an open input and an open output, set by set.

As many sets are read at once as fit into the memory. The verb is applied to each
selected direction, and each set is written as soon as its last direction is done.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from jonesinterp.formats.protocol import Change, SolutionSet, Source, Writer
from jonesinterp.jobs.output import writing
from jonesinterp.jobs.progress import Progress
from jonesinterp.jobs.reports import Entry, Observer
from jonesinterp.jobs.transfer import read_set, write_set
from jonesinterp.model.errors import DataError
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import on_one_grid
from jonesinterp.model.solutions import Solutions, copied_into
from jonesinterp.pipeline.batches import batches, side_by_side, suit_side_by_side, worker_bytes
from jonesinterp.pipeline.entries import entry_of
from jonesinterp.pipeline.mixed_fields import FluxScaleCheck
from jonesinterp.pipeline.one_frame import OneFrame
from jonesinterp.pipeline.planning import Plan, count_elements
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared import capabilities
from jonesinterp.verbs.shared.settings import Outcome, Result, Transformation

# Rough shares of a batch's time. They only move the progress bar.
READING_SHARE = 0.1
VERB_SHARE = 0.75
WRITING_SHARE = 0.15

MIXED_WEIGHTS_WARNING = (
    "only the chosen solutions got their errors as weights. The others keep their old weights, "
    "which are on another scale."
)


class AppliedSets(NamedTuple):
    """What there is to report once all sets are written."""

    entries: dict[int, list[Entry[Result]]]  # by the set's index, ascending
    warnings: list[str]  # about the sets together


def _ignore_progress(fraction: float) -> None:
    pass


def _origins(
    solution_set: SolutionSet, settings: Transformation[Result]
) -> tuple[tuple[int, ...], ...]:
    """Return, for each direction of the output, the input's directions that it is made from."""
    directions = range(len(solution_set.directions))
    if not capabilities.merges_directions(settings):
        return tuple((direction,) for direction in directions)
    copied = [(direction,) for direction in directions if direction not in solution_set.selected]
    return tuple(sorted([*copied, solution_set.selected]))


def _selected_origins(
    solution_set: SolutionSet, settings: Transformation[Result]
) -> list[tuple[int, ...]]:
    """Return those of `_origins` to which the verb is applied. The others are copied."""
    origins = _origins(solution_set, settings)
    return [origin for origin in origins if origin[0] in solution_set.selected]


@dataclass(frozen=True)
class _Task:
    """One call of the verb, which makes one direction of the output."""

    set_index: int
    inputs: Sequence[Solutions]
    target: Target

    @property
    def cells(self) -> int:
        """The number of cells in the inputs or in the output, whichever has more."""
        layout = self.inputs[0].layout
        in_inputs = len(self.inputs) * math.prod(layout.plane)
        in_output = len(self.target.times) * len(self.target.freqs)
        return len(layout.stations) * max(in_inputs, in_output)


@dataclass(frozen=True)
class _Application:
    """A verb between an open input and an open output, with all that watches its results."""

    source: Source
    settings: Transformation[Result]
    writer: Writer
    output_path: Path  # for error messages
    workspace: Workspace
    one_frame: OneFrame
    flux_scale_check: FluxScaleCheck
    observer: Observer | None

    @property
    def _working_settings(self) -> Transformation[Result]:
        """The settings to run with. An observer shows errors, even if the file is to get none."""
        return capabilities.with_variance(self.settings) if self.observer else self.settings

    def do_batch(
        self, targets: Mapping[int, Target], progress: Progress
    ) -> dict[int, list[Entry[Result]]]:
        """Read, change and write sets that fit into the memory together. Return their entries."""
        originals: dict[int, dict[int, Solutions]] = {}  # by set and direction
        tasks = []
        for index, target in targets.items():
            self.workspace.on_progress = progress.stage(READING_SHARE / len(targets))
            if not len(target.times):
                self._drop_set(index)
                continue
            originals[index] = self._read_set(index)
            for origin in _selected_origins(self.source.sets[index], self.settings):
                inputs = [originals[index][direction] for direction in origin]
                tasks.append(_Task(index, inputs, target))

        # A set is written as soon as it is done, while the workers go on with the next ones.
        entries: dict[int, list[Entry[Result]]] = {index: [] for index in targets}
        last_task_of_set = {task.set_index: task for task in tasks}
        outcomes_of_set = []
        outcomes = self._do_tasks(tasks, Progress(progress.stage(VERB_SHARE)))
        for outcome, task in zip(outcomes, tasks, strict=True):
            index = task.set_index
            self.one_frame.tie(index, outcome.output, outcome.result.frame)
            self.flux_scale_check.measure(index, self.source.sets[index], task.inputs[0])
            outcomes_of_set.append(outcome)
            if task is last_task_of_set[index]:
                on_writing = (
                    progress.stage(WRITING_SHARE) if task is tasks[-1] else _ignore_progress
                )
                entries[index] = self._finish_set(
                    index, task.target, originals[index], outcomes_of_set, on_writing
                )
                outcomes_of_set = []
        self.workspace.release_scratch()
        return entries

    def _drop_set(self, index: int) -> None:
        origins = _origins(self.source.sets[index], self.settings)
        self.writer.begin(index, Change(None, origins, in_place=False))

    def _read_set(self, index: int) -> dict[int, Solutions]:
        """Read all directions of a set, since those that are not selected are written with it."""
        solution_set = self.source.sets[index]
        directions = range(len(solution_set.directions))
        precision = self.settings.precision(solution_set.layout)
        return read_set(self.source, index, directions, precision, self.workspace)

    def _do_tasks(self, tasks: Sequence[_Task], progress: Progress) -> Iterator[Outcome[Result]]:
        """Yield each task's outcome, in order."""
        most_bytes = max((worker_bytes(task.cells, task.inputs[0]) for task in tasks), default=0)
        if suit_side_by_side([task.cells for task in tasks], most_bytes, self.workspace):
            return self._do_side_by_side(tasks, most_bytes, progress)
        return self._do_in_turn(tasks, progress)

    def _do_in_turn(self, tasks: Sequence[_Task], progress: Progress) -> Iterator[Outcome[Result]]:
        """Let each task use all workers."""
        settings = self._working_settings
        all_cells = sum(task.cells for task in tasks)
        for task in tasks:
            self.workspace.on_progress = progress.stage(task.cells / all_cells)
            yield Outcome(task.inputs, *settings.apply(task.inputs, task.target, self.workspace))

    def _do_side_by_side(
        self, tasks: Sequence[_Task], most_bytes: int, progress: Progress
    ) -> Iterator[Outcome[Result]]:
        """Give each task one worker."""
        settings = self._working_settings

        def apply(task: _Task, workspace: Workspace) -> tuple[Solutions | None, Result]:
            output, result = settings.apply(task.inputs, task.target, workspace)
            # An output that is the input itself would come back from another process as a copy.
            return None if output is task.inputs[0] else output, result

        returned = side_by_side(apply, tasks, most_bytes, self.workspace)
        for (output, result), task in zip(returned, tasks, strict=True):
            progress.stage(1 / len(tasks))(1)
            held = task.inputs[0] if output is None else copied_into(output, self.workspace)
            yield Outcome(task.inputs, held, result)

    def _finish_set(
        self,
        index: int,
        target: Target,
        originals: Mapping[int, Solutions],
        outcomes: Sequence[Outcome[Result]],
        on_writing: Callable[[float], None],
    ) -> list[Entry[Result]]:
        """Do the verb's step across directions, write the set, and return its entries."""
        solution_set = self.source.sets[index]
        self.workspace.on_progress = _ignore_progress
        outcomes = capabilities.across_directions(
            self._working_settings, outcomes, target, self.workspace
        )
        entries = [self._report_on(solution_set, target, outcome) for outcome in outcomes]
        self.workspace.on_progress = on_writing
        self._write_set(index, target, originals, [outcome.output for outcome in outcomes])
        return entries

    def _report_on(
        self, solution_set: SolutionSet, target: Target, outcome: Outcome[Result]
    ) -> Entry[Result]:
        """Return one direction's entry, and show the direction to the observer."""
        original = outcome.inputs[0]
        output = outcome.output
        if capabilities.wants_variance(self.settings):
            if output.variances is None and output is not original:
                raise DataError(f"the errors of '{output.name}' are not known")
            if target.scope and not solution_set.layout.has_errors:
                warnings = (*outcome.result.warnings, MIXED_WEIGHTS_WARNING)
                outcome = replace(outcome, result=replace(outcome.result, warnings=warnings))
        name = output.name
        if len(outcome.inputs) > 1:
            name = f"{solution_set.label} ({len(outcome.inputs)} directions)"
        entry = entry_of(name, outcome, self.settings, self.workspace)
        if self.observer:
            self.observer.see(entry, original, output, self.workspace)
        return entry

    def _write_set(
        self,
        index: int,
        target: Target,
        originals: Mapping[int, Solutions],
        outputs: Sequence[Solutions],
    ) -> None:
        """Write the verb's outputs, together with the set's directions that were not selected."""
        solution_set = self.source.sets[index]
        origins: tuple[tuple[int, ...], ...]
        if target.directions:  # new directions take the place of all the old ones
            origins = tuple((0,) for _ in outputs)
            directions = outputs
        else:
            origins = _origins(solution_set, self.settings)
            changed = dict(
                zip(_selected_origins(solution_set, self.settings), outputs, strict=True)
            )
            directions = [changed.get(origin, originals[origin[0]]) for origin in origins]

        layout = directions[0].layout
        if not all(on_one_grid(layout, solutions.layout) for solutions in directions):
            raise DataError(
                f"the directions of {solution_set.label} share one grid, so they must change grids "
                "together"
            )
        keeps_directions = len(origins) == len(solution_set.directions) and not target.directions
        in_place = on_one_grid(layout, solution_set.layout) and keeps_directions
        with writing(self.output_path):
            self.writer.begin(
                index, Change(layout, origins, in_place, target.like, target.directions)
            )
            write_set(
                self.writer,
                index,
                directions,
                list(originals.values()) if in_place else None,
                self.workspace,
                time_major=solution_set.time_major or not in_place,
                errors=capabilities.wants_variance(self.settings),
                scope=target.scope,
            )


def _count_entries(source: Source, settings: Transformation[Result], plan: Plan) -> int:
    """Count the directions that the verb will make."""
    if capabilities.merges_directions(settings):
        return len(plan.targets)
    return sum(
        len(target.directions or source.sets[index].selected)
        for index, target in plan.targets.items()
    )


def apply_to_sets(
    source: Source,
    settings: Transformation[Result],
    plan: Plan,
    writer: Writer,
    output_path: Path,
    workspace: Workspace,
    progress: Progress,
    observer: Observer | None,
) -> AppliedSets:
    """Read, change and write every set of a plan. Errors in writing will name `output_path`."""
    if observer:
        observer.expect(_count_entries(source, settings, plan))
    one_frame = OneFrame(source, settings, plan, workspace)
    flux_scale_check = FluxScaleCheck(source, plan)
    application = _Application(
        source=source,
        settings=one_frame.settings,
        writer=writer,
        output_path=output_path,
        workspace=workspace,
        one_frame=one_frame,
        flux_scale_check=flux_scale_check,
        observer=observer,
    )
    sizes = {index: count_elements(source.sets[index]) for index in plan.targets}
    total_size = sum(sizes.values())
    entries: dict[int, list[Entry[Result]]] = {}
    for batch in batches(source, one_frame.order, workspace):
        share = sum(sizes[index] for index in batch) / total_size
        targets = {index: plan.targets[index] for index in batch}
        entries |= application.do_batch(targets, Progress(progress.stage(share)))
    warnings = [*one_frame.warnings, *flux_scale_check.warnings()]
    return AppliedSets(dict(sorted(entries.items())), warnings)
