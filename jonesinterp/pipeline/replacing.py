"""Write a copy of a file, in which solutions from Python replace those of the same name.

This is an ordinary run, with a verb that looks its output up instead of computing it. So the copy
gets the same checks, history and atomic output as any other.
"""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Self

from jonesinterp.formats.registry import open_file
from jonesinterp.jobs.job import Job
from jonesinterp.jobs.reports import History
from jonesinterp.model.errors import DataError, unknown_name
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import Layout, layout_difference
from jonesinterp.model.solutions import Solutions
from jonesinterp.model.stations import with_roster
from jonesinterp.pipeline.run import run
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.capabilities import KnowsErrors
from jonesinterp.verbs.shared.settings import Result, Transformation


@dataclass(frozen=True, kw_only=True)
class _Replacement(Transformation[Result], KnowsErrors):
    """The verb that returns each direction's replacement, or the direction itself without one."""

    frame: str = "input"
    by_name: Mapping[str, Solutions]
    errors: bool

    @property
    def wants_variance(self) -> bool:
        return self.errors

    def with_variance(self) -> Self:
        """Return the same settings: the replacements have variances already, or never will."""
        return self

    def why_unchanged(self, results: Sequence[Result], *, has_flags: bool) -> str | None:
        return None  # the caller may well write what was read

    def apply(
        self, inputs: Sequence[Solutions], target: Target, workspace: Workspace
    ) -> tuple[Solutions, Result]:
        """Return the replacement as it is, whether it holds gains, leakage or parameters."""
        original = inputs[0]
        return self.by_name.get(original.name, original), Result(frame="input")


def _misfit(in_file: Layout, replacement: Solutions) -> str | None:
    """Say why solutions cannot replace those of a file, or return None if they can.

    Only what `regrid` can change may be new: the grid, names for stations that had none, and the
    stations that it adds from a `like` file.
    """
    expected = in_file.on_grid(replacement.times, replacement.freqs)
    if not expected.roster.named and len(expected.stations) == len(replacement.stations):
        expected = expected.with_stations(replacement.stations)
    return layout_difference(
        with_roster(expected, replacement.layout.followed_roster), replacement.layout
    )


def write_like(
    job: Job, solutions: Sequence[Solutions], history: History, *, errors: bool
) -> Sequence[str]:
    """Copy the job's input to its output, with `solutions` in the place of their namesakes.

    With `errors`, their variances are written too. Returns the warnings about the output.
    """
    (like,) = job.inputs
    by_name = {replacement.name: replacement for replacement in solutions}
    with closing(open_file(like, job.selection)) as source:
        layouts = {
            solution_set.name(direction): solution_set.layout
            for solution_set in source.sets
            for direction in solution_set.selected
        }
    for name, replacement in by_name.items():
        if name not in layouts:
            raise DataError(unknown_name("solutions named", name, layouts).cause, like)
        if difference := _misfit(layouts[name], replacement):
            raise DataError(f"'{name}' does not fit: {difference}", like)
    return run(job, _Replacement(by_name=by_name, errors=errors), history).warnings
