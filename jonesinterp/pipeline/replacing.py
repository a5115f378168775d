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
from jonesinterp.jobs.reports import History, Report
from jonesinterp.model.errors import DataError, blaming, some_of, unknown_name
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import Layout, layout_difference
from jonesinterp.model.solutions import Solutions, on_stations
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


def _fitted_into(in_file: Layout, replacement: Solutions) -> tuple[Solutions, list[str]]:
    """Return solutions as they can replace those of a file, and the stations that they lacked.

    The grid may be new, and so may what `regrid` takes from a `like` file: names for stations that
    had none, and further stations. A selection of the stations is put back into the file's order.
    """
    expected = in_file.on_grid(replacement.times, replacement.freqs)
    given = set(replacement.stations)
    gives_names = not (expected.roster.named or given <= set(expected.stations))
    if gives_names and len(expected.stations) == len(replacement.stations):
        expected = expected.with_stations(replacement.stations)
    expected = with_roster(expected, replacement.layout.followed_roster)
    is_selection = given <= set(expected.stations) and len(given) == len(replacement.stations)
    if is_selection and replacement.stations != expected.stations:
        replacement = on_stations(replacement, expected.roster)
    if difference := layout_difference(expected, replacement.layout):
        raise DataError(f"'{replacement.name}' does not fit: {difference}")
    return replacement, [name for name in expected.stations if name not in given]


def write_like(
    job: Job, solutions: Sequence[Solutions], history: History, *, errors: bool
) -> Report[None]:
    """Copy the job's input to its output, with `solutions` in the place of their namesakes.

    With `errors`, their variances are written too. The report has the warnings about the output.
    """
    (like,) = job.inputs
    with closing(open_file(like, job.selection)) as source:
        layouts = {
            solution_set.name(direction): solution_set.layout
            for solution_set in source.sets
            for direction in solution_set.selected
        }
    by_name = {}
    lacking: dict[str, None] = {}
    with blaming(like):
        for replacement in solutions:
            name = replacement.name
            if name not in layouts:
                raise unknown_name("solutions named", name, layouts)
            by_name[name], stations = _fitted_into(layouts[name], replacement)
            lacking |= dict.fromkeys(stations)
    report = run(job, _Replacement(by_name=by_name, errors=errors), history)
    warnings = list(report.warnings)
    if lacking:
        warnings.append(
            f"stations that the solutions lack are flagged in the output: {some_of(list(lacking))}."
        )
    return Report(report.format, report.notices, [], warnings=warnings)
