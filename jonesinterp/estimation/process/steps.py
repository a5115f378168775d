"""Find the steps in series. After a step the level is unknown again; a spike is a step each way."""

import numpy as np

from jonesinterp.estimation.process.posterior import StepScores
from jonesinterp.geometry.arrays import Mask

STEP_SCORE = 28.0  # a χ² of one degree of freedom exceeds this in one of 10⁷ samples


def find_steps(scores: StepScores, valid: Mask) -> Mask:
    """Mark the samples, (station, mode, sample), before which the level steps.

    A step raises the scores around it too. So each run of raised scores gives only one, at its
    peak, and only if that peak has χ² > 28.
    """
    score = np.maximum(scores.step, scores.spike) * valid
    significant = score > STEP_SCORE
    if not significant.any():
        return significant
    starts_run = (score < STEP_SCORE / 4) & valid
    starts_run[..., 0] = True
    runs = np.cumsum(starts_run).reshape(score.shape) - 1
    highest_of_run = np.maximum.reduceat(score.ravel(), np.flatnonzero(starts_run))[runs]
    peaks = significant & (score == highest_of_run)
    steps = peaks.copy()
    for station, mode, sample in np.argwhere(peaks & (scores.spike > scores.step)):
        later = sample + 1 + np.flatnonzero(valid[station, mode, sample + 1 :])
        steps[station, mode, later[:1]] = True  # the way back from the spike
    return steps & (np.cumsum(valid, 2) > 1)  # the first sample's level is unknown anyway
