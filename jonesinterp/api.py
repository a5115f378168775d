"""The Python interface. It holds solutions in memory; the command is what streams large files.

The keywords are the fields of the settings and of the selection, so they follow the command's.
"""

import inspect
import math
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, Protocol, cast

from jonesinterp.conversion.converting import convert
from jonesinterp.formats.registry import target_format
from jonesinterp.formats.selection import PathLike, Selection
from jonesinterp.jobs.job import Job
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import layout_difference
from jonesinterp.model.solutions import Solutions
from jonesinterp.pipeline.outcome import entry_of, idle_warnings
from jonesinterp.pipeline.planning import read_like, with_directions
from jonesinterp.pipeline.reading import read_all
from jonesinterp.pipeline.replacing import write_like
from jonesinterp.reporting.history import describe, history_of
from jonesinterp.reporting.plain_data import flatten
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.user_input.scope import NOTHING_IN_SCOPE
from jonesinterp.verbs.align import AlignSettings
from jonesinterp.verbs.average import AverageSettings
from jonesinterp.verbs.fill import FillSettings
from jonesinterp.verbs.plot import PlotSettings
from jonesinterp.verbs.regrid import RegridSettings
from jonesinterp.verbs.shared.settings import Done, Result, Transformation
from jonesinterp.verbs.smooth import SmoothSettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = [
    "DataError",
    "Solutions",
    "align",
    "average",
    "fill",
    "plot",
    "read",
    "regrid",
    "smooth",
    "write",
]

Keywords = ParamSpec("Keywords")


class _Verb(Protocol[Keywords]):
    def __call__(
        self,
        solutions: Solutions | Sequence[Solutions],
        *args: Keywords.args,
        **kwargs: Keywords.kwargs,
    ) -> Solutions: ...


def _in_memory() -> Workspace:
    return Workspace(memory=math.inf)


def _show_keywords(function: Callable[..., object], source: Callable[..., object]) -> None:
    """List a dataclass's fields in the place of a function's `**keywords`, for help and editors."""
    own = inspect.signature(function)
    *fixed, _ = own.parameters.values()
    parameters = [*fixed, *inspect.signature(source).parameters.values()]
    vars(function)["__signature__"] = own.replace(parameters=parameters)


def _members(solutions: Solutions | Sequence[Solutions], *, merged: bool) -> list[Solutions]:
    members = [solutions] if isinstance(solutions, Solutions) else list(solutions)
    if not members or (len(members) > 1 and not merged):
        raise ValueError("give one Solutions; only over_directions and directions take several")
    for other in members[1:]:
        if difference := layout_difference(members[0].layout, other.layout):
            raise DataError(f"'{other.name}' does not fit with '{members[0].name}': {difference}")
    return members


def _brief(value: object) -> str:
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    return repr(value) if len(repr(value)) < 200 else f"<{type(value).__name__}>"


def _noted(
    call: str, settings: Transformation[Result], done: Done[Result], workspace: Workspace
) -> Solutions:
    changed = done.solutions
    entry = entry_of(changed.name, done.members, changed, done.figures, settings, workspace)
    heard = [*(entry.result or done.figures).warnings, *idle_warnings([entry], settings)]
    history = *done.members[0].history, f"{call}; {describe(entry)}"
    return replace(changed, notes=flatten(entry) | {"warnings": heard}, history=history)


def _verb(name: str, make: Callable[Keywords, Transformation[Result]]) -> _Verb[Keywords]:
    def function(
        solutions: Solutions | Sequence[Solutions], **keywords: Any
    ) -> Solutions | list[Solutions]:
        settings = cast(Callable[..., Transformation[Result]], make)(**keywords).with_variance()
        each = bool(settings.directions_file)
        members = _members(solutions, merged=settings.merges_directions or each)
        settings.check_units(members[0].layout)
        targets = settings.targets([members[0].layout], [0], read_like(settings))
        if (target := with_directions(targets, settings)[0]).out_of_scope:
            raise DataError(NOTHING_IN_SCOPE)
        arguments = ", ".join(f"{key}={_brief(value)}" for key, value in keywords.items())
        with _in_memory() as workspace:
            groups = [[member] for member in members] if each else [members]
            done = [Done(own, *settings.apply(own, target, workspace)) for own in groups]
            results = [
                _noted(f"jonesinterp.{name}({arguments})", settings, own, workspace)
                for own in settings.across_directions(done, target, workspace)
            ]
        return results if each else results[0]

    function.__name__ = function.__qualname__ = name
    function.__doc__ = make.__doc__
    _show_keywords(function, make)
    return cast(_Verb[Keywords], function)


smooth = _verb("smooth", SmoothSettings)
fill = _verb("fill", FillSettings)
average = _verb("average", AverageSettings)
regrid = _verb("regrid", RegridSettings)
align = _verb("align", AlignSettings)


def plot(solutions: Solutions, *, against: Solutions | None = None, **settings: Any) -> "Figure":
    """Draw what the command's `plot` does, with all chosen stations in one Matplotlib figure."""
    from jonesinterp.reporting.plots import figures

    files = _members([solutions, *filter(None, [against])], merged=True)
    with _in_memory() as workspace:
        result = PlotSettings(**settings).run(files, workspace)
    return next(figures(result, ["before", "after"] if against else [""], paged=False))


def read(path: PathLike, *, like: PathLike | None = None, **selection: Any) -> list[Solutions]:
    """Read a file: one `Solutions` for each direction, or for each field and spectral window.

    `like` supplies the frequencies, times and station names that its format lacks.
    """
    with _in_memory() as workspace:
        return read_all(Path(path), Selection(**selection), Path(like) if like else None, workspace)


def write(
    path: PathLike,
    solutions: Sequence[Solutions],
    *,
    like: PathLike | None = None,
    to: str | None = None,
    overwrite: bool = False,
    errors: bool = False,
    **selection: Any,
) -> None:
    """Write a copy of the file `like`, in which these solutions replace those of the same name.

    The selection must be the one that `read` was given. With `to`, or without `like`, the file is
    made from nothing, as `convert` makes it, and `like` stands for the data. With `errors`,
    each solution's `variance` is written as the command's `--errors` writes it.
    """
    steps = {item.name: "; ".join(item.history) for item in solutions}
    history = replace(
        history_of("jonesinterp.write"), describe=lambda entry: steps.get(entry.name) or entry.name
    )
    if like and not to:
        job = Job([Path(like)], [Path(path)], Selection(**selection), overwrite)
        write_like(job, solutions, history, errors=errors)
        return
    if selection or not solutions:
        raise ValueError("a file that is made from nothing takes solutions, and no selection")
    job = Job(
        [], [Path(path)], overwrite=overwrite, like=Path(like) if like else None, memory=math.inf
    )
    report = convert(job, target_format(to, Path(path)), history, given=solutions, errors=errors)
    for warning in report.warnings:
        warnings.warn(warning, stacklevel=2)


_show_keywords(plot, PlotSettings)
_show_keywords(read, Selection)
_show_keywords(write, Selection)
