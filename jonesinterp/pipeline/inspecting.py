"""Run the verbs that read files and write none: `info` and `compare`."""

from typing import TypeVar

import numpy as np

from jonesinterp.jobs.job import Job
from jonesinterp.jobs.progress import Progress
from jonesinterp.jobs.reports import Entry, Report
from jonesinterp.jobs.transfer import read_set
from jonesinterp.model.solutions import Solutions
from jonesinterp.pipeline.reading import each_direction, open_inputs, pair_sets, sets_with_progress
from jonesinterp.verbs.compare import CompareResult, CompareSettings
from jonesinterp.verbs.info import InfoResult, InfoSettings

AnyResult = TypeVar("AnyResult")

# Rough shares of the time that `compare` takes for a set. They only move the progress bar.
READING_SHARE = 0.4  # for each of the two files
COMPARING_SHARE = 0.2


def _entry(solutions: Solutions, result: AnyResult) -> Entry[AnyResult]:
    return Entry(solutions.name, result, field_name=solutions.layout.field_name)


def info(job: Job, settings: InfoSettings) -> Report[InfoResult]:
    """Describe every selected direction of one file."""
    with open_inputs(job) as ((source,), workspace):
        directions = each_direction(source, np.complex64, workspace, Progress(job.on_progress))
        entries = [
            _entry(solutions, settings.run(solutions, workspace)) for solutions in directions
        ]
        return Report(source.format.name, source.notices, entries)


def compare(job: Job, settings: CompareSettings) -> Report[CompareResult]:
    """Compare each selected direction of the first input with its namesake in the second."""
    entries = []
    with open_inputs(job) as ((first, second), workspace):
        index_in_second = dict(pair_sets(first, second, (job.inputs[0], job.inputs[1])))
        for first_index, progress in sets_with_progress(first, Progress(job.on_progress)):
            second_index = index_in_second[first_index]
            first_set = first.sets[first_index]
            second_set = second.sets[second_index]
            workspace.on_progress = progress.stage(READING_SHARE)
            from_first = read_set(first, first_index, first_set.selected, np.complex128, workspace)
            workspace.on_progress = progress.stage(READING_SHARE)
            from_second = read_set(
                second, second_index, second_set.selected, np.complex128, workspace
            )
            for direction, solutions in from_first.items():
                namesake = from_second[second_set.directions.index(first_set.directions[direction])]
                entries.append(_entry(solutions, settings.run(solutions, namesake, workspace)))
                progress.stage(COMPARING_SHARE / len(from_first))(1)
            workspace.release_scratch()
        return Report(first.format.name, first.notices, entries)
