"""Bring directions to one flux scale, so that they can be averaged."""

from collections.abc import Sequence

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Reals
from jonesinterp.model.layout import Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace


def flux_scales(sources: Sequence[Solutions], workspace: Workspace) -> list[float]:
    """Return the factors that bring all directions to their geometric mean flux scale.

    Directions are compared only where both have a value, so flags do not tilt the scales.
    """
    first = sources[0]
    if len(sources) == 1 or first.layout.leakage:
        return [1.0] * len(sources)

    def compare(block: Region) -> tuple[Reals, Reals]:
        power = np.stack([algebra.power(s.read(*block)[0], first.kind).ravel() for s in sources])
        valid = (power > 0) & np.isfinite(power)
        level = np.where(valid, np.log(power) / 2, 0)
        count = valid.sum(0)
        share = algebra.divide(1.0 * valid, 1.0 * count)
        excess = (level - (share * level).sum(0)) * valid
        return np.diag(valid.sum(1)) - share @ valid.T, excess.sum(1)

    normal = np.zeros((len(sources), len(sources)))
    excess = np.zeros(len(sources))
    cells = len(sources) * first.layout.slab_cells // 8
    for part, right in workspace.map(compare, first.layout.blocks(), cells):
        normal = normal + part
        excess = excess + right
    return [float(scale) for scale in np.exp(-np.linalg.lstsq(normal, excess, rcond=1e-10)[0])]
