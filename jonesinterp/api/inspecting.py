"""Describe and compare solutions, in plain data with the keys of the JSON report."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, overload

from jonesinterp.api.files import read
from jonesinterp.api.inputs import (
    OneOrMore,
    as_list,
    check_same_layout,
    counterparts,
    in_memory,
    optional_path,
)
from jonesinterp.api.warning import warn_of
from jonesinterp.formats.selection import PathLike, Selection
from jonesinterp.jobs.job import Job
from jonesinterp.jobs.reports import Report
from jonesinterp.model.errors import DataError, SettingError
from jonesinterp.model.python.arguments import checked, keywords_from
from jonesinterp.model.solutions import Solutions
from jonesinterp.pipeline import inspecting
from jonesinterp.reporting.plain_data import flatten
from jonesinterp.verbs.compare import CompareSettings
from jonesinterp.verbs.info import InfoSettings

Facts = dict[str, Any]


def _facts(report: Report[object]) -> list[Facts]:
    """Issue a report's warnings, and return its entries in the very types that JSON gives."""
    warn_of(report)
    return [json.loads(json.dumps(flatten(entry))) for entry in report.entries]


def _refuse_keywords_for_files(keywords: dict[str, Any]) -> None:
    for name, value in keywords.items():
        if value:
            raise SettingError(f"{name} applies only to a file; give it to read instead", name)


@overload
def info(solutions: Solutions) -> Facts: ...
@overload
def info(
    solutions: Sequence[Solutions] | PathLike, *, like: PathLike | None = None, **selection: Any
) -> list[Facts]: ...
@checked
@keywords_from(Selection)
def info(
    solutions: OneOrMore | PathLike, *, like: PathLike | None = None, **selection: Any
) -> Facts | list[Facts]:
    """Describe solutions: their kind, times, frequencies, flags, noise and frames.

        info(solutions)["noise"]
        [facts["dead_stations"] for facts in info("gains.cal")]

    One `Solutions` gives one dictionary, with the keys of the command's JSON report. A list, or the
    path of a file, gives a list of them. For a file, the keywords are those of `read`.
    """
    if isinstance(solutions, str | os.PathLike):
        job = Job([Path(solutions)], selection=Selection(**selection), like=optional_path(like))
        return _facts(inspecting.info(job, InfoSettings()))
    _refuse_keywords_for_files({"like": like, **selection})
    with in_memory() as workspace:
        entries = [
            inspecting.entry_for(direction, InfoSettings().run(direction, workspace))
            for direction in as_list(solutions)
        ]
    facts = _facts(Report("", (), entries))
    return facts[0] if isinstance(solutions, Solutions) else facts


def _compare_in_memory(first: list[Solutions], second: list[Solutions]) -> Report[object]:
    if len(first) != len(second):
        raise DataError(f"{len(first)} solutions cannot be compared with {len(second)}")
    entries = []
    with in_memory() as workspace:
        for one, other in zip(first, counterparts(first, second), strict=True):
            check_same_layout(one, other)
            comparison = CompareSettings().run(one, other, workspace)
            entries.append(inspecting.entry_for(one, comparison))
    return Report("", (), entries)


@overload
def compare(first: Solutions, second: Solutions) -> Facts: ...
@overload
def compare(
    first: Sequence[Solutions] | PathLike,
    second: OneOrMore | PathLike,
    *,
    like: PathLike | None = None,
    **selection: Any,
) -> list[Facts]: ...
@overload
def compare(
    first: Solutions,
    second: Sequence[Solutions] | PathLike,
    *,
    like: PathLike | None = None,
    **selection: Any,
) -> list[Facts]: ...
@checked
@keywords_from(Selection)
def compare(
    first: OneOrMore | PathLike,
    second: OneOrMore | PathLike,
    *,
    like: PathLike | None = None,
    **selection: Any,
) -> Facts | list[Facts]:
    """Measure how much two sets of solutions differ, apart from the unitary ambiguity.

        compare(solutions, smoothed)["difference"]
        compare("solutions.h5", "smooth.h5")

    The difference is the rms of `first` minus `second`, relative to `first`, after `second` has
    been aligned to it. Both must have the same times, frequencies and stations.

    Two `Solutions` give one dictionary, with the keys of the command's JSON report. Lists, or the
    paths of files, give a list of them. For a file, the keywords are those of `read`.
    """
    paths = [Path(side) for side in (first, second) if isinstance(side, str | os.PathLike)]
    if len(paths) == 2:
        job = Job(paths, selection=Selection(**selection), like=optional_path(like))
        return _facts(inspecting.compare(job, CompareSettings()))
    if not paths:
        _refuse_keywords_for_files({"like": like, **selection})
    lists = [
        read(side, like=like, **selection) if isinstance(side, str | os.PathLike) else as_list(side)
        for side in (first, second)
    ]
    facts = _facts(_compare_in_memory(*lists))
    return facts[0] if isinstance(first, Solutions) and isinstance(second, Solutions) else facts
