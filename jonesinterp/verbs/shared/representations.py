"""Run a verb that is written for gains on any kind of solutions.

Parameters such as a TEC or a delay are turned into small phases, and matrices with a unit diagonal
into their leakage terms. The verb works on those, and its output is converted back. Ordinary gains
pass through as they are.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from jonesinterp.frames.names import reference_of, station_in
from jonesinterp.model.grids import Target
from jonesinterp.model.solutions import Solutions
from jonesinterp.parameters.as_phases import ParametersAsPhases
from jonesinterp.parameters.choosing import represent_as_gains
from jonesinterp.parameters.common_part import common_part_warnings
from jonesinterp.parameters.representation import ParameterRepairs
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.verbs.shared.settings import VerbResult


def run_on_gains(
    transform: Callable[[Sequence[Solutions], Target, Workspace], tuple[Solutions, VerbResult]],
    inputs: Sequence[Solutions],
    target: Target,
    workspace: Workspace,
    *,
    frame: str,
    undo_jumps: bool = True,
    mark_outliers: bool = False,
) -> tuple[Solutions, VerbResult]:
    """Call `transform` on the gains that represent the inputs, and convert its output back.

    Parameters that were solved together become several independent gains, and `transform` is called
    once for each. The keywords concern only parameters:

    frame: the frame that is asked of the output.
    undo_jumps: whether to undo a TEC's jumps to other minima of the solver's fit.
    mark_outliers: whether to mark outliers, for the statistical model to replace.
    """
    repairs = ParameterRepairs(
        jumps=undo_jumps, outliers=mark_outliers, keeps_frame=frame == "input"
    )
    representation = represent_as_gains(inputs, repairs, workspace)
    new_gains = []
    results = []
    for gains in representation.independent_gains:
        transformed, result = transform(gains, target, workspace)
        new_gains.append(transformed)
        results.append(result)
    first, *others = results
    output = representation.convert_back(new_gains, reference_of(first.frame))
    if not isinstance(representation, ParametersAsPhases):
        return output, first
    if first.frame != "input" and not station_in(first.frame):
        warnings = common_part_warnings(representation.independent_gains[0][0], new_gains[0])
        first = replace(first, warnings=(*first.warnings, *warnings))
    return output, first.merged_with(others, representation, output, workspace)
