"""The verbs that only read: `info` and `compare`."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jonesinterp.coordinates import typical_step
from jonesinterp.errors import DataError, blaming
from jonesinterp.formats import open_source
from jonesinterp.formats.protocol import SolutionSet, Source
from jonesinterp.operations import inspect
from jonesinterp.pipeline.job import Job
from jonesinterp.pipeline.transfer import load
from jonesinterp.solutions import layout_difference
from jonesinterp.workspace import Workspace


@contextmanager
def reading(job: Job) -> Iterator[tuple[list[Source], Workspace]]:
    """Open each of a job's inputs on its own."""
    selection = replace(job.selection, read_only=True)
    with ExitStack() as stack, blaming(job.inputs[0]):
        sources = [
            stack.enter_context(closing(open_source([path], selection))) for path in job.inputs
        ]
        try:
            yield sources, stack.enter_context(Workspace(job.threads, job.memory))
        except OSError as error:
            raise DataError(
                f"the scratch file in TMPDIR cannot be written: {error.strerror}"
            ) from error


def selected_sets(source: Source) -> list[int]:
    return [index for index, found in enumerate(source.sets) if found.selected]


def _grid(found: SolutionSet) -> dict[str, Any]:
    times, freqs = found.layout.times, found.layout.freqs
    return {
        "kind": str(found.layout.kind),
        "stations": len(found.layout.stations),
        "slots": len(times),
        "channels": len(freqs),
        "time_range_s": [float(times[0]), float(times[-1])],
        "time_step_s": typical_step(times) if len(times) > 1 else None,
        "freq_range_hz": [float(freqs[0]), float(freqs[-1])],
        "freq_step_hz": typical_step(freqs) if len(freqs) > 1 else None,
    }


def info(job: Job) -> dict[str, Any]:
    """Describe every selected direction of one file."""
    reports = []
    with reading(job) as ((source,), workspace):
        for index in selected_sets(source):
            found = source.sets[index]
            for solutions in load(source, index, found.selected, np.complex64, workspace).values():
                reports.append(
                    {
                        "name": solutions.name,
                        **_grid(found),
                        **inspect.describe(solutions, workspace),
                    }
                )
            workspace.release_scratch()
        return {"format": source.format, "notices": source.notices, "solutions": reports}


def pair_sets(first: Source, second: Source, paths: tuple[Path, Path]) -> list[tuple[int, int]]:
    """Pair the selected sets of two files, or say why they cannot be compared."""
    ours, theirs = selected_sets(first), selected_sets(second)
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


def compare(job: Job) -> dict[str, Any]:
    """Compare the second input with the first."""
    reports = []
    with reading(job) as ((first, second), workspace):
        for ours, theirs in pair_sets(first, second, (job.inputs[0], job.inputs[1])):
            a = load(first, ours, first.sets[ours].selected, np.complex128, workspace)
            b = load(second, theirs, second.sets[theirs].selected, np.complex128, workspace)
            for direction, solutions in a.items():
                other = b[
                    second.sets[theirs].directions.index(first.sets[ours].directions[direction])
                ]
                reports.append(
                    {"name": solutions.name, **inspect.compare(solutions, other, workspace)}
                )
            workspace.release_scratch()
        return {"format": first.format, "notices": first.notices, "solutions": reports}
