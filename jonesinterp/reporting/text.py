"""Word a run's notes and warnings, and put them around its summary."""

import re
from collections.abc import Iterator, Sequence

from jonesinterp.jobs.reports import Entry, Report
from jonesinterp.model.errors import some_of
from jonesinterp.reporting.escaping import printable
from jonesinterp.reporting.summary import summary_lines
from jonesinterp.reporting.verdict import verdict
from jonesinterp.reporting.wrapping import wrapped
from jonesinterp.verbs.average import AverageResult
from jonesinterp.verbs.shared.settings import Result
from jonesinterp.verbs.smooth import SmoothResult

NAMED_ENTRIES = 3  # in a warning; a mosaic has thousands


def _verb_warnings(entries: Sequence[Entry[object]]) -> Iterator[str]:
    """Give each warning once, after the names of the entries that have it."""
    owners: dict[str, list[str]] = {}
    for entry in entries:
        if isinstance(entry.result, Result):
            for warning in dict.fromkeys(entry.result.warnings):
                owners.setdefault(warning, []).append(entry.title)
    kinds: dict[str, list[str]] = {}  # the warnings that differ only in their figures
    for warning in owners:
        kinds.setdefault(re.sub(r"\d+", "", warning), []).append(warning)
    for alike in kinds.values():
        for warning in alike[:NAMED_ENTRIES]:
            yield f"{some_of(owners[warning], NAMED_ENTRIES)}: {warning}"
        if others := [name for warning in alike[NAMED_ENTRIES:] for name in owners[warning]]:
            yield f"{some_of(others, NAMED_ENTRIES)}: the same, with other figures."


def warnings(report: Report[object]) -> Iterator[str]:
    """Yield all that the user must hear even under `--quiet`."""
    yield from report.warnings
    yield from _verb_warnings(report.entries)
    results = [entry.result for entry in report.entries]
    means = [result for result in results if isinstance(result, SmoothResult | AverageResult)]
    if unconverged := sum(result.unconverged or 0 for result in means):
        yield f"{unconverged} means did not converge within the limit on iterations."


def warning_lines(report: Report[object], *, alone: bool) -> Iterator[str]:
    """Yield the warnings as lines.

    If they are printed `alone`, without the summary, they are for a log, and each is one line.
    """
    for warning in warnings(report):
        if alone:
            yield printable(f"Warning: {warning}")
        else:
            yield from wrapped(f"Warning: {warning}")


def messages(report: Report[object]) -> Iterator[str]:
    """Yield the lines of the verdict, the notes, the summary and the outputs' names."""
    yield from wrapped(verdict(report.entries))
    for notice in report.notices:
        yield from wrapped(f"Note: {notice}")
    if outputs := report.outputs:
        yield from summary_lines(report.entries)
        where = str(outputs[0]) + (f" and {len(outputs) - 1} more" if len(outputs) > 1 else "")
        yield from wrapped(f"Would write {where}" if report.dry_run else f"Wrote {where}")
