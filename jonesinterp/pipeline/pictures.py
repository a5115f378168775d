"""`plot`: gather what is to be drawn, and save the pages."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np

from jonesinterp.formats.protocol import Source
from jonesinterp.model.solutions import Solutions
from jonesinterp.pipeline.job import Job
from jonesinterp.pipeline.output import Outputs, writing
from jonesinterp.pipeline.reading import pair_sets, reading
from jonesinterp.pipeline.reports import Entry, Outline, Report
from jonesinterp.pipeline.transfer import load
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.plot import PlotResult, PlotSettings


def _directions(
    sources: list[Source], job: Job, workspace: Workspace
) -> Iterator[tuple[Solutions, Solutions | None]]:
    first = sources[0]
    second = sources[-1]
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


# Opens a picture file, and yields the function that adds a page to it.
Pages = Callable[[Path], AbstractContextManager[Callable[[PlotResult], None]]]


def draw(job: Job, settings: PlotSettings, open_pages: Pages) -> Report[None]:
    """Write one picture, or a PDF with a page for each selected direction."""
    (output,) = job.outputs
    entries: list[Entry[None]] = []
    outputs = Outputs(job.files_read, overwrite=job.overwrite)
    with reading(job) as (sources, workspace), outputs:
        outputs.check(output)
        staged = outputs.add(output)
        with open_pages(staged) as add_page:
            for solutions, other in _directions(sources, job, workspace):
                page = settings.run(solutions, other, workspace)
                outline = Outline.of(solutions.layout, solutions.layout)
                entries.append(Entry(solutions.name, outline=outline))
                with writing(output):
                    add_page(page)
                if staged.suffix != ".pdf":
                    break
        outputs.publish()
        notices = list(sources[0].notices)
        if (count := sum(len(found.selected) for found in sources[0].sets)) > len(entries):
            notices.append(
                f"drew the first of {count} sets of solutions; select another, or write a .pdf "
                "for all"
            )
        return Report(sources[0].format.name, notices, entries)
