"""Undo the shrinkage that strong noise causes in a least-squares solver's amplitudes.

A solver finds the leading eigenvectors of the noisy visibility matrix. If their noise has e times
the power of their coherent part, random-matrix theory puts that part at sqrt(1 - x^2) of the
truth, with x = e / (1 + e). Raw solutions hide this, since their noise adds power; smoothing
uncovers it. Aligning each slot to a fit works the other way, by fitting a little of the noise.
"""

import math

from jonesinterp.model.layout import Region
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace

NEGLIGIBLE = 1e-3
STRONGEST = 1.0  # beyond this e the solver has lost the signal, and the theory does not hold


def coherent_share(noise: float, stations: int, rows: int) -> float:
    """Return the expected amplitude of a fit, for matrices of 1 or 2 rows and noise e."""
    noise = min(noise, STRONGEST)
    return math.sqrt(1 - (noise / (1 + noise)) ** 2) * (1 + noise * rows / (4 * stations))


def restore_amplitude(model: Solutions, share: float, workspace: Workspace) -> None:
    """Divide a model by its coherent share, in place."""

    def rescale(block: Region) -> None:
        values, weights = model.read(*block)
        model.write(values * (1 / share), weights, *block)

    if share < 1 - NEGLIGIBLE:
        workspace.run(rescale, model.layout.blocks())
