"""A run's messages, as lines of text."""

import re
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import astuple
from pathlib import Path

from jonesinterp.estimation.interface import StationWidths
from jonesinterp.model.lengths import format_length
from jonesinterp.pipeline.reports import Entry, Report
from jonesinterp.verbs.average import AverageResult
from jonesinterp.verbs.fitting import FitResult
from jonesinterp.verbs.settings import Result
from jonesinterp.verbs.smooth import SmoothResult

NAMED_ENTRIES = 3  # in a warning; a mosaic has thousands
LISTED_ENTRIES = 100  # that get a line each


def format_widths(widths: StationWidths) -> tuple[str, str]:
    """Write the widths of the phase and of the amplitude, each as time x frequency."""

    def both(seconds: float, hertz: float) -> str:
        return f"{format_length(seconds, 'time')} x {format_length(hertz, 'freq')}"

    phase = both(widths.phase_time_s, widths.phase_freq_hz)
    return phase, both(widths.amplitude_time_s, widths.amplitude_freq_hz)


def _fit_facts(result: FitResult) -> Iterator[str]:
    if result.widths:
        _, *columns = zip(*map(astuple, result.widths), strict=True)
        phase, amplitude = format_widths(StationWidths("", *map(statistics.median, columns)))
        yield f"median widths: phase {phase}, amplitude {amplitude}"
    if found := result.findings:
        figures = {"noise": found.noise, "change": found.change, "error": found.error}
        yield ", ".join(
            f"{name} {'unknown' if rms is None else f'{100 * rms:.3g}%'}"
            for name, rms in figures.items()
        )
        yield f"{found.outliers} outliers"
        yield f"{found.steps} steps"


def _facts(entry: Entry[object]) -> Iterator[str]:
    if outline := entry.outline:
        yield f"{outline.kind}, {outline.slots} slots x {outline.channels} channels"
    if flags := entry.flags:
        yield f"flagged {flags.flagged_before:.1%} -> {flags.flagged_after:.1%}"
    result = entry.result
    if isinstance(result, Result):
        yield f"frame {result.frame}"
    if isinstance(result, FitResult):
        yield from _fit_facts(result)
    if isinstance(result, AverageResult) and result.outliers is not None:
        yield f"{result.outliers} outliers"
    if isinstance(result, SmoothResult | AverageResult) and result.iterations is not None:
        yield f"{result.iterations} iterations"


def _some(names: Sequence[str]) -> str:
    rest = f" and {len(names) - NAMED_ENTRIES} more" if len(names) > NAMED_ENTRIES else ""
    return ", ".join(names[:NAMED_ENTRIES]) + rest


def _verb_warnings(entries: Sequence[Entry[object]]) -> Iterator[str]:
    """Give each warning once, after the names of the entries that have it."""
    owners: dict[str, list[str]] = {}
    for entry in entries:
        if isinstance(entry.result, Result):
            for warning in dict.fromkeys(entry.result.warnings):
                owners.setdefault(warning, []).append(entry.name)
    kinds: dict[str, list[str]] = {}  # the warnings that differ only in their figures
    for warning in owners:
        kinds.setdefault(re.sub(r"\d+", "", warning), []).append(warning)
    for alike in kinds.values():
        for warning in alike[:NAMED_ENTRIES]:
            yield f"{_some(owners[warning])}: {warning}"
        if others := [name for warning in alike[NAMED_ENTRIES:] for name in owners[warning]]:
            yield f"{_some(others)}: the same, with other figures."


def warnings(report: Report[object]) -> Iterator[str]:
    """What the user must hear even under `--quiet`."""
    yield from report.warnings
    yield from _verb_warnings(report.entries)
    results = [entry.result for entry in report.entries]
    means = [result for result in results if isinstance(result, SmoothResult | AverageResult)]
    if unconverged := sum(result.unconverged or 0 for result in means):
        yield f"{unconverged} means did not converge within the limit on iterations."


def messages(report: Report[object], outputs: Sequence[Path]) -> Iterator[str]:
    for notice in report.notices:
        yield f"Note: {notice}"
    if outputs:
        for entry in report.entries[:LISTED_ENTRIES]:
            yield f"{entry.name}: {'; '.join(_facts(entry))}"
        if (rest := len(report.entries) - LISTED_ENTRIES) > 0:
            yield f"and {rest} more, which --json lists"
        where = outputs[0] if len(outputs) == 1 else f"{len(outputs)} files in {outputs[0].parent}"
        yield f"Would write {where}" if report.dry_run else f"Wrote {where}"
