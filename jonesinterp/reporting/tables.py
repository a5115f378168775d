"""The tables that `info` and `compare` print."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from jonesinterp.model.lengths import AxisName, format_length
from jonesinterp.pipeline.reports import Report
from jonesinterp.reporting.escaping import printable
from jonesinterp.verbs.compare import CompareResult, Difference
from jonesinterp.verbs.info import InfoResult


def _print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console()
    if not console.is_terminal:
        console.width = 1000  # a pipe gets whole lines
    console.print(Text(printable(title), style="bold"), soft_wrap=True)
    console.print(table)


def _axis(count: int, step: float | None, axis: AxisName) -> str:
    return f"{count} x {format_length(step, axis)}" if step else str(count)


def _info_row(name: str, found: InfoResult) -> list[str]:
    low, high = (format_length(freq, "freq") for freq in found.freq_range_hz)
    frames = "none" if found.frames == "none" else f"{found.frames} ({found.scramble:.2f})"
    dead = found.dead_stations
    return [
        name,
        found.kind,
        f"{found.stations}" + (f" ({len(dead)} dead)" if dead else ""),
        _axis(found.slots, found.time_step_s, "time"),
        _axis(found.channels, found.freq_step_hz, "freq")
        + (f", {low} to {high}" if low != high else f", {low}"),
        f"{found.flagged:.1%}",
        frames + (f", referenced to {found.reference}" if found.reference else ""),
    ]


def print_info(path: Path, report: Report[InfoResult]) -> None:
    headings = "solutions", "kind", "stations", "slots", "channels", "flagged", "frames"
    rows = [_info_row(entry.name, entry.result) for entry in report.entries if entry.result]
    _print_table(f"{path}: {report.format}", headings, rows)


def _difference_row(name: str, found: Difference) -> list[str]:
    difference = "-" if found.difference is None else f"{found.difference:.3g}"
    return [name, difference, str(found.newly_flagged), str(found.newly_unflagged)]


def print_comparison(report: Report[CompareResult]) -> None:
    headings = "station", "difference", "newly flagged", "newly unflagged"
    for entry in report.entries:
        if found := entry.result:
            rows = [_difference_row(own.station, own) for own in found.stations]
            _print_table(entry.name, headings, [*rows, _difference_row("all", found)])
