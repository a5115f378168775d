"""Apply a verb between an open input and an open output, set by set."""

from dataclasses import dataclass, replace
from pathlib import Path

from jonesinterp.formats.protocol import Change, SolutionSet, Source, Writer
from jonesinterp.model.errors import DataError
from jonesinterp.model.grids import Target
from jonesinterp.pipeline.flux_scales import FluxScales
from jonesinterp.pipeline.one_frame import OneFrame
from jonesinterp.pipeline.outcome import entry_of, on_one_grid
from jonesinterp.pipeline.output import writing
from jonesinterp.pipeline.planning import Plan, count_numbers
from jonesinterp.pipeline.progress import Progress
from jonesinterp.pipeline.reports import Entry, Observer
from jonesinterp.pipeline.transfer import load, store
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.settings import Done, Result, Transformation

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

    def of_set(self, index: int, target: Target, progress: Progress) -> list[Entry[Result]]:
        found = self.source.sets[index]
        workspace = self.workspace
        errors = self.settings.wants_variance
        settings = self.settings.with_variance() if self.observer else self.settings
        groups = _output_directions(found, settings)
        if not len(target.times):
            self.writer.begin(index, Change(None, groups, in_place=False))
            return []
        workspace.on_progress = progress.stage(0.1)
        originals = load(
            self.source, index, range(len(found.directions)), self.settings.precision, workspace
        )
        chosen = [group for group in groups if group[0] in found.selected]
        done: list[Done[Result]] = []
        for group in chosen:
            members = [originals[d] for d in group]
            workspace.on_progress = progress.stage(0.75 * len(group) / len(found.selected))
            done.append(Done(members, *settings.apply(members, target, workspace)))
            self.one_frame.tie(index, done[-1].solutions, done[-1].figures.frame)
            self.flux_scales.measure(index, found, members[0])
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
        workspace.on_progress = progress.stage(0.15)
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
                errors=errors,
                scope=target.scope,
            )
        workspace.release_scratch()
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
    entries = {}
    if observer:
        counts = [len(own.directions or source.sets[k].selected) for k, own in plan.targets.items()]
        observer.expect(len(counts) if settings.merges_directions else sum(counts))
    one_frame = OneFrame(source, settings, plan, workspace)
    scales = FluxScales(source, plan)
    work = _Pass(source, one_frame.settings, writer, output, workspace, one_frame, scales, observer)
    for index in one_frame.order:
        own = Progress(progress.stage(sizes[index] / total))
        entries[index] = work.of_set(index, plan.targets[index], own)
    return dict(sorted(entries.items())), [*one_frame.warnings, *scales.warnings()]
