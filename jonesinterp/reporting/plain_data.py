"""Results as plain data: the JSON report, and the notes of the Python interface.

The names of the results' fields are the keys, so they are public.
"""

import json
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from jonesinterp.jobs.reports import Entry, Report
from jonesinterp.reporting.text import warnings
from jonesinterp.runtime.version import VERSION


def plain(value: Any) -> Any:
    """Turn dataclasses into dictionaries, without the optional fields that are not set."""
    if not is_dataclass(value):
        return [plain(item) for item in value] if isinstance(value, tuple | list) else value
    keys: dict[str, Any] = {}
    for item in (item for item in fields(value) if "private" not in item.metadata):
        part = getattr(value, item.name)
        part = plain(part[: item.metadata["most"]] if "most" in item.metadata else part)
        if item.default is not None or part is not None:
            keys |= part if item.metadata.get("inline") else {item.name: part}
    return keys


def flatten(entry: Entry[object]) -> dict[str, Any]:
    keys = {"name": entry.name}
    for part in filter(None, (entry.outline, entry.flags, entry.result)):
        keys |= plain(part)
    keys.pop("warnings", None)  # the report lists them once, at its top
    return keys


def json_line(verb: str, inputs: Sequence[Path], report: Report[object]) -> str:
    return json.dumps(
        {
            "version": VERSION,
            "verb": verb,
            "inputs": list(map(str, inputs)),
            "outputs": list(map(str, report.outputs)),
            "format": report.format,
            "notices": report.notices,
            "warnings": list(warnings(report)),
            **({} if report.dry_run is None else {"dry_run": report.dry_run}),
            "solutions": list(map(flatten, report.entries)),
        }
    )
