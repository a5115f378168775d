"""Fit text into 80 columns, without cutting a word."""

import textwrap

from jonesinterp.estimation.findings import UNCHANGED
from jonesinterp.reporting.escaping import printable

WIDTH = 80


def wrapped(text: str, indent: int = 0) -> list[str]:
    """Later lines are indented further. Only a word that is longer than a line sticks out."""
    return textwrap.wrap(
        printable(text),
        WIDTH,
        initial_indent=" " * indent,
        subsequent_indent=" " * (indent + 2),
        break_long_words=False,
        break_on_hyphens=False,
    )


def percent(share: float | None) -> str:
    if share is None:
        return "unknown"
    if share < UNCHANGED:
        return "0%"
    return f"{100 * share:.0f}%" if share >= 0.0995 else f"{100 * share:.2g}%"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
