"""Find and write the gaps of a format that has no flags.

killMS starts every station from the identity, and leaves a solution as it is in a slot without
data. So a matrix that is exactly the one before it is a gap, and so is the identity in the first
slot. All arrays here are (slot, ..., 2, 2).
"""

import numpy as np

from jonesinterp.geometry.arrays import AnyArray, Gains, Mask

START = np.eye(2, dtype=np.float32)


def _in_all(holds: Mask) -> Mask:
    """Mark the matrices in which all four elements are marked. `all` is slow on such short axes."""
    return holds[..., 0, 0] & holds[..., 0, 1] & holds[..., 1, 0] & holds[..., 1, 1]


def are_equal(a: AnyArray, b: AnyArray) -> Mask:
    """Mark the matrices that are exactly the same in both."""
    return _in_all(a == b)


def are_usable(matrices: Gains) -> Mask:
    """Mark the matrices that are finite, and not all zeros."""
    return _in_all(np.isfinite(matrices)) & ~_in_all(matrices == 0)


def are_solved(matrices: Gains, before: AnyArray) -> Mask:
    """Mark the matrices that are no gaps. `before` is the slot before the first, or `START`."""
    repeats = are_equal(matrices[:1], before), are_equal(matrices[1:], matrices[:-1])
    return are_usable(matrices) & ~np.concatenate(repeats)


def nudge(matrices: Gains, chosen: Mask, towards: float) -> None:
    """Change the last bit of some matrices, in place. Scalar and diagonal ones stay so."""
    if chosen.any():
        for k in range(2):
            part = matrices.real[..., k, k]
            part[chosen] = np.nextafter(part[chosen], towards)


def close_gaps(matrices: Gains, solved: Mask, before: AnyArray) -> None:
    """Change matrices in place, so that `are_solved` finds just those that are `solved`.

    A gap becomes a repeat. A solution that happens to be a repeat, as in a constant series, is
    changed in its last bit.
    """
    if np.array_equal(are_solved(matrices, before), solved) and are_usable(matrices).all():
        return
    for slot, is_solved in zip(matrices, solved, strict=True):
        nudge(slot, is_solved & are_equal(slot, before), np.inf)
        np.copyto(slot, before, where=~is_solved[..., None, None])
        before = slot
