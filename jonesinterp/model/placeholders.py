"""Matrices that stand in for a solution, though they are not flagged."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Mask, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.layout import Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace


def singular_placeholders(values: Gains, weights: Weights) -> Mask:
    """Mark the unflagged full matrices of (element, ...) that have no inverse, as (1, ...).

    Any arithmetic would make them nearly singular, and a consumer's inverse of that is huge. A
    dead polarisation is a row of zeros, which stays one.
    """
    singular = algebra.is_singular(values, Kind.FULL) & (weights > 0)
    if singular.any():
        singular &= (values[:2].any(0) == values[2:].any(0)) & (
            algebra.power(values, Kind.FULL) < np.inf
        )
    return singular


def without(
    solutions: Solutions, unwanted: Callable[[Region], Mask], workspace: Workspace
) -> tuple[Solutions, int]:
    """Return solutions in which the marked groups are flagged, and the number of those."""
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
    """Return solutions in which singular matrices are flagged, and a warning if there were any."""
    if solutions.kind is not Kind.FULL:
        return solutions, ()
    sound, count = without(
        solutions, lambda block: singular_placeholders(*solutions.read(*block)), workspace
    )
    warning = f"{count} unflagged matrices are singular, so they cannot be applied; they {fate}."
    return sound, (warning,) * bool(count)


def untouched_starts(values: Gains, kind: Kind) -> Mask:
    """Mark where a solver left the identity that it started from, (station, time, frequency).

    values: (element, station, time, frequency), as in the file. A station that is mostly the
    identity is meant to be. So is one reference antenna of phase-only solutions, but not all.
    """
    same: Mask = values[0] == 1
    if not same.any():
        return same
    same &= (values == algebra.identity(values, kind)).all(0)
    valid = values.any(0)
    same &= 2 * same.sum((1, 2), keepdims=True) < valid.sum((1, 2), keepdims=True)
    has_amplitudes = (np.abs(np.abs(values[0]) - 1) * valid).max((1, 2), keepdims=True) > 1e-5
    everyone = (same.sum(0) > 1) & (same | ~valid).all(0)
    return same & (has_amplitudes | everyone)
