"""Describe solutions, and measure how two sets of them differ whatever their frames."""

import math
from typing import Any

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.kind import Array, Kind
from jonesinterp.operations.frames.framed import Framed
from jonesinterp.solutions import ALL, Region, Solutions
from jonesinterp.workspace import Workspace


def flagged_shares(solutions: Solutions, workspace: Workspace) -> Array:
    """Return the share of each station's cells that is flagged."""

    def count(block: Region) -> Array:
        return np.asarray((solutions.weights[(ALL, ALL, *block)] == 0).sum((1, 2, 3)))

    cells = math.prod(solutions.weights.shape[1:])
    return np.asarray(sum(workspace.map(count, solutions.layout.blocks()))) / cells


def describe(solutions: Solutions, workspace: Workspace) -> dict[str, Any]:
    """Report the flags, and how steady the frames are."""
    layout, framed = solutions.layout, Framed.of(solutions, workspace)
    flagged = flagged_shares(solutions, workspace)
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

    def measure(block: Region) -> Array:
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
