"""Matrices [[1, d], [e, 1]], as leakage solvers write them. They have no free frame."""

from dataclasses import replace

import numpy as np

from jonesinterp.geometry.arrays import AnyArray
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.layout import ALL, SECOND_ROW, Layout, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace


def _has_rows_apart(layout: Layout) -> bool:
    return layout.stations[-1].endswith(SECOND_ROW) and layout.elements == 2


def _split(array: AnyArray, layout: Layout) -> tuple[AnyArray, AnyArray]:
    """Return the diagonal and the other elements of (element, station, ...)."""
    if layout.kind is Kind.FULL:
        return array[::3], array[1:3]
    first, second = np.split(array, 2, 1)
    return np.hstack([first[:1], second[1:]]), np.hstack([first[1:], second[:1]])


def _join(diagonal: AnyArray, others: AnyArray, layout: Layout) -> AnyArray:
    if layout.kind is Kind.FULL:
        return np.concatenate([diagonal[:1], others, diagonal[1:]])
    (xx, yy), (xy, yx) = (np.split(part, 2, 1) for part in (diagonal, others))
    return np.concatenate([np.hstack([xx, yx]), np.hstack([xy, yy])])


def has_unit_diagonal(solutions: Solutions) -> bool:
    """Tell whether every unflagged matrix has one, and not all of them are the identity."""
    layout = solutions.layout
    amplitudes = _has_rows_apart(layout) and layout.kind is Kind.UNALIGNED
    if layout.kind is not Kind.FULL and not amplitudes:
        return False
    leaks = False
    for block in layout.blocks():
        values, weights = solutions.read(*block)
        diagonal, others = _split(values, layout)
        valid = weights > 0 if layout.kind is Kind.FULL else _split(weights, layout)[0] > 0
        if (valid & (np.abs(diagonal - 1) > 1e-6)).any():
            return False
        leaks |= bool(others.any())
    return leaks


def as_leakage(solutions: Solutions, workspace: Workspace) -> Solutions:
    """Return the elements off the diagonal."""
    layout = solutions.layout
    full = layout.kind is Kind.FULL
    leakage = solutions.blank(
        workspace, replace(layout, kind=Kind.UNALIGNED, elements=1 + full, leakage=True)
    )

    def copy(block: Region) -> None:
        values, weights = solutions.read(*block)
        others = _split(values, layout)[1]
        own = np.broadcast_to(weights, others.shape) if full else _split(weights, layout)[1]
        leakage.write(others, own, *block)

    workspace.run(copy, layout.blocks())
    return leakage


def with_unit_diagonal(leakage: Solutions, like: Layout, workspace: Workspace) -> Solutions:
    """Undo `as_leakage`, on the leakage's own grid."""
    layout = replace(leakage.layout, kind=like.kind, elements=like.elements, leakage=False)
    matrices = leakage.blank(workspace, layout)
    if leakage.variances is not None:
        matrices = matrices.with_room_for_variances(workspace)

    def copy(block: Region) -> None:
        others, weights = leakage.read(*block)
        full = like.kind is Kind.FULL
        weights = weights.min(0, keepdims=True) if full else _join(weights, weights, like)
        matrices.write(_join(np.ones_like(others), others, like), weights, *block)
        if matrices.variances is not None and leakage.variances is not None:
            own = leakage.variances[(ALL, ALL, *block)]
            matrices.variances[(ALL, ALL, *block)] = _join(np.zeros_like(own), own, like)

    workspace.run(copy, layout.blocks())
    return matrices
