"""Gains that stand in for solutions which the verbs cannot take as they are."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jonesinterp.geometry.kind import Kind
from jonesinterp.model.layout import on_one_grid
from jonesinterp.model.solutions import Solutions
from jonesinterp.parameters.unit_diagonal import as_leakage, with_unit_diagonal
from jonesinterp.runtime.workspace import Workspace


@dataclass(frozen=True)
class ParameterRepairs:
    """What a verb wants done to parameters before it gets them."""

    jumps: bool = True
    outliers: bool = False  # they are to be marked, for the model to replace
    keeps_frame: bool = False


@dataclass(frozen=True)
class Reference:
    """The station that the results' frame puts at zero phase, if it names one."""

    station: str | None
    is_phase_only: bool  # in its first polarisation alone


class GainRepresentation:
    """Splits solutions into independent `parts`, each with a stand-in for every member."""

    def __init__(self, members: Sequence[Solutions], workspace: Workspace) -> None:
        self.inputs = members
        self.independent_gains: list[Sequence[Solutions]] = [members]
        self._workspace = workspace

    def convert_back(self, results: Sequence[Solutions], reference: Reference) -> Solutions:
        """Join what has become of each part."""
        return results[0]


class LeakageAsGains(GainRepresentation):
    """Matrices with a unit diagonal are changed in their other elements alone."""

    def __init__(self, members: Sequence[Solutions], workspace: Workspace) -> None:
        super().__init__(members, workspace)
        self.independent_gains = [[as_leakage(member, workspace) for member in members]]

    def convert_back(self, results: Sequence[Solutions], reference: Reference) -> Solutions:
        if results[0] is self.independent_gains[0][0]:
            return self.inputs[0]
        given = self.inputs[0]
        matrices = with_unit_diagonal(results[0], given.layout, self._workspace)
        if on_one_grid(given.layout, matrices.layout) and given.kind is Kind.FULL:
            # A diagonal that is 1 but for rounding is no change.
            for block in given.layout.blocks():
                (old, _), (new, weights) = given.read(*block), matrices.read(*block)
                same = (old[1:3] == new[1:3]).all(0) & (old[0] != 0)
                matrices.write(np.where(same, old, new), weights, *block)
        return matrices
