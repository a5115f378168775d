"""Describe solutions, and measure how two sets of them differ whatever their frames."""

from typing import Any

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.kind import Array, Kind
from jonesinterp.operations.frames.framed import Framed
from jonesinterp.solutions import Solutions
from jonesinterp.workspace import Workspace

Block = tuple[slice, slice]


def count_flags(solutions: Solutions, workspace: Workspace) -> Array:
    """Count each station's flagged groups."""
    blocks = solutions.layout.blocks()
    counts = workspace.map(
        lambda block: (solutions.weights[(slice(None), slice(None), *block)] == 0).sum((1, 2, 3)),
        blocks,
    )
    return np.asarray(sum(counts))


def describe(solutions: Solutions, workspace: Workspace) -> dict[str, Any]:
    """Report the flags, and how steady the frames are."""
    layout, framed = solutions.layout, Framed.of(solutions, workspace)
    flagged = count_flags(solutions, workspace) / np.prod(layout.shape(layout.groups)[1:])
    frames = "none" if layout.kind is Kind.UNALIGNED else "steady" if framed.steady else "scrambled"
    return {
        "flagged": float(flagged.mean()),
        "dead_stations": [layout.stations[p] for p in np.flatnonzero(flagged == 1)],
        "frames": frames,
        "scramble": round(framed.scramble, 4),
        "reference": None if framed.reference is None else layout.stations[framed.reference],
    }


def compare(a: Solutions, b: Solutions, workspace: Workspace) -> dict[str, Any]:
    """Measure ||A - B P|| / ||A|| over the cells that both have, with the best frame P per slot."""

    def measure(block: Block) -> Array:
        (first, first_weights), (second, second_weights) = a.read(*block), b.read(*block)
        was, now = first_weights > 0, second_weights > 0
        miss = algebra.power(first - algebra.aligned_to(second, first, a.kind), a.kind)
        terms = (
            np.where(was & now, miss, 0),
            algebra.power(first, a.kind) * now,
            was & ~now,
            now & ~was,
        )
        return np.array([term.sum((0, 2, 3)) for term in terms])

    def summary(miss: float, power: float, flagged: float, unflagged: float) -> dict[str, Any]:
        difference = float(np.sqrt(miss / power)) if 0 < power < np.inf and miss < np.inf else None
        return {
            "difference": difference,
            "newly_flagged": int(flagged),
            "newly_unflagged": int(unflagged),
        }

    sums = np.asarray(sum(workspace.map(measure, a.layout.blocks())))
    stations = [
        {"station": name, **summary(*column)}
        for name, column in zip(a.stations, sums.T, strict=True)
    ]
    return {**summary(*sums.sum(1)), "stations": stations}
