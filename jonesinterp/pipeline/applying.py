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
from jonesinterp.verbs.settings import Result, Transformation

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
        results = []
        entries = []
        for group in groups:
            members = [originals[d] for d in group]
            if group[0] not in found.selected:
                results.append(members[0])
                continue
            workspace.on_progress = progress.stage(0.75 * len(group) / len(found.selected))
            solutions, figures = settings.apply(members, target, workspace)
            self.one_frame.tie(index, solutions, figures.frame)
            self.flux_scales.measure(index, found, members[0])
            if errors and solutions.variances is None and solutions is not members[0]:
                raise DataError(f"the errors of '{solutions.name}' are not known")
            if errors and target.scope and not found.layout.has_errors:
                figures = replace(figures, warnings=(*figures.warnings, MIXED_WEIGHTS))
            results.append(solutions)
            name = f"{found.label} ({len(group)} directions)" if group[1:] else members[0].name
            entries.append(entry_of(name, members, solutions, figures, settings, workspace))
            if self.observer:
                self.observer.see(entries[-1], members[0], solutions, workspace)

        layout = results[0].layout
        if not all(on_one_grid(layout, result.layout) for result in results):
            raise DataError(
                f"the directions of {found.label} share one grid, so they must change grids "
                "together"
            )
        in_place = on_one_grid(layout, found.layout) and len(groups) == len(found.directions)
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
        counts = [len(source.sets[index].selected) for index in plan.targets]
        observer.expect(len(counts) if settings.merges_directions else sum(counts))
    one_frame = OneFrame(source, settings, plan, workspace)
    scales = FluxScales(source, plan)
    work = _Pass(source, one_frame.settings, writer, output, workspace, one_frame, scales, observer)
    for index in one_frame.order:
        own = Progress(progress.stage(sizes[index] / total))
        entries[index] = work.of_set(index, plan.targets[index], own)
    return dict(sorted(entries.items())), [*one_frame.warnings, *scales.warnings()]
