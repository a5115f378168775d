"""The kinds of solution, and the array type that the package shares."""

from enum import StrEnum
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]


class Kind(StrEnum):
    """What a solver cannot determine, and so what a slot's frame may be."""

    FULL = "full"  # any unitary
    DIAGONAL = "diagonal"  # one phase per polarisation
    SCALAR = "scalar"  # one phase
    UNALIGNED = "unaligned"  # nothing: the values are absolute
