"""Apply a verb between an open input and an open output, set by set."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from jonesinterp.formats.protocol import Change, SolutionSet, Source, Writer
from jonesinterp.jobs.output import writing
from jonesinterp.jobs.progress import Progress
from jonesinterp.jobs.reports import Entry, Observer
from jonesinterp.jobs.transfer import load, store
from jonesinterp.model.errors import DataError
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import on_one_grid
from jonesinterp.model.solutions import Solutions, held_in
from jonesinterp.pipeline.batches import are_small, batches, side_by_side
from jonesinterp.pipeline.flux_scales import FluxScales
from jonesinterp.pipeline.one_frame import OneFrame
from jonesinterp.pipeline.outcome import entry_of
from jonesinterp.pipeline.planning import Plan, count_numbers
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.settings import Done, Result, Transformation

MIXED_WEIGHTS = (
    "only the selected cells got their errors as weights; the others keep theirs, on another scale."
)


def _output_directions(
    found: SolutionSet, settings: Transformation[Result]
) -> tuple[tuple[int, ...], ...]:
    groups: list[tuple[int, ...]] = [(d,) for d in range(len(found.directions))]
    if settings.merges_directions:
        groups = [group for group in groups if group[0] not in found.selected] + [found.selected]
    return tuple(sorted(groups))


@dataclass(frozen=True)
class _Task:
    """One direction of the output."""

    index: int  # of the set
    members: Sequence[Solutions]
    target: Target

    @property
    def size(self) -> int:
        """Count the solutions, on the larger of the two grids."""
        layout = self.members[0].layout
        new = len(self.target.times) * len(self.target.freqs)
        return len(layout.stations) * max(len(self.members) * math.prod(layout.plane), new)


@dataclass(frozen=True)
class _Pass:
    """A verb, between an open input and an open output."""

    source: Source
    settings: Transformation[Result]
    writer: Writer
    output: Path
    workspace: Workspace
    one_frame: OneFrame
    flux_scales: FluxScales
    observer: Observer | None

    def _entry(self, found: SolutionSet, target: Target, done: Done[Result]) -> Entry[Result]:
        members, solutions, figures = done.members, done.solutions, done.figures
        errors = self.settings.wants_variance
        if errors and solutions.variances is None and solutions is not members[0]:
            raise DataError(f"the errors of '{solutions.name}' are not known")
        if errors and target.scope and not found.layout.has_errors:
            figures = replace(figures, warnings=(*figures.warnings, MIXED_WEIGHTS))
        name = f"{found.label} ({len(members)} directions)" if members[1:] else solutions.name
        entry = entry_of(name, members, solutions, figures, self.settings, self.workspace)
        if self.observer:
            self.observer.see(entry, members[0], solutions, self.workspace)
        return entry

    @property
    def _settings(self) -> Transformation[Result]:
        return self.settings.with_variance() if self.observer else self.settings

    def _applied(self, tasks: Sequence[_Task], progress: Progress) -> Iterator[Done[Result]]:
        workspace = self.workspace
        settings = self._settings
        if not are_small(sizes := [task.size for task in tasks]):
            for task in tasks:
                workspace.on_progress = progress.stage(task.size / sum(sizes))
                yield Done(task.members, *settings.apply(task.members, task.target, workspace))
            return

        def apply(task: _Task, own: Workspace) -> tuple[Solutions | None, Result]:
            solutions, figures = settings.apply(task.members, task.target, own)
            return None if solutions is task.members[0] else solutions, figures

        results = side_by_side(apply, tasks, max(sizes), workspace)
        for (solutions, figures), task in zip(results, tasks, strict=True):
            progress.stage(1 / len(tasks))(1)
            held = held_in(solutions, workspace) if solutions else task.members[0]
            yield Done(task.members, held, figures)

    def of_sets(
        self, targets: Mapping[int, Target], progress: Progress
    ) -> dict[int, list[Entry[Result]]]:
        """Read, change and write some sets, which fit into the memory together."""
        workspace = self.workspace
        originals = {}
        tasks = []
        for index, target in targets.items():
            found = self.source.sets[index]
            groups = _output_directions(found, self.settings)
            workspace.on_progress = progress.stage(0.1 / len(targets))
            if not len(target.times):
                self.writer.begin(index, Change(None, groups, in_place=False))
                continue
            precision = self.settings.precision(found.layout)
            own = originals[index] = load(
                self.source, index, range(len(found.directions)), precision, workspace
            )
            tasks += [
                _Task(index, [own[d] for d in g], target) for g in groups if g[0] in found.selected
            ]
        entries: dict[int, list[Entry[Result]]] = {index: [] for index in targets}
        # A set is written as soon as it is done, while the workers go on with the next ones.
        last = {task.index: task for task in tasks}
        done = []
        for result, task in zip(
            self._applied(tasks, Progress(progress.stage(0.75))), tasks, strict=True
        ):
            index = task.index
            self.one_frame.tie(index, result.solutions, result.figures.frame)
            self.flux_scales.measure(index, self.source.sets[index], task.members[0])
            done.append(result)
            if task is last[index]:
                advance = progress.stage(0.15) if task is tasks[-1] else lambda _: None
                entries[index] = self._finish(index, task.target, originals[index], done, advance)
                done = []
        workspace.release_scratch()
        return entries

    def _finish(
        self,
        index: int,
        target: Target,
        originals: Mapping[int, Solutions],
        done: Sequence[Done[Result]],
        advance: Callable[[float], None],
    ) -> list[Entry[Result]]:
        found = self.source.sets[index]
        workspace = self.workspace
        settings = self._settings
        groups = _output_directions(found, settings)
        chosen = [group for group in groups if group[0] in found.selected]
        workspace.on_progress = lambda _: None
        finished = settings.across_directions(done, target, workspace)
        entries = [self._entry(found, target, own) for own in finished]
        results = [own.solutions for own in finished]
        if target.directions:
            groups = tuple((0,) for _ in results)
        else:
            changed = dict(zip(chosen, results, strict=True))
            results = [changed.get(group) or originals[group[0]] for group in groups]

        layout = results[0].layout
        if not all(on_one_grid(layout, result.layout) for result in results):
            raise DataError(
                f"the directions of {found.label} share one grid, so they must change grids "
                "together"
            )
        in_place = on_one_grid(layout, found.layout) and len(groups) == len(found.directions)
        in_place &= not target.directions
        unchanged = list(originals.values()) if in_place else None
        workspace.on_progress = advance
        with writing(self.output):
            self.writer.begin(
                index, Change(layout, groups, in_place, target.like, target.directions)
            )
            store(
                self.writer,
                index,
                results,
                unchanged,
                workspace,
                time_major=found.time_major or not in_place,
                errors=self.settings.wants_variance,
                scope=target.scope,
            )
        return entries


def apply_to_sets(
    source: Source,
    settings: Transformation[Result],
    plan: Plan,
    writer: Writer,
    output: Path,
    workspace: Workspace,
    progress: Progress,
    observer: Observer | None,
) -> tuple[dict[int, list[Entry[Result]]], list[str]]:
    """Carry out a plan. Returns each set's entries, and the warnings about the sets together."""
    sizes = {index: count_numbers(source.sets[index]) for index in plan.targets}
    total = sum(sizes.values())
    entries: dict[int, list[Entry[Result]]] = {}
    if observer:
        counts = [len(own.directions or source.sets[k].selected) for k, own in plan.targets.items()]
        observer.expect(len(counts) if settings.merges_directions else sum(counts))
    one_frame = OneFrame(source, settings, plan, workspace)
    scales = FluxScales(source, plan)
    work = _Pass(source, one_frame.settings, writer, output, workspace, one_frame, scales, observer)
    for batch in batches(source, one_frame.order, workspace):
        own = Progress(progress.stage(sum(sizes[index] for index in batch) / total))
        entries |= work.of_sets({index: plan.targets[index] for index in batch}, own)
    return dict(sorted(entries.items())), [*one_frame.warnings, *scales.warnings()]
