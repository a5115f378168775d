"""Bring the files of a picture into one frame, so that only real differences between them show."""

from dataclasses import replace

import numpy as np

from jonesinterp.frames.output import change_frame
from jonesinterp.frames.reference import ReferenceAntenna, at_zero_phase, rephased
from jonesinterp.geometry import algebra
from jonesinterp.geometry.arrays import Gains, Weights
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.solutions import Solutions
from jonesinterp.runtime.workspace import Workspace
from jonesinterp.series.quantiles import median

# The alignment of a before to an after is plain in the first round, and reweighted in the others.
# Each round costs a pass over the picture's cells; their number is a choice.
ALIGNMENT_ROUNDS = 3


def in_picture_frame(
    solutions: Solutions, frame: str, workspace: Workspace
) -> tuple[Solutions, str]:
    """Return the solutions in the frame that is asked for, and the name of the frame they got."""
    if frame != "input":
        # Other factors of a product may rely on these frames, but a picture cannot mislead them.
        solutions = replace(solutions, layout=replace(solutions.layout, fixed_frame=False))
    return change_frame(solutions, frame, workspace)


def _robust_alignment(gains: Gains, target: Gains, kind: Kind) -> Gains:
    """Return the frames U that bring gains J nearest to the target T, in spite of outliers.

    This is Procrustes with iteratively reweighted stations p, on matrices scaled to unit norm:

        U = polar(sum_p w_p J_p^H T_p),    w_p = 1 / (1 + r_p^2 / (4 median r^2))

    with r_p = |J_p U - T_p|. These are Cauchy weights, which halve at twice the median residual.

    gains, target: (element, station, time, frequency), NaN where flagged.
    Returns (element, 1, time, frequency).
    """
    gains = algebra.normalise(np.nan_to_num(gains), kind)
    target = algebra.normalise(np.nan_to_num(target), kind)
    overlaps = algebra.cross(gains, target, kind)
    valid_in_both = algebra.power(overlaps, kind) > 0
    weights: Weights = valid_in_both.astype(np.float32)
    for _ in range(ALIGNMENT_ROUNDS):
        frames = algebra.polar((overlaps * weights).sum(1, keepdims=True), kind)
        squared_residuals = algebra.power(algebra.product(gains, frames, kind) - target, kind)
        scale = 4 * median(squared_residuals[valid_in_both]) + 1e-12  # not 0 for equal files
        weights = 1 / (1 + squared_residuals / scale)
    return frames


def turned_to_match(gains: Gains, target: Gains, kind: Kind, reference: ReferenceAntenna) -> Gains:
    """Return gains in the target's frame. Both are (element, station, time, frequency).

    Wherever the target's reference antenna has zero phase, it gets zero phase in the result too.
    The best alignment alone would leave it with its share of the noise.
    """
    frames = _robust_alignment(gains, target, kind)
    if reference.station is not None:
        station = slice(reference.station, reference.station + 1)
        referenced = rephased(frames, np.nan_to_num(gains[:, station]), kind, reference.pinned)
        is_reference = at_zero_phase(target[:, station], kind)[reference.pinned]
        frames = np.where(is_reference, referenced, frames)
    return algebra.product(gains, frames, kind)
