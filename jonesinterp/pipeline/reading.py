"""Open a job's inputs, supply the coordinates that they lack, and read their directions."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.conversion.inputs.describing import described
from jonesinterp.formats.protocol import SolutionSet, Source, selected_sets
from jonesinterp.formats.registry import open_file, read_grids
from jonesinterp.formats.selection import Selection
from jonesinterp.jobs.job import Job
from jonesinterp.jobs.progress import Progress
from jonesinterp.jobs.transfer import read_set
from jonesinterp.model.axes import Unit
from jonesinterp.model.errors import DataError, blaming
from jonesinterp.model.grids import Grid
from jonesinterp.model.layout import Layout, layout_difference
from jonesinterp.model.solutions import Solutions
from jonesinterp.pipeline.planning import count_elements
from jonesinterp.runtime.workspace import Workspace

READING_SHARE = 0.5  # of a set's stretch of the progress bar; the rest is for the caller's work
MOST_NAMES_LISTED = 8  # in an error message


class SetPair(NamedTuple):
    """The indices of two sets that correspond, in a first and a second file."""

    first: int
    second: int


def _has_only_indices(layout: Layout) -> bool:
    """Tell whether the times, the frequencies or the stations are known only by their places."""
    is_indexed = any(axis.is_indexed for axis in layout.axes)
    return is_indexed or (layout.roster.numbered and not layout.roster.named)


def supply_coordinates(source: Source, like: Path | None, grids: Sequence[Grid] = ()) -> None:
    """Give sets that have only indices the times, frequencies and names of another file, in place.

    Those come from the `grids` that a verb follows, if there are any, and otherwise from `like`.
    A `like` that is of no use for either is refused.
    """
    layouts = [solution_set.layout for solution_set in source.sets]
    is_needed = any(map(_has_only_indices, layouts)) and not any(
        layout.time_axis.unit is Unit.ELAPSED for layout in layouts
    )
    if is_needed and like and not grids:
        grids = read_grids(like)
    if is_needed and grids:
        source.sets[:] = [
            replace(solution_set, layout=described(solution_set.layout, grids))
            for solution_set in source.sets
        ]
    elif like and not grids:
        raise DataError(f"--like has nothing to supply to {source.format.noun}")


@contextmanager
def open_inputs(job: Job) -> Iterator[tuple[list[Source], Workspace]]:
    """Open each of a job's inputs as a separate file, and yield them with the job's workspace."""
    with ExitStack() as stack, blaming(job.inputs[0]):
        sources = [
            stack.enter_context(closing(open_file(path, job.selection))) for path in job.inputs
        ]
        for source in sources:
            supply_coordinates(source, job.like)
        yield sources, stack.enter_context(Workspace(job.threads, job.memory))


def sets_with_progress(source: Source, progress: Progress) -> Iterator[tuple[int, Progress]]:
    """Yield each selected set's index, and a share of the progress in proportion to its size."""
    sizes = {index: count_elements(source.sets[index]) for index in selected_sets(source)}
    total_size = sum(sizes.values())
    for index, size in sizes.items():
        yield index, Progress(progress.stage(size / total_size))


def each_direction(
    source: Source, dtype: DTypeLike, workspace: Workspace, progress: Progress
) -> Iterator[Solutions]:
    """Yield the selected directions. A set's scratch file is released before the next is read."""
    for index, set_progress in sets_with_progress(source, progress):
        selected = source.sets[index].selected
        workspace.on_progress = set_progress.stage(READING_SHARE)
        for solutions in read_set(source, index, selected, dtype, workspace).values():
            advance = set_progress.stage((1 - READING_SHARE) / len(selected))
            workspace.on_progress = advance
            yield solutions
            advance(1)
        workspace.release_scratch()


def read_all(
    path: Path, selection: Selection, like: Path | None, workspace: Workspace
) -> list[Solutions]:
    """Read all selected directions as a verb would get them, in double precision.

    The workspace must have no memory budget, since cubes in a scratch file would not last.
    """
    with closing(open_file(path, selection)) as source, blaming(path):
        supply_coordinates(source, like)
        return list(each_direction(source, np.complex128, workspace, Progress(lambda _: None)))


def _set_difference(first: SolutionSet, second: SolutionSet) -> str | None:
    """Say how the second set differs from the first, or return None if they can be compared."""
    expected = [first.directions[direction] for direction in first.selected]
    actual = [second.directions[direction] for direction in second.selected]
    if sorted(expected) != sorted(actual):
        return (
            f"its directions are {', '.join(actual[:MOST_NAMES_LISTED])}, "
            f"not {', '.join(expected[:MOST_NAMES_LISTED])}"
        )
    return layout_difference(first.layout, second.layout)


def pair_sets(first: Source, second: Source, paths: tuple[Path, Path]) -> list[SetPair]:
    """Pair the selected sets of two files in order, or refuse with the first difference."""
    first_path, second_path = paths

    def refusal(difference: str) -> DataError:
        return DataError(f"cannot be compared with {first_path}: {difference}", second_path)

    in_first = selected_sets(first)
    in_second = selected_sets(second)
    if len(in_first) != len(in_second):
        raise refusal(
            f"it has {len(in_second)} soltabs, or pairs of field and window, and not "
            f"{len(in_first)}"
        )
    pairs = [SetPair(*indices) for indices in zip(in_first, in_second, strict=True)]
    for pair in pairs:
        if difference := _set_difference(first.sets[pair.first], second.sets[pair.second]):
            raise refusal(difference)
    return pairs
