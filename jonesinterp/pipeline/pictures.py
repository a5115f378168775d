"""Run `plot` on files: read what is to be drawn, and save the pages.

The drawing is done by a function that the caller passes in, so Matplotlib is not needed here.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np

from jonesinterp.formats.protocol import Source
from jonesinterp.jobs.job import Job
from jonesinterp.jobs.output import Outputs, writing
from jonesinterp.jobs.progress import Progress
from jonesinterp.jobs.reports import Entry, Outline, Report
from jonesinterp.jobs.transfer import read_set
from jonesinterp.model.solutions import Solutions
from jonesinterp.pipeline.reading import open_inputs, pair_sets
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.plot import PlotResult, PlotSettings

NextFile = Callable[[], Path]  # returns the path at which to save one more file
AddPages = Callable[[PlotResult], None]  # draws one direction, and saves its pages
OpenPages = Callable[[NextFile], AbstractContextManager[AddPages]]

READING_SHARE = 0.5  # of the progress bar; the rest is for drawing


def _count_selected(source: Source) -> int:
    return sum(len(solution_set.selected) for solution_set in source.sets)


def _directions_to_draw(
    sources: Sequence[Source], job: Job, workspace: Workspace, *, every: bool
) -> Iterator[list[Solutions]]:
    """Yield the first selected direction, or every one, as each of one or two files has it."""
    pairs = pair_sets(sources[0], sources[-1], (job.inputs[0], job.inputs[-1]))
    progress = Progress(job.on_progress)
    count = _count_selected(sources[0]) if every else 1
    for pair in pairs:
        first_set = sources[0].sets[pair.first]
        for selected in first_set.selected:
            name = first_set.directions[selected]  # the second file may have another order
            files = []
            for source, index in zip(sources, pair, strict=False):  # one file is paired with itself
                direction = source.sets[index].directions.index(name)
                workspace.on_progress = progress.stage(READING_SHARE / count / len(sources))
                files.append(
                    read_set(source, index, [direction], np.complex64, workspace)[direction]
                )
            yield files
            progress.stage((1 - READING_SHARE) / count)(1)
            if not every:
                return
            workspace.release_scratch()


def draw(job: Job, settings: PlotSettings, open_pages: OpenPages) -> Report[None]:
    """Write a PDF of all selected directions, or numbered pictures of the first."""
    (output,) = job.outputs
    is_pdf = output.suffix.lower() == ".pdf"
    entries: list[Entry[None]] = []
    written: list[Path] = []
    outputs = Outputs(job.files_read, overwrite=job.overwrite)

    def next_file() -> Path:
        """Stage one more file. The first has the output's name, and others get -2, -3 and so on."""
        path = output.with_stem(f"{output.stem}-{len(written) + 1}") if written else output
        written.append(path)
        outputs.check(path)
        return outputs.add(path)

    with open_inputs(job) as (sources, workspace), outputs:
        outputs.check(output)
        with open_pages(next_file) as add_pages:
            for files in _directions_to_draw(sources, job, workspace, every=is_pdf):
                layout = files[0].layout
                outline = Outline.of(layout, layout)
                entries.append(Entry(files[0].name, outline=outline, field_name=layout.field_name))
                result = settings.run(files, workspace)
                with writing(output):
                    add_pages(result)
        outputs.publish()
        notices = list(sources[0].notices)
        count = _count_selected(sources[0])
        if count > len(entries):
            notices.append(
                f"drew the first of {count} directions, fields or spectral windows; select "
                "another, or write a .pdf for all"
            )
        return Report(sources[0].format.name, notices, entries, outputs=written)
