"""Choose the gains that stand in for some solutions."""

from collections.abc import Sequence

from jonesinterp.model.solutions import Solutions
from jonesinterp.parameters.as_phases import ParametersAsPhases
from jonesinterp.parameters.representation import (
    GainRepresentation,
    LeakageAsGains,
    ParameterRepairs,
)
from jonesinterp.parameters.unit_diagonal import has_unit_diagonal
from jonesinterp.runtime.workspace import Workspace


def represent_as_gains(
    inputs: Sequence[Solutions], repairs: ParameterRepairs, workspace: Workspace
) -> GainRepresentation:
    """Return the representation that suits one or more directions of a set.

    Parameters become small phases, and matrices with a unit diagonal become their leakage terms.
    All other solutions stand for themselves.
    """
    if inputs[0].layout.parameters:
        return ParametersAsPhases(inputs, repairs, workspace)
    if all(map(has_unit_diagonal, inputs)):
        return LeakageAsGains(inputs, workspace)
    return GainRepresentation(inputs, workspace)
