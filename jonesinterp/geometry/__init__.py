"""The quotient manifold of Jones matrices modulo a common unitary, on plain arrays.

A *stack* holds all stations' matrices in one slot and channel, as an array (station, 2, 2). Every
function takes any number of leading batch axes. Weights are per station, and a weight of 0 is a
flag: the matrix under it may hold anything.

Stacks go in, and frames, distances and means come out. The public names are those of `__all__`.
Each module builds on those listed before it.

- `arrays`: the names of array types, which the whole package uses.
- `kind`: the kinds of matrix, and the frames that each leaves free.
- `algebra`: products, norms and the polar decomposition, on arrays (element, ...).
- `flags`: the rule that a flagged cell has the weight 0 and the value 0, which `algebra` relies on.
- `quotient`: the alignment of one stack to another, and the distance and geodesics that follow.
- `members`: the stacks that a mean averages, laid out for fast sums.
- `means`: the paper's Algorithms I and II.

Other packages may import `algebra`, `arrays`, `flags`, `kind`, `means` and `members`.
"""

from jonesinterp.geometry.kind import Kind
from jonesinterp.geometry.means import Mean, procrustes_mean, tangent_mean
from jonesinterp.geometry.quotient import align, distance, geodesic, procrustes

__all__ = [
    "Kind",
    "Mean",
    "align",
    "distance",
    "geodesic",
    "procrustes",
    "procrustes_mean",
    "tangent_mean",
]
