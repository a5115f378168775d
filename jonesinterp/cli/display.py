"""Show a verb's report. Names come from files, so they are never read as markup."""

import json
import statistics
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from jonesinterp import __version__
from jonesinterp.units import AxisName, format_length, format_widths

Report = dict[str, Any]


def printable(text: str) -> str:
    """Escape what a terminal would obey or could not encode."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _say(text: str) -> None:
    click.echo(printable(text), err=True)


def _median_widths(stations: list[Report]) -> str:
    keys = stations[0].keys() - {"station"}
    widths = {key: statistics.median(station[key] for station in stations) for key in keys}
    return ", ".join(f"{part} {format_widths(widths, part)}" for part in ("phase", "amplitude"))


def _summary(found: Report) -> str:
    facts = [f"{found['kind']}, {found['slots']} slots x {found['channels']} channels"]
    if "flagged_before" in found:
        facts.append(f"flagged {found['flagged_before']:.1%} -> {found['flagged_after']:.1%}")
    if "frame" in found:
        facts.append(f"frame {found['frame']}")
    if found.get("widths"):
        facts.append(f"median widths: {_median_widths(found['widths'])}")
    facts += [f"{found[key]} {key}" for key in ("outliers", "steps", "iterations") if key in found]
    return f"{found['name']}: {'; '.join(facts)}"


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


def _info_row(found: Report) -> list[str]:
    low, high = (format_length(freq, "freq") for freq in found["freq_range_hz"])
    frames = "none" if found["frames"] == "none" else f"{found['frames']} ({found['scramble']:.2f})"
    dead = found["dead_stations"]
    return [
        found["name"],
        found["kind"],
        f"{found['stations']}" + (f" ({len(dead)} dead)" if dead else ""),
        _axis(found["slots"], found["time_step_s"], "time"),
        _axis(found["channels"], found["freq_step_hz"], "freq")
        + (f", {low} to {high}" if low != high else f", {low}"),
        f"{found['flagged']:.1%}",
        frames + (f", referenced to {found['reference']}" if found["reference"] else ""),
    ]


def _compare_row(name: str, found: Report) -> list[str]:
    difference = "-" if found["difference"] is None else f"{found['difference']:.3g}"
    return [name, difference, str(found["newly_flagged"]), str(found["newly_unflagged"])]


def show(
    verb: str,
    inputs: Sequence[Path],
    outputs: Sequence[Path],
    report: Report,
    *,
    as_json: bool,
    quiet: bool,
) -> None:
    """Print results on stdout, and messages on stderr."""
    solutions = report["solutions"]
    if unconverged := sum(found.get("unconverged", 0) for found in solutions):
        _say(f"Warning: {unconverged} means did not converge within the limit on iterations.")
    if not quiet:
        for notice in report["notices"]:
            _say(f"Note: {notice}")
        if outputs:
            for found in solutions:
                _say(_summary(found))
            where = (
                outputs[0] if len(outputs) == 1 else f"{len(outputs)} files in {outputs[0].parent}"
            )
            _say(f"Would write {where}" if report.get("dry_run") else f"Wrote {where}")
    if as_json:
        files = {"inputs": list(map(str, inputs)), "outputs": list(map(str, outputs))}
        click.echo(json.dumps({"version": __version__, "verb": verb, **files, **report}))
    elif verb == "info":
        headings = "solutions", "kind", "stations", "slots", "channels", "flagged", "frames"
        _print_table(f"{inputs[0]}: {report['format']}", headings, map(_info_row, solutions))
    elif verb == "compare":
        for found in solutions:
            rows = [
                *(_compare_row(station["station"], station) for station in found["stations"]),
                _compare_row("all", found),
            ]
            _print_table(
                found["name"], ("station", "difference", "newly flagged", "newly unflagged"), rows
            )
