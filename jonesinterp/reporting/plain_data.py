"""Turn results into plain data: the JSON report, and the notes of the Python interface.

The names of the results' fields are the keys, so they are public.
"""

import json
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from jonesinterp.jobs.reports import Entry, Report
from jonesinterp.reporting.text import warnings
from jonesinterp.reporting.verdict import verdict
from jonesinterp.runtime.version import VERSION


def plain(value: Any) -> Any:
    """Turn dataclasses into dictionaries and tuples into lists, at any depth.

    A field whose default is None is left out while it is None. A field's metadata may also have
    "private", to leave it out; "most", to cut it to so many items; or "inline", to put its keys
    among those of its parent.
    """
    if not is_dataclass(value):
        return [plain(item) for item in value] if isinstance(value, tuple | list) else value
    keys: dict[str, Any] = {}
    for field in fields(value):
        if "private" in field.metadata:
            continue
        content = getattr(value, field.name)
        if "most" in field.metadata:
            content = content[: field.metadata["most"]]
        if content is None and field.default is None:
            continue
        if field.metadata.get("inline"):
            keys |= plain(content)
        else:
            keys[field.name] = plain(content)
    return keys


def flatten(entry: Entry[object]) -> dict[str, Any]:
    """Return an entry's name, shape, flags and result as one dictionary."""
    keys = {"name": entry.name}
    if entry.field_name:
        keys["field_name"] = entry.field_name
    for section in filter(None, (entry.outline, entry.flags, entry.result)):
        keys |= plain(section)
    keys.pop("warnings", None)  # the report lists them once, at its top
    return keys


def json_line(verb: str, inputs: Sequence[Path], report: Report[object]) -> str:
    """Return the JSON report of a run, on one line."""
    return json.dumps(
        {
            "version": VERSION,
            "verb": verb,
            "inputs": list(map(str, inputs)),
            "outputs": list(map(str, report.outputs)),
            "format": report.format,
            **({"verdict": said} if (said := verdict(report.entries)) else {}),
            "notices": report.notices,
            "warnings": list(warnings(report)),
            **({} if report.dry_run is None else {"dry_run": report.dry_run}),
            "solutions": list(map(flatten, report.entries)),
        }
    )
