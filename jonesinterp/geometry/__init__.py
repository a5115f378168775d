"""The quotient manifold of Jones matrices modulo a common unitary, on plain arrays.

A *slot* is an array of shape (station, 2, 2). Every function takes any number of leading batch
axes. Weights are per station, and a weight of 0 is a flag: the matrix under it may hold anything.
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
