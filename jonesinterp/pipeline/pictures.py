"""`plot`: gather what is to be drawn, and save the pages."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from jonesinterp.formats.protocol import Source, choose
from jonesinterp.geometry.algebra import aligned_to
from jonesinterp.geometry.kind import Array
from jonesinterp.operations.frames.framed import Framed
from jonesinterp.pipeline.job import Job
from jonesinterp.pipeline.output import check_output, publish, staging, writing
from jonesinterp.pipeline.reading import pair_sets, reading
from jonesinterp.pipeline.reports import outline
from jonesinterp.pipeline.transfer import load
from jonesinterp.plotting import Scene, figure, picture_file
from jonesinterp.solutions import ALL, Solutions
from jonesinterp.workspace import Workspace

MOST_STATIONS = 128  # on a page
MOST_CELLS = 2**14  # of one station; a panel has no more pixels than that


def _scene(
    solutions: Solutions,
    other: Solutions | None,
    wanted: Sequence[str],
    job: Job,
    workspace: Workspace,
) -> Scene:
    """Thin the solutions to what a picture can show, in one continuous frame."""
    layout, framed = solutions.layout, Framed.of(solutions, workspace)
    second = Framed.of(other, workspace) if other else None
    names = choose("station", wanted, {name: name for name in layout.stations})
    stations = [p for p, name in enumerate(layout.stations) if name in names]
    if len(stations) > MOST_STATIONS:
        stations = stations[:: -(-len(stations) // MOST_STATIONS)]
    channels = slice(None, None, -(-len(layout.freqs) // max(128, MOST_CELLS // len(layout.times))))
    slots = range(
        0, len(layout.times), -(-len(layout.times) * len(layout.freqs[channels]) // MOST_CELLS)
    )

    def read(slot: int) -> Array:
        versions = [framed.read(slice(slot, slot + 1), ALL)]
        if second:  # where the first has nothing to align to, the second's own frame is continuous
            values, weights = second.read(slice(slot, slot + 1), ALL)
            versions.append((aligned_to(values, versions[0][0], layout.kind), weights))
        return np.stack(
            [np.where(w > 0, v, np.nan)[:, stations][..., channels] for v, w in versions]
        )

    gains = np.concatenate(workspace.run(read, slots, layout.slab_cells), 3)
    shown = f", {len(stations)} of {len(names)} stations" if len(stations) < len(names) else ""
    return Scene(
        f"{' against '.join(path.name for path in job.inputs)}: {solutions.name}{shown}",
        [layout.stations[p] for p in stations],
        layout.times[slots],
        layout.freqs[channels],
        gains,
        layout.leakage,
    )


def _directions(
    sources: list[Source], job: Job, workspace: Workspace
) -> Iterator[tuple[Solutions, Solutions | None]]:
    first, second = sources[0], sources[-1]
    pairs = pair_sets(first, second, (job.inputs[0], job.inputs[-1]))
    for ours, theirs in pairs:
        for direction in first.sets[ours].selected:
            (solutions,) = load(first, ours, [direction], np.complex64, workspace).values()
            twin = second.sets[theirs].directions.index(first.sets[ours].directions[direction])
            yield (
                solutions,
                load(second, theirs, [twin], np.complex64, workspace)[twin]
                if second is not first
                else None,
            )
            workspace.release_scratch()


def draw(job: Job, style: str, quantity: str, stations: Sequence[str]) -> dict[str, Any]:
    """Write one picture, or a PDF with a page for each selected direction."""
    (output,), reports = job.outputs, []
    with reading(job) as (sources, workspace), ExitStack() as stack:
        check_output(
            output,
            job.files_read,
            is_table=False,
            overwrite=job.overwrite,
        )
        with writing(output):
            staged = stack.enter_context(staging(output.parent)) / f"picture{output.suffix.lower()}"
        with picture_file(staged) as add_page:
            for solutions, other in _directions(sources, job, workspace):
                page = figure(_scene(solutions, other, stations, job, workspace), style, quantity)
                reports.append(outline(solutions.name, solutions.layout, solutions.layout))
                with writing(output):
                    add_page(page)
                if staged.suffix != ".pdf":
                    break
        with writing(output):
            publish(staged, output, overwrite=job.overwrite)
        notices = sources[0].notices
        if (count := sum(len(found.selected) for found in sources[0].sets)) > len(reports):
            notices = [
                *notices,
                f"drew the first of {count} sets of solutions; select another, or write a .pdf "
                "for all",
            ]
        return {"format": sources[0].format, "notices": notices, "solutions": reports}
