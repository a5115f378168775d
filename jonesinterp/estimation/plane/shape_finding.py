"""Find the shape of the planes' noise along each axis.

Hanning smoothing reaches only two samples, and shows in any one series. A smoothness constraint
reaches further, and in one spectrum its noise looks like a real bandpass. It shows only in what
changes from slot to slot, as a noise that falls from the low modes to the high ones.
"""

from dataclasses import replace

import numpy as np

from jonesinterp.estimation.containers import Planes
from jonesinterp.estimation.noise.differences import FEWEST_SAMPLES
from jonesinterp.estimation.noise.shape_choice import shape_along_samples
from jonesinterp.estimation.noise_shapes import INDEPENDENT_PER_LENGTH, WHITE, NoiseShape
from jonesinterp.estimation.plane.mode_noise import noise_of_a_cell, split_and_measure
from jonesinterp.estimation.plane.modes import LEADING_MODES, modes_for
from jonesinterp.estimation.plane.shared_steps import shared_steps
from jonesinterp.geometry.arrays import Reals


def constraint_shown_by(levels: Reals, modes: Reals) -> NoiseShape | None:
    """Return the shape of a smoothness constraint, if its length is over one line, or else None.

    A fast signal raises the first modes too, so it must show even if all the leading modes have
    only the noise of the quietest.

    levels: σ², (station, leading mode or octave). modes: (station, mode, line).
    """
    least = np.minimum(levels, levels[:, :LEADING_MODES].min(1, keepdims=True))
    share, share_at_least = (
        float(np.median(noise_of_a_cell(x, modes)[1])) for x in (levels, least)
    )
    is_shown = share > 0 and max(share, share_at_least) < INDEPENDENT_PER_LENGTH
    return NoiseShape.of_constraint(share) if is_shown else None


def _constraint_across_lines(planes: Planes) -> NoiseShape | None:
    """Measure the modes' noise along the samples, and return the constraint that it shows."""
    modes = modes_for(planes.y, planes.weights)
    _, noise = split_and_measure(planes, modes, np.zeros(len(planes.x), bool))
    return constraint_shown_by(noise.variance, modes)


def _shape_between_steps(planes: Planes) -> NoiseShape | None:
    """Return the `shape_along_samples`, and judge a correlated one again without the shared steps.

    A signal that is held for a few samples at a time, as in a merged file, is correlated too.
    """
    shape = shape_along_samples(planes, np.zeros(len(planes.x), bool))
    if shape and not shape.is_white and (steps := shared_steps(planes)).any():
        return shape_along_samples(planes, steps)
    return shape


def with_noise_shapes(planes: Planes) -> Planes:
    """Return the planes with both shapes of their noise. Where nothing shows one, it is white.

    A constraint across the lines is left to the fit, which measures the modes' noise anyway.
    """
    transposed = planes.transposed()
    along_samples = _shape_between_steps(planes)
    if along_samples != WHITE and planes.along_frequency and len(planes.y) >= FEWEST_SAMPLES:
        along_samples = _constraint_across_lines(transposed) or along_samples
    across_lines = _shape_between_steps(transposed)
    return replace(planes, sample_shape=along_samples or WHITE, line_shape=across_lines or WHITE)
