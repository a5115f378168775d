"""Bring directions to one flux scale, so that they can be averaged."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Reals
from jonesinterp.model.layout import Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace

# A factor common to all directions is undetermined, so the normal matrix is singular. Singular
# values below this share of the largest are taken for that zero, which rounding leaves near 1e-16.
NULL_SINGULAR_VALUE = 1e-10


class _NormalEquations(NamedTuple):
    """One block's terms of the equations N a = r."""

    matrix: Reals  # N: (direction, direction)
    right_side: Reals  # r: (direction)


def flux_scales(directions: Sequence[Solutions], workspace: Workspace) -> list[float]:
    """Return the factor that brings each direction to the geometric mean flux scale of all.

    The log amplitude of direction d in cell c is fitted by least squares as

        ln ‖J_dc‖ = a_d + b_c,        Σ_d a_d = 0,

    and the factors are exp(-a_d). Since each cell has a free b_c, directions are compared only
    where both have a value, and flags do not tilt the scales. Leakage has no flux scale.
    """
    count = len(directions)
    layout = directions[0].layout
    if count == 1 or layout.leakage:
        return [1.0] * count
    matrix = np.zeros((count, count))
    right_side = np.zeros(count)
    # For the memory budget: the work holds a few real numbers per cell, far less than a fit does.
    cells = count * layout.slab_cells // 8
    for terms in workspace.map(partial(_normal_equations, directions), layout.blocks(), cells):
        matrix = matrix + terms.matrix
        right_side = right_side + terms.right_side
    # The solution of least norm is the one that sums to 0.
    log_scales = np.linalg.lstsq(matrix, right_side, rcond=NULL_SINGULAR_VALUE)[0]
    return [float(factor) for factor in np.exp(-log_scales)]


def _normal_equations(directions: Sequence[Solutions], block: Region) -> _NormalEquations:
    """Return the equations for a_d that are left when each cell's b_c has been eliminated.

    With v_dc = 1 where there is a value, n_c = Σ_d v_dc, and l_dc = ln ‖J_dc‖:

        N_de = δ_de Σ_c v_dc - Σ_c v_dc v_ec / n_c,        r_d = Σ_c v_dc (l_dc - mean of l in c)
    """
    kind = directions[0].kind
    power = np.stack(  # (direction, cell)
        [algebra.power(direction.read(*block)[0], kind).ravel() for direction in directions]
    )
    valid = (power > 0) & np.isfinite(power)
    log_amplitude = np.where(valid, np.log(power) / 2, 0)
    share = algebra.divide(1.0 * valid, 1.0 * valid.sum(0))
    above_mean = (log_amplitude - (share * log_amplitude).sum(0)) * valid
    return _NormalEquations(np.diag(valid.sum(1)) - share @ valid.T, above_mean.sum(1))
