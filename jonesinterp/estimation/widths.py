"""Smoothing widths: those that the user gave, and those that describe what the model did."""

import numpy as np

from jonesinterp.geometry.arrays import Coordinates, Reals
from jonesinterp.model.coordinates import typical_step
from jonesinterp.model.layout import Layout
from jonesinterp.user_input.lengths import Length

Widths = tuple[float | None, float | None]  # seconds and Hz; 0 is off and None is automatic
AUTOMATIC = None, None
# A local quadratic under a Gaussian uses this many degrees of freedom in each full width at half
# maximum: its equivalent kernel's peak is 3/2 times the Gaussian's, which is 0.94 / width.
FREEDOM_PER_WIDTH = 1.41


def resolve_widths(
    time: Length | None, freq: Length | None, layout: Layout, steps: tuple[float, float]
) -> Widths:
    """Turn widths into seconds and Hz, given the length of a slot and of a channel.

    They are capped at a thousand times their axis, beyond which all windows are alike.
    """

    def resolve(width: Length | None, x: Coordinates, step: float) -> float | None:
        return None if width is None else min(width.resolve(step), 1e3 * (float(np.ptp(x)) + step))

    return resolve(time, layout.times, steps[0]), resolve(freq, layout.freqs, steps[1])


def equivalent_widths(freedom: Reals, x: Coordinates) -> Reals:
    """Return the widths of the local quadratics that would use these degrees of freedom along x.

    That is 1.41 samples / freedom, in steps of x. A width of under 2 steps is given as 0.
    """
    in_steps = FREEDOM_PER_WIDTH * len(x) / np.maximum(freedom, 1e-3)
    return np.where(in_steps < 2, 0, np.minimum(in_steps * typical_step(x), np.ptp(x)))
