"""The verbs that only read: `info` and `compare`."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.conversion.describing import described
from jonesinterp.formats.protocol import Source, selected_sets
from jonesinterp.formats.registry import open_file, read_grids
from jonesinterp.formats.selection import Selection
from jonesinterp.jobs.job import Job
from jonesinterp.jobs.progress import Progress
from jonesinterp.jobs.reports import Entry, Report
from jonesinterp.jobs.transfer import load
from jonesinterp.model.errors import DataError, blaming
from jonesinterp.model.grids import Grid
from jonesinterp.model.layout import layout_difference
from jonesinterp.model.solutions import Solutions
from jonesinterp.pipeline.planning import count_numbers
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.compare import CompareResult, CompareSettings
from jonesinterp.verbs.info import InfoResult, InfoSettings


def supply(source: Source, like: Path | None, grids: Sequence[Grid] = ()) -> None:
    """Give the sets that have only indices the coordinates of a file, or of `regrid`'s grids."""
    layouts = [found.layout for found in source.sets]
    is_needed = any(any(own.indexed) or (own.numbered and not own.named) for own in layouts)
    is_needed &= not any(own.tiled for own in layouts)
    if is_needed and (grids := grids or (read_grids(like) if like else ())):
        source.sets[:] = [replace(own, layout=described(own.layout, grids)) for own in source.sets]
    elif like and not grids:
        raise DataError(f"--like has nothing to supply to {source.format.noun}")


@contextmanager
def reading(job: Job) -> Iterator[tuple[list[Source], Workspace]]:
    """Open each of a job's inputs on its own."""
    with ExitStack() as stack, blaming(job.inputs[0]):
        sources = [
            stack.enter_context(closing(open_file(path, job.selection))) for path in job.inputs
        ]
        for source in sources:
            supply(source, job.like)
        yield sources, stack.enter_context(Workspace(job.threads, job.memory))


def _stages(source: Source, progress: Progress) -> Iterator[tuple[int, Progress]]:
    """Give each selected set its share of the progress."""
    sizes = {index: count_numbers(source.sets[index]) for index in selected_sets(source)}
    for index, size in sizes.items():
        yield index, Progress(progress.stage(size / sum(sizes.values())))


def each_direction(
    source: Source, dtype: DTypeLike, workspace: Workspace, progress: Progress
) -> Iterator[Solutions]:
    """Yield the selected directions, reading one set at a time."""
    for index, own in _stages(source, progress):
        selected = source.sets[index].selected
        workspace.on_progress = own.stage(0.5)
        for solutions in load(source, index, selected, dtype, workspace).values():
            workspace.on_progress = advance = own.stage(0.5 / len(selected))
            yield solutions
            advance(1)
        workspace.release_scratch()


def read_all(
    path: Path, selection: Selection, like: Path | None, workspace: Workspace
) -> list[Solutions]:
    """Read the selected directions as a verb would get them, into a workspace without a budget."""
    with closing(open_file(path, selection)) as source, blaming(path):
        supply(source, like)
        return list(each_direction(source, np.complex128, workspace, Progress(lambda _: None)))


def info(job: Job, settings: InfoSettings) -> Report[InfoResult]:
    """Describe every selected direction of one file."""
    with reading(job) as ((source,), workspace):
        entries = [
            Entry(solutions.name, settings.run(solutions, workspace))
            for solutions in each_direction(
                source, np.complex64, workspace, Progress(job.on_progress)
            )
        ]
        return Report(source.format.name, source.notices, entries)


def pair_sets(first: Source, second: Source, paths: tuple[Path, Path]) -> list[tuple[int, int]]:
    """Pair the selected sets of two files, or say why they cannot be compared."""
    ours = selected_sets(first)
    theirs = selected_sets(second)
    difference = (
        f"it has {len(theirs)} sets of solutions, not {len(ours)}"
        if len(ours) != len(theirs)
        else None
    )
    pairs = list(zip(ours, theirs, strict=False))
    for a, b in ((first.sets[i], second.sets[k]) for i, k in pairs):
        names = [[found.directions[d] for d in found.selected] for found in (a, b)]
        if sorted(names[0]) != sorted(names[1]):
            difference = (
                difference
                or f"its directions are {', '.join(names[1][:8])}, not {', '.join(names[0][:8])}"
            )
        difference = difference or layout_difference(a.layout, b.layout)
    if difference:
        raise DataError(f"cannot be compared with {paths[0]}: {difference}", paths[1])
    return pairs


def compare(job: Job, settings: CompareSettings) -> Report[CompareResult]:
    """Compare the second input with the first."""
    entries = []
    with reading(job) as ((first, second), workspace):
        pairs = dict(pair_sets(first, second, (job.inputs[0], job.inputs[1])))
        for ours, progress in _stages(first, Progress(job.on_progress)):
            theirs = pairs[ours]
            workspace.on_progress = progress.stage(0.4)
            a = load(first, ours, first.sets[ours].selected, np.complex128, workspace)
            workspace.on_progress = progress.stage(0.4)
            b = load(second, theirs, second.sets[theirs].selected, np.complex128, workspace)
            for direction, solutions in a.items():
                twin = second.sets[theirs].directions.index(first.sets[ours].directions[direction])
                entries.append(Entry(solutions.name, settings.run(solutions, b[twin], workspace)))
                progress.stage(0.2 / len(a))(1)
            workspace.release_scratch()
        return Report(first.format.name, first.notices, entries)
