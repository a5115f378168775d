"""Name the kinds of solution, which differ in the frames that a solver leaves free."""

from enum import StrEnum


class Kind(StrEnum):
    """What a solver cannot determine, and so what a stack's frame may be."""

    FULL = "full"  # any unitary
    DIAGONAL = "diagonal"  # one phase per polarisation
    SCALAR = "scalar"  # one phase
    UNALIGNED = "unaligned"  # nothing: the values are absolute


KIND_BY_ELEMENTS = {1: Kind.SCALAR, 2: Kind.DIAGONAL, 4: Kind.FULL}
