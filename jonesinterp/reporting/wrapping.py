"""Fit text into 80 columns, and put shares and counts into words."""

import textwrap

from jonesinterp.estimation.findings import UNCHANGED
from jonesinterp.reporting.escaping import printable

WIDTH = 80


def wrapped(text: str, indent: int = 0) -> list[str]:
    """Break text into printable lines, of which the later ones are indented further.

    No word is cut, so one that is longer than a line sticks out.
    """
    return textwrap.wrap(
        printable(text),
        WIDTH,
        initial_indent=" " * indent,
        subsequent_indent=" " * (indent + 2),
        break_long_words=False,
        break_on_hyphens=False,
    )


def percent(share: float | None) -> str:
    """Word a share: in whole percent from 10% on, and to two digits below that."""
    if share is None:
        return "unknown"
    if share < UNCHANGED:
        return "0%"
    return f"{100 * share:.0f}%" if share >= 0.0995 else f"{100 * share:.2g}%"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, in the plural unless the count is 1."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
