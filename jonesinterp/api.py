"""The Python interface. It holds solutions in memory; the command is what streams large files.

Each writing verb's function is made from its class of settings, whose fields become its keywords
and whose docstring becomes its help. The keywords of `read` and `write` are the fields of the
selection. So all of them follow the command's options.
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
from jonesinterp.conversion.settings import ConvertSettings
from jonesinterp.formats.registry import target_format
from jonesinterp.formats.selection import PathLike, Selection
from jonesinterp.jobs.job import Job
from jonesinterp.model.errors import DataError
from jonesinterp.model.grids import Target
from jonesinterp.model.layout import Layout, layout_difference
from jonesinterp.model.solutions import Solutions
from jonesinterp.pipeline.entries import entry_of, unchanged_warnings
from jonesinterp.pipeline.looking_ahead import with_named_station
from jonesinterp.pipeline.planning import find_targets, read_followed_grids, with_directions
from jonesinterp.pipeline.reading import read_all
from jonesinterp.pipeline.replacing import write_like
from jonesinterp.reporting.history import describe, history_of
from jonesinterp.reporting.plain_data import flatten
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.user_input.scope import NOTHING_IN_SCOPE
from jonesinterp.verbs.adjust import AdjustSettings
from jonesinterp.verbs.align import AlignSettings
from jonesinterp.verbs.average import AverageSettings
from jonesinterp.verbs.fill import FillSettings
from jonesinterp.verbs.flag import FlagSettings
from jonesinterp.verbs.plot import PlotSettings
from jonesinterp.verbs.regrid import RegridSettings
from jonesinterp.verbs.shared import capabilities
from jonesinterp.verbs.shared.settings import Outcome, Result, Transformation, check_units
from jonesinterp.verbs.smooth import SmoothSettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = [
    "DataError",
    "Solutions",
    "adjust",
    "align",
    "average",
    "fill",
    "flag",
    "plot",
    "read",
    "regrid",
    "smooth",
    "write",
]

Keywords = ParamSpec("Keywords")

# In a history, an argument whose text is this long or longer is given by its type alone. The limit
# is a choice, which keeps out long arrays of times.
LONG_ARGUMENT = 200


class _Verb(Protocol[Keywords]):
    """The type of a verb's function, with the keywords of its settings."""

    def __call__(
        self,
        solutions: Solutions | Sequence[Solutions],
        *args: Keywords.args,
        **kwargs: Keywords.kwargs,
    ) -> Solutions: ...


def _in_memory() -> Workspace:
    """Return a workspace without a budget, so that no cube goes to a short-lived scratch file."""
    return Workspace(memory=math.inf)


def _show_keywords(function: Callable[..., object], source: Callable[..., object]) -> None:
    """List a dataclass's fields in the place of a function's `**keywords`, for help and editors."""
    signature = inspect.signature(function)
    *named, _ = signature.parameters.values()
    parameters = [*named, *inspect.signature(source).parameters.values()]
    vars(function)["__signature__"] = signature.replace(parameters=parameters)


def _as_list(solutions: Solutions | Sequence[Solutions], *, allow_several: bool) -> list[Solutions]:
    """Return the argument as a list, and refuse solutions that differ in their layouts."""
    inputs = [solutions] if isinstance(solutions, Solutions) else list(solutions)
    if not inputs or (len(inputs) > 1 and not allow_several):
        raise ValueError("give one Solutions; only over_directions and directions take several")
    first, *others = inputs
    for other in others:
        if difference := layout_difference(first.layout, other.layout):
            raise DataError(f"'{other.name}' does not fit with '{first.name}': {difference}")
    return inputs


def _target_for(layout: Layout, settings: Transformation[Result]) -> Target:
    """Return the output's grid, as the command would plan it for a file with this one set."""
    check_units(settings, layout)
    targets = find_targets(settings, [layout], [0], read_followed_grids(settings))
    target = with_directions(targets, settings)[0]
    if target.out_of_scope:
        raise DataError(NOTHING_IN_SCOPE)
    return target


def _argument_text(value: object) -> str:
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    text = repr(value)
    return text if len(text) < LONG_ARGUMENT else f"<{type(value).__name__}>"


