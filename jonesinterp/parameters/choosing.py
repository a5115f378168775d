"""TO DO"""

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
    members: Sequence[Solutions], repairs: ParameterRepairs, workspace: Workspace
) -> GainRepresentation:
    if members[0].layout.parameters:
        return ParametersAsPhases(members, repairs, workspace)
    return (LeakageAsGains if all(map(has_unit_diagonal, members)) else GainRepresentation)(
        members, workspace
    )
