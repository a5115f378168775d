"""Write a copy of a file, with solutions that were made elsewhere in the place of its own."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

from jonesinterp.formats.registry import open_file
from jonesinterp.jobs.job import Job
from jonesinterp.jobs.reports import History
from jonesinterp.model.errors import DataError, unknown_name
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import layout_difference
from jonesinterp.model.solutions import Solutions
from jonesinterp.model.stations import with_roster
from jonesinterp.pipeline.run import run
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.settings import Result, Transformation


@dataclass(frozen=True, kw_only=True)
class _Replacement(Transformation[Result]):
    by_name: Mapping[str, Solutions]
    errors: bool

    @property
    def wants_variance(self) -> bool:
        return self.errors

    @property
    def output_frame(self) -> str:
        return "input"

    def apply(
        self, members: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, Result]:
        return self.run(members, target, workspace)  # whatever the form of those replaced

    def run(
        self, members: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, Result]:
        return self.by_name.get(members[0].name, members[0]), Result(frame="input")


def write_like(job: Job, solutions: Sequence[Solutions], history: History, *, errors: bool) -> None:
    """Replace the solutions of the same name. Only what `regrid` can change may be new."""
    (like,) = job.inputs
    by_name = {item.name: item for item in solutions}
    with closing(open_file(like, job.selection)) as source:
        known = {found.name(d): found.layout for found in source.sets for d in found.selected}
    for name, item in by_name.items():
        if name not in known:
            raise DataError(unknown_name("solutions named", name, known).cause, like)
        expected = replace(known[name], times=item.times, freqs=item.freqs)
        if not expected.named and len(expected.stations) == len(item.stations):
            expected = replace(expected, stations=item.stations)
        if difference := layout_difference(with_roster(expected, item.layout.roster), item.layout):
            raise DataError(f"'{name}' does not fit: {difference}", like)
    run(job, _Replacement(by_name=by_name, errors=errors), history)
