"""Undo the shrinkage that strong noise causes in a least-squares solver's amplitudes.

A solver finds the leading eigenvectors of the noisy matrix of visibilities. Let their noise have e
times the power of their coherent part. Random-matrix theory then puts that part at √(1 - x²) of the
truth, with x = e / (1 + e). Raw solutions hide this, since their noise adds power, but smoothing
uncovers it.
"""

import math

from jonesinterp.model.layout import Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace

NEGLIGIBLE = 1e-3  # a change of amplitude that is not worth a pass over the solutions
STRONGEST_NOISE = 1.0  # beyond this e the solver has lost the signal, and the theory does not hold


def expected_amplitude(noise: float, stations: int, rows: int) -> float:
    """Return a fit's amplitude over the true one: √(1 - x²) (1 + e rows / (4 stations)).

    The second factor is there because aligning each slot to a fit takes up a little of the noise.

    noise: e. rows: 2 for full matrices, and else 1.
    """
    noise = min(noise, STRONGEST_NOISE)
    return math.sqrt(1 - (noise / (1 + noise)) ** 2) * (1 + noise * rows / (4 * stations))


def restore_amplitude(fit: Solutions, amplitude: float, workspace: Workspace) -> None:
    """Divide all gains of a fit by its `expected_amplitude`, in place, if that is below 1."""

    def rescale(block: Region) -> None:
        values, weights = fit.read(*block)
        fit.write(values * (1 / amplitude), weights, *block)

    if amplitude < 1 - NEGLIGIBLE:
        workspace.run(rescale, fit.layout.blocks())
