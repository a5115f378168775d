"""Read solutions from files, write them to files, and convert one file to another."""

import json
import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from jonesinterp.api.calls import call_text
from jonesinterp.api.inputs import OneOrMore, in_memory, optional_path
from jonesinterp.api.warning import warn_of
from jonesinterp.conversion import converting
from jonesinterp.conversion.settings import ConvertSettings
from jonesinterp.formats.registry import target_format
from jonesinterp.formats.selection import PathLike, Selection
from jonesinterp.jobs.job import Job
from jonesinterp.model.errors import SettingError
from jonesinterp.model.python.arguments import checked, keywords_from
from jonesinterp.model.solutions import Solutions
from jonesinterp.pipeline.reading import read_all
from jonesinterp.pipeline.replacing import write_like
from jonesinterp.reporting.history import history_of
from jonesinterp.reporting.plain_data import json_line


@checked
@keywords_from(Selection)
def read(path: PathLike, *, like: PathLike | None = None, **selection: Any) -> list[Solutions]:
    """Read a file, and return a `Solutions` for each direction, or each field and spectral window.

        directions = read("solutions.h5")
        (gains,) = read("gains.cal", fields="3C286", spws=0)

    If the format stores no times, frequencies or station names, `like` names a file that has them,
    such as the Measurement Set. The other keywords select a part of the file. If the command would
    print notes about how the file was read, they are in each result's `notes["notices"]`.
    """
    with in_memory() as workspace:
        return read_all(Path(path), Selection(**selection), optional_path(like), workspace)


@checked
@keywords_from(Selection)
def write(
    path: PathLike,
    solutions: OneOrMore,
    *,
    like: PathLike | None = None,
    to: str | None = None,
    overwrite: bool = False,
    errors: bool = False,
    **selection: Any,
) -> None:
    """Write one `Solutions`, or a list of them, to a new file.

        write("smooth.h5", smoothed, like="solutions.h5")
        write("new.h5", smoothed)

    The first form writes a copy of the file `like`, in which your solutions replace those of the
    same name. Give it the same selection that `read` had.

    With `to`, or without `like`, it builds a file that holds only your solutions, as `convert`
    does. The format is `to`, or else the one that the suffix implies, and `like` then names the
    data to which the file will be applied.

    With `errors=True` the file also gets the solutions' `variance`. An existing file is replaced
    only with `overwrite=True`.
    """
    given = [solutions] if isinstance(solutions, Solutions) else solutions
    histories = {direction.name: "; ".join(direction.history) for direction in given}
    history = replace(
        history_of("jonesinterp.write"),
        describe=lambda entry: histories.get(entry.name) or entry.name,
    )
    if like and not to:
        job = Job([Path(like)], [Path(path)], Selection(**selection), overwrite)
        warn_of(write_like(job, given, history, errors=errors))
        return
    if any(selection.values()) or not given:
        raise SettingError("a file that is made from nothing takes solutions, and no selection")
    job = Job([], [Path(path)], overwrite=overwrite, like=optional_path(like), memory=math.inf)
    target = target_format(to, Path(path))
    settings = ConvertSettings(errors=errors)
    warn_of(converting.convert(job, target, settings, history, solutions=given))


@checked
@keywords_from(Selection)
def convert(
    inputs: PathLike | Sequence[PathLike],
    output: PathLike,
    *,
    to: str | None = None,
    like: PathLike | None = None,
    combine: bool = False,
    grid: PathLike | None = None,
    tied: Sequence[str] = (),
    feeds: Literal["linear", "circular"] | None = None,
    overwrite: bool = False,
    **selection: Any,
) -> dict[str, Any]:
    """Write the solutions of one file, or of several, in another format.

        convert("solutions.h5", "gains.cal", like="observation.ms")
        convert(["tec.h5", "gains.h5"], "merged.h5", combine=True)

    The format is `to`, or else the one that the output's suffix implies. `like` names the data to
    which the output will be applied. Several inputs are joined, or with `combine=True` multiplied,
    in the order in which you would apply them. Each keyword is an option of the command, which
    `jonesinterp convert --help` explains.

    It returns the command's JSON report as a dictionary. Its "outputs" are the files that were
    written, since a format that holds only one direction needs a file for each.
    """
    paths = [Path(inputs)] if isinstance(inputs, str | os.PathLike) else list(map(Path, inputs))
    if not paths:
        raise SettingError("the list of inputs is empty", "inputs")
    target = target_format(to, Path(output))
    job = Job(paths, [Path(output)], Selection(**selection), overwrite, optional_path(like))
    settings = ConvertSettings(combine=combine, grid=optional_path(grid), tied=tied, feeds=feeds)
    options = {"to": to, "like": like, "combine": combine, "grid": grid, "tied": tied}
    options |= {"feeds": feeds, **selection}
    given = {name: value for name, value in options.items() if value}
    history = history_of(call_text("convert", inputs, output, keywords=given))
    report = converting.convert(job, target, settings, history)
    warn_of(report)
    document: dict[str, Any] = json.loads(json_line("convert", paths, report))
    return document
