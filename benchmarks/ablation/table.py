"""Compare each switch's figures with the baseline's, and put the table into its page."""

import math
from typing import NamedTuple

from benchmarks.ablation.figures import Figure
from benchmarks.tables import markdown

HEADINGS = ["without", "largest factor", "of", "smallest factor", "of"]
START, END = "<!-- ablation -->", "<!-- end -->"
VISIBLE = 0.005  # a smaller change of a factor is lost in the table's rounding
NOTABLE = 1.05  # a part must gain this factor somewhere to earn its place


class Change(NamedTuple):
    """One figure of one case, with a part and without it."""

    factor: float
    subject: str  # the figure and the case, in words
    before: float = math.nan
    after: float = math.nan


def changes(baseline, results):
    """Return the changes that a switch makes, from the largest factor to the smallest."""
    listed = []
    for case, result in results.items():
        if "failure" in result:
            listed.append(Change(math.inf, f"the run fails: {case}"))
            continue
        for name, before in baseline[case]["figures"].items():
            figure, after = Figure[name], result["figures"][name]
            factor = figure.growth(before, after)
            listed.append(Change(factor, f"{figure.words}: {case}", before, after))
    return sorted(listed, key=lambda change: -change.factor)


def _rounded(factor):
    if factor == math.inf:
        return "∞"
    if factor < 0.1 or factor >= 1000:
        return f"{factor:.2g}"
    return f"{factor:.2f}" if factor < 10 else f"{factor:.0f}"


def _row(description, listed):
    if not listed:
        return [description, "", "no case reaches it", "", ""]
    largest, smallest = listed[0], listed[-1]
    return [
        description,
        _rounded(largest.factor),
        largest.subject if largest.factor > 1 + VISIBLE else "",
        _rounded(smallest.factor),
        smallest.subject if smallest.factor < 1 - VISIBLE else "",
    ]


def summary(changes_by_part):
    """Return the table, with a row for each (description, changes)."""
    return markdown(HEADINGS, [_row(*part) for part in changes_by_part])


def sensitivities(constants):
    """Return the range of the factors, for each (name, value, changes halved, changes doubled)."""

    def extremes(listed):
        return f"{_rounded(listed[-1].factor)} to {_rounded(listed[0].factor)}"

    rows = [[f"`{name}`", f"{value:g}", *map(extremes, both)] for name, value, *both in constants]
    return markdown(["constant", "value", "factors if halved", "if doubled"], rows)


def details(listed):
    """Return a table of one switch's notable changes."""
    rows = [
        [_rounded(change.factor), f"{change.before:.3g}", f"{change.after:.3g}", change.subject]
        for change in listed
        if not 1 / NOTABLE < change.factor < NOTABLE
    ]
    return markdown(["factor", "with", "without", "figure and case"], rows)


def with_table(page, table):
    """Return a page's text, with the table in place of what lay between its two comments."""
    before, start, rest = page.partition(START)
    _, end, after = rest.partition(END)
    if not (start and end):
        raise ValueError(f"the page lacks the comments {START} and {END}")
    return f"{before}{START}\n\n{table}\n{END}{after}"
