"""Describe solutions in a small HTML table, which a notebook shows in the place of their repr.

It needs only the flags, so it appears at once. It has no script and no colours, and so suits any
notebook's theme. Names come from files, so every text is escaped, in `_text`.
"""

import html
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Reals
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.errors import some_of
from jonesinterp.model.layout import Layout
from jonesinterp.model.python.dates import dates_of

LISTED_STATIONS = 12
LONGEST_CALL = 200  # characters; the history goes on to list every station's widths
MATRICES = {Kind.FULL: "full Jones matrices", Kind.DIAGONAL: "diagonal gains"}


def _text(text: str) -> str:
    """Escape markup and control characters. Jupyter leaves a $ alone if it has its own element."""
    printable = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    return html.escape(printable).replace("$", "<span>$</span>")


def _quantity(layout: Layout) -> str:
    if layout.parameters:
        return " and ".join(layout.parameters.names)
    if layout.leakage:
        return "leakage terms"
    return MATRICES.get(layout.kind, f"{layout.kind} gains")


def _extent(ends: Sequence[str], unit: str) -> str:
    return f"{' to '.join(dict.fromkeys(ends))} {unit}"


def _numbers(centres: Coordinates) -> list[str]:
    return [f"{centre:.6g}" for centre in centres[[0, -1]]]


def _slots(layout: Layout) -> str:
    count = len(layout.times)
    if layout.time_axis.is_indexed:
        return f"{count}, without times"
    step = f", every {layout.steps[0]:.4g} s" if count > 1 else ""
    if (dates := dates_of(layout)) is None:
        return f"{count}, {_extent(_numbers(layout.times), 's')}{step}"
    ends = [str(date).replace("T", " ") for date in dates[[0, -1]].astype("datetime64[s]")]
    return f"{count}, {_extent(ends, 'UTC')}{step}"


def _channels(layout: Layout) -> str:
    count = len(layout.freqs)
    if not layout.has_frequencies:
        return f"{count}, without frequencies"
    step = f", every {layout.steps[1] / 1e6:.4g} MHz" if count > 1 else ""
    return f"{count}, {_extent(_numbers(layout.freqs / 1e6), 'MHz')}{step}"


def _layout_rows(layout: Layout, flagged: Reals) -> Iterator[tuple[str, str]]:
    yield "values", f"{_quantity(layout)} ({', '.join(layout.polarisations)})"
    if layout.field_name:
        yield "field", layout.field_name
    yield "slots", _slots(layout)
    yield "channels", _channels(layout)
    yield "stations", f"{len(layout.stations)}: {some_of(layout.stations, LISTED_STATIONS)}"
    yield "flagged", f"{flagged.mean():.1%}"
    if dead := [layout.stations[station] for station in np.flatnonzero(flagged == 1)]:
        yield "wholly flagged", some_of(dead, LISTED_STATIONS)


def _history_rows(notes: Mapping[str, Any], history: Sequence[str]) -> Iterator[tuple[str, str]]:
    for entry in history:
        call, _, _ = entry.partition("; ")
        yield "made by", call[:LONGEST_CALL]
    for key, label in ("noise", "noise before"), ("error", "expected error"):
        if notes.get(key) is not None:
            yield label, f"{100 * notes[key]:.3g}% of the gain (rms)"
    yield from (("note", notice) for notice in notes.get("notices", ()))
    yield from (("warning", warning) for warning in notes.get("warnings", ()))


def as_html(
    name: str, layout: Layout, flagged: Reals, notes: Mapping[str, Any], history: Sequence[str]
) -> str:
    """Return the table. flagged: the share of each station's solutions that is flagged."""
    left = 'style="text-align: left"'
    rows = "".join(
        f"<tr><th {left}>{label}</th><td {left}>{_text(text)}</td></tr>"
        for label, text in (*_layout_rows(layout, flagged), *_history_rows(notes, history))
    )
    heading = f'<tr><th colspan="2" {left}>{_text(f"Solutions {name}".strip())}</th></tr>'
    return f"<table><thead>{heading}</thead><tbody>{rows}</tbody></table>"
