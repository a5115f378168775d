"""`plot`: gather what is to be drawn, and save the pages."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np

from jonesinterp.formats.protocol import Source
from jonesinterp.jobs.job import Job
from jonesinterp.jobs.output import Outputs, writing
from jonesinterp.jobs.progress import Progress
from jonesinterp.jobs.reports import Entry, Outline, Report
from jonesinterp.jobs.transfer import load
from jonesinterp.model.solutions import Solutions
from jonesinterp.pipeline.reading import pair_sets, reading
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.plot import PlotResult, PlotSettings


def _directions(
    sources: list[Source], job: Job, workspace: Workspace, *, every: bool
) -> Iterator[list[Solutions]]:
    """Yield the first selected direction, or every one, as each of the files has it."""
    pairs = pair_sets(sources[0], sources[-1], (job.inputs[0], job.inputs[-1]))
    progress = Progress(job.on_progress)
    count = sum(len(found.selected) for found in sources[0].sets) if every else 1
    for pair in pairs:
        first = sources[0].sets[pair[0]]
        for name in (first.directions[direction] for direction in first.selected):
            files = []
            for source, index in zip(sources, pair, strict=False):
                direction = source.sets[index].directions.index(name)
                workspace.on_progress = progress.stage(0.5 / count / len(sources))
                files.append(load(source, index, [direction], np.complex64, workspace)[direction])
            yield files
            progress.stage(0.5 / count)(1)
            if not every:
                return
            workspace.release_scratch()


# Is given a function that makes the path of each next file, and yields one that draws a result.
Pages = Callable[[Callable[[], Path]], AbstractContextManager[Callable[[PlotResult], None]]]


def draw(job: Job, settings: PlotSettings, open_pages: Pages) -> Report[None]:
    """Write a PDF of all selected directions, or numbered pictures of the first."""
    (output,) = job.outputs
    entries: list[Entry[None]] = []
    written: list[Path] = []
    outputs = Outputs(job.files_read, overwrite=job.overwrite)

    def next_file() -> Path:
        written.append(output.with_stem(f"{output.stem}-{len(written) + 1}") if written else output)
        outputs.check(written[-1])
        return outputs.add(written[-1])

    with reading(job) as (sources, workspace), outputs:
        outputs.check(output)
        with open_pages(next_file) as add_pages:
            for files in _directions(
                sources, job, workspace, every=output.suffix.lower() == ".pdf"
            ):
                layout = files[0].layout
                entries.append(Entry(files[0].name, outline=Outline.of(layout, layout)))
                result = settings.run(files, workspace)
                with writing(output):
                    add_pages(result)
        outputs.publish()
        notices = list(sources[0].notices)
        if (count := sum(len(found.selected) for found in sources[0].sets)) > len(entries):
            notices.append(
                f"drew the first of {count} sets of solutions; select another, or write a .pdf "
                "for all"
            )
        return Report(sources[0].format.name, notices, entries, outputs=written)
