"""What is said of each direction, in the report and in the output's history."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jonesinterp.operations.inspect import flagged_shares
from jonesinterp.pipeline.job import Target
from jonesinterp.solutions import Layout, Solutions
from jonesinterp.units import format_widths
from jonesinterp.workspace import Workspace

Report = dict[str, Any]


def outline(name: str, layout: Layout, grid: Layout | Target) -> Report:
    return {
        "name": name,
        "kind": str(layout.kind),
        "slots": len(grid.times),
        "channels": len(grid.freqs),
    }


def outcome(
    name: str, members: Sequence[Solutions], result: Solutions, workspace: Workspace
) -> Report:
    flags = {
        "flagged_before": float(np.mean([flagged_shares(member, workspace) for member in members])),
        "flagged_after": float(flagged_shares(result, workspace).mean()),
    }
    return outline(name, result.layout, result.layout) | flags | result.notes


def history(report: Report) -> str:
    """Put what an operation chose on one line."""
    facts = [f"{key} {report[key]}" for key in ("frame", "outliers", "steps") if key in report]
    stations = [
        f"{own['station']} {format_widths(own, 'phase')} / {format_widths(own, 'amplitude')}"
        for own in report.get("widths", [])
    ]
    if stations:
        facts.append(f"widths of phase / amplitude: {', '.join(stations)}")
    return f"{report['name']}: {', '.join(facts)}"