def _call_text(verb: str, keywords: dict[str, Any]) -> str:
    """Write a verb's call as it is to stand in the history."""
    arguments = ", ".join(f"{key}={_argument_text(value)}" for key, value in keywords.items())
    return f"jonesinterp.{verb}({arguments})"


def _with_notes(
    outcome: Outcome[Result], call: str, settings: Transformation[Result], workspace: Workspace
) -> Solutions:
    """Return a verb's output, with its report entry as `notes`, and the call in its `history`."""
    entry = entry_of(outcome.output.name, outcome, settings, workspace)
    assert entry.result
    all_warnings = [*entry.result.warnings, *unchanged_warnings([entry], settings)]
    return replace(
        outcome.output,
        notes=flatten(entry) | {"warnings": all_warnings},
        history=(*outcome.inputs[0].history, f"{call}; {describe(entry)}"),
    )


def _verb(name: str, settings_class: Callable[Keywords, Transformation[Result]]) -> _Verb[Keywords]:
    """Make the public function of a verb that writes solutions."""
    make_settings = cast(Callable[..., Transformation[Result]], settings_class)

    def function(
        solutions: Solutions | Sequence[Solutions], **keywords: Any
    ) -> Solutions | list[Solutions]:
        # Python's users get the variances whenever the verb can give them.
        settings = capabilities.with_variance(make_settings(**keywords))
        has_new_directions = bool(capabilities.directions_file(settings))
        takes_several = has_new_directions or capabilities.merges_directions(settings)
        directions = _as_list(solutions, allow_several=takes_several)
        target = _target_for(directions[0].layout, settings)
        call = _call_text(name, keywords)
        # New directions are predicted from the solved ones, after each of those is regridded alone.
        inputs_by_call = [[one] for one in directions] if has_new_directions else [directions]
        with _in_memory() as workspace:
            settings = with_named_station(settings, directions, workspace)
            outcomes = [
                Outcome(inputs, *settings.apply(inputs, target, workspace))
                for inputs in inputs_by_call
            ]
            outputs = [
                _with_notes(outcome, call, settings, workspace)
                for outcome in capabilities.across_directions(settings, outcomes, target, workspace)
            ]
        return outputs if has_new_directions else outputs[0]

    function.__name__ = function.__qualname__ = name
    function.__doc__ = settings_class.__doc__
    _show_keywords(function, settings_class)
    return cast(_Verb[Keywords], function)


smooth = _verb("smooth", SmoothSettings)
fill = _verb("fill", FillSettings)
average = _verb("average", AverageSettings)
regrid = _verb("regrid", RegridSettings)
align = _verb("align", AlignSettings)
flag = _verb("flag", FlagSettings)
adjust = _verb("adjust", AdjustSettings)


def plot(solutions: Solutions, *, against: Solutions | None = None, **settings: Any) -> "Figure":
    """Draw what the command's `plot` does, with all chosen stations in one Matplotlib figure."""
    from jonesinterp.reporting.plots import figures  # Matplotlib is slow to load

    files = _as_list([solutions, against] if against else [solutions], allow_several=True)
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
    made from nothing, as `convert` makes it, and `like` names the data to which it is to be
    applied. With `errors`, each solution's `variance` is written as the command's `--errors` writes
    it.
    """
    histories = {direction.name: "; ".join(direction.history) for direction in solutions}
    history = replace(
        history_of("jonesinterp.write"),
        describe=lambda entry: histories.get(entry.name) or entry.name,
    )
    if like and not to:
        job = Job([Path(like)], [Path(path)], Selection(**selection), overwrite)
        for warning in write_like(job, solutions, history, errors=errors):
            warnings.warn(warning, stacklevel=2)
        return
    if selection or not solutions:
        raise ValueError("a file that is made from nothing takes solutions, and no selection")
    job = Job(
        [], [Path(path)], overwrite=overwrite, like=Path(like) if like else None, memory=math.inf
    )
    target = target_format(to, Path(path))
    report = convert(job, target, ConvertSettings(errors=errors), history, solutions=solutions)
    for warning in report.warnings:
        warnings.warn(warning, stacklevel=2)


_show_keywords(plot, PlotSettings)
_show_keywords(read, Selection)
_show_keywords(write, Selection)
