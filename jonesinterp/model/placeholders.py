"""Find the matrices that stand in for a solution though they are not flagged, and flag them.

Some pipelines leave singular matrices where they have no solution, and a solver that gives up may
leave the identity that it started from.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Mask, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.layout import Region
from jonesinterp.model.solutions import UNIT_MODULUS_TOLERANCE, Solutions
from jonesinterp.runtime.workspace import Workspace


def singular_placeholders(values: Gains, weights: Weights) -> Mask:
    """Mark the valid full matrices that have no inverse. values: (4, ...). Returns (1, ...).

    Any arithmetic would make them nearly singular, and a consumer's inverse of that is huge. A
    matrix with a single row of zeros is not marked: that is a dead polarisation, and the row stays
    zero. Nor is one whose norm is not finite.
    """
    singular = algebra.is_singular(values, Kind.FULL) & (weights > 0)
    if singular.any():
        one_dead_row = values[:2].any(0) != values[2:].any(0)
        singular &= ~one_dead_row & (algebra.power(values, Kind.FULL) < np.inf)
    return singular


def with_flags(
    solutions: Solutions, unwanted: Callable[[Region], Mask], workspace: Workspace
) -> tuple[Solutions, int]:
    """Return solutions in which the unwanted groups are flagged, and the number of those.

    unwanted: marks (group, station, time, frequency) of a block. The input is not changed; it is
    returned itself if nothing is marked.
    """
    blocks = solutions.layout.blocks()
    count = sum(workspace.map(lambda block: int(np.count_nonzero(unwanted(block))), blocks))
    if not count:
        return solutions, 0
    copy = solutions.blank(workspace)

    def flag(block: Region) -> None:
        values, weights = solutions.read(*block)
        copy.write(values, np.where(unwanted(block), 0, weights), *block)

    workspace.run(flag, blocks)
    return replace(copy, variances=solutions.variances), count


def without_singular(
    solutions: Solutions, workspace: Workspace, fate: str = "are now flagged"
) -> tuple[Solutions, tuple[str, ...]]:
    """Return solutions in which singular matrices are flagged, and a warning if there were any.

    `fate` ends the warning, and tells the user what the verb does with such matrices.
    """
    if solutions.kind is not Kind.FULL:
        return solutions, ()
    invertible, count = with_flags(
        solutions, lambda block: singular_placeholders(*solutions.read(*block)), workspace
    )
    if not count:
        return invertible, ()
    warning = f"{count} unflagged matrices are singular, so they cannot be applied; they {fate}."
    return invertible, (warning,)


def unsolved_identities(values: Gains, kind: Kind) -> Mask:
    """Mark where a solver left the identity that it started from, (station, time, frequency).

    values: (element, station, time, frequency), in the file's frames. An exact identity is taken
    for a real solution in two cases:

    - The station is the identity in half of its valid cells or more, so it is meant to be.
    - The station is phase-only, and may be the reference antenna of that slot and channel. That
      does not hold if there are several valid stations and all of them are the identity.
    """
    is_identity: Mask = ~algebra.unequal(values[0], values.dtype.type(1))
    if not is_identity.any():
        return is_identity
    is_identity &= (values == algebra.identity(values, kind)).all(0)
    valid = values.any(0)
    plane = 1, 2
    is_rare = 2 * is_identity.sum(plane, keepdims=True) < valid.sum(plane, keepdims=True)
    suspect = is_identity & is_rare
    off_unit_circle = np.abs(np.abs(values[0]) - 1) * valid
    has_amplitudes = off_unit_circle.max(plane, keepdims=True) > UNIT_MODULUS_TOLERANCE
    all_stations = (suspect.sum(0) > 1) & (suspect | ~valid).all(0)
    return suspect & (has_amplitudes | all_stations)
