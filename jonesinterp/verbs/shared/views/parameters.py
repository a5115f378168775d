"""Stand gains in for a parameter such as TEC, so that it can be aligned and drawn as a phase."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.model.layout import ALL
from jonesinterp.model.parameters import UNITS
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace


class ParameterPhases(NamedTuple):
    """Files of parameters as unit gains, and how to read the parameter off their phase."""

    files: list[Solutions]
    unit: str
    per_degree: float


def _phases_of(
    solutions: Solutions,
    elements: int,
    per_radian: float,
    magnification: float,
    workspace: Workspace,
) -> Solutions:
    """Return the gains exp(i x / per_radian), for the parameter x in the first `elements`."""
    formula = solutions.layout.parameters
    assert formula
    layout = replace(
        solutions.layout.with_elements(solutions.kind, elements),
        parameters=None,
        has_errors=False,
        magnification=magnification,
    )
    phases = solutions.blank(workspace, layout)
    # Parameters that were solved together have only the variance of their whole gain.
    if solutions.variances is not None and not formula.is_joint:
        phases = phases.with_room_for_variances(workspace)
    for block in layout.blocks():
        values, weights = solutions.read(*block)
        angles = values[:elements].real / per_radian
        phases.write(algebra.phasor(angles), weights[:elements], *block)
        if phases.variances is not None and solutions.variances is not None:
            index = ALL, ALL, *block
            phases.variances[index] = solutions.variances[index] / magnification**2
    return phases


def parameters_as_phases(files: Sequence[Solutions], workspace: Workspace) -> ParameterPhases:
    """Turn the first parameter of each file into a phase, with one scale for all files.

    An angle is a phase as it is. Any other parameter is scaled to stay within one radian, so that
    it does not wrap.
    """
    formula = files[0].layout.parameters
    assert formula
    elements = 1 if formula.is_joint else files[0].layout.elements
    largest_values = [
        np.abs(solutions.read(*block)[0][:elements]).max()
        for solutions in files
        for block in solutions.layout.blocks()
    ]
    per_radian = max(*largest_values, 1 / formula.radians_per_unit) if formula.is_chromatic else 1
    magnification = formula.radians_per_unit * per_radian  # the gain's radians for each one shown
    phases = [
        _phases_of(solutions, elements, per_radian, magnification, workspace) for solutions in files
    ]
    unit, per_stored_unit = UNITS[formula.names[0]]
    return ParameterPhases(phases, unit, float(math.radians(per_radian) * per_stored_unit))
