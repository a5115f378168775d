"""Take apart and rebuild the matrices [[1, d], [e, 1]] that leakage solvers write.

They have no free frame, since any would spoil the diagonal. They come either as full matrices, or
with their rows held apart: two elements, and every station listed once for each row. Arrays are
(element or group, station, time, frequency).
"""

from typing import NamedTuple

import numpy as np

from jonesinterp.geometry.arrays import AnyArray
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.axes import Part
from jonesinterp.model.layout import ALL, SECOND_ROW, Layout, Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace

# The places among a full matrix's elements, which go row by row.
DIAGONAL = slice(0, 4, 3)
OFF_DIAGONAL = slice(1, 3)
# How far from 1 a unit diagonal may be: about ten times the rounding of single precision.
UNIT_TOLERANCE = 1e-6


class _Split(NamedTuple):
    """The elements of matrices, by their place."""

    diagonal: AnyArray
    off_diagonal: AnyArray


def has_unit_diagonal(solutions: Solutions) -> bool:
    """Tell whether every valid matrix is [[1, d], [e, 1]], and not all are the identity."""
    layout = solutions.layout
    is_full = layout.kind is Kind.FULL
    if not is_full and not _has_rows_apart(layout):
        return False
    has_leakage = False
    for block in layout.blocks():
        values, weights = solutions.read(*block)
        diagonal, off_diagonal = _split(values, layout)
        valid = weights > 0 if is_full else _split(weights, layout).diagonal > 0
        if (valid & (np.abs(diagonal - 1) > UNIT_TOLERANCE)).any():
            return False
        has_leakage |= bool(off_diagonal.any())
    return has_leakage


def leakage_terms(matrices: Solutions, workspace: Workspace) -> Solutions:
    """Return d and e of [[1, d], [e, 1]], as solutions without a frame.

    Full matrices give two elements. Rows that are held apart give one element each.
    """
    layout = matrices.layout
    is_full = layout.kind is Kind.FULL
    leakage = matrices.blank(
        workspace, layout.with_elements(Kind.UNALIGNED, 2 if is_full else 1, Part.LEAKAGE)
    )

    def copy(block: Region) -> None:
        values, weights = matrices.read(*block)
        terms = _split(values, layout).off_diagonal
        if is_full:
            weights = np.broadcast_to(weights, terms.shape)
        else:
            weights = _split(weights, layout).off_diagonal
        leakage.write(terms, weights, *block)

    workspace.run(copy, layout.blocks())
    return leakage


def with_unit_diagonal(leakage: Solutions, like: Layout, workspace: Workspace) -> Solutions:
    """Undo `leakage_terms`: return [[1, d], [e, 1]] on the leakage's grid, held as in `like`.

    A full matrix gets the lesser weight of d and e. The diagonal has no variance.
    """
    layout = leakage.layout.with_elements(like.kind, like.elements)
    matrices = leakage.blank(workspace, layout)
    if leakage.variances is not None:
        matrices = matrices.with_room_for_variances(workspace)

    def copy(block: Region) -> None:
        terms, weights = leakage.read(*block)
        if like.kind is Kind.FULL:
            weights = weights.min(0, keepdims=True)
        else:
            weights = _join(weights, weights, like)
        matrices.write(_join(np.ones_like(terms), terms, like), weights, *block)
        if matrices.variances is not None and leakage.variances is not None:
            index = ALL, ALL, *block
            variances = leakage.variances[index]
            matrices.variances[index] = _join(np.zeros_like(variances), variances, like)

    workspace.run(copy, layout.blocks())
    return matrices


def _has_rows_apart(layout: Layout) -> bool:
    """Tell whether these are matrices without a frame, such as amplitudes, held row by row."""
    lists_second_rows = layout.stations[-1].endswith(SECOND_ROW)
    return lists_second_rows and layout.elements == 2 and layout.kind is Kind.UNALIGNED


def _split(array: AnyArray, layout: Layout) -> _Split:
    """Separate the diagonal of (element, station, ...) from the other elements."""
    if layout.kind is Kind.FULL:
        return _Split(array[DIAGONAL], array[OFF_DIAGONAL])
    first_row, second_row = np.split(array, 2, 1)
    xx, xy = first_row[:1], first_row[1:]
    yx, yy = second_row[:1], second_row[1:]
    return _Split(np.hstack([xx, yy]), np.hstack([xy, yx]))


def _join(diagonal: AnyArray, off_diagonal: AnyArray, layout: Layout) -> AnyArray:
    """Undo `_split`."""
    if layout.kind is Kind.FULL:
        return np.concatenate([diagonal[:1], off_diagonal, diagonal[1:]])
    xx, yy = np.split(diagonal, 2, 1)
    xy, yx = np.split(off_diagonal, 2, 1)
    return np.concatenate([np.hstack([xx, yx]), np.hstack([xy, yy])])
