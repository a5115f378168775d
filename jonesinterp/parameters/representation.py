"""Define the gains that stand in for solutions which the verbs cannot take as they are."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jonesinterp.geometry.kind import Kind
from jonesinterp.model.layout import on_one_grid
from jonesinterp.model.solutions import Solutions
from jonesinterp.parameters.unit_diagonal import OFF_DIAGONAL, leakage_terms, with_unit_diagonal
from jonesinterp.runtime.workspace import Workspace


@dataclass(frozen=True)
class ParameterRepairs:
    """What a verb wants done to parameters before it gets them."""

    jumps: bool = True  # undo the jumps of a TEC between the minima of its fit
    outliers: bool = False  # mark the outliers, for the model to replace
    keeps_frame: bool = False  # leave in what all stations of a slot share, even if it is a jump


@dataclass(frozen=True)
class Reference:
    """The station that the results' frame puts at zero phase, if it names one."""

    station: str | None
    is_phase_only: bool  # in its first polarisation alone


class GainRepresentation:
    """Gains that stand in for some solutions, and the way back. Here they are the same thing.

    `inputs` has the solutions of one or more directions. They may need several gains with
    independent noise, on each of which the verb runs separately. `independent_gains[k][d]` is the
    k-th of those for direction d.
    """

    def __init__(self, inputs: Sequence[Solutions], workspace: Workspace) -> None:
        self.inputs = inputs
        self.independent_gains: list[Sequence[Solutions]] = [inputs]
        self._workspace = workspace

    def convert_back(self, results: Sequence[Solutions], reference: Reference) -> Solutions:
        """Return solutions of the inputs' sort, from the result for each independent gain."""
        return results[0]


class LeakageAsGains(GainRepresentation):
    """Represents matrices [[1, d], [e, 1]] by d and e alone, so that the diagonal stays 1."""

    def __init__(self, inputs: Sequence[Solutions], workspace: Workspace) -> None:
        super().__init__(inputs, workspace)
        self.independent_gains = [[leakage_terms(matrices, workspace) for matrices in inputs]]

    def convert_back(self, results: Sequence[Solutions], reference: Reference) -> Solutions:
        """Return [[1, d], [e, 1]] for the new d and e. Leakage has no frame, so no reference."""
        original = self.inputs[0]
        if results[0] is self.independent_gains[0][0]:  # the verb had nothing to do
            return original
        matrices = with_unit_diagonal(results[0], original.layout, self._workspace)
        if on_one_grid(original.layout, matrices.layout) and original.kind is Kind.FULL:
            _restore_unchanged(matrices, original)
        return matrices


def _restore_unchanged(matrices: Solutions, original: Solutions) -> None:
    """Put back, in place, each original matrix whose leakage terms have not changed.

    Its diagonal may be 1 only up to rounding, and making that exact should not count as a change.
    """
    for block in original.layout.blocks():
        old, _ = original.read(*block)
        new, weights = matrices.read(*block)
        was_valid = old[0] != 0
        unchanged = (old[OFF_DIAGONAL] == new[OFF_DIAGONAL]).all(0) & was_valid
        matrices.write(np.where(unchanged, old, new), weights, *block)
