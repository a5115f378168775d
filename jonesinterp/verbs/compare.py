"""`compare`: measure how two sets of solutions differ, whatever their frames."""

from dataclasses import dataclass

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Reals
from jonesinterp.model.layout import Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.parameters.evaluating import as_gains
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.settings import Settings


@dataclass(frozen=True)
class Difference:
    difference: float | None  # None where no cell is in both
    newly_flagged: int
    newly_unflagged: int


@dataclass(frozen=True)
class StationDifference(Difference):
    station: str


@dataclass(frozen=True)
class CompareResult(Difference):
    stations: tuple[StationDifference, ...]


def _figures(sums: Reals) -> tuple[float | None, int, int]:
    miss, power, flagged, unflagged = sums
    difference = float(np.sqrt(miss / power)) if 0 < power < np.inf and miss < np.inf else None
    return difference, int(flagged), int(unflagged)


@dataclass(frozen=True, kw_only=True)
class CompareSettings(Settings):
    """Measure ||A - B P|| / ||A|| over the cells that both have, with the best frame P per slot."""

    def run(self, a: Solutions, b: Solutions, workspace: Workspace) -> CompareResult:
        a, b = (as_gains(own, None, workspace) for own in (a, b))

        def measure(block: Region) -> Reals:
            first, first_weights = a.read(*block)
            second, second_weights = b.read(*block)
            was = first_weights > 0
            now = second_weights > 0
            miss = algebra.power(first - algebra.aligned_to(second, first, a.kind), a.kind)
            terms = (
                np.where(was & now, miss, 0) * a.layout.magnification**2,
                algebra.power(first, a.kind) * now,
                was & ~now,
                now & ~was,
            )
            return np.array([term.sum((0, 2, 3)) for term in terms])

        sums = np.asarray(sum(workspace.map(measure, a.layout.blocks())))
        stations = tuple(
            StationDifference(*_figures(sums[:, p]), name) for p, name in enumerate(a.stations)
        )
        return CompareResult(*_figures(sums.sum(1)), stations)
