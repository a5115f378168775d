"""`average`: the paper's mean over bins of time, frequency and direction."""

from collections.abc import Sequence

import numpy as np

from jonesinterp.geometry import algebra
from jonesinterp.geometry.kind import Array
from jonesinterp.geometry.means import Iteration
from jonesinterp.operations.align import align
from jonesinterp.operations.bins import binned_axes
from jonesinterp.operations.frames.framed import Framed
from jonesinterp.operations.frames.output import keep_reference, resolve_frame
from jonesinterp.operations.grouped import grouped_mean
from jonesinterp.solutions import Region, Solutions
from jonesinterp.units import Length
from jonesinterp.workspace import Workspace


def _flux_scales(sources: Sequence[Solutions], workspace: Workspace) -> list[float]:
    """Return the factors that bring all directions to their geometric mean flux scale.

    Directions are compared only where both have a value, so flags do not tilt the scales.
    """
    first = sources[0]
    if len(sources) == 1:
        return [1.0]

    def compare(block: Region) -> tuple[Array, Array]:
        power = np.stack([algebra.power(s.read(*block)[0], first.kind).ravel() for s in sources])
        valid = (power > 0) & np.isfinite(power)
        level, count = np.where(valid, np.log(power) / 2, 0), valid.sum(0)
        share = algebra.divide(1.0 * valid, 1.0 * count)
        excess = (level - (share * level).sum(0)) * valid
        return np.diag(valid.sum(1)) - share @ valid.T, excess.sum(1)

    normal, excess = np.zeros((len(sources), len(sources))), np.zeros(len(sources))
    cells = len(sources) * first.layout.slab_cells // 8
    for part, right in workspace.map(compare, first.layout.blocks(), cells):
        normal, excess = normal + part, excess + right
    return [float(scale) for scale in np.exp(-np.linalg.lstsq(normal, excess, rcond=1e-10)[0])]


def average(
    sources: Sequence[Solutions],
    workspace: Workspace,
    *,
    time: Length,
    freq: Length,
    iteration: Iteration,
    frame: str = "auto",
) -> Solutions:
    """Average one direction, or several on one grid, over bins. A length of 0 keeps an axis."""
    first = sources[0]
    framed = Framed.of(first, workspace)
    frame = resolve_frame(frame, framed)
    bins = binned_axes(first.layout, time, freq)
    mean = grouped_mean(sources, _flux_scales(sources, workspace), bins, iteration, workspace)
    if frame == "input" and framed.reference is not None:
        keep_reference(mean, framed.reference, workspace)
    return align(mean, workspace, frame=frame)
